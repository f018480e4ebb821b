//! A machine that its debugger is holding: its frames, their variables, and code that runs beside them.

use dgm_format::{FunctionId, GlobalId, GlobalKind, LinkError, Linked, LocalId, LocalKind, Module};

use super::{CALLBACK_NATIVE_STACK, CALLBACK_RED_ZONE, Callee, Run, floor_from_here, trace, unwind};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Stop, TraceLine, Trap};
use crate::code::debug::{FrameMap, OnError, SiteState, StoredLocal};
use crate::code::instance::Instance;
use crate::code::site::{Site, SiteId};
use crate::execution::interpreter::Encoded;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, Object, OwnedValue};

/// Where a call has got to.
#[derive(Clone, Copy)]
pub(super) struct Spot {
    pub function: Ptr<Instance>,
    pub site: SiteId,
    pub frame: Addr,
    /// Which of the runs that are under way it belongs to, from 1.
    pub run: u32,
}

impl Spot {
    pub fn at(machine: &Machine, ip: InstrPtr, frame: Addr, run: u32) -> Option<Self> {
        let code = machine.code_at(ip)?;
        Some(Self { function: code.instance, site: code.site_id(ip)?, frame, run })
    }
}

/// Of two frames, the one that the other has called is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Depth(u32, u64);

#[derive(Clone, Copy)]
pub struct Halt<'m> {
    machine: &'m Machine,
    /// `None` where no frame can be looked at.
    spot: Option<Spot>,
}

#[derive(Clone, Copy)]
pub struct HaltedFrame<'m> {
    machine: &'m Machine,
    spot: Spot,
    code: &'m Encoded,
    site: &'m Site,
    map: &'m FrameMap,
}

impl<'m> Halt<'m> {
    /// # Safety
    /// The innermost run stays at the spot during `'m`. It is a probe, a native call or an op that has trapped.
    pub(super) unsafe fn new(machine: &'m Machine, spot: Option<Spot>) -> Self {
        Self { machine, spot }
    }

    pub fn machine(self) -> &'m Machine {
        self.machine
    }

    pub fn depth(self) -> Option<Depth> {
        self.spot.map(|spot| Depth(spot.run, spot.frame.bits()))
    }

    /// The innermost first, through all runs.
    pub fn frames(self) -> impl Iterator<Item = HaltedFrame<'m>> {
        let frame = move |spot: Spot| {
            // SAFETY: code lasts as long as its machine.
            let code = unsafe { self.machine.code_at(spot.function.first_instruction())?.as_ref() };
            let (site, map) = (code.function.sites.get(spot.site)?, code.function.frame_map.as_deref()?);
            Some(HaltedFrame { machine: self.machine, spot, code, site, map })
        };
        std::iter::successors(self.spot.and_then(frame), move |callee| frame(callee.caller()?))
    }

    /// Whether an error will end the program, if the innermost function returns it, or else sends it to the
    /// awaiting call of this depth.
    pub(super) fn is_error_fatal(self, mut escapes_to: Option<usize>) -> bool {
        let escapes = &self.machine.runs.escapes;
        let (mut awaiting, mut run) = (escapes.depth(), self.spot.map_or(0, |spot| spot.run));
        for caller in self.frames().skip(1) {
            let depth = caller.site.is_rescued.then_some(awaiting);
            awaiting = awaiting.saturating_sub(caller.site.is_rescued.into());
            match escapes_to {
                Some(_) if depth != escapes_to => continue,
                // A native function gets the error.
                None if caller.spot.run != run => return false,
                _ => (escapes_to, run) = (None, caller.spot.run),
            }
            match caller.state().on_error {
                OnError::Handles => return false,
                OnError::PassesOn => {}
                OnError::Escapes(ticket) => {
                    // SAFETY: the slot is in a frame that is under way.
                    escapes_to = escapes.depth_of(unsafe { caller.spot.frame.slot(ticket).read() });
                    if escapes_to.is_none() {
                        return false;
                    }
                }
                OnError::Aborts => return true,
            }
        }
        false
    }

    /// `None` if its line has not run, or if this is a task that does not use it.
    pub fn global(self, global: GlobalId) -> Result<Option<OwnedValue<'m>>, Trap> {
        let (heap, program) = (&self.machine.heap, &mut *self.machine.program.borrow_mut());
        match program.catalog.globals.get(global).filter(|_| self.spot.is_some()).map(|it| it.kind) {
            Some(GlobalKind::Inline(constant) | GlobalKind::Exact(constant)) => {
                program.constant(heap, constant, &[])?.borrow().to_owned(heap).map(Some)
            }
            // SAFETY: no code runs before it is copied, and plain lowering moves out of no variable.
            Some(_) => unsafe { program.globals.value(global) }.map(|it| it.to_owned(heap)).transpose(),
            None => Ok(None),
        }
    }

    /// Verifies and links a module for this machine alone. Any variable that it declares gets no room.
    pub fn link(self, module: &Module) -> Result<Linked, LinkError> {
        self.machine.program.borrow_mut().catalog.link(module)
    }

    /// Runs a function that has the type parameters of the frame's. However it ends, the program does not notice.
    pub fn call<'a>(
        self,
        function: FunctionId,
        within: HaltedFrame,
        arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<OwnedValue<'m>, Stop> {
        let machine = self.machine;
        if self.spot.is_none() || !std::ptr::eq(machine, within.machine) {
            return Err(Trap::fault("no code can run here").into());
        }
        let callee = Callee::generic_like(machine, function, &within.spot.function.callee)?;
        let (outer_floor, final_stop) = (machine.floor.floor(), machine.runs.final_stop.take());
        machine.debugging.is_evaluating.set(true);
        let outcome = stacker::maybe_grow(CALLBACK_RED_ZONE, CALLBACK_NATIVE_STACK, || {
            machine.floor.move_floor(floor_from_here());
            Run::new(machine)?.call(&callee, arguments)
        });
        machine.debugging.is_evaluating.set(false);
        machine.floor.move_floor(outer_floor.unwrap_or_else(floor_from_here));
        machine.runs.final_stop.replace(final_stop);
        outcome
    }
}

