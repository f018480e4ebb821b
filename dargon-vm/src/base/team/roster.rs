//! Who is running and who is waiting, and the ways to wake or stop each.
//!
//! Whoever ends another's wait marks it as running, before it can come to wait itself. So when nobody is running,
//! nobody ever will be. A task that sleeps, reads or waits with a time-out counts as running.

use std::collections::BTreeMap;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Awaited, deadlock, lock};
use crate::base::limits::Interrupter;
use crate::base::stop::{Location, Stop, Trap};

const MAX_TASKS: usize = 4096;
/// An interrupt from outside only sets a flag, so whoever waits looks at that now and then.
const NAP_OF_MAIN: Duration = Duration::from_millis(20);
const NAP_OF_TASK: Duration = Duration::from_millis(200);

/// The main program, or a task. Tasks count from 1, in the order of their starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct MemberId(pub(super) u64);

impl MemberId {
    pub const MAIN: Self = Self(0);

    pub fn number(self) -> u64 {
        self.0
    }
}

/// Gets one thread out of a system call that it waits in.
pub type Waker = Arc<dyn Fn() + Send + Sync>;

#[derive(Clone)]
pub struct Controls {
    pub interrupter: Interrupter,
    pub waker: Option<Waker>,
}

#[derive(Default)]
pub struct Roster(Mutex<State>);

#[derive(Default)]
pub(super) struct State {
    pub members: BTreeMap<MemberId, Member>,
    /// The failures that nobody has waited for, each with the place of its task's function.
    pub unobserved: BTreeMap<MemberId, (Option<Location>, Stop)>,
    started: u64,
    waiting: usize,
    deadlock: Option<String>,
    /// The program is on its way out, so a second order would only cut its deferred code short.
    is_ending: bool,
}

#[derive(Default)]
pub(super) struct Member {
    pub function: Option<Location>,
    pub awaits: Option<Awaited>,
    signal: Arc<Condvar>,
    is_woken: bool,
    /// A task has none before its VM has taken it up.
    controls: Option<Controls>,
    is_cancelled: bool,
    /// How it is to stop when it notices its interrupt.
    order: Option<Stop>,
}

impl Member {
    fn interrupt(&self) {
        self.controls.iter().for_each(|controls| controls.interrupter.interrupt());
        self.signal.notify_one();
        self.nudge();
    }

    fn is_interrupted(&self) -> bool {
        self.controls.as_ref().is_some_and(|controls| controls.interrupter.is_pending())
    }

    /// Once is not enough, as the thread may be just about to wait.
    fn nudge(&self) {
        self.controls.iter().flat_map(|controls| &controls.waker).for_each(|wake| wake());
    }
}

impl State {
    fn wake(&mut self, id: MemberId) {
        if let Some(member) = self.members.get_mut(&id) {
            self.waiting -= usize::from(member.awaits.take().is_some());
            member.is_woken = true;
            member.signal.notify_one();
        }
    }

    fn interrupt(&mut self, id: MemberId) {
        self.wake(id);
        self.members.get(&id).inspect(|member| member.interrupt());
    }

    fn cancel(&mut self, id: MemberId, insists: bool) {
        let Some(member) = self.members.get_mut(&id) else { return };
        if !std::mem::replace(&mut member.is_cancelled, true) || insists {
            self.interrupt(id);
        }
    }

    /// The main program is told, since its end ends all.
    fn look_for_deadlock(&mut self) {
        if self.waiting == self.members.len() {
            self.deadlock = Some(deadlock::describe(self));
            self.wake(MemberId::MAIN);
        }
    }
}

impl Roster {
    pub fn add_main(&self, controls: Controls) {
        lock(&self.0)
            .members
            .insert(MemberId::MAIN, Member { controls: Some(controls), ..Member::default() });
    }

    pub fn add_task(&self, function: Option<Location>) -> Result<MemberId, Trap> {
        let state = &mut *lock(&self.0);
        if state.members.len() > MAX_TASKS {
            return Err(Trap::fault(format!("too many tasks: at most {MAX_TASKS} may be under way")));
        }
        state.started += 1;
        state.members.insert(MemberId(state.started), Member { function, ..Member::default() });
        Ok(MemberId(state.started))
    }

    /// Says which VM runs a task, or that none does any longer.
    pub fn set_controls(&self, id: MemberId, controls: Option<Controls>) {
        if let Some(member) = lock(&self.0).members.get_mut(&id) {
            member.controls = controls;
            if member.is_cancelled {
                member.interrupt();
            }
        }
    }

    pub fn remove(&self, id: MemberId) {
        let state = &mut *lock(&self.0);
        state.members.remove(&id);
        if state.members.len() == 1 {
            state.wake(MemberId::MAIN);
        }
        state.look_for_deadlock();
    }

    pub fn has_tasks(&self) -> bool {
        lock(&self.0).members.len() > 1
    }

    /// How many are not waiting for another.
    pub fn running(&self) -> usize {
        let state = lock(&self.0);
        state.members.len() - state.waiting
    }

