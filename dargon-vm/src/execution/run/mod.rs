//! A run: one call from Rust into Dargon, from its first instruction until it returns or has been unwound.
//!
//! A run owns its stack, its unwinder and the state in which it goes on. Handlers and machine code return
//! to its dispatch loop for whatever needs those. When a native function calls back, a second run starts
//! inside the first, and shares only the heap, the globals and the limits with it.
//!
//! ```text
//! host ─▶ run ─▶ main ─▶ … ─▶ native ─▶ run ─▶ callback ─▶ …
//!         └─── one stack ────┘          └─ another stack ─┘
//! ```
#![allow(unsafe_code)]

mod callee;
pub mod debug;
mod dispatch;
#[forbid(unsafe_code)]
mod escapes;
pub mod halt;
#[forbid(unsafe_code)]
mod stack;
mod suspend;
#[forbid(unsafe_code)]
mod trace;
mod unwind;

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use dgm_format::TypeId;
use foldhash::HashMap;

use self::callee::Signature;
pub use self::callee::{Callee, KeptCallee};
use self::dispatch::Run;
use self::escapes::Escapes;
pub use self::escapes::Tickets;
use self::stack::Stack;
use self::suspend::Suspensions;
pub use self::suspend::{Progress, Suspension};
use super::interpreter::cpu::native_stack_pointer;
use super::machine::Machine;
use crate::base::stop::{Stop, Trap};
use crate::values::heap::{Borrowed, OwnedValue};

/// How much native stack handlers and machine code may use before they must return to the dispatch loop.
const NATIVE_STACK_SLACK: usize = 64 * 1024;
/// How many runs may be under way, one inside the other. Each takes native stack.
const MAX_NESTING: u32 = 200;
/// A callback starts on a new piece of native stack if less than this is left.
const CALLBACK_RED_ZONE: usize = 512 * 1024;
const CALLBACK_NATIVE_STACK: usize = 4 * 1024 * 1024;

/// What a machine knows of its runs.
#[derive(Default)]
pub struct Runs {
    pub escapes: Escapes,
    under_way: Cell<u32>,
    /// Whether the innermost run is inside a native function that may call back.
    allows_callbacks: Cell<bool>,
    /// How a callback has ended, if the native function that made it may not go on as if it had not.
    final_stop: RefCell<Option<Stop>>,
    /// Set at the end of the VM, or when a panic has abandoned a run.
    is_closed: Cell<bool>,
    /// Code that is lowered for a sealed machine may leave a variable empty when it fails, so no run follows that.
    pub is_sealed: Cell<bool>,
    has_failed: Cell<bool>,
    /// Every outermost run has this one, so that suspended frames can go back to their addresses.
    first_stack: Cell<Option<Box<Stack>>>,
    #[expect(clippy::vec_box, reason = "each call moves its stack out and back, which must be cheap")]
    spare_stacks: RefCell<Vec<Box<Stack>>>,
    suspensions: Suspensions,
    signatures: RefCell<HashMap<TypeId, Rc<Signature>>>,
}

impl Runs {
    #[inline(always)]
    pub fn is_usable(&self) -> bool {
        !self.is_closed.get()
    }

    #[inline(always)]
    fn require_usable(&self) -> Result<(), Trap> {
        if self.is_usable() { Ok(()) } else { Err(Trap::fault("the VM cannot be used after a panic")) }
    }

    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.under_way.get() > 0
    }

    /// Whether no frames are left that could ever run.
    pub fn is_idle(&self) -> bool {
        !self.is_running() && (self.suspensions.is_empty() || !self.is_usable())
    }

    pub fn assert_idle(&self) {
        assert!(self.is_idle(), "the VM is running, or has suspended calls");
    }

    /// Variables can be read and given values between runs, and where the running code allows for a callback.
    pub fn require_settled_variables(&self) -> Result<(), Trap> {
        match self.under_way.get() {
            _ if self.has_failed.get() => Err(after_failure()),
            1.. if !self.allows_callbacks.get() => Err(not_calling_back()),
            _ => Ok(()),
        }
    }

    pub(super) fn forget_failure(&self) {
        self.has_failed.set(false);
    }

    /// Lets nothing run again. False if that was so already.
    pub fn close(&self) -> bool {
        self.assert_idle();
        !self.is_closed.replace(true)
    }

    /// # Safety
    /// The code that is running takes no variable to be unchanged by `native`.
    #[inline(always)]
    pub unsafe fn allowing_callbacks<T>(&self, native: impl FnOnce() -> Result<T, Trap>) -> Result<T, Trap> {
        self.allows_callbacks.set(true);
        let result = native();
        self.allows_callbacks.set(false);
        assert!(self.is_usable(), "a native function went on after a panic in its callback");
        self.final_stop.take().map_or(result, |stop| Err(stop.into()))
    }
}