impl<'m> HaltedFrame<'m> {
    pub fn machine(self) -> &'m Machine {
        self.machine
    }

    pub fn function(self) -> FunctionId {
        self.spot.function.callee.function
    }

    /// Its position in the function's bytecode.
    pub fn instruction(self) -> usize {
        self.state().instruction
    }

    pub fn trace_line(self) -> TraceLine {
        trace::call(&self.machine.program.borrow(), self.spot.function, self.site)
    }

    /// A copy of a local's value. `None` if it has not been started, or has ended.
    pub fn local(self, local: LocalId) -> Result<Option<OwnedValue<'m>>, Trap> {
        if self.state().readable.binary_search(&local).is_err() {
            return Ok(None);
        }
        let StoredLocal { kind, layout, slot } = self.map.locals[local];
        let slot = self.spot.frame.slot(slot);
        // SAFETY: the frame is at its site, where lowering has found that the slot holds what the local's kind says.
        unsafe {
            let value = match kind {
                LocalKind::Const | LocalKind::Var => slot,
                LocalKind::Reference => slot.read(),
                LocalKind::SharedVar => Object::known_at(slot).body(),
                LocalKind::SharedReference => Object::known_at(slot).body().read(),
            };
            (value != Addr::NULL).then(|| OwnedValue::copy_of(&self.machine.heap, value, layout)).transpose()
        }
    }

    fn state(self) -> &'m SiteState {
        &self.map.sites[self.spot.site as usize]
    }

    fn caller(self) -> Option<Spot> {
        let (Spot { mut frame, run, .. }, mut scope, mut ip) =
            (self.spot, Some(self.site.scope), InstrPtr::NULL);
        // Deferred code has been started from the same frame, or by the unwinder.
        while let Some(inner) = scope {
            // SAFETY: the frame is under way, so its links are right.
            (ip, frame) = unsafe { unwind::caller(self.code, frame, inner) };
            scope = inner.handler.map(|_| self.code.site(ip).map(|outer| outer.scope).unwrap_or_default());
        }
        let outer_run = || *self.machine.debugging.natives.borrow().get(run.checked_sub(2)? as usize)?;
        Spot::at(self.machine, ip, frame, run).or_else(outer_run)
    }
}
