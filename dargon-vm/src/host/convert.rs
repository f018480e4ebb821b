//! Between Rust's types and Dargon's.

use super::{Type, TypeKind, Value, ValueRef, View};
use crate::base::stop::Trap;
use crate::values::heap::OwnedValue;
use crate::values::kept::Kept;
use crate::values::real_to_bits;

/// A Rust type that an argument can be read as.
pub trait FromValue<'a>: Sized {
    fn from_value(value: ValueRef<'a>) -> Option<Self>;
}

/// A Rust type that a Dargon value can be made from.
pub trait IntoValue<'vm> {
    fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap>;
}

/// An error for a native function to throw, as the `Err` of its result.
#[derive(Clone, Debug)]
pub struct Thrown {
    kind: String,
    message: String,
}

impl Thrown {
    pub fn new(kind: impl Into<String>, message: impl Into<String>) -> Self {
        Self { kind: kind.into(), message: message.into() }
    }

    pub fn kind(&self) -> &str {
        &self.kind
    }

    pub fn message(&self) -> &str {
        &self.message
    }
}

macro_rules! from_views {
    ($($ty:ty { $($pattern:pat => $value:expr),* })*) => {$(
        impl<'a> FromValue<'a> for $ty {
            #[inline(always)]
            fn from_value(value: ValueRef<'a>) -> Option<Self> {
                match value.view() {
                    $($pattern => $value,)*
                    _ => None,
                }
            }
        }
    )*};
}

from_views! {
    bool { View::Bool(truth) => Some(truth) }
    char { View::Char(character) => Some(character) }
    f64 { View::Real64(real) => Some(real), View::Real32(real) => Some(real.into()) }
    &'a str { View::Str(text) => Some(text) }
    String { View::Str(text) => Some(text.into()) }
    &'a [u8] { View::Array(array) => array.bytes() }
}

impl<'a> FromValue<'a> for ValueRef<'a> {
    #[inline(always)]
    fn from_value(value: Self) -> Option<Self> {
        Some(value)
    }
}

impl<'a, T: FromValue<'a>> FromValue<'a> for Option<T> {
    fn from_value(value: ValueRef<'a>) -> Option<Self> {
        if let View::None = value.view() { Some(None) } else { T::from_value(value).map(Some) }
    }
}

impl<'a, T: FromValue<'a>> FromValue<'a> for Vec<T> {
    fn from_value(value: ValueRef<'a>) -> Option<Self> {
        let View::Array(array) = value.view() else { return None };
        array.elements().map(T::from_value).collect()
    }
}

macro_rules! integers {
    ($($ty:ty),*) => {$(
        from_views! { $ty { View::Int(int) => int.try_into().ok() } }

        impl<'vm> IntoValue<'vm> for $ty {
            #[inline(always)]
            fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
                ty.int(self as i128).ok_or_else(|| Trap::fault(format!("integer overflow: {self} does not fit in `{}`", ty.name())))
            }
        }
    )*};
}

integers!(i8, i16, i32, i64, u8, u16, u32, u64, usize);

macro_rules! into_kinds {
    ($($rust:ty: |$this:pat_param, $ty:ident| $kind:pat => $value:expr;)*) => {$(
        impl<'vm> IntoValue<'vm> for $rust {
            #[inline(always)]
            fn into_value(self, $ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
                let ($this, $kind) = (self, $ty.kind()) else { return Err(Trap::mismatch()) };
                $value
            }
        }
    )*};
}

into_kinds! {
    (): |(), ty| TypeKind::Nothing => ty.build(OwnedValue::nothing);
    bool: |truth, ty| TypeKind::Bool => ty.scalar(truth.into());
    char: |character, ty| TypeKind::Char => ty.scalar(character.into());
    f64: |number, ty| TypeKind::Real(real) => ty.scalar(real_to_bits(number, real));
    &str: |text, ty| TypeKind::Str => ty.text(text);
    String: |text, ty| TypeKind::Str => ty.text(&text);
    &[u8]: |bytes, ty| TypeKind::Array(..) => ty.bytes(bytes);
}

impl<'vm> IntoValue<'vm> for Value<'vm> {
    #[inline(always)]
    fn into_value(self, ty: Type<'vm>) -> Result<Self, Trap> {
        if self.ty() == ty { Ok(self) } else { Err(Trap::mismatch()) }
    }
}

impl<'vm> IntoValue<'vm> for &Kept {
    fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
        ty.make(Value::from_kept(ty.machine, self)?)
    }
}

impl<'vm, T: IntoValue<'vm>> IntoValue<'vm> for Option<T> {
    #[inline(always)]
    fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
        match (self, ty.kind()) {
            (Some(value), TypeKind::Maybe(inner)) => ty.wrap(inner.make(value)?),
            (Some(_), _) => Err(Trap::mismatch()),
            (None, _) => ty.none(),
        }
    }
}

impl<'vm, T: IntoValue<'vm>> IntoValue<'vm> for Result<T, Thrown> {
    #[inline(always)]
    fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
        match (self, ty.kind()) {
            (Ok(value), TypeKind::Fallible(inner)) => ty.wrap(inner.make(value)?),
            (Ok(_), _) => Err(Trap::mismatch()),
            (Err(thrown), _) => ty.error(&thrown.kind, &thrown.message),
        }
    }
}

impl<'vm, T: IntoValue<'vm>> IntoValue<'vm> for Vec<T> {
    fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
        let mut array = ty.array(self.len())?;
        self.into_iter().try_for_each(|element| array.push(element))?;
        Ok(array)
    }
}

macro_rules! tuples {
    ($($count:literal ($($part:ident $index:tt),*))*) => {$(
        impl<'a, $($part: FromValue<'a>),*> FromValue<'a> for ($($part,)*) {
            fn from_value(value: ValueRef<'a>) -> Option<Self> {
                let View::Tuple(tuple) = value.view() else { return None };
                let mut parts = tuple.fields().map(|(_, part)| part);
                Some(($($part::from_value(parts.next()?)?,)*)).filter(|_| parts.next().is_none())
            }
        }

        impl<'vm, $($part: IntoValue<'vm>),*> IntoValue<'vm> for ($($part,)*) {
            fn into_value(self, ty: Type<'vm>) -> Result<Value<'vm>, Trap> {
                let (TypeKind::Tuple, $count) = (ty.kind(), ty.fields().len()) else { return Err(Trap::mismatch()) };
                ty.record([$(ty.field($index).ok_or_else(Trap::mismatch)?.ty().make(self.$index)?),*])
            }
        }
    )*};
}

tuples! {
    2 (A 0, B 1)
    3 (A 0, B 1, C 2)
    4 (A 0, B 1, C 2, D 3)
    5 (A 0, B 1, C 2, D 3, E 4)
    6 (A 0, B 1, C 2, D 3, E 4, F 5)
}
