//! Calls that a native function suspends, and that the host resumes.
//!
//! A suspended call has no stack. Its frames are copied away, and copied back to the same addresses, so the links and
//! references in them stay right. That is why only an outermost run can be suspended: it always has the same stack.
//!
//! Two things outside the frames can point into them, and both are taken away meanwhile: the guards on their slots,
//! and the references that closures have captured. So no other call can get a reference that might outlive its
//! variable. Pins stay, as they are only counts on objects that the frames keep alive.
//!
//! # Safety
//!
//! As in `unwind`: an `ip` and a `frame` here are where lowered code has stopped, and its sites tell what it holds.
#![allow(unsafe_op_in_unsafe_fn)]

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;

use super::{Callee, Run, floor_from_here, unwind};
use crate::base::raw::{Addr, Ptr, Region};
use crate::base::stop::{Cause, Stop, Trap};
use crate::code::site::Undo;
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::machine::Machine;
use crate::values::heap::{Detached, Expectation, Heap, Object, OwnedValue};
use crate::values::layout::Layout;

/// Stands for a suspended call until that is resumed or cancelled. No number is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suspension(u64);

/// How far a call has come.
pub enum Progress<T> {
    Returned(T),
    Suspended(Suspension),
}

#[derive(Default)]
pub struct Suspensions {
    calls: RefCell<BTreeMap<Suspension, SetAside>>,
    count: Cell<u64>,
    /// Of the outermost run.
    pub(super) leave: Cell<Leave>,
    /// The result type of a native function that is trapping in order to suspend its call.
    pub(super) request: Cell<Option<Ptr<Layout>>>,
    /// What that function gives when it is called again.
    answer: Cell<Option<Detached>>,
}

/// Whether a run may be suspended.
#[derive(Clone, Copy, Default)]
pub(super) enum Leave {
    #[default]
    NotGiven,
    Given,
    NotWhileUnwinding,
}

/// What a call needs from its start to its end.
struct Errand {
    /// The arguments and the closure, which are lent to the first frame.
    lent: Vec<Detached>,
    result: Ptr<Layout>,
}

struct SetAside {
    errand: Errand,
    frames: Region,
    /// The native call, which is made again to take its answer.
    at: (InstrPtr, Addr),
    answer: Ptr<Layout>,
    awaited: Vec<u64>,
    depth: u64,
    /// The body of each cell that has captured a reference, and that reference.
    captured: Vec<(Addr, u64)>,
    guards: Vec<(Addr, Expectation)>,
    has_deferred_code: bool,
}

impl Suspensions {
    pub(super) fn is_empty(&self) -> bool {
        self.calls.borrow().is_empty()
    }
}

