//! A machine's place among those of one program: how it waits for the others, and how they stop it.

mod task;

use std::any::Any;
use std::cell::{Cell, OnceCell};
use std::sync::Arc;
use std::time::Instant;

pub use self::task::{Ending, Outcome, Task};
use super::machine::Machine;
use super::parcel::CopiedGlobals;
use crate::base::raw::Ptr;
use crate::base::stop::{Stop, Trap};
use crate::base::streams::Extent;
use crate::base::team::{Awaited, Controls, MemberId, Team, Waker};

#[derive(Default)]
pub struct Seat {
    /// A program that has no use for tasks never makes one.
    team: OnceCell<Arc<Team>>,
    pub member: Cell<MemberId>,
    /// Gives the way to wake the thread that calls it.
    pub waking: Cell<Option<fn() -> Waker>>,
    /// Whether its run is ending early, so that a task whose last copy goes is cancelled.
    pub is_failing: Cell<bool>,
    pub(super) globals: CopiedGlobals,
    /// What the layer above needs in order to start tasks.
    pub staffing: OnceCell<Box<dyn Any>>,
}

impl Seat {
    #[inline]
    pub fn team(&self) -> Option<&Arc<Team>> {
        self.team.get()
    }

    #[inline]
    pub fn is_main(&self) -> bool {
        self.member.get() == MemberId::MAIN
    }
}

impl Machine {
    /// The main program founds it at the first call.
    pub fn team(&self) -> Result<&Arc<Team>, Trap> {
        if let Some(team) = self.seat.team() {
            return Ok(team);
        }
        let team = self.join(Arc::new(Team { common_types: self.catalog().type_count(), ..Team::default() }));
        team.roster.add_main(self.controls());
        self.streams.borrow_mut().lead(team).map(|()| team)
    }

    /// Comes once the limits are set.
    #[allow(unsafe_code)]
    pub fn join(&self, team: Arc<Team>) -> &Arc<Team> {
        self.heap.allocator.share_limit(&team.memory);
        self.heap.meter.share_steps(&team.steps);
        // SAFETY: the machine is pinned, and the closure is called only by its heap.
        let machine = unsafe { Ptr::to(self) };
        let _ = self.heap.handles.on_release.set(Box::new(move |resource| {
            if let Some(task) = resource.downcast().ok().and_then(Arc::into_inner) {
                machine.abandon(task);
            }
        }));
        self.seat.team.get_or_init(|| team)
    }

    pub fn controls(&self) -> Controls {
        Controls {
            interrupter: self.floor.clone(),
            waker: self.seat.waking.get().map(|for_thread| for_thread()),
        }
    }

    /// Tries until `attempt` gives something, or the deadline passes. An attempt that gives nothing has seen to it
    /// that this member is woken when the next might. Output keeps its order on both sides of the wait.
    pub fn wait_until<T>(
        &self,
        awaited: Awaited,
        deadline: Option<Instant>,
        mut attempt: impl FnMut(MemberId) -> Option<T>,
    ) -> Result<Option<T>, Trap> {
        let (team, member) = (self.team()?, self.seat.member.get());
        self.streams.borrow_mut().pass_on(Extent::WholeLines)?;
        loop {
            let found = attempt(member);
            self.streams.borrow_mut().relay()?;
            if found.is_some() {
                return Ok(found);
            }
            self.attend_debugger()?;
            if self.take_interrupt() {
                return Err(Trap::interrupted());
            }
            if deadline.is_some_and(|deadline| Instant::now() >= deadline) {
                return Ok(None);
            }
            self.heap.meter.return_steps();
            team.roster.rest(member, awaited, deadline, self.debugging.is_on())?;
        }
    }

    /// Waits for tasks that have been cancelled, whatever comes. An interrupt or a deadlock ends their deferred
    /// code, through `insist`.
    fn outlast(&self, awaited: Awaited, mut have_ended: impl FnMut(MemberId) -> bool, insist: impl Fn()) {
        let mut was_interrupted = false;
        while let Err(trap) = self.wait_until(awaited, None, |own| have_ended(own).then_some(())) {
            was_interrupted |= trap.0.is_interrupt();
            insist();
        }
        if was_interrupted {
            self.floor.interrupt();
        }
    }

    /// At the end of the main program: waits for all tasks, and gives a failure that nobody has waited for.
    pub fn await_all_tasks(&self) -> Result<(), Stop> {
        let Some(team) = self.seat.team() else { return Ok(()) };
        self.heap.meter.begin_run()?;
        self.wait_until(Awaited::AllTasks, None, |_| (!team.roster.has_tasks()).then_some(()))?;
        team.roster.observe_all().map_or(Ok(()), |stop| Err(task::unattended(stop)))
    }

    pub fn stop_all_tasks(&self) {
        let Some(Team { roster, .. }) = self.seat.team().filter(|_| self.seat.is_main()).map(|it| &**it)
        else {
            return;
        };
        // Deferred code may start more of them.
        let have_ended = |_| {
            roster.cancel_all(false);
            !roster.has_tasks()
        };
        self.outlast(Awaited::AllTasks, have_ended, || roster.cancel_all(true));
        roster.start_afresh();
        self.take_order();
    }

    /// Comes before anything that the world can see. An order arrives as an interrupt, which code may be slow to notice.
    #[inline]
    pub fn obey_order(&self) -> Result<(), Trap> {
        let has_order = || self.seat.team().is_some_and(|team| team.roster.has_order(self.seat.member.get()));
        if self.floor.is_pending() && has_order() { Err(Trap::interrupted()) } else { Ok(()) }
    }

    /// The way to stop that an interrupt stands for, if it came from another task.
    #[inline]
    pub fn take_order(&self) -> Option<Stop> {
        let order = self.seat.team()?.roster.take_order(self.seat.member.get())?;
        self.take_interrupt();
        Some(order)
    }

    /// Comes when a run starts to unwind. An order to stop the main program is one to stop them all.
    pub(super) fn note_stop(&self, stop: &Stop) {
        self.seat.is_failing.set(true);
        if let Some(team) = self.seat.team().filter(|_| self.seat.is_main() && stop.is_final()) {
            team.roster.cancel_all(false);
        }
    }
}
