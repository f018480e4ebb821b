//! After a trap: leaving every frame, with its deferred code run and all that it holds let go.

use std::collections::VecDeque;

use dgm_format::Role;

use super::{Compiled, outermost, take_interrupt};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::{Cause, Stop, TraceLine, Trap};
use crate::code::instance::Instance;
use crate::code::program::Program;
use crate::code::site::{Holding, Scope, Site, Undo};
use crate::execution::interpreter::cpu::{Cpu, InstrPtr};
use crate::execution::machine::Machine;
use crate::values::heap::Object;

/// A long trace keeps this many calls at each end.
const TRACE_END: usize = 10;
const MAX_LATER_FAILURES: usize = 3;

/// Deferred code runs in the dispatch loop like any other, and may itself trap; so the unwinder
/// keeps its own stack of the frames that it is in the middle of leaving.
#[derive(Default)]
pub struct Unwinder {
    stop: Option<Stop>,
    leaving: Vec<Leaving>,
}

struct Leaving {
    code: Ptr<Compiled>,
    frame: Addr,
    scope: Scope,
    holdings: Vec<Holding>,
}

impl Unwinder {
    /// Gives the deferred code to run next, if there is any.
    pub fn trap(&mut self, machine: &Machine, trap: Trap, ip: InstrPtr, frame: Addr) -> Option<Cpu> {
        let mut stop = *trap.0;
        if let Stop::Failed(failure) = &mut stop {
            if failure.cause == Cause::Interrupted {
                take_interrupt(machine);
            }
            machine.heap.meter.explain(failure, &machine.heap.allocator);
            machine.heap.meter.note_failure(&failure.cause);
        }
        self.note(&machine.program.borrow(), stop, ip, frame);
        self.unwind(machine, ip, frame)
    }

    pub fn resume(&mut self, machine: &Machine) -> Option<Cpu> {
        self.unwind(machine, outermost(), Addr::NULL)
    }

    pub fn outcome(self) -> Result<(), Stop> {
        self.stop.map_or(Ok(()), Err)
    }

    /// The first failure is the outcome. It outranks an exit, before or after it.
    fn note(&mut self, program: &Program, stop: Stop, ip: InstrPtr, frame: Addr) {
        match (&mut self.stop, stop) {
            (Some(Stop::Failed(first)), Stop::Failed(mut later)) => {
                later.trace = trace(program, calls(program, ip, frame).take(1));
                first.later.extend((later.message != first.message).then_some(*later));
                first.later.truncate(MAX_LATER_FAILURES);
            }
            (_, Stop::Failed(mut failure)) => {
                failure.trace = trace(program, calls(program, ip, frame));
                self.stop = Some(Stop::Failed(failure));
            }
            (None, stop) => self.stop = Some(stop),
            _ => {}
        }
    }

    fn unwind(&mut self, machine: &Machine, mut ip: InstrPtr, mut frame: Addr) -> Option<Cpu> {
        loop {
            let found = machine.program.borrow().code_at(ip);
            let mut leaving = match found.and_then(|code| Some((code, code.get().site(ip)?))) {
                Some((code, site)) => {
                    let inlined =
                        std::iter::successors(site.inlined, |call| code.function.sites.get(call.1)?.inlined);
                    machine.heap.meter.leave_calls(inlined.count());
                    Leaving {
                        code,
                        frame,
                        scope: site.scope,
                        holdings: code.function.sites.holdings(site).collect(),
                    }
                }
                None => self.leaving.pop()?,
            };
            leaving.scope.cleanup.take_if(|_| !machine.heap.meter.may_run_deferred_code());
            leaving.let_go(machine);
            let Some(cleanup) =
                leaving.scope.cleanup.map(|index| &leaving.code.get().function.cleanups[index])
            else {
                machine.heap.meter.leave_calls(leaving.scope.handler.is_none().into());
                (ip, frame) = caller(&leaving.code, leaving.frame, leaving.scope);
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
    fn let_go(&mut self, machine: &Machine) {
        let (cleanups, frame, heap) = (&self.code.get().function.cleanups, self.frame, &machine.heap);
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
fn caller(code: &Compiled, frame: Addr, scope: Scope) -> (InstrPtr, Addr) {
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

/// Each function that is running and where it is, innermost first.
pub fn calls(
    program: &Program,
    mut ip: InstrPtr,
    mut frame: Addr,
) -> impl Iterator<Item = (Ptr<Instance>, &Site)> {
    let mut last: Option<Ptr<Compiled>> = None;
    let frames = std::iter::from_fn(move || {
        let code = last.filter(|code| code.contains(ip)).or_else(|| program.code_at(ip))?;
        let site = code.get().site(ip)?;
        let mut scope = Some(site.scope);
        while let Some(inner) = scope {
            (ip, frame) = caller(&code, frame, inner);
            scope = inner.handler.and_then(|_| code.site(ip)).map(|outer| outer.scope);
        }
        last = Some(code);
        Some((code.get(), site))
    });
    frames.flat_map(|(code, site)| {
        let sites = std::iter::successors(Some(site), |site| code.function.sites.get(site.inlined?.1));
        sites.map(|site| (site.inlined.map_or(code.instance, |(function, _)| function), site))
    })
}

fn trace<'a>(
    program: &Program,
    mut calls: impl Iterator<Item = (Ptr<Instance>, &'a Site)>,
) -> Vec<TraceLine> {
    let line = |(instance, site): (Ptr<Instance>, &Site)| {
        let function = &program.catalog.functions[instance.callee.function];
        let name = match function.role {
            Role::TopLevel => None,
            Role::Literal => Some("<fun>".into()),
            Role::Named => Some(function.header.symbol.to_string()),
            Role::Test => Some(format!("test \"{}\"", function.header.symbol.name)),
        };
        TraceLine::Call { function: name, at: program.location(function.header.file, site.position) }
    };
    let mut lines: Vec<_> = calls.by_ref().take(TRACE_END).map(line).collect();
    let (mut outermost, mut omitted) = (VecDeque::new(), 0);
    for call in calls {
        outermost.push_back(call);
        if outermost.len() > TRACE_END {
            outermost.pop_front();
            omitted += 1;
        }
    }
    lines.extend((omitted > 0).then_some(TraceLine::Omitted(omitted)));
    lines.extend(outermost.into_iter().map(line));
    lines
}