impl Machine {
    /// The body of a native function that suspends its call after `ask`. It gives the host's answer.
    #[inline]
    pub fn suspending(
        &self,
        name: &str,
        result: Ptr<Layout>,
        ask: impl FnOnce() -> Result<(), Trap>,
    ) -> Result<OwnedValue<'_>, Trap> {
        let suspensions = &self.runs.suspensions;
        if let Some(answer) = suspensions.answer.take() {
            return Ok(answer.attach(&self.heap));
        }
        let place = match suspensions.leave.get() {
            _ if self.runs.under_way.get() > 1 => "a function that native code has called",
            Leave::NotGiven => "top-level code, or a call that the host cannot resume",
            Leave::NotWhileUnwinding => "deferred code that runs after a failure",
            Leave::Given => {
                ask()?;
                suspensions.request.set(Some(result));
                return Err(Trap::fault(String::new()));
            }
        };
        Err(Trap::fault(format!("`{name}` cannot suspend {place}")))
    }

    /// Like `call`, for a call that may be suspended.
    pub fn begin(
        &self,
        callee: &Callee,
        arguments: Vec<OwnedValue>,
    ) -> Result<Progress<OwnedValue<'_>>, Stop> {
        self.require_rest()?;
        if self.is_sealed() {
            return Err(Trap::fault("a sealed VM cannot suspend a call").into());
        }
        let closure = callee.value().map(|value| value.to_owned(&self.heap)).transpose()?;
        self.prepare_outermost()?;
        let mut run = Run::new(self)?;
        // SAFETY: the errand keeps the arguments and the closure until the call has ended.
        unsafe {
            let first = run.enter(callee, arguments.iter().map(OwnedValue::borrow))?;
            let lent = arguments.into_iter().chain(closure).map(OwnedValue::detach).collect();
            run.proceed(Some(first), Errand { lent, result: callee.signature.result })
        }
    }

    /// The result type of the native function that has suspended a call, if that is still suspended.
    pub fn awaited_answer(&self, call: Suspension) -> Option<Ptr<Layout>> {
        Some(self.runs.suspensions.calls.borrow().get(&call)?.answer)
    }

    /// Oldest first.
    pub fn suspended_calls(&self) -> Vec<Suspension> {
        self.runs.suspensions.calls.borrow().keys().copied().collect()
    }

    /// Has the native function that suspended the call return this answer, or trap.
    pub fn resume(
        &self,
        call: Suspension,
        answer: Result<OwnedValue, Trap>,
    ) -> Result<Progress<OwnedValue<'_>>, Stop> {
        self.require_rest()?;
        let wanted = self.awaited_answer(call).ok_or_else(not_suspended)?;
        let answer =
            answer.and_then(|it| if it.borrow().fits(wanted) { Ok(it) } else { Err(Trap::mismatch()) });
        self.take_up(call, self.prepare_outermost().and(answer))
    }

    /// Unwinds a suspended call as an interrupt would, and gives the first failure of its deferred code.
    pub fn cancel(&self, call: Suspension) -> Result<(), Stop> {
        self.require_rest()?;
        if self.runs.suspensions.calls.borrow().get(&call).is_none_or(|call| !call.has_deferred_code) {
            return self.discard(call);
        }
        match self.resume(call, Err(Trap::failure(Cause::Interrupted, "the call was cancelled".into()))) {
            Err(Stop::Failed(failure)) => {
                failure.later.into_iter().next().map_or(Ok(()), |later| Err(Stop::Failed(Box::new(later))))
            }
            other => other.map(drop),
        }
    }

    /// Frees all that a suspended call holds, and runs none of its code.
    pub fn discard(&self, call: Suspension) -> Result<(), Stop> {
        self.require_rest()?;
        self.floor.move_floor(floor_from_here());
        self.heap.meter.forbid_deferred_code();
        drop(self.take_up(call, Err(Trap::exit(0))));
        Ok(())
    }

    fn require_rest(&self) -> Result<(), Trap> {
        self.runs.require_usable()?;
        match self.runs.is_running() {
            true => Err(Trap::fault("a call cannot be started or resumed while another is running")),
            false => Ok(()),
        }
    }

    /// Nothing is running, and the answer is of the type that the call awaits.
    fn take_up(
        &self,
        call: Suspension,
        answer: Result<OwnedValue, Trap>,
    ) -> Result<Progress<OwnedValue<'_>>, Stop> {
        let (mut run, suspensions) = (Run::new(self)?, &self.runs.suspensions);
        let call = suspensions.calls.borrow_mut().remove(&call).ok_or_else(not_suspended)?;
        let (ip, frame) = call.at;
        // SAFETY: the run is outermost, so it has the stack that the frames came from. They are at a native call that
        // has trapped, which leaves its arguments as they were; so it can be made again, or unwound.
        unsafe {
            let errand = call.put_back(self, run.stack_start());
            run.has_frames = true;
            let next = match answer {
                Ok(answer) => {
                    suspensions.answer.set(Some(answer.detach()));
                    Some(Cpu::new(ip, frame, Ptr::to(self)))
                }
                Err(trap) => run.trap(trap, ip, frame),
            };
            run.proceed(next, errand)
        }
    }
}

