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

pub use self::callee::{Callee, KeptCallee};
use self::callee::{Signature, Target};
use self::escapes::Escapes;
pub use self::escapes::Tickets;
use self::stack::Stack;
use self::suspend::Suspensions;
pub use self::suspend::{Progress, Suspension};
use self::unwind::Unwinder;
use super::interpreter::cpu::{Cpu, InstrPtr, native_stack_pointer};
use super::interpreter::{self, Pause};
use super::machine::Machine;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Stop, Trap};
use crate::code::instance::{Convention, Instance};
use crate::values::heap::{Borrowed, OwnedValue};
use crate::values::layout::Layout;

/// How much native stack handlers and machine code may use before they must return to the dispatch loop.
const NATIVE_STACK_SLACK: usize = 64 * 1024;
/// How many runs may be under way, one inside the other. Each takes native stack.
const MAX_NESTING: u32 = 200;
/// A callback starts on a new piece of native stack if less than this is left.
const CALLBACK_RED_ZONE: usize = 512 * 1024;
const CALLBACK_NATIVE_STACK: usize = 4 * 1024 * 1024;
const MAX_SPARE_STACKS: usize = 8;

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
    first_stack: Cell<Option<Stack>>,
    spare_stacks: RefCell<Vec<Stack>>,
    suspensions: Suspensions,
    signatures: RefCell<HashMap<TypeId, Rc<Signature>>>,
}

impl Runs {
    #[inline]
    pub fn is_usable(&self) -> bool {
        !self.is_closed.get()
    }

    #[inline]
    fn require_usable(&self) -> Result<(), Trap> {
        if self.is_usable() { Ok(()) } else { Err(Trap::fault("the VM cannot be used after a panic")) }
    }

    #[inline]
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
    #[inline]
    pub unsafe fn allowing_callbacks<T>(&self, native: impl FnOnce() -> Result<T, Trap>) -> Result<T, Trap> {
        self.allows_callbacks.set(true);
        let result = native();
        self.allows_callbacks.set(false);
        assert!(self.is_usable(), "a native function went on after a panic in its callback");
        self.final_stop.take().map_or(result, |stop| Err(stop.into()))
    }
}

#[inline]
pub fn floor_from_here() -> usize {
    native_stack_pointer().saturating_sub(NATIVE_STACK_SLACK)
}

impl Machine {
    /// Runs a function of this machine, to which the arguments are lent. Unless it is sealed, the machine
    /// stays usable however that ends, but for a panic.
    #[inline]
    pub fn call<'a>(
        &self,
        callee: &Callee,
        arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<OwnedValue<'_>, Stop> {
        let runs = &self.runs;
        runs.require_usable()?;
        if runs.is_running() {
            return self.call_back(callee, arguments);
        }
        self.prepare_outermost()?;
        let outcome = Run::new(self)?.call(callee, arguments);
        outcome.inspect_err(|_| runs.has_failed.set(runs.is_sealed.get()))
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.runs.is_running()
    }

    #[inline]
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

struct Run<'m> {
    machine: &'m Machine,
    /// `None` only while it is dropped.
    stack: Option<Stack>,
    unwinder: Unwinder,
    /// Where the dispatch loop takes it up. `None` before it has started, and once it has ended.
    next: Option<Cpu>,
    /// The registers of the run that this one is inside.
    outer_stack_limit: u64,
    outer_allows_callbacks: bool,
    may_suspend: bool,
}

