//! What the program's threads and the debugger's own share. When one thread stops, all do.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dargon_system::signals::Waker;
use dargon_vm::{Depth, Interrupter};

use crate::breakpoints::{Breakpoint, BreakpointId};
use crate::inspector::Inspector;
use crate::{Program, lock};

/// The main program is 1, and tasks follow in the order of their starts.
pub type ThreadId = u64;
pub const MAIN: ThreadId = 1;

pub fn thread_name(thread: ThreadId) -> String {
    if thread == MAIN { "main".into() } else { format!("task {}", thread - MAIN) }
}

pub enum Event {
    Stopped(ThreadId, Reason),
    ThreadStarted(ThreadId),
    ThreadEnded(ThreadId),
    Exited(u8),
}

#[derive(Clone, PartialEq)]
pub enum Reason {
    Entry,
    Breakpoint(BreakpointId),
    /// The breakpoint's condition has failed, with this message.
    BadCondition(BreakpointId, String),
    Step,
    /// A step has ended in the caller, with this result.
    Returned(Option<String>),
    Pause,
    Failure(String),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Pace {
    In,
    Over,
    Out,
}

#[derive(Clone, Copy)]
pub struct Step {
    pub thread: ThreadId,
    pub pace: Pace,
    /// The frame and the line that it starts from. `None` before the program's first statement.
    pub from: Option<(Depth, u32)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Phase {
    Running,
    /// The first thread that can is to stop.
    Pausing,
    Stopped,
    /// The program is on its way out, and stops no more.
    Quitting,
    Ended,
}

pub type Job = Box<dyn FnOnce(&mut Inspector) + Send>;

pub struct ThreadState {
    pub interrupter: Interrupter,
    /// Gets it out of a system call.
    pub waker: Waker,
    /// Whether it is waiting for jobs.
    pub is_parked: bool,
    pub job: Option<Job>,
    pub evaluation: Evaluation,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Evaluation {
    None,
    UnderWay,
    Abandoned,
}

pub struct State {
    pub phase: Phase,
    pub step: Option<Step>,
    pub threads: BTreeMap<ThreadId, ThreadState>,
    pub breakpoints: Vec<Breakpoint>,
    /// Since when the debugger has been waiting for threads to join this stop.
    pub gathering_since: Option<Instant>,
    /// The user has quit, and the main thread has yet to act on that.
    pub must_exit: bool,
}

pub struct Control {
    pub program: Program,
    pub tell: Box<dyn Fn(Event) + Send + Sync>,
    state: Mutex<State>,
    changed: Condvar,
    /// These two let a probe that has nothing to do return without the lock.
    is_alert: AtomicBool,
    has_breakpoint: Vec<AtomicBool>,
}

impl Control {
    pub fn new(program: Program, tell: Box<dyn Fn(Event) + Send + Sync>) -> Self {
        let state = State {
            phase: Phase::Running,
            step: None,
            threads: BTreeMap::new(),
            breakpoints: Vec::new(),
            gathering_since: None,
            must_exit: false,
        };
        let has_breakpoint = program.statements.iter().map(|_| AtomicBool::new(false)).collect();
        Self {
            program,
            tell,
            state: state.into(),
            changed: Condvar::new(),
            is_alert: false.into(),
            has_breakpoint,
        }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    /// For all that others wait for.
    pub fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let mut state = self.state();
        let result = change(&mut state);
        self.is_alert.store(state.phase != Phase::Running || state.step.is_some(), Ordering::SeqCst);
        self.changed.notify_all();
        result
    }

    pub fn change_breakpoints(&self, change: impl FnOnce(&mut Vec<Breakpoint>)) {
        let breakpoints = &mut self.state().breakpoints;
        change(breakpoints);
        let mut wanted = vec![false; self.has_breakpoint.len()];
        breakpoints.iter().flat_map(|it| &it.statements).for_each(|&(statement, _)| wanted[statement] = true);
        self.has_breakpoint
            .iter()
            .zip(wanted)
            .for_each(|(flag, wanted)| flag.store(wanted, Ordering::SeqCst));
    }

    /// Gives the state once it `is_ready`, or the time is up.
    pub fn wait(&self, time: Duration, is_ready: impl Fn(&State) -> bool) -> MutexGuard<'_, State> {
        let waited = self.changed.wait_timeout_while(self.state(), time, |state| !is_ready(state));
        waited.unwrap_or_else(PoisonError::into_inner).0
    }

    pub fn is_alert(&self) -> bool {
        self.is_alert.load(Ordering::Relaxed)
    }

    pub fn has_breakpoint(&self, statement: usize) -> bool {
        self.has_breakpoint[statement].load(Ordering::Relaxed)
    }

    /// For the thread that calls it.
    pub fn add_thread(&self, id: ThreadId, interrupter: Interrupter) {
        let (waker, evaluation) = (Waker::for_this_thread(), Evaluation::None);
        self.state()
            .threads
            .insert(id, ThreadState { interrupter, waker, is_parked: false, job: None, evaluation });
    }
}

impl State {
    pub fn wake_threads(&self) {
        self.threads.values().filter(|thread| !thread.is_parked).for_each(|thread| thread.waker.wake());
    }

    /// Interrupts the expressions that are being evaluated.
    pub fn abandon_evaluations(&mut self) {
        for thread in self.threads.values_mut().filter(|thread| thread.evaluation != Evaluation::None) {
            thread.evaluation = Evaluation::Abandoned;
            thread.interrupter.interrupt();
            thread.waker.wake();
        }
    }
}
