//! The engine as its two front ends see it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use dargon_vm::Vm;

use crate::breakpoints::{Breakpoint, BreakpointId};
use crate::control::{Control, Event, MAIN, Pace, Phase, State, Step, ThreadId, thread_name};
use crate::inspector::Inspector;
use crate::thread::Thread;
use crate::{Outcome, Program};

/// How long an expression may run.
const EVALUATION_TIME: Duration = Duration::from_secs(10);
/// How long a thread may take to stop with the others, and a condition to end when the program is to pause.
const PATIENCE: Duration = Duration::from_secs(2);
/// How long deferred code may run when the user quits.
const GRACE: Duration = Duration::from_secs(5);
const NAP: Duration = Duration::from_millis(20);

#[derive(Clone)]
pub struct Debugger {
    control: Arc<Control>,
    last_breakpoint: Arc<AtomicU32>,
}

impl Debugger {
    /// `tell` is called on the program's threads.
    pub(crate) fn new(program: Program, tell: impl Fn(Event) + Send + Sync + 'static) -> Self {
        Self { control: Arc::new(Control::new(program, Box::new(tell))), last_breakpoint: Arc::default() }
    }

    /// Takes charge of a VM that has loaded the program, and is about to run it on this thread.
    pub fn attach(&self, vm: &mut Vm) {
        let control = self.control.clone();
        vm.debug(control.program.for_vm(), Arc::new(move || Box::new(Thread::new(control.clone()))));
        self.oversee(vm);
    }

    /// Like `attach`, for a program that is only to be ended, and never stopped.
    pub fn oversee(&self, vm: &Vm) {
        self.control.add_thread(MAIN, vm.interrupter());
    }

    pub fn report_exit(&self, status: u8) {
        self.control.change(|state| state.phase = Phase::Ended);
        (self.control.tell)(Event::Exited(status));
    }

    /// Stops the program as soon as it can be. If it is stopped, this ends the expression that is being evaluated.
    pub fn pause(&self) {
        let was_running = self.control.change(|state| match state.phase {
            Phase::Running => std::mem::replace(&mut state.phase, Phase::Pausing) == Phase::Running,
            _ => {
                state.abandon_evaluations();
                false
            }
        });
        let (control, start) = (self.control.clone(), Instant::now());
        // Once is not enough, as a thread may be just about to wait.
        let insist = move || loop {
            let mut state = control.wait(NAP, |state| state.phase != Phase::Pausing);
            match state.phase {
                Phase::Pausing if start.elapsed() > PATIENCE => state.abandon_evaluations(),
                Phase::Pausing => {}
                _ => return,
            }
            state.wake_threads();
        };
        if was_running {
            let _ = std::thread::Builder::new().spawn(insist);
        }
    }

    /// Lets a program that has been interrupted go its way.
    pub fn release(&self) {
        self.control.change(|state| {
            if state.phase != Phase::Ended {
                (state.phase, state.step) = (Phase::Quitting, None);
            }
        });
    }

    /// Has the program exit, which runs its deferred code. If it does not end in time, the process is ended around it.
    pub(crate) fn quit(&self) {
        self.control.change(|state| {
            if !matches!(state.phase, Phase::Quitting | Phase::Ended) {
                (state.phase, state.step, state.must_exit) = (Phase::Quitting, None, true);
                state.abandon_evaluations();
            }
        });
        let start = Instant::now();
        while let mut state = self.control.wait(NAP, |state| state.phase == Phase::Ended)
            && state.phase != Phase::Ended
        {
            // It has come to no probe.
            if start.elapsed() > PATIENCE / 4
                && let Some(main) = state.threads.get(&MAIN).filter(|_| state.must_exit)
            {
                main.interrupter.interrupt();
                state.must_exit = false;
            }
            state.wake_threads();
            if start.elapsed() > GRACE {
                dargon_system::signals::exit_now(1);
            }
        }
    }

    pub(crate) fn program(&self) -> &Program {
        &self.control.program
    }

    pub(crate) fn stop_at_entry(&self) {
        self.control.change(|state| state.step = Some(Step { thread: MAIN, pace: Pace::In, from: None }));
    }

    /// Lets all threads go on, one of them perhaps for just a step.
    pub(crate) fn resume(&self, step: Option<(ThreadId, Pace)>) -> Outcome<()> {
        let step = step.map(|(thread, pace)| {
            let from = self.ask(thread, |inspector| inspector.start_of_step())?;
            Outcome::Ok(Step { thread, pace, from: Some(from) })
        });
        let step = step.transpose()?;
        self.control.change(|state| {
            if state.phase == Phase::Stopped {
                (state.phase, state.step) = (Phase::Running, step);
            }
        });
        Ok(())
    }

    pub(crate) fn threads(&self) -> Vec<ThreadId> {
        let tasks = Vec::from_iter(self.control.state().threads.keys().copied().filter(|&id| id != MAIN));
        [vec![MAIN], tasks].concat()
    }

    /// It is not in force until it is among the [`breakpoints`](Self::change_breakpoints).
    pub(crate) fn new_breakpoint(
        &self,
        file: usize,
        line: u32,
        condition: Option<&str>,
    ) -> Outcome<Breakpoint> {
        let breakpoint = self.program().breakpoint(0, file, line, condition)?;
        let id: BreakpointId = self.last_breakpoint.fetch_add(1, Ordering::Relaxed) + 1;
        Ok(Breakpoint { id, ..breakpoint })
    }

    pub(crate) fn change_breakpoints(&self, change: impl FnOnce(&mut Vec<Breakpoint>)) {
        self.control.change_breakpoints(change);
    }

    pub(crate) fn breakpoints(&self) -> Vec<Breakpoint> {
        self.control.state().breakpoints.clone()
    }

    /// Has a stopped thread answer a question. Only it can look at its VM.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        thread: ThreadId,
        question: impl FnOnce(&mut Inspector) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        self.await_parking(thread)?;
        let (reply, answer) = mpsc::channel();
        let job = Box::new(move |inspector: &mut Inspector| _ = reply.send(question(inspector)));
        self.control.change(|state| {
            state.threads.get_mut(&thread).filter(|it| it.is_parked).map(|it| it.job = Some(job))
        });
        let start = Instant::now();
        loop {
            match answer.recv_timeout(NAP) {
                Ok(outcome) => return outcome,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(format!("{} has gone on", thread_name(thread)));
                }
                Err(_) if start.elapsed() > EVALUATION_TIME => self.control.state().abandon_evaluations(),
                Err(_) => {}
            }
        }
    }

    fn await_parking(&self, id: ThreadId) -> Outcome<()> {
        let name = thread_name(id);
        let is_settled = |state: &State| {
            state.phase != Phase::Stopped || state.threads.get(&id).is_none_or(|thread| thread.is_parked)
        };
        loop {
            let mut state = self.control.wait(NAP, is_settled);
            match state.threads.get(&id) {
                _ if state.phase != Phase::Stopped => return Err("the program is not paused".into()),
                None => return Err(format!("{name} is not under way")),
                Some(thread) if thread.is_parked => return Ok(()),
                Some(_) => state.wake_threads(),
            }
            if state.gathering_since.get_or_insert_with(Instant::now).elapsed() > PATIENCE {
                return Err("it is inside a library, and will stop at its next line".into());
            }
        }
    }
}
