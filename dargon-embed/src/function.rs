//! Rust closures as the bodies of Dargon functions.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use dargon_vm::{Call, Natives, Trap, Value};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::builder::HOST;
use crate::convert::{Problem, from_dargon, to_dargon};

/// A closure of up to eight arguments that can be deserialized, whose result can be serialized.
/// `Arguments` is the tuple of their types.
pub trait HostFunction<Arguments>: sealed::Body<Arguments> {}

impl<F: sealed::Body<Arguments>, Arguments> HostFunction<Arguments> for F {}

pub(crate) mod sealed {
    use super::{Call, Problem, Value};

    pub trait Body<Arguments>: 'static {
        const ARITY: usize;

        fn run<'vm>(&mut self, call: &Call<'vm>) -> Result<Value<'vm>, Problem>;
    }
}

macro_rules! bodies {
    ($($arity:literal ($($argument:ident $index:tt),*))*) => {$(
        impl<F, R, $($argument),*> sealed::Body<($($argument,)*)> for F
        where
            F: FnMut($($argument),*) -> R + 'static,
            R: Serialize,
            $($argument: DeserializeOwned,)*
        {
            const ARITY: usize = $arity;

            fn run<'vm>(&mut self, call: &Call<'vm>) -> Result<Value<'vm>, Problem> {
                to_dargon(&self($(from_dargon::<$argument>(call.arg($index)?)?),*), call.result_type())
            }
        }
    )*};
}

for_each_arity!(bodies);

type Register = dyn FnOnce(&mut Natives, &str);

/// A host function whose name is known only once its declaration has been compiled.
pub(crate) struct Unnamed {
    pub arity: usize,
    pub register: Box<Register>,
}

impl Unnamed {
    pub fn new<Arguments, F: HostFunction<Arguments>>(body: F) -> Self {
        let register = |natives: &mut Natives, name: &str| {
            let (body, shown) = (RefCell::new(body), name.to_owned());
            // Whatever the closure reaches, the host has granted by adding it.
            natives.add(HOST, name, &[], move |call| {
                let result = without_panic(|| body.borrow_mut().run(call));
                result.unwrap_or_else(|panic| Err(Problem::Mismatch(panic))).map_err(
                    |problem| match problem {
                        Problem::Trap(trap) => trap,
                        Problem::Mismatch(cause) => Trap::fault(format!("`{shown}` failed: {cause}")),
                    },
                )
            });
        };
        Self { arity: F::ARITY, register: Box::new(register) }
    }
}

/// A panic must not unwind through the VM, whose frames would then never be let go.
pub(crate) fn without_panic<T>(run: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(run)).map_err(|payload| {
        let text = payload.downcast_ref::<String>().map(String::as_str);
        format!("it panicked: {}", text.or(payload.downcast_ref().copied()).unwrap_or("no message"))
    })
}
