//! A tuple as the arguments of a call.

use dargon_vm::{Type, Value};
use serde::Serialize;

use super::{Problem, to_dargon};

/// A tuple of up to eight values that can be serialized, such as `()`, `(1,)` or `(1, "a")`; or a [`Variadic`].
pub trait Arguments: sealed::Tuple {}

impl<T: sealed::Tuple> Arguments for T {}

/// All the arguments of a call in one list, for a host that learns their number only when it runs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Variadic<T>(pub Vec<T>);

pub(crate) mod sealed {
    use super::{Problem, Type, Value};

    pub trait Tuple {
        /// `None` if it can be any.
        const COUNT: Option<usize>;

        fn to_dargon<'vm>(
            &self,
            types: impl ExactSizeIterator<Item = Type<'vm>>,
        ) -> Result<impl AsRef<[Value<'vm>]> + Into<Vec<Value<'vm>>>, Problem>;
    }
}

#[cold]
fn miscounted(wanted: usize, found: usize) -> Problem {
    Problem::Mismatch(format!("expected {wanted}, found {found}"))
}

macro_rules! tuples {
    ($($count:literal ($($part:ident $index:tt),*))*) => {$(
        impl<$($part: Serialize),*> sealed::Tuple for ($($part,)*) {
            const COUNT: Option<usize> = Some($count);

            #[inline(always)]
            fn to_dargon<'vm>(
                &self,
                mut _types: impl ExactSizeIterator<Item = Type<'vm>>,
            ) -> Result<impl AsRef<[Value<'vm>]> + Into<Vec<Value<'vm>>>, Problem> {
                match _types.len() {
                    $count => Ok([$(to_dargon(&self.$index, _types.next().ok_or_else(|| miscounted($index, $count))?)?),*]),
                    wanted => Err(miscounted(wanted, $count)),
                }
            }
        }
    )*};
}

for_each_arity!(tuples);

impl<T: Serialize> sealed::Tuple for Variadic<T> {
    const COUNT: Option<usize> = None;

    fn to_dargon<'vm>(
        &self,
        types: impl ExactSizeIterator<Item = Type<'vm>>,
    ) -> Result<impl AsRef<[Value<'vm>]> + Into<Vec<Value<'vm>>>, Problem> {
        if types.len() != self.0.len() {
            return Err(miscounted(types.len(), self.0.len()));
        }
        self.0.iter().zip(types).map(|(part, ty)| to_dargon(part, ty)).collect::<Result<Vec<_>, _>>()
    }
}
