//! The bridge from a frame's slots to the safe Rust code of a native function.
#![allow(unsafe_code)]

use std::rc::Rc;

use dgm_format::{Name, Passing};

use super::machine::Machine;
use crate::base::grants::Capability;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::intrinsic::Intrinsic;
use crate::code::op::NativeCall;
use crate::code::program::NativeInfo;
use crate::values::heap::{Array, Borrowed, OwnedValue};
use crate::values::layout::{Kind, Layout};

/// The function serves the types that the intrinsic does not.
#[derive(Clone, Default)]
pub struct Native {
    pub intrinsic: Option<Intrinsic>,
    pub function: Option<NativeFunction>,
}

impl Native {
    pub(super) fn info(&self) -> NativeInfo {
        let calls_back = self.function.as_ref().is_some_and(|function| function.calls_back);
        NativeInfo { intrinsic: self.intrinsic, has_function: self.function.is_some(), calls_back }
    }
}

/// It leaves its result in place of the arguments.
type Body = dyn Fn(&NativeFrame) -> Result<(), Trap>;

#[derive(Clone)]
pub struct NativeFunction {
    body: Rc<Body>,
    calls_back: bool,
    pub needs: &'static [Capability],
}

impl NativeFunction {
    /// The function is called only if all that it `needs` is granted, and may start a run only if `CALLS_BACK`.
    pub fn new<const CALLS_BACK: bool>(
        name: Name,
        needs: &'static [Capability],
        function: impl for<'vm> Fn(&NativeFrame<'vm>) -> Result<OwnedValue<'vm>, Trap> + 'static,
    ) -> Self {
        let body = move |frame: &NativeFrame| {
            if !needs.is_empty() {
                frame.machine.obey_order()?;
                frame.machine.grants.borrow().check(&name, needs)?;
            }
            let result = match CALLS_BACK {
                // SAFETY: lowering has learnt from `calls_back` that this call may change any variable.
                true => unsafe { frame.machine.runs.allowing_callbacks(|| function(frame)) },
                false => function(frame),
            };
            // SAFETY: the slots have room for the result, and nothing borrows the arguments any more.
            unsafe { result?.move_to(frame.first, frame.call.result) }
        };
        Self { body: Rc::new(body), calls_back: CALLS_BACK, needs }
    }

    /// A function that suspends its call after `ask`. Other calls may run before it returns, as if it had called back.
    pub fn suspending(name: Name, ask: impl Fn(&NativeFrame) -> Result<(), Trap> + 'static) -> Self {
        let body = move |frame: &NativeFrame| {
            let machine = frame.machine;
            // SAFETY: as in `new`.
            let ask = || unsafe { machine.runs.allowing_callbacks(|| ask(frame)) };
            // SAFETY: as in `new`.
            unsafe {
                machine.suspending(&name, frame.call.result, ask)?.move_to(frame.first, frame.call.result)
            }
        };
        Self { body: Rc::new(body), calls_back: true, needs: &[] }
    }

    /// # Safety
    /// `first` holds the arguments that `call` describes, and has room for its result. The caller keeps
    /// the values alive and unchanged, and what the references refer to in place.
    #[inline(always)]
    pub(super) unsafe fn call(&self, machine: &Machine, first: Addr, call: &NativeCall) -> Result<(), Trap> {
        (self.body)(&NativeFrame { machine, first, call })
    }
}

/// The arguments of one call. Only `NativeFunction::call` makes one, so its promises hold for these methods.
#[derive(Clone, Copy)]
pub struct NativeFrame<'vm> {
    machine: &'vm Machine,
    first: Addr,
    call: &'vm NativeCall,
}

impl<'vm> NativeFrame<'vm> {
    #[inline(always)]
    pub fn machine(&self) -> &'vm Machine {
        self.machine
    }

    #[inline(always)]
    pub fn result(&self) -> Ptr<Layout> {
        self.call.result
    }

    pub fn param_count(&self) -> usize {
        self.call.params.len()
    }

    #[inline(always)]
    pub fn value(&self, index: usize) -> Result<Borrowed<'vm>, Trap> {
        let (slot, layout) = self.param(index, Passing::Value)?;
        // SAFETY: the caller lends the value for the whole call.
        Ok(unsafe { Borrowed::new(slot, layout) })
    }

    /// A copy of what a reference refers to. It is not lent, as `write` or a callback may replace it.
    pub fn read(&self, index: usize) -> Result<OwnedValue<'vm>, Trap> {
        let (slot, layout) = self.param(index, Passing::Reference)?;
        // SAFETY: the slot holds the address of a value of this layout.
        unsafe { OwnedValue::copy_of(&self.machine.heap, slot.read(), layout) }
    }

    /// Assigns what a reference refers to. `make` is given its layout.
    pub fn write(
        &self,
        index: usize,
        make: impl FnOnce(Ptr<Layout>) -> Result<OwnedValue<'vm>, Trap>,
    ) -> Result<(), Trap> {
        let (slot, layout) = self.param(index, Passing::Reference)?;
        let value = make(layout)?;
        // SAFETY: the slot holds the address of a place that may be written. An argument that was borrowed
        // from the same variable has a count of its own, so it outlives the old value.
        unsafe { value.hand_over(layout, |new| self.machine.heap.replace(slot.read(), new, &layout)) }
    }

    /// Sets every element of the array that a reference refers to, in place. They are simple values, so no
    /// reference to one can be relying on anything.
    pub fn fill(&self, index: usize, value: Borrowed) -> Result<(), Trap> {
        let (slot, layout) = self.param(index, Passing::Reference)?;
        if !matches!(*layout.kind(), Kind::Array(element, _) if element.is_scalar() && value.fits(element)) {
            return Err(Trap::mismatch());
        }
        // The value may be one of the elements.
        let bits = [value.bits()];
        // SAFETY: the slot holds the address of an array that may be written. An argument that was borrowed
        // from the same variable has a count of its own, so the array is copied first.
        unsafe { Array::fill(&self.machine.heap, slot.read(), Addr::of(&bits)) }
    }

    /// The slot at which each argument starts, and the layout of its value or of what it refers to.
    #[cfg(feature = "extern-c")]
    pub(super) fn arguments(&self) -> impl Iterator<Item = (Addr, Ptr<Layout>)> {
        self.call.params.iter().scan(self.first, |next, param| {
            let after = next.slot(NativeCall::slots_of(std::slice::from_ref(param)));
            Some((std::mem::replace(next, after), param.1))
        })
    }

    #[inline(always)]
    fn param(&self, index: usize, passing: Passing) -> Result<(Addr, Ptr<Layout>), Trap> {
        let params = &self.call.params;
        let &(_, layout) = params.get(index).filter(|param| param.0 == passing).ok_or_else(Trap::mismatch)?;
        Ok((self.first.slot(NativeCall::slots_of(&params[..index])), layout))
    }
}