#[inline(always)]
pub fn floor_from_here() -> usize {
    native_stack_pointer().saturating_sub(NATIVE_STACK_SLACK)
}

impl Machine {
    /// Runs a function of this machine, to which the arguments are lent. Unless it is sealed, the machine
    /// stays usable however that ends, but for a panic.
    #[inline(always)]
    pub fn call<'a>(
        &self,
        callee: &Callee,
        arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<OwnedValue<'_>, Stop> {
        let runs = &self.runs;
        runs.require_usable()?;
        // Each outcome is taken apart where it arises, which lets the usual result stay in registers.
        Ok(if runs.is_running() {
            self.call_back(callee, arguments)?
        } else {
            self.prepare_outermost()?;
            match Run::new(self)?.call(callee, arguments) {
                Ok(result) => result,
                Err(stop) => {
                    runs.has_failed.set(runs.is_sealed.get());
                    return Err(stop);
                }
            }
        })
    }

    #[inline(always)]
    pub fn is_running(&self) -> bool {
        self.runs.is_running()
    }

    #[inline(always)]
    fn prepare_outermost(&self) -> Result<(), Trap> {
        if self.runs.has_failed.get() {
            return Err(after_failure());
        }
        if self.floor.reset(floor_from_here()) && self.heap.meter.keeps_interrupts.get() {
            return Err(Trap::interrupted());
        }
        self.seat.is_failing.set(false);
        self.heap.meter.begin_run()
    }

    #[inline(never)]
    fn call_back<'a>(
        &self,
        callee: &Callee,
        arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<OwnedValue<'_>, Stop> {
        let runs = &self.runs;
        if !runs.allows_callbacks.get() {
            return Err(not_calling_back().into());
        }
        if let Some(stop) = runs.final_stop.borrow().clone() {
            return Err(stop);
        }
        if runs.under_way.get() >= MAX_NESTING {
            let message = format!("stack overflow: callbacks are nested more than {MAX_NESTING} deep");
            return Err(Trap::fault(message).into());
        }
        let (orders, was_failing) = (self.heap.meter.stop_orders(), self.seat.is_failing.get());
        let outer_floor = self.floor.floor().unwrap_or_else(floor_from_here);
        let outcome = stacker::maybe_grow(CALLBACK_RED_ZONE, CALLBACK_NATIVE_STACK, || {
            // A callback that has no loop and no call would never look.
            if self.floor.is_pending() && self.take_interrupt() {
                return Err(Trap::interrupted().into());
            }
            self.floor.move_floor(floor_from_here());
            Run::new(self)?.call(callee, arguments)
        });
        self.floor.move_floor(outer_floor);
        self.seat.is_failing.set(was_failing);
        // An order to stop that reached deferred code is hidden behind the failure that came first.
        outcome.inspect_err(|stop| {
            let ends_outer_call = runs.escapes.destination(stop).is_some();
            let is_final = stop.is_final() || runs.is_sealed.get();
            if is_final || ends_outer_call || self.heap.meter.stop_orders() != orders {
                runs.final_stop.replace(Some(stop.clone()));
            }
        })
    }
}

fn after_failure() -> Trap {
    Trap::fault("a sealed VM runs nothing after a failure")
}

fn not_calling_back() -> Trap {
    Trap::fault("this native function was not added as one that calls back")
}
