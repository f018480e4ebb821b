//! A tuple as the arguments of a call.

use dargon_vm::{Type, Value};
use serde::Serialize;

use super::{Problem, to_dargon};

/// A tuple of up to eight values that can be serialized: `()`, `(1,)`, `(1, "a")`.
pub trait Arguments: sealed::Tuple {}

impl<T: sealed::Tuple> Arguments for T {}

pub(crate) mod sealed {
    use super::{Problem, Type, Value};

    pub trait Tuple {
        fn to_dargon<'vm>(&self, types: &[Type<'vm>]) -> Result<Vec<Value<'vm>>, Problem>;
    }
}

macro_rules! tuples {
    ($($count:literal ($($part:ident $index:tt),*))*) => {$(
        impl<$($part: Serialize),*> sealed::Tuple for ($($part,)*) {
            fn to_dargon<'vm>(&self, types: &[Type<'vm>]) -> Result<Vec<Value<'vm>>, Problem> {
                match types.len() {
                    $count => Ok(vec![$(to_dargon(&self.$index, types[$index])?),*]),
                    wanted => Err(Problem::Mismatch(format!("expected {wanted}, found {}", $count))),
                }
            }
        }
    )*};
}

for_each_arity!(tuples);
