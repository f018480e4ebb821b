//! After a trap: leaving frames, with their deferred code run and all that they hold let go. An error from
//! a callback leaves those up to the call that awaits it, and any other trap leaves them all.
//!
//! # Safety
//!
//! An `ip` and a `frame` here are where lowered code has stopped, in a run that is still under way. The
//! site of that instruction lists what the frame holds, and its links lead to the callers' frames.
#![allow(unsafe_op_in_unsafe_fn)]

use super::trace;
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Cause, Failure, Stop, Trap};
use crate::code::instance::Instance;
use crate::code::site::{Holding, Scope, Site, Undo};
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::interpreter::{Encoded, outermost};
use crate::execution::machine::Machine;
use crate::values::heap::Object;

const MAX_LATER_FAILURES: usize = 3;

/// Deferred code runs in the dispatch loop like any other, and may itself trap; so the unwinder
/// keeps its own stack of the frames that it is in the middle of leaving.
#[derive(Default)]
pub struct Unwinder {
    stop: Option<Stop>,
    leaving: Vec<Leaving>,
}

struct Leaving {
    code: Ptr<Encoded>,
    frame: Addr,
    scope: Scope,
    holdings: Vec<Holding>,
    /// It is kept here while the frame's deferred code runs.
    goal: Goal,
}

/// How far frames are left.
#[derive(Default)]
enum Goal {
    /// To the end of the run.
    #[default]
    End,
    /// To the call that has this depth among those that await a ticket, with its error.
    Call(usize, Box<Failure>),
}

impl Goal {
    /// When deferred code fails, whichever failure goes further wins, or else the first.
    fn or_further(self, later: Option<Self>) -> Self {
        match (&self, later) {
            (Self::Call(first, _), Some(Self::Call(depth, error))) if depth < *first => {
                Self::Call(depth, error)
            }
            (_, Some(Self::End)) => Self::End,
            _ => self,
        }
    }
}

impl Unwinder {
    /// Gives the deferred code to run next, if there is any.
    pub unsafe fn trap(&mut self, machine: &Machine, trap: Trap, ip: InstrPtr, frame: Addr) -> Option<Cpu> {
        machine.show_trap(&trap.0, ip, frame);
        let mut stop = match (machine.runs.escapes.destination(&trap.0), *trap.0) {
            (Some(depth), Stop::Failed(error)) => {
                return self.unwind(machine, Some(Goal::Call(depth, error)), ip, frame);
            }
            (_, stop) => stop,
        };
        // What a debugger's expression comes to is no reason for the program or its tasks to stop.
        if machine.debugging.is_evaluating() {
            self.note(machine, stop, ip, frame);
            return self.unwind(machine, Some(Goal::End), ip, frame);
        }
        if let Some(order) = stop.is_interrupt().then(|| machine.take_order()).flatten() {
            stop = order;
            if let Stop::Failed(failure) = &stop {
                machine.heap.meter.note_failure(&failure.cause);
            }
        // A failure that has a trace comes out of a callback, whose own unwinder has told the meter.
        } else if let Stop::Failed(failure) = &mut stop
            && failure.trace.is_empty()
        {
            if failure.cause == Cause::Interrupted {
                machine.take_interrupt();
            }
            machine.heap.meter.explain(failure, &machine.heap.allocator);
            machine.heap.meter.note_failure(&failure.cause);
        }
        machine.note_stop(&stop);
        self.note(machine, stop, ip, frame);
        self.unwind(machine, Some(Goal::End), ip, frame)
    }

    pub unsafe fn resume(&mut self, machine: &Machine) -> Option<Cpu> {
        self.unwind(machine, None, outermost(), Addr::NULL)
    }

    /// Whether it has started the code that is running.
    #[inline]
    pub fn is_at_work(&self) -> bool {
        !self.leaving.is_empty()
    }

    #[cold]
    #[inline(never)]
    pub fn outcome(self) -> Result<(), Stop> {
        self.stop.map_or(Ok(()), Err)
    }

    /// The first failure is the outcome. It outranks an exit, before or after it.
    unsafe fn note(&mut self, machine: &Machine, stop: Stop, ip: InstrPtr, frame: Addr) {
        let (program, calls) = (&machine.program.borrow(), calls(machine, ip, frame));
        match (&mut self.stop, stop) {
            (Some(Stop::Failed(first)), Stop::Failed(mut later)) => {
                later.trace = trace::extend(program, later.trace, calls.take(1));
                later.trace.truncate(1);
                first.later.extend((later.message != first.message).then_some(*later));
                first.later.truncate(MAX_LATER_FAILURES);
            }
            (_, Stop::Failed(mut failure)) => {
                failure.trace = trace::extend(program, failure.trace, calls);
                self.stop = Some(Stop::Failed(failure));
            }
            (None, stop) => self.stop = Some(stop),
            _ => {}
        }
    }