impl<'m> Run<'m> {
    /// Runs to the call's end, or until it is suspended.
    unsafe fn proceed(
        &mut self,
        mut next: Option<Cpu>,
        errand: Errand,
    ) -> Result<Progress<OwnedValue<'m>>, Stop> {
        let (machine, suspensions) = (self.machine, &self.machine.runs.suspensions);
        self.may_suspend = true;
        self.note_leave();
        loop {
            self.dispatch(next);
            let Some((ip, frame, answer)) = self.suspended_at.take() else { break };
            let start = self.stack_start();
            let slots = machine.code_at(ip).map_or(0, |code| code.function.frame_slots);
            let Some(frames) = room_for(&machine.heap, (frame.slot(slots).bits() - start.bits()) as usize)
            else {
                next = self.trap(Trap::out_of_memory(), ip, frame);
                continue;
            };
            frames.start().copy_from(start, frames.bytes());
            let mut call = SetAside {
                errand,
                frames,
                at: (ip, frame),
                answer,
                awaited: machine.runs.escapes.swap_awaited(Vec::new()),
                depth: machine.heap.meter.depth.get(),
                captured: Vec::new(),
                guards: Vec::new(),
                has_deferred_code: false,
            };
            call.withdraw(machine, start);
            let id = Suspension(suspensions.count.replace(suspensions.count.get() + 1));
            suspensions.calls.borrow_mut().insert(id, call);
            suspensions.leave.take();
            return Ok(Progress::Suspended(id));
        }
        suspensions.leave.take();
        let result = self.finish(errand.result);
        errand.lent.into_iter().for_each(|value| drop(value.attach(&machine.heap)));
        result.map(Progress::Returned)
    }

    /// The unwinder's state is not set aside with the frames.
    pub(super) fn note_leave(&self) {
        if self.may_suspend {
            let is_unwinding = self.unwinder.as_ref().is_some_and(|unwinder| unwinder.is_at_work());
            let leave = if is_unwinding { Leave::NotWhileUnwinding } else { Leave::Given };
            self.machine.runs.suspensions.leave.set(leave);
        }
    }
}

impl SetAside {
    /// Takes away all that points into the frames, which start at `start`.
    unsafe fn withdraw(&mut self, machine: &Machine, start: Addr) {
        let stack = start.bits()..start.add(self.frames.bytes()).bits();
        for (code, site, frame) in unwind::sites(machine, self.at.0, self.at.1) {
            self.has_deferred_code |= site.scope.cleanup.is_some();
            for holding in code.function.sites.holdings(site) {
                match holding.undo {
                    Undo::EmptyCell(slot) => {
                        let body = Object::known_at(frame.slot(slot)).body();
                        self.captured.push((body, body.read()));
                        body.write(0u64);
                    }
                    Undo::Unguard(slot, expectation) if stack.contains(&frame.slot(slot).read::<u64>()) => {
                        let guarded = frame.slot(slot).read();
                        machine.heap.guards.remove(guarded, expectation);
                        self.guards.push((guarded, expectation));
                    }
                    _ => {}
                }
            }
        }
    }

    unsafe fn put_back(self, machine: &Machine, start: Addr) -> Errand {
        let heap = &machine.heap;
        start.copy_from(self.frames.start(), self.frames.bytes());
        heap.allocator.disclaim(self.frames.bytes() + size_of::<Self>());
        self.captured.iter().rev().for_each(|&(body, reference)| body.write(reference));
        self.guards.iter().for_each(|&(slot, expectation)| heap.guards.add(slot, expectation));
        machine.runs.escapes.swap_awaited(self.awaited);
        heap.meter.depth.set(self.depth);
        self.errand
    }
}

/// It counts as memory until the frames are put back.
fn room_for(heap: &Heap, bytes: usize) -> Option<Region> {
    Region::new(bytes).filter(|_| heap.allocator.claim(bytes + size_of::<SetAside>()))
}

fn not_suspended() -> Trap {
    Trap::fault("the call is no longer suspended")
}
