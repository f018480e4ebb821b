//! Rust closures as the bodies of Dargon functions.

use std::panic::{AssertUnwindSafe, catch_unwind};

use dargon_vm::Call;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::Variadic;
use crate::convert::{Problem, from_dargon};

/// A closure of up to eight arguments that can be deserialized, or of one [`Variadic`]. `Arguments` is the tuple of
/// their types, and `Output` is its result.
pub trait HostClosure<Arguments>: sealed::Body<Arguments> {}

impl<F: sealed::Body<Arguments>, Arguments> HostClosure<Arguments> for F {}

/// A [`HostClosure`] whose result can be serialized.
pub trait HostFunction<Arguments>: sealed::Body<Arguments, Output: Serialize> {}

impl<F: sealed::Body<Arguments, Output: Serialize>, Arguments> HostFunction<Arguments> for F {}

/// A [`HostFunction`] that is `Fn`, so that it can be called while it is running.
pub trait ReentrantFunction<Arguments>: HostFunction<Arguments> + sealed::SharedBody<Arguments> {}

impl<F: HostFunction<Arguments> + sealed::SharedBody<Arguments>, Arguments> ReentrantFunction<Arguments>
    for F
{
}

pub(crate) mod sealed {
    use super::{Call, Problem};

    pub trait Body<Arguments>: 'static {
        /// `None` takes any number.
        const ARITY: Option<usize>;
        type Output;

        fn run(&mut self, call: &Call) -> Result<Self::Output, Problem>;
    }

    pub trait SharedBody<Arguments>: Body<Arguments> {
        fn run_shared(&self, call: &Call) -> Result<Self::Output, Problem>;
    }
}

macro_rules! body {
    ([$($generic:ident),*] $tuple:ty, $arity:expr, |$call:ident| ($($argument:ty = $value:expr),*)) => {
        impl<F: FnMut($($argument),*) -> R + 'static, R, $($generic: DeserializeOwned),*> sealed::Body<$tuple> for F {
            const ARITY: Option<usize> = $arity;
            type Output = R;

            #[inline(always)]
            fn run(&mut self, $call: &Call) -> Result<R, Problem> {
                Ok(self($($value),*))
            }
        }

        impl<F: Fn($($argument),*) -> R + 'static, R, $($generic: DeserializeOwned),*> sealed::SharedBody<$tuple> for F {
            #[inline(always)]
            fn run_shared(&self, $call: &Call) -> Result<R, Problem> {
                Ok(self($($value),*))
            }
        }
    };
}

macro_rules! bodies {
    ($($arity:literal ($($argument:ident $index:tt),*))*) => {$(
        body!([$($argument),*] ($($argument,)*), Some($arity), |_call| ($($argument = from_dargon(_call.arg($index)?)?),*));
    )*};
}

for_each_arity!(bodies);
body!([A] Variadic<A>, None, |call| (Variadic<A> = all_arguments(call)?));

fn all_arguments<A: DeserializeOwned>(call: &Call) -> Result<Variadic<A>, Problem> {
    (0..call.argument_count())
        .map(|index| from_dargon(call.arg(index)?))
        .collect::<Result<_, _>>()
        .map(Variadic)
}

/// A panic must not unwind through the VM, whose frames would then never be let go.
#[inline(always)]
pub(crate) fn without_panic<T>(run: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(run)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        format!("it panicked: {}", text.or(payload.downcast_ref().copied()).unwrap_or("no message"))
    })
}