    /// There is no `goal` when code has come to its end by itself.
    unsafe fn unwind(
        &mut self,
        machine: &Machine,
        mut goal: Option<Goal>,
        mut ip: InstrPtr,
        mut frame: Addr,
    ) -> Option<Cpu> {
        let escapes = &machine.runs.escapes;
        loop {
            let found = machine.code_at(ip);
            let mut leaving = match found.and_then(|code| Some((code, code.as_ref().site(ip)?))) {
                Some((code, site)) => {
                    let goal = match goal.take().unwrap_or_default() {
                        Goal::Call(depth, error) if site.is_rescued && depth == escapes.depth() => {
                            escapes.arrive(error);
                            return Some(Cpu::new(ip.next(), frame, Ptr::to(machine)));
                        }
                        further => further,
                    };
                    if site.is_rescued {
                        escapes.end_call();
                    }
                    let inlined =
                        std::iter::successors(site.inlined, |call| code.function.sites.get(call.1)?.inlined);
                    machine.heap.meter.leave_calls(inlined.count());
                    Leaving {
                        code,
                        frame,
                        scope: site.scope,
                        holdings: code.function.sites.holdings(site).collect(),
                        goal,
                    }
                }
                None if let Some(outer) = self.leaving.pop() => {
                    Leaving { goal: outer.goal.or_further(goal.take()), ..outer }
                }
                None => {
                    // The call is in an outer run, to which the native function between them passes the error.
                    if let Some(Goal::Call(_, error)) = goal {
                        self.stop = Some(Stop::Failed(error));
                    }
                    return None;
                }
            };
            leaving.scope.cleanup.take_if(|_| !machine.heap.meter.may_run_deferred_code());
            leaving.let_go(machine);
            let Some(cleanup) =
                leaving.scope.cleanup.map(|index| &leaving.code.as_ref().function.cleanups[index])
            else {
                machine.heap.meter.leave_calls(leaving.scope.handler.is_none().into());
                (ip, frame) = caller(&leaving.code, leaving.frame, leaving.scope);
                goal = Some(leaving.goal);
                continue;
            };
            leaving.scope.cleanup = cleanup.parent;
            leaving.frame.slot(cleanup.link).write(outermost().bits());
            let handler = Cpu::new(leaving.code.block(cleanup.handler), leaving.frame, Ptr::to(machine));
            self.leaving.push(leaving);
            return Some(handler);
        }
    }
}

impl Leaving {
    /// Keeps only what the deferred code that is still to run needs.
    unsafe fn let_go(&mut self, machine: &Machine) {
        let (cleanups, frame, heap) = (&self.code.as_ref().function.cleanups, self.frame, &machine.heap);
        let pending = std::iter::successors(self.scope.cleanup, |&index| cleanups[index].parent);
        let params = self.code.instance.takes.len();
        self.holdings.retain(|holding| {
            let is_needed = holding.local.is_some_and(|local| {
                pending
                    .clone()
                    .any(|index| (local.0 as usize) < params || cleanups[index].needs.contains(local))
            });
            match holding.undo {
                _ if is_needed => {}
                Undo::Release(owned) => heap.release_value(frame, &[owned]),
                Undo::Unpin(slot) => Object::known_at(frame.slot(slot)).unpin(),
                Undo::Unguard(slot, expectation) => heap.guards.remove(frame.slot(slot).read(), expectation),
                Undo::EmptyCell(slot) => Object::known_at(frame.slot(slot)).body().write(0u64),
            }
            is_needed
        });
    }
}

/// The instruction that started this code, and its frame.
pub unsafe fn caller(code: &Encoded, frame: Addr, scope: Scope) -> (InstrPtr, Addr) {
    match scope.handler {
        Some(handler) => {
            (InstrPtr::from_bits(frame.slot(code.function.cleanups[handler].link).read()), frame)
        }
        None => (
            InstrPtr::from_bits(frame.slot(code.function.link).read()),
            frame.slot(code.function.link + 1).read(),
        ),
    }
}

/// All the sites that an unwinder would pass, innermost first. Deferred code has one of its own.
pub unsafe fn sites(
    machine: &Machine,
    mut ip: InstrPtr,
    mut frame: Addr,
) -> impl Iterator<Item = (&Encoded, &Site, Addr)> {
    std::iter::from_fn(move || {
        let code = machine.code_at(ip)?.as_ref();
        let found = (code, code.site(ip)?, frame);
        (ip, frame) = caller(code, frame, found.1.scope);
        Some(found)
    })
}

/// Each function that is running and where it is, innermost first.
pub unsafe fn calls(
    machine: &Machine,
    mut ip: InstrPtr,
    mut frame: Addr,
) -> impl Iterator<Item = (Ptr<Instance>, &Site)> {
    let mut last: Option<Ptr<Encoded>> = None;
    let frames = std::iter::from_fn(move || {
        let code = last.filter(|code| code.contains(ip)).or_else(|| machine.code_at(ip))?;
        let site = code.as_ref().site(ip)?;
        let mut scope = Some(site.scope);
        while let Some(inner) = scope {
            (ip, frame) = caller(&code, frame, inner);
            scope = inner.handler.and_then(|_| code.site(ip)).map(|outer| outer.scope);
        }
        last = Some(code);
        Some((code.as_ref(), site))
    });
    frames.flat_map(|(code, site)| {
        let sites = std::iter::successors(Some(site), |site| code.function.sites.get(site.inlined?.1));
        sites.map(|site| (site.inlined.map_or(code.instance, |(function, _)| function), site))
    })
}
