//! How format 2 stores a type. [`Type`] is the checker's too, and has kinds that no module may hold, so
//! the file has a list of its own. The order of `Type`'s variants means nothing; the order here is the format.

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{EnumId, FunType, IntType, Length, Name, RealType, RecordId, Type, TypeId};

macro_rules! stored_types {
    (checker only: $unstored:pat, stored: $($variant:ident $(($($part:ident: $ty:ty),*))?,)*) => {
        #[derive(Serialize, Deserialize)]
        enum StoredType {
            $($variant $(($($ty),*))?,)*
        }

        impl From<Type> for StoredType {
            fn from(ty: Type) -> Self {
                match ty {
                    $(Type::$variant $(($($part),*))? => Self::$variant $(($($part),*))?,)*
                    $unstored => Self::Void,
                }
            }
        }

        impl From<StoredType> for Type {
            fn from(stored: StoredType) -> Self {
                match stored {
                    $(StoredType::$variant $(($($part),*))? => Self::$variant $(($($part),*))?,)*
                }
            }
        }

        impl Type {
            /// Whether only the checker knows this kind of type. The verifier refuses it.
            pub fn is_checker_only(&self) -> bool {
                matches!(self, $unstored)
            }
        }
    };
}

// A new kind of type goes at the end.
stored_types! {
    checker only: Type::Unknown | Type::Provisional(_),
    stored:
    Void, Bool, Char, Int(width: IntType), Real(width: RealType), Str, Error, Type, Handle,
    Array(element: TypeId, length: Length),
    Map(key: TypeId, value: TypeId),
    Maybe(inner: TypeId),
    Fallible(inner: TypeId),
    Fun(signature: FunType),
    Record(record: RecordId, arguments: Box<[TypeId]>),
    Enum(id: EnumId),
    Union(members: Box<[TypeId]>),
    Param(position: u32, name: Name),
    Tuple(parts: Box<[TypeId]>),
}

/// A type of the checker's own is stored as `Void`, which the verifier refuses as the type of any value.
pub fn serialize<S: Serializer>(ty: &Type, serializer: S) -> Result<S::Ok, S::Error> {
    StoredType::from(ty.clone()).serialize(serializer)
}

pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Type, D::Error> {
    StoredType::deserialize(deserializer).map(Type::from)
}
