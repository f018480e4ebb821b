//! Turns the types of a frozen format into today's, part by part.

use std::ops::Range;
use std::sync::Arc;

use crate::{
    ConstantId, EnumId, FileId, FunctionId, GlobalId, Label, LocalId, Name, RecordId, Table, TypeId,
};

pub(super) trait Upgrade<New> {
    fn upgrade(self) -> New;
}

/// Declares frozen types, each with its conversion to the type after `as`, whose fields or variants have
/// the same names.
///
/// When today's type gains a field or changes a variant, that conversion stops compiling. Then delete the
/// `as …`, leave the rest as it is, and write the `Upgrade` by hand.
macro_rules! frozen {
    ($($keyword:ident $name:ident $(as $new:ty)? { $($body:tt)* })*) => {
        $(frozen!(@$keyword $name [$($new)?] $($body)*);)*
    };
    (@struct $name:ident [] $($field:ident: $ty:ty),* $(,)?) => {
        #[derive(Debug, serde::Deserialize)]
        pub struct $name {
            $(pub $field: $ty,)*
        }
    };
    (@struct $name:ident [$new:ty] $($field:ident: $ty:ty),* $(,)?) => {
        frozen!(@struct $name [] $($field: $ty),*);

        impl Upgrade<$new> for $name {
            fn upgrade(self) -> $new {
                type New = $new;
                New { $($field: self.$field.upgrade()),* }
            }
        }
    };
    (@enum $name:ident [] $($variant:ident $(($($part:ident: $ty:ty),*))?),* $(,)?) => {
        #[derive(Debug, serde::Deserialize)]
        pub enum $name {
            $($variant $(($($ty),*))?,)*
        }
    };
    (@enum $name:ident [$new:ty] $($variant:ident $(($($part:ident: $ty:ty),*))?),* $(,)?) => {
        frozen!(@enum $name [] $($variant $(($($part: $ty),*))?),*);

        impl Upgrade<$new> for $name {
            fn upgrade(self) -> $new {
                type New = $new;
                match self {
                    $(Self::$variant $(($($part),*))? => New::$variant $(($($part.upgrade()),*))?,)*
                }
            }
        }
    };
}
pub(super) use frozen;

macro_rules! leaves {
    (unchanged: $($plain:ty),*; ids: $($id:ident),*) => {
        $(impl Upgrade<$plain> for $plain {
            fn upgrade(self) -> Self {
                self
            }
        })*
        $(impl Upgrade<$id> for u32 {
            fn upgrade(self) -> $id {
                $id(self)
            }
        })*
    };
}

leaves! {
    unchanged: (), bool, char, u16, u32, u64, i128, String, Name;
    ids: ConstantId, EnumId, FileId, FunctionId, GlobalId, Label, LocalId, RecordId, TypeId
}

impl<Old: Upgrade<New>, New> Upgrade<Vec<New>> for Vec<Old> {
    fn upgrade(self) -> Vec<New> {
        self.into_iter().map(Old::upgrade).collect()
    }
}

impl<Old: Upgrade<New>, New> Upgrade<Box<[New]>> for Vec<Old> {
    fn upgrade(self) -> Box<[New]> {
        self.into_iter().map(Old::upgrade).collect()
    }
}

impl Upgrade<crate::Members> for Vec<Name> {
    fn upgrade(self) -> crate::Members {
        self.into()
    }
}

impl<Old: Upgrade<New>, I, New> Upgrade<Table<I, New>> for Vec<Old> {
    fn upgrade(self) -> Table<I, New> {
        self.into_iter().map(Old::upgrade).collect()
    }
}

impl<Old: Upgrade<New>, New> Upgrade<Option<New>> for Option<Old> {
    fn upgrade(self) -> Option<New> {
        self.map(Old::upgrade)
    }
}

impl<Old: Upgrade<New>, New> Upgrade<Arc<New>> for Box<Old> {
    fn upgrade(self) -> Arc<New> {
        Arc::new(Old::upgrade(*self))
    }
}

impl<Old: Upgrade<New>, New> Upgrade<Range<New>> for (Old, Old) {
    fn upgrade(self) -> Range<New> {
        self.0.upgrade()..self.1.upgrade()
    }
}

impl<A: Upgrade<NewA>, B: Upgrade<NewB>, NewA, NewB> Upgrade<(NewA, NewB)> for (A, B) {
    fn upgrade(self) -> (NewA, NewB) {
        (self.0.upgrade(), self.1.upgrade())
    }
}
