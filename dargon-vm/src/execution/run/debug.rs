//! The moments at which a machine calls its debugger, which may keep it there for as long as it likes.

use std::any::Any;
use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;

use super::halt::{Halt, Spot};
use crate::base::raw::Addr;
use crate::base::stop::{Cause, Failure, Stop, Trap};
use crate::code::debug::{Debugged, Probe, ProbeKind};
use crate::code::op::Input;
use crate::execution::Jit;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::machine::Machine;
use crate::values::heap::{Borrowed, Error};

/// `V` is a value.
#[derive(Clone, Copy)]
pub enum Moment<'a, V> {
    /// The statement of this number is about to run.
    Statement(u32),
    /// A call has returned to a function that has sources.
    Return(Option<V>),
    /// Nothing has been unwound yet. An error is told of where it is thrown, if every caller will pass it on.
    Failure(&'a Failure),
    /// The program is waiting for something. This comes again and again while it does.
    Wait,
    /// The machine takes up the task of this number.
    TaskStart(u64),
    TaskEnd,
}

/// Its trap is the program's.
pub type Hook = Box<dyn for<'a> Fn(Halt<'a>, Moment<'a, Borrowed<'a>>) -> Result<(), Trap>>;

#[derive(Default)]
pub struct Debugging {
    hook: OnceCell<Hook>,
    /// What the layer above needs in order to debug a twin too.
    pub debugger: OnceCell<Arc<dyn Any + Send + Sync>>,
    /// For each run, from the outermost, the call of a native function that it is in.
    pub(super) natives: RefCell<Vec<Option<Spot>>>,
    /// The code of an expression runs without stops.
    pub(super) is_evaluating: Cell<bool>,
    /// Whether the debugger knows of the error that is on its way out.
    is_error_told: Cell<bool>,
}

impl Debugging {
    pub fn is_on(&self) -> bool {
        self.hook.get().is_some()
    }

    pub fn is_evaluating(&self) -> bool {
        self.is_evaluating.get()
    }
}

impl Machine {
    /// Has all code lowered plainly, and run by the interpreter, so that every variable is in its frame.
    ///
    /// # Panics
    /// If any code has run.
    pub fn debug(&self, hook: Hook, debugged: impl FnOnce(&mut dgm_format::Catalog) -> Debugged) {
        assert!(!self.has_code(), "the VM has run");
        self.set_optimising(false);
        self.set_jit(Jit::Off);
        let program = &mut *self.program.borrow_mut();
        program.debugged = Some(debugged(&mut program.catalog));
        let _ = self.debugging.hook.set(hook);
    }

    /// For code that may wait long, between its looks for an interrupt.
    #[inline]
    pub fn attend_debugger(&self) -> Result<(), Trap> {
        if !self.debugging.is_on() || self.program.try_borrow_mut().is_err() {
            return Ok(());
        }
        let run = self.runs.under_way.get().checked_sub(1);
        self.tell(run.and_then(|run| *self.debugging.natives.borrow().get(run as usize)?), Moment::Wait)
    }

    /// Tells of a moment at which no code is running.
    pub fn tell_debugger(&self, moment: Moment<Borrowed>) {
        let _ = self.tell(None, moment);
    }

    fn tell<'a>(&'a self, spot: Option<Spot>, moment: Moment<'a, Borrowed<'a>>) -> Result<(), Trap> {
        match self.debugging.hook.get() {
            // SAFETY: every caller has the spot from the innermost run, which stays there until this returns.
            Some(hook) if !self.debugging.is_evaluating() => hook(unsafe { Halt::new(self, spot) }, moment),
            _ => Ok(()),
        }
    }

    fn set_native_call(&self, call: Option<Spot>) {
        let mut natives = self.debugging.natives.borrow_mut();
        natives.resize(self.runs.under_way.get() as usize - 1, None);
        natives.push(call);
    }

    /// # Safety
    /// The innermost run is at this probe, in this frame.
    pub(in crate::execution) unsafe fn probe(&self, probe: &Probe, frame: Addr) -> Result<(), Trap> {
        let run = self.runs.under_way.get();
        let spot = Spot { function: probe.function, site: probe.site, frame, run };
        match probe.kind {
            ProbeKind::Statement(number) => return self.tell(Some(spot), Moment::Statement(number)),
            ProbeKind::Return(result) => {
                let result = result.and_then(|result| match result.at {
                    // SAFETY: the frame owns the result, and nothing else can reach it.
                    Input::Slot(slot) => Some(unsafe { Borrowed::new(frame.slot(slot), result.layout) }),
                    Input::Const(_) => None,
                });
                return self.tell(Some(spot), Moment::Return(result));
            }
            ProbeKind::Throw(error) if !self.debugging.is_error_told.get() => {
                // SAFETY: the run is at the spot, and the slot owns an error.
                let (halt, error) = unsafe { (Halt::new(self, Some(spot)), Error::at(frame.slot(error))) };
                if halt.is_error_fatal(None) {
                    // SAFETY: the error is alive.
                    let trap =
                        unsafe { Trap::uncaught(error.kind(), error.message(), error.origin().as_deref()) };
                    self.tell_error(spot, &trap.0);
                }
            }
            ProbeKind::Throw(_) => {}
            ProbeKind::EnterNative => self.set_native_call(Some(spot)),
            ProbeKind::LeaveNative => self.set_native_call(None),
        }
        Ok(())
    }

    /// For an error that has some way to go before it ends the program.
    fn tell_error(&self, spot: Spot, stop: &Stop) {
        if let Stop::Failed(failure) = stop
            && !self.debugging.is_evaluating()
            && !self.debugging.is_error_told.replace(true)
        {
            let _ = self.tell(Some(spot), Moment::Failure(failure));
        }
    }

    /// Comes before a trap is unwound.
    ///
    /// # Safety
    /// The innermost run has trapped at this instruction, in this frame.
    pub(super) unsafe fn show_trap(&self, stop: &Stop, ip: InstrPtr, frame: Addr) {
        if !self.debugging.is_on() {
            return;
        }
        self.set_native_call(None);
        let spot = Spot::at(self, ip, frame, self.runs.under_way.get());
        let (Stop::Failed(failure), Some(spot), false) = (stop, spot, self.debugging.is_evaluating()) else {
            return;
        };
        if let Some(depth) = self.runs.escapes.destination(stop) {
            // SAFETY: the run is at the spot.
            if unsafe { Halt::new(self, Some(spot)) }.is_error_fatal(Some(depth)) {
                self.tell_error(spot, stop);
            }
            return;
        }
        let is_told = self.debugging.is_error_told.take() && matches!(failure.cause, Cause::Error { .. });
        // One that has a trace comes out of a callback or a task, where it has been shown.
        if !is_told && failure.trace.is_empty() && failure.cause != Cause::Interrupted {
            let _ = self.tell(Some(spot), Moment::Failure(failure));
        }
    }
}
