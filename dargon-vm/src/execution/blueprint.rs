//! Making a twin of a machine on another thread, and readying it for one task after another.
#![allow(unsafe_code)]

use std::any::Any;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;

use dgm_format::Catalog;

use super::machine::Machine;
use super::profile::Recording;
use super::run::Tickets;
use super::{Jit, Moment};
use crate::base::grants::Grants;
use crate::base::limits::Limits;
use crate::base::raw::Ptr;
use crate::base::streams::{Reopen, Streams};
use crate::base::team::{MemberId, Team, Waker};
use crate::code::coverage::LineCounts;
use crate::code::debug::Debugged;
use crate::values::layout::Layout;

/// A machine's code, which has been verified, and its settings.
pub struct Blueprint {
    catalog: Catalog,
    pub limits: Limits,
    pub is_sealed: bool,
    grants: Grants,
    jit: Jit,
    optimises: bool,
    line_counts: Option<Arc<LineCounts>>,
    pub debugging: Option<(Debugged, Arc<dyn Any + Send + Sync>)>,
    tickets: Tickets,
    reopen: Option<Reopen>,
    waking: Option<fn() -> Waker>,
    recording: Option<Arc<Recording>>,
}

impl Machine {
    pub fn blueprint(&self) -> Blueprint {
        Blueprint {
            catalog: self.catalog().clone(),
            // The main program keeps the time for all.
            limits: Limits { time: None, ..self.heap.meter.limits() },
            is_sealed: self.is_sealed(),
            grants: self.grants.borrow().clone(),
            jit: self.jit.mode.get(),
            optimises: self.program.borrow().optimises,
            line_counts: self.program.borrow().line_counts.clone(),
            debugging: self.program.borrow().debugged.clone().zip(self.debugging.debugger.get().cloned()),
            tickets: self.runs.escapes.tickets(),
            reopen: self.streams.borrow().reopen(),
            waking: self.seat.waking.get(),
            recording: self.profiling.sampler().map(|sampler| sampler.recording.clone()),
        }
    }

    /// It has the same modules under the same ids. Their natives and globals are still to be added.
    pub fn twin(blueprint: &Blueprint, team: &Arc<Team>) -> Pin<Rc<Self>> {
        let twin = Self::new(Streams::of_task(team, blueprint.reopen));
        blueprint.recording.iter().for_each(|recording| twin.record(recording));
        twin.program.borrow_mut().catalog = blueprint.catalog.clone();
        twin.program.borrow_mut().copies.is_task = true;
        twin.runs.escapes.share_tickets(blueprint.tickets.clone());
        twin.set_limits(blueprint.limits);
        twin.heap.meter.steps_left.set(0);
        twin.heap.meter.keeps_interrupts.set(true);
        twin.set_grants(blueprint.grants.clone());
        twin.set_jit(blueprint.jit);
        twin.set_optimising(blueprint.optimises);
        twin.program.borrow_mut().line_counts.clone_from(&blueprint.line_counts);
        twin.seat.waking.set(blueprint.waking);
        twin.join(team.clone());
        twin
    }

    pub fn begin_task(&self, id: MemberId) {
        self.seat.member.set(id);
        self.seat.is_failing.set(false);
        self.take_interrupt();
        self.tell_debugger(Moment::TaskStart(id.number()));
    }

    /// Lets a twin run again after a failure, even if it is sealed.
    ///
    /// A move may have left a variable empty. It is neither a global nor the copy of a cell, since no task can
    /// write those. Any other outlasts the run only in a closure that has been attached to a handle.
    pub fn recover(&self) {
        self.runs.assert_idle();
        if self.program.borrow().copies.is_task {
            self.heap.detach_functions();
            self.kept.sweep(&self.heap);
            self.runs.forget_failure();
        }
    }

    /// Frees all that a task has left, but for its copies of plain data.
    pub fn end_task(&self) {
        self.recover();
        self.drop_live_globals();
        self.kept.sweep(&self.heap);
        if self.kept.is_empty() {
            // SAFETY: nothing is running, and no global or kept value is left through which to reach a closure.
            unsafe { self.heap.break_cycles() };
        }
        if self.heap.meter.limits().memory.is_some() {
            self.drop_globals_other_than(None);
            self.heap.allocator.shed();
        }
        self.tell_debugger(Moment::TaskEnd);
    }

    pub fn may_hold_function(&self, layout: Ptr<Layout>) -> bool {
        self.program.borrow_mut().may_hold_function(layout.ty)
    }
}