impl<'m> Run<'m> {
    #[inline]
    fn new(machine: &'m Machine) -> Result<Self, Trap> {
        let runs = &machine.runs;
        let spare =
            if runs.is_running() { runs.spare_stacks.borrow_mut().pop() } else { runs.first_stack.take() };
        let mut stack = spare.map_or_else(Stack::new, Ok)?;
        // Under a limit on memory, thousands of tasks must not each have that much for nothing.
        let is_free = machine.seat.is_main() || machine.heap.meter.limits().memory.is_none();
        stack.begin(runs.under_way.get() == 0 && is_free);
        runs.under_way.update(|count| count + 1);
        Ok(Self {
            machine,
            outer_stack_limit: machine.stack_limit.replace(stack.limit()),
            outer_allows_callbacks: runs.allows_callbacks.replace(false),
            stack: Some(stack),
            unwinder: Unwinder::default(),
            next: None,
            may_suspend: false,
        })
    }

    #[inline]
    fn stack_start(&self) -> Addr {
        self.stack.as_ref().map_or(Addr::NULL, Stack::start)
    }

    #[inline]
    fn call<'a>(
        &mut self,
        callee: &Callee,
        arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<OwnedValue<'m>, Stop> {
        // SAFETY: the callee and the arguments are borrowed for the whole run, which has no leave to suspend.
        unsafe {
            self.enter(callee, arguments)?;
            self.dispatch();
            self.finish(callee.signature.result)
        }
    }

    /// Makes the first frame.
    ///
    /// # Safety
    /// The callee and the arguments stay alive until the call has ended.
    #[inline]
    unsafe fn enter<'a>(
        &mut self,
        callee: &Callee,
        mut arguments: impl Iterator<Item = Borrowed<'a>>,
    ) -> Result<(), Trap> {
        let (function, closure) = match callee.target {
            Target::Instance(instance) => (instance, Addr::NULL),
            // SAFETY: the closure is alive, and its first slot is the address of its instance.
            Target::Closure(closure, _) => unsafe {
                (Instance::of_closure(closure.object()), closure.object().0)
            },
        };
        let frame = self.stack_start();
        if frame.bits() + function.entry.frame_bytes.get() > self.machine.stack_limit.get() {
            self.prepare(function, frame, || 0)?;
        }
        // SAFETY: the frame has room for the function, whose inputs are written as its convention has them.
        // The arguments fit its signature and outlive the run. Its code was lowered from verified bytecode,
        // so it keeps to its frame and to live values.
        unsafe {
            let mut slot = frame;
            if function.convention == Convention::Closure {
                slot.write(closure);
                slot = slot.slot(1);
            }
            let mut copies = Vec::new();
            for (&param, &is_taken) in callee.params().iter().zip(&function.takes) {
                let argument =
                    arguments.next().filter(|value| value.fits(param)).ok_or_else(wrong_arguments)?;
                slot.write(0u64);
                slot.copy_value(argument.addr(), param.size);
                if is_taken {
                    copies.push((argument.to_owned(&self.machine.heap)?, slot, param));
                }
                slot = slot.slot(param.width);
            }
            if arguments.next().is_some() {
                return Err(wrong_arguments());
            }
            if !copies.is_empty() {
                copies.into_iter().try_for_each(|(copy, slot, param)| copy.move_to(slot, param))?;
            }
            slot.write([interpreter::outermost().bits(), frame.bits()]);
            self.next = Some(Cpu::new(function.first_instruction(), frame, Ptr::to(self.machine)));
        }
        Ok(())
    }

    /// # Safety
    /// The call has ended, and its function has this result.
    #[inline]
    unsafe fn finish(&mut self, result: Ptr<Layout>) -> Result<OwnedValue<'m>, Stop> {
        self.unwinder.outcome()?;
        // SAFETY: a function that returns leaves an owned result at the start of the stack.
        Ok(unsafe { OwnedValue::take_over(&self.machine.heap, self.stack_start(), result) })
    }

    /// The dispatch loop. If a native function suspends the run, it gives the call of that, and its result type.
    ///
    /// # Safety
    /// `next` is a state in which lowered code can go on.
    unsafe fn dispatch(&mut self) -> Option<(InstrPtr, Addr, Ptr<Layout>)> {
        let (machine, mut next, mut suspension) = (self.machine, self.next, None);
        // SAFETY: this run is the innermost until the loop ends.
        let _profiled =
            machine.profiling.sampler().map(|sampler| unsafe { sampler.enter_run(self.stack_start()) });
        while let Some(cpu) = next {
            // SAFETY: each state and each pause comes from the code that has just run, or from its unwinder.
            next = unsafe {
                cpu.run();
                machine.resume_at.take().or_else(|| match machine.pause.take()? {
                    Pause::Halt if !self.unwinder.is_at_work() => None,
                    Pause::Halt => self.unwinder.resume(machine).inspect(|_| self.note_leave()),
                    Pause::Trap(_, ip, frame)
                        if let Some(answer) = machine.runs.suspensions.request.take() =>
                    {
                        suspension = Some((ip, frame, answer));
                        None
                    }
                    Pause::Trap(trap, ip, frame) => self.trap(trap, ip, frame),
                    Pause::Call { at, callee, frame } => {
                        let depth = || unwind::calls(machine, at.ip, at.frame).count();
                        let Err(trap) = at.marked(|| self.prepare(callee, frame, depth)) else {
                            return Some(at);
                        };
                        machine.heap.release_value(frame, &callee.taken);
                        self.trap(trap, at.ip, at.frame)
                    }
                })
            };
        }
        self.next = None;
        suspension
    }

    /// # Safety
    /// Lowered code has stopped there.
    unsafe fn trap(&mut self, trap: Trap, ip: InstrPtr, frame: Addr) -> Option<Cpu> {
        // SAFETY: that is what the unwinder needs.
        unsafe { self.unwinder.trap(self.machine, trap, ip, frame) }.inspect(|_| self.note_leave())
    }

    /// Lowers the callee if this is its first call, and makes room for its frame.
    fn prepare(
        &mut self,
        callee: Ptr<Instance>,
        frame: Addr,
        depth: impl FnOnce() -> usize,
    ) -> Result<(), Trap> {
        let machine = self.machine;
        if callee.first_instruction() == InstrPtr::NULL {
            let _compiling = machine.profiling.sampler().map(|sampler| sampler.compiling());
            let lowered =
                crate::code::lower::lower(&machine.heap, &mut machine.program.borrow_mut(), callee)?;
            let frame_bytes = u64::from(lowered.frame_slots) * 8;
            let code = machine.add_code(interpreter::encode(machine, lowered, callee));
            callee.entry.interpreted.set(code.start().bits());
            callee.entry.frame_bytes.set(frame_bytes);
        }
        let Some(stack) = &mut self.stack else { return Ok(()) };
        stack.make_room(frame.bits() + callee.entry.frame_bytes.get(), &machine.heap.allocator, depth)?;
        machine.stack_limit.set(stack.limit());
        Ok(())
    }
}

impl Drop for Run<'_> {
    #[inline]
    fn drop(&mut self) {
        let (machine, runs) = (self.machine, &self.machine.runs);
        // Only a panic leaves frames behind. What they hold is unknown, so the heap cannot be trusted.
        runs.is_closed.update(|is_closed| is_closed || self.next.is_some());
        runs.under_way.update(|count| count - 1);
        runs.allows_callbacks.set(self.outer_allows_callbacks);
        machine.stack_limit.set(self.outer_stack_limit);
        if let Some(mut stack) = self.stack.take() {
            stack.end(&machine.heap.allocator);
            if !runs.is_running() {
                runs.first_stack.set(Some(stack));
            } else if runs.spare_stacks.borrow().len() < MAX_SPARE_STACKS {
                runs.spare_stacks.borrow_mut().push(stack);
            }
        }
    }
}

fn wrong_arguments() -> Trap {
    Trap::fault("the arguments do not match the function's parameters")
}

fn after_failure() -> Trap {
    Trap::fault("a sealed VM runs nothing after a failure")
}

fn not_calling_back() -> Trap {
    Trap::fault("this native function was not added as one that calls back")
}
