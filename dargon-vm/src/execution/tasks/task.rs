//! A task as those who wait for it see it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::base::stop::{Cause, Stop, Trap};
use crate::base::team::{Awaited, MemberId, Team, lock};
use crate::execution::machine::Machine;
use crate::execution::parcel::Parcel;

/// A task's result, if it gives one.
pub type Outcome = Result<Option<Arc<Parcel>>, Stop>;

/// If it is put in a shared handle, whoever frees the last copy of that waits for it.
pub struct Task {
    ending: Arc<Ending>,
    is_result_taken: AtomicBool,
}

/// The side that the task's own thread has.
pub struct Ending {
    team: Arc<Team>,
    pub id: MemberId,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    outcome: Option<Outcome>,
    waiters: Vec<MemberId>,
    /// Its `Task` has gone, and nobody has waited.
    is_orphan: bool,
}

impl Task {
    pub(crate) fn new(team: Arc<Team>, id: MemberId) -> (Self, Arc<Ending>) {
        let ending = Arc::new(Ending { team, id, state: Mutex::default() });
        (Self { ending: ending.clone(), is_result_taken: AtomicBool::new(false) }, ending)
    }

    /// Interrupts it, once. It does not wait.
    pub fn cancel(&self) {
        self.ending.team.roster.cancel(self.ending.id, false);
    }

    pub fn has_ended(&self) -> bool {
        lock(&self.ending.state).outcome.is_some()
    }

    /// True for the first who asks.
    pub fn take_result(&self) -> bool {
        !self.is_result_taken.swap(true, Ordering::Relaxed)
    }

    /// Its outcome, or else it wakes `waiter` at its end.
    pub(crate) fn watch(&self, waiter: MemberId) -> Option<Outcome> {
        let mut state = lock(&self.ending.state);
        if state.outcome.is_none() && !state.waiters.contains(&waiter) {
            state.waiters.push(waiter);
        }
        state.outcome.clone()
    }

    /// Its failure, unless somebody has had that.
    fn observe(&self) -> Option<Stop> {
        self.ending.team.roster.observe(self.ending.id)
    }
}

/// The last copy may be in a channel that nobody reads, where no VM can wait.
impl Drop for Task {
    fn drop(&mut self) {
        lock(&self.ending.state).is_orphan = true;
        self.ending.report_if_orphan();
    }
}

impl Ending {
    /// The task counts as running until those who wait for it do.
    pub fn finish(&self, outcome: Outcome) {
        let roster = &self.team.roster;
        if let Err(stop) = &outcome
            && !stop.is_final()
        {
            roster.note_failure(self.id, stop.clone());
        }
        let mut state = lock(&self.state);
        state.outcome = Some(outcome);
        let waiters = std::mem::take(&mut state.waiters);
        drop(state);
        waiters.into_iter().for_each(|waiter| roster.wake(waiter));
        self.report_if_orphan();
        roster.remove(self.id);
    }

    fn report_if_orphan(&self) {
        if lock(&self.state).is_orphan
            && let Some(stop) = self.team.roster.observe(self.id)
        {
            self.team.roster.order(MemberId::MAIN, unattended(stop));
        }
    }
}

impl Machine {
    /// `None` if the deadline comes first.
    pub fn await_task(&self, task: &Task, deadline: Option<Instant>) -> Result<Option<Outcome>, Trap> {
        let outcome = self.wait_until(Awaited::Task(task.ending.id), deadline, |own| task.watch(own))?;
        Ok(outcome.inspect(|_| _ = task.observe()))
    }

    /// Cancels them, waits for their ends and drops their failures.
    pub fn stop_tasks(&self, tasks: &[Task]) {
        tasks.iter().for_each(Task::cancel);
        let insist = || tasks.iter().for_each(|task| task.ending.team.roster.cancel(task.ending.id, true));
        for task in tasks {
            self.outlast(Awaited::Task(task.ending.id), |own| task.watch(own).is_some(), insist);
            task.observe();
        }
    }

    /// Comes in the middle of freeing a value, which cannot fail. So a failure is left as an order to stop.
    pub(super) fn abandon(&self, task: Task) {
        if self.seat.is_failing.get() {
            return self.stop_tasks(&[task]);
        }
        let stop = match self.wait_until(Awaited::Abandoned(task.ending.id), None, |own| task.watch(own)) {
            Ok(_) => task.observe().map(unattended),
            Err(trap) => Some(*trap.0),
        };
        let team = task.ending.team.clone();
        self.stop_tasks(&[task]);
        match stop {
            Some(stop) if stop.is_interrupt() => self.floor.interrupt(),
            Some(stop) => team.roster.order(self.seat.member.get(), stop),
            None => {}
        }
    }
}

/// The fault that a task's failure is when nobody has waited for it.
pub(super) fn unattended(mut stop: Stop) -> Stop {
    if let Stop::Failed(failure) = &mut stop {
        let kind = match &failure.cause {
            Cause::Error { kind, .. } if !kind.is_empty() => format!(" ({kind})"),
            _ => String::new(),
        };
        failure.message = format!("a task that nobody waited for has failed{kind}: {}", failure.message);
        failure.ticket = None;
        if !matches!(failure.cause, Cause::Limit(_)) {
            failure.cause = Cause::Fault;
        }
    }
    stop
}
