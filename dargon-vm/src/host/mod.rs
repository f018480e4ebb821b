//! The host API: how Rust code supplies the bodies of native functions.
//!
//! A native function gets a [`Call`], reads its arguments as [`ValueRef`]s, and builds its result
//! from the result's [`Type`]; so one function serves every instance of a generic. Each step checks
//! the types, and a mismatch with the declaration is a fault. It cannot call back into Dargon.
//!
//! ```
//! let mut natives = dargon_vm::Natives::default();
//! // In package `greet`:  module hello;  export fun shout(str text : str);
//! natives.add("greet", "hello.shout", &[], |call| call.give(call.arg::<&str>(0)?.to_uppercase()));
//! ```

mod budget;
mod build;
mod collection;
mod convert;
pub(crate) mod entry;
mod view;
pub(crate) mod vm;

use std::rc::Rc;

pub use budget::Budget;
pub use build::{Field, Type, TypeKind, Value};
pub use collection::Collector;
pub use convert::{FromValue, IntoValue, Thrown};
use dgm_format::{Passing, Symbol};
use foldhash::HashMap;
pub use view::{ValueRef, View};

use crate::base::grants::Capability;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::base::streams::Stream;
use crate::code::intrinsic::Intrinsic;
use crate::execution::machine::Machine;
use crate::values::layout::Layout;

/// It leaves its result in place of the arguments.
pub(crate) type NativeFunction = Rc<dyn Fn(&Call) -> Result<(), Trap>>;

/// The function serves the types that the intrinsic does not.
#[derive(Clone, Default)]
pub(crate) struct Native {
    pub intrinsic: Option<Intrinsic>,
    pub function: Option<NativeFunction>,
}

/// Native functions, by package and dotted name.
#[derive(Clone, Default)]
pub struct Natives {
    by_name: HashMap<(dgm_format::Name, dgm_format::Name), Native>,
    flushes: Vec<Flush>,
}

type Flush = Rc<dyn Fn() -> Result<(), Trap>>;

impl Natives {
    /// `needs` is all that the function reaches outside the VM. It is called only if that is granted.
    pub fn add(
        &mut self,
        package: &str,
        name: &str,
        needs: &'static [Capability],
        function: impl for<'vm> Fn(&Call<'vm>) -> Result<Value<'vm>, Trap> + 'static,
    ) {
        let shown = dgm_format::Name::from(name);
        let run = move |call: &Call| {
            if !needs.is_empty() {
                call.machine.grants.borrow().check(&shown, needs)?;
            }
            function(call)?.move_to(call.first, call.result)
        };
        self.by_name
            .insert((package.into(), name.into()), Native { intrinsic: None, function: Some(Rc::new(run)) });
    }

    /// A function that was added under this name stays, for the types that the intrinsic does not suit.
    pub fn add_intrinsic(&mut self, package: &str, name: &str, intrinsic: Intrinsic) {
        self.by_name.entry((package.into(), name.into())).or_default().intrinsic = Some(intrinsic);
    }

    /// For natives that buffer what they write: `flush` is called whenever a run ends, however it does.
    pub fn add_flush(&mut self, flush: impl Fn() -> Result<(), Trap> + 'static) {
        self.flushes.push(Rc::new(flush));
    }

    /// Calls them all, and gives the first failure.
    pub(crate) fn flush(&self) -> Result<(), Trap> {
        let outcomes: Vec<_> = self.flushes.iter().map(|flush| flush()).collect();
        outcomes.into_iter().collect()
    }

    pub(crate) fn get(&self, symbol: &Symbol) -> Option<&Native> {
        self.by_name.get(&(symbol.package.clone(), symbol.to_string().into()))
    }
}

/// One call of a native function. Parameters count from 0.
pub struct Call<'vm> {
    machine: &'vm Machine,
    first: Addr,
    params: &'vm [(Passing, Ptr<Layout>)],
    result: Ptr<Layout>,
}

impl<'vm> Call<'vm> {
    pub(crate) fn new(
        machine: &'vm Machine,
        first: Addr,
        params: &'vm [(Passing, Ptr<Layout>)],
        result: Ptr<Layout>,
    ) -> Self {
        Self { machine, first, params, result }
    }

    /// The argument of a value parameter, as a Rust value or a [`ValueRef`].
    #[inline(always)]
    pub fn arg<T: FromValue<'vm>>(&self, index: usize) -> Result<T, Trap> {
        let (slot, layout) = self.param(index, Passing::Value)?;
        ValueRef::new(self.machine, slot, layout).get()
    }

    /// A copy of what a reference parameter refers to.
    pub fn read(&self, index: usize) -> Result<Value<'vm>, Trap> {
        let (slot, layout) = self.param(index, Passing::Reference)?;
        ValueRef::new(self.machine, slot.read(), layout).to_value()
    }

    /// Assigns what a reference parameter refers to.
    pub fn write(&self, index: usize, value: impl IntoValue<'vm>) -> Result<(), Trap> {
        let (slot, layout) = self.param(index, Passing::Reference)?;
        let value = Type::new(self.machine, layout).make(value)?;
        value.hand_over(layout, |new| self.machine.heap.replace(slot.read(), new, &layout))
    }

    #[inline(always)]
    fn param(&self, index: usize, passing: Passing) -> Result<(Addr, Ptr<Layout>), Trap> {
        let &(_, layout) = self.params.get(index).filter(|param| param.0 == passing).ok_or_else(mismatch)?;
        let width = |&(passing, layout): &(Passing, Ptr<Layout>)| {
            if passing == Passing::Value { layout.width } else { 1 }
        };
        Ok((self.first.slot(self.params[..index].iter().map(width).sum()), layout))
    }

    #[inline]
    pub fn result_type(&self) -> Type<'vm> {
        Type::new(self.machine, self.result)
    }

    /// Makes the result.
    #[inline(always)]
    pub fn give(&self, result: impl IntoValue<'vm>) -> Result<Value<'vm>, Trap> {
        self.result_type().make(result)
    }

    /// Writes to the program's standard output.
    pub fn write_output(&self, bytes: &[u8]) -> Result<(), Trap> {
        self.machine.streams.borrow_mut().write(Stream::Output, bytes)
    }

    /// Writes to the program's standard error.
    pub fn write_error(&self, bytes: &[u8]) -> Result<(), Trap> {
        self.machine.streams.borrow_mut().write(Stream::Error, bytes)
    }

    /// For a function that is about to read input, sleep, or start another process.
    pub fn flush_output(&self) -> Result<(), Trap> {
        self.machine.streams.borrow_mut().flush()
    }

    /// For a function that may take long: fails if the VM has been interrupted.
    pub fn check_interrupt(&self) -> Result<(), Trap> {
        if crate::execution::interpreter::take_interrupt(self.machine) {
            Err(Trap::interrupted())
        } else {
            Ok(())
        }
    }

    #[inline]
    pub fn budget(&self) -> Budget<'vm> {
        self.result_type().budget()
    }
}

#[cold]
fn mismatch() -> Trap {
    Trap::fault("a native function does not match its declaration")
}
