//! What a native function is given.

use std::any::Any;
use std::rc::Rc;

use super::{Budget, FromValue, IntoValue, Type, Value, ValueRef};
use crate::base::limits::Interrupter;
use crate::base::stop::{Stop, Trap};
use crate::base::streams::Stream;
use crate::execution::Callee;
use crate::execution::machine::Machine;
use crate::execution::native::NativeFrame;
use crate::values::kept::Kept;

/// One call of a native function. Parameters count from 0.
pub struct Call<'vm>(pub(super) NativeFrame<'vm>);

impl<'vm> Call<'vm> {
    #[inline(always)]
    fn machine(&self) -> &'vm Machine {
        self.0.machine()
    }

    /// The argument of a value parameter, as a Rust value or a [`ValueRef`].
    #[inline(always)]
    pub fn arg<T: FromValue<'vm>>(&self, index: usize) -> Result<T, Trap> {
        ValueRef::new(self.machine(), self.0.value(index)?).get()
    }

    pub fn argument_count(&self) -> usize {
        self.0.param_count()
    }

    /// A copy of what a reference parameter refers to.
    pub fn read(&self, index: usize) -> Result<Value<'vm>, Trap> {
        Ok(Value::new(self.machine(), self.0.read(index)?))
    }

    /// Assigns what a reference parameter refers to.
    pub fn write(&self, index: usize, value: impl IntoValue<'vm>) -> Result<(), Trap> {
        self.0.write(index, |layout| Ok(Type::new(self.machine(), layout).make(value)?.owned))
    }

    /// Sets every element of the array that a reference parameter refers to, if they are [packed](ValueRef::packed).
    pub fn fill(&self, index: usize, value: ValueRef) -> Result<(), Trap> {
        self.0.fill(index, value.value)
    }

    #[inline]
    pub fn result_type(&self) -> Type<'vm> {
        Type::new(self.machine(), self.0.result())
    }

    /// Makes the result.
    #[inline(always)]
    pub fn give(&self, result: impl IntoValue<'vm>) -> Result<Value<'vm>, Trap> {
        self.result_type().make(result)
    }

    /// A copy of a value that has been kept.
    pub fn kept(&self, kept: &Kept) -> Result<Value<'vm>, Trap> {
        Value::from_kept(self.machine(), kept)
    }

    /// Calls a Dargon function, for a native that was added with [`Natives::add_calling_back`]. An error
    /// that the function throws is its result, as it would be in Dargon.
    ///
    /// After a fault the callback's deferred code has run, and the native may go on or pass the fault on
    /// with `?`. An exit, an interrupt, or the end of the steps or the time stops the program either way,
    /// and an error from a literal's `try` ends the call that the literal was given to either way.
    ///
    /// [`Natives::add_calling_back`]: super::Natives::add_calling_back
    pub fn invoke(&self, function: ValueRef, arguments: &[ValueRef]) -> Result<Value<'vm>, Stop> {
        let machine = self.machine();
        if !std::ptr::eq(function.machine, machine) {
            return Err(Trap::fault("a function belongs to another VM").into());
        }
        let callee = Callee::closure(machine, function.value)?;
        Ok(Value::new(machine, machine.call(&callee, arguments.iter().map(|argument| argument.value))?))
    }

    /// What was given to [`Natives::share`](super::Natives::share).
    pub fn shared<T: Any>(&self) -> Result<Rc<T>, Trap> {
        self.result_type().shared()
    }

    /// Writes to the program's standard output.
    pub fn write_output(&self, bytes: &[u8]) -> Result<(), Trap> {
        self.machine().streams.borrow_mut().write(Stream::Output, bytes)
    }

    /// Writes to the program's standard error.
    pub fn write_error(&self, bytes: &[u8]) -> Result<(), Trap> {
        self.machine().streams.borrow_mut().write(Stream::Error, bytes)
    }

    /// For a function that is about to read input, sleep, or start another process.
    pub fn flush_output(&self) -> Result<(), Trap> {
        self.machine().streams.borrow_mut().flush()
    }

    /// For a function that may take long: fails if the VM has been interrupted.
    pub fn check_interrupt(&self) -> Result<(), Trap> {
        self.machine().streams.borrow_mut().relay()?;
        self.machine().attend_debugger()?;
        if self.machine().take_interrupt() { Err(Trap::interrupted()) } else { Ok(()) }
    }

    /// For code that cannot call `check_interrupt`, to learn that it should return and let that be called.
    pub fn interrupter(&self) -> Interrupter {
        self.machine().heap.meter.interrupter.clone()
    }

    #[inline]
    pub fn budget(&self) -> Budget<'vm> {
        self.result_type().budget()
    }
}