    /// Ends a member's `rest`, or its next one.
    pub fn wake(&self, id: MemberId) {
        lock(&self.0).wake(id);
    }

    /// Waits for a `wake`, an interrupt or the deadline. It fails in the main program if no wait can ever end.
    /// A rest that `is_brief` also ends after one nap.
    pub fn rest(
        &self,
        id: MemberId,
        awaited: Awaited,
        deadline: Option<Instant>,
        is_brief: bool,
    ) -> Result<(), Trap> {
        let mut state = lock(&self.0);
        let Some(member) = state.members.get_mut(&id) else { return Ok(()) };
        let signal = member.signal.clone();
        if deadline.is_none() && !member.is_woken && !member.is_interrupted() {
            member.awaits = Some(awaited);
            state.waiting += 1;
            state.look_for_deadlock();
        }
        let nap = if id == MemberId::MAIN { NAP_OF_MAIN } else { NAP_OF_TASK };
        let mut naps = 0;
        while state.members.get(&id).is_some_and(|own| !own.is_woken && !own.is_interrupted()) {
            let left = deadline.map_or(nap, |deadline| deadline.saturating_duration_since(Instant::now()));
            if left.is_zero() || is_brief && naps > 0 {
                break;
            }
            naps = 1;
            state = signal.wait_timeout(state, left.min(nap)).unwrap_or_else(PoisonError::into_inner).0;
            let watched = match awaited {
                _ if id == MemberId::MAIN => state.members.range(MemberId(1)..),
                Awaited::Task(task) | Awaited::Abandoned(task) => state.members.range(task..=task),
                _ => continue,
            };
            if !state.members.get(&id).is_some_and(|own| own.is_woken) {
                watched.filter(|(_, task)| task.is_interrupted()).for_each(|(_, task)| task.nudge());
            }
        }
        let state = &mut *state;
        if let Some(member) = state.members.get_mut(&id) {
            state.waiting -= usize::from(member.awaits.take().is_some());
            member.is_woken = false;
        }
        state.deadlock.take_if(|_| id == MemberId::MAIN).map_or(Ok(()), |words| Err(Trap::fault(words)))
    }

    /// Interrupts a task once. To insist interrupts it again, which ends its deferred code.
    pub fn cancel(&self, id: MemberId, insists: bool) {
        lock(&self.0).cancel(id, insists);
    }

    pub fn cancel_all(&self, insists: bool) {
        let state = &mut *lock(&self.0);
        state.is_ending = true;
        for id in Vec::from_iter(state.members.keys().copied().skip(1)) {
            state.cancel(id, insists);
        }
    }

    pub fn is_cancelled(&self, id: MemberId) -> bool {
        lock(&self.0).members.get(&id).is_some_and(|member| member.is_cancelled)
    }

    /// Has a member stop in this way, unless it has such an order already.
    pub fn order(&self, id: MemberId, stop: Stop) {
        let state = &mut *lock(&self.0);
        if id == MemberId::MAIN && state.is_ending {
            return;
        }
        state.is_ending |= id == MemberId::MAIN && stop.is_final();
        if let Some(member @ Member { order: None, .. }) = state.members.get_mut(&id) {
            member.order = Some(stop);
            state.interrupt(id);
        }
    }

    pub fn has_order(&self, id: MemberId) -> bool {
        lock(&self.0).members.get(&id).is_some_and(|member| member.order.is_some())
    }

    pub fn take_order(&self, id: MemberId) -> Option<Stop> {
        lock(&self.0).members.get_mut(&id)?.order.take()
    }

    /// Gets a member out of its system call. False if it has noticed its interrupt already.
    pub fn nudge(&self, id: MemberId) -> bool {
        lock(&self.0).members.get(&id).filter(|it| it.is_interrupted()).map(Member::nudge).is_some()
    }

    /// For a host that goes on after all tasks have been stopped.
    pub fn start_afresh(&self) {
        let state = &mut *lock(&self.0);
        (state.unobserved, state.is_ending) = Default::default();
    }

    /// Gets every thread out of the system call that it may wait in, so that it looks whether to go on.
    pub fn nudge_all(&self) {
        lock(&self.0).members.values().for_each(Member::nudge);
    }

    pub fn note_failure(&self, id: MemberId, stop: Stop) {
        let state = &mut *lock(&self.0);
        let function = state.members.get(&id).and_then(|member| member.function.clone());
        state.unobserved.insert(id, (function, stop));
    }

    /// A task's failure, for the first who asks.
    pub fn observe(&self, id: MemberId) -> Option<Stop> {
        lock(&self.0).unobserved.remove(&id).map(|(_, stop)| stop)
    }

    /// The failure of the earliest task that nobody has waited for. The others are forgotten.
    pub fn observe_all(&self) -> Option<Stop> {
        std::mem::take(&mut lock(&self.0).unobserved).into_values().next().map(|(_, stop)| stop)
    }
}
