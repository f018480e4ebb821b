//! The debugger's side of one of the program's threads: whether to stop at a probe, and waiting there.

use std::sync::Arc;
use std::time::Duration;

use dargon_vm::{Moment, Observer, Paused, ValueRef};

use crate::control::{Control, Event, MAIN, Pace, Phase, Reason, State, Step, ThreadId};
use crate::evaluate::{Loaded, Problem};
use crate::inspector::Inspector;
use crate::values::SUMMARY;

/// How often a thread that is to quit looks for its interrupt.
const NAP: Duration = Duration::from_millis(5);

pub struct Thread {
    control: Arc<Control>,
    /// `None` while its VM is between two tasks.
    id: Option<ThreadId>,
    loaded: Loaded,
}

/// How a wait has ended.
#[derive(PartialEq)]
enum Release {
    Continue,
    /// The thread is to take a step from where it is.
    Step,
    Quit,
}

impl Thread {
    pub fn new(control: Arc<Control>) -> Self {
        Self { control, id: Some(MAIN), loaded: Loaded::default() }
    }
}

impl Observer for Thread {
    fn observe<'vm>(&mut self, paused: Paused<'vm>, moment: Moment<'vm, ValueRef<'vm>>) -> bool {
        let Self { control, id, loaded } = self;
        match (moment, *id) {
            (Moment::TaskStart(number), _) => {
                control.add_thread(*id.insert(MAIN + number), paused.interrupter());
                (control.tell)(Event::ThreadStarted(MAIN + number));
            }
            (Moment::TaskEnd, Some(thread)) => {
                *id = None;
                control.change(|state| {
                    state.step.take_if(|step| step.thread == thread);
                    state.threads.remove(&thread)
                });
                (control.tell)(Event::ThreadEnded(thread));
            }
            (Moment::Statement(it), _) if !control.is_alert() && !control.has_breakpoint(it as usize) => {}
            (Moment::Return(_) | Moment::Wait, _) if !control.is_alert() => {}
            (_, Some(thread)) => return attend(&mut Inspector::new(control, thread, paused, moment, loaded)),
            (_, None) => {}
        }
        true
    }
}

/// False if the thread is to exit.
fn attend(inspector: &mut Inspector) -> bool {
    let (control, thread) = (inspector.control, inspector.thread);
    loop {
        // Another thread has stopped, and this one will look at its own reasons afterwards.
        match park(inspector) {
            Release::Continue => {}
            release => return release != Release::Quit,
        }
        let Some(reason) = reason_to_stop(inspector) else { return true };
        inspector.paused.flush();
        let earlier = control.change(|state| {
            let earlier = state.phase;
            if matches!(earlier, Phase::Running | Phase::Pausing) {
                (state.phase, state.step, state.gathering_since) = (Phase::Stopped, None, None);
                state.threads.entry(thread).and_modify(|it| it.is_parked = true);
            }
            earlier
        });
        match earlier {
            Phase::Stopped => continue,
            Phase::Quitting | Phase::Ended => return true,
            Phase::Running | Phase::Pausing => (control.tell)(Event::Stopped(thread, reason.clone())),
        }
        match park(inspector) {
            // The first statement may have been given a breakpoint by now.
            Release::Continue if reason == Reason::Entry => {}
            release => return release != Release::Quit,
        }
    }
}

/// Does the debugger's jobs for as long as the program is stopped.
fn park(inspector: &mut Inspector) -> Release {
    let (control, id) = (inspector.control, inspector.thread);
    let set_parked = |is_parked| {
        control.change(|state| _ = state.threads.entry(id).and_modify(|it| it.is_parked = is_parked))
    };
    let mut state = control.state();
    if state.phase != Phase::Stopped && state.threads.get(&id).is_none_or(|thread| !thread.is_parked) {
        return if id == MAIN && std::mem::take(&mut state.must_exit) {
            Release::Quit
        } else {
            Release::Continue
        };
    }
    drop(state);
    inspector.paused.flush();
    set_parked(true);
    let release = loop {
        let has_job = |state: &State| state.threads.get(&id).is_some_and(|it| it.job.is_some());
        let mut state = control.wait(Duration::MAX, |state| state.phase != Phase::Stopped || has_job(state));
        match (state.threads.get_mut(&id).and_then(|thread| thread.job.take()), state.phase) {
            (Some(job), _) => {
                drop(state);
                job(inspector);
            }
            (None, Phase::Stopped) => {}
            (None, Phase::Quitting | Phase::Ended) => {
                state.must_exit &= id != MAIN;
                break Release::Quit;
            }
            (None, _) if state.step.is_some_and(|step| step.thread == id) => break Release::Step,
            (None, _) => break Release::Continue,
        }
    };
    // The main program cancels its tasks as it exits. An interrupt that came later would cut deferred code short.
    while release == Release::Quit && !inspector.paused.take_interrupt() && id != MAIN {
        std::thread::sleep(NAP);
    }
    set_parked(false);
    release
}

fn reason_to_stop(inspector: &mut Inspector) -> Option<Reason> {
    let (phase, step) = {
        let state = inspector.control.state();
        (state.phase, state.step.filter(|step| step.thread == inspector.thread))
    };
    let depth = inspector.paused.depth().filter(|_| phase != Phase::Quitting)?;
    let pause = (phase == Phase::Pausing).then_some(Reason::Pause);
    match inspector.moment {
        Moment::Failure(failure) => Some(Reason::Failure(dargon_std::failure_headline(failure))),
        Moment::Statement(number) => {
            let statement = &inspector.control.program.statements[number as usize];
            let step = step.and_then(|Step { pace, from, .. }| {
                let Some((start, line)) = from else { return Some(Reason::Entry) };
                let is_new = depth != start || statement.line != line || statement.starts_function;
                (is_new && (pace == Pace::In || pace == Pace::Over && depth <= start)).then_some(Reason::Step)
            });
            breakpoint_hit(inspector, number as usize).or(step).or(pause)
        }
        Moment::Return(result) => {
            let has_left = step.and_then(|step| step.from).is_some_and(|(start, _)| depth < start);
            has_left.then(|| Reason::Returned(result.map(|value| value.summary(SUMMARY))))
        }
        Moment::Wait => pause,
        Moment::TaskStart(_) | Moment::TaskEnd => None,
    }
}

fn breakpoint_hit(inspector: &mut Inspector, statement: usize) -> Option<Reason> {
    let state = inspector.control.state();
    let candidates = Vec::from_iter(state.breakpoints.iter().filter_map(|breakpoint| {
        let (_, condition) = breakpoint.statements.iter().find(|(it, _)| *it == statement)?;
        Some((breakpoint.id, condition.clone()))
    }));
    drop(state);
    candidates.into_iter().find_map(|(id, condition)| {
        match condition.map_or(Ok(true), |it| inspector.holds(&it)) {
            Ok(true) => Some(Reason::Breakpoint(id)),
            Ok(false) | Err(Problem::ProgramInterrupted) => None,
            Err(Problem::Other(message)) => Some(Reason::BadCondition(id, message)),
        }
    })
}
