//! Stopping a running program from outside: by a signal, or because its time is up.
//!
//! The VM is interrupted, so that deferred code runs and files are flushed, and its thread is woken
//! from any read or write that it waits in. Then the process dies by the signal. Only if the VM does
//! not notice in time is the process ended around it.

use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use dargon_system::signals::{self, Signal, Waker};
use dargon_system::streams::set_hurried;
use dargon_vm::{Interrupter, Vm};

use crate::restrictions::GRACE;
use crate::{report, streams};

/// How long a VM has to notice an interrupt.
const PATIENCE: Duration = Duration::from_secs(5);
/// One order to stop often arrives twice: `timeout` signals a process and then its group, and a
/// closed terminal's SIGHUP comes from the kernel and from the shell.
const ECHO: Duration = Duration::from_millis(500);
const NAP: Duration = Duration::from_millis(50);

struct State {
    running: Option<Running>,
    /// The signal that the process is to die by, and when it came.
    cause: Option<(Signal, Instant)>,
    survives_ctrl_c: bool,
}

#[derive(Clone)]
struct Running {
    interrupter: Interrupter,
    thread: Waker,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> = Mutex::new(State { running: None, cause: None, survives_ctrl_c: false });
    STATE.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs a command, and ends the process in the way that tells its parent what has happened.
pub fn around(command: impl FnOnce() -> ExitCode) -> ExitCode {
    signals::catch(react);
    let status = command();
    signals::deliver();
    if let Some(signal) = cause() {
        signals::die_by(signal);
    }
    if streams::has_closed() && [ExitCode::SUCCESS, report::OUTPUT_CLOSED.into()].contains(&status) {
        signals::die_by(Signal::Pipe);
    }
    status
}

/// The signal that the process is about to die by.
pub fn cause() -> Option<Signal> {
    state().cause.map(|(signal, _)| signal)
}

/// From now on, Ctrl-C stops the running code and not the process.
pub fn survive_ctrl_c() {
    state().survives_ctrl_c = true;
}

fn react(signal: Signal) {
    let mut state = state();
    let is_fatal = signal != Signal::Interrupt || !state.survives_ctrl_c;
    let echo_left = state.cause.and_then(|(_, time)| ECHO.checked_sub(time.elapsed()));
    match (state.running.clone(), echo_left) {
        (None, None) if is_fatal => signals::die_by(signal),
        (None, _) => {}
        // A person may really have pressed the key twice, so that counts once the moment is over.
        (Some(running), Some(left)) if signal == Signal::Interrupt => in_background(move || {
            thread::sleep(left);
            running.interrupter.interrupt();
        }),
        (Some(_), Some(_)) => {}
        (Some(running), None) => {
            running.interrupter.interrupt();
            if !is_fatal {
                in_background(move || running.wake_until_noticed());
            } else if state.cause.is_none() {
                state.cause = Some((signal, Instant::now()));
                in_background(move || running.hurry_to_the_end(signal));
            }
        }
    }
}

fn in_background(work: impl FnOnce() + Send + 'static) {
    let _ = thread::Builder::new().spawn(work);
}

impl Running {
    /// One call is not enough, as the thread may be just about to wait.
    fn wake_until_noticed(&self) {
        while self.interrupter.is_pending() && state().running.is_some() {
            self.thread.wake();
            thread::sleep(NAP);
        }
    }

    /// Deferred code may take its time, once the VM has noticed.
    fn hurry_to_the_end(&self, signal: Signal) {
        let mut naps_unnoticed = 0;
        while NAP * naps_unnoticed < PATIENCE {
            set_hurried(true);
            self.thread.wake();
            thread::sleep(NAP);
            naps_unnoticed = if self.interrupter.is_pending() { naps_unnoticed + 1 } else { 0 };
        }
        explain_giving_up("interrupted");
        signals::die_by(signal);
    }
}

/// While it lives, a signal stops a VM that runs on this thread. Otherwise it ends the process at once.
pub struct Watch {
    timer: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Watch {
    /// The VM keeps to `timeout` by itself, and is only helped out of what holds it up.
    pub fn over(vm: &Vm, timeout: Option<Duration>) -> Self {
        let waker = Waker::for_this_thread();
        state().running = Some(Running { interrupter: vm.interrupter(), thread: waker.clone() });
        Self { timer: timeout.and_then(|timeout| start_timer(timeout, vm.interrupter(), waker)) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        state().running = None;
        if let Some((cancel, thread)) = self.timer.take() {
            drop(cancel);
            let _ = thread.join();
        }
    }
}

/// The VM reports it if no thread can be had.
fn start_timer(
    timeout: Duration,
    interrupter: Interrupter,
    waker: Waker,
) -> Option<(Sender<()>, JoinHandle<()>)> {
    let (cancel, cancelled) = mpsc::channel();
    let keep_time = move || {
        let outlasts = |time| cancelled.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
        // The VM's own alarm must ring first, or a C function that is woken would seem to have just returned.
        let mut naps =
            (0..(GRACE / 2).div_duration_f32(NAP) as usize).take_while(|_| !interrupter.is_pending());
        if !outlasts(timeout) || !naps.all(|_| outlasts(NAP)) {
            return;
        }
        set_hurried(true);
        let naps = (GRACE + PATIENCE).div_duration_f32(NAP) as usize;
        if (0..naps).inspect(|_| waker.wake()).all(|_| outlasts(NAP)) {
            explain_giving_up(&out_of_time(timeout));
            signals::exit_now(report::FAILED);
        }
        set_hurried(false);
    };
    Some((cancel, thread::Builder::new().spawn(keep_time).ok()?))
}

pub fn out_of_time(timeout: Duration) -> String {
    format!("out of time: the limit is {timeout:?}")
}

fn explain_giving_up(why: &str) {
    // Standard error may be the very thing that the program is held up by.
    let message = format!("error: {why}; the program could not be stopped in an orderly way");
    in_background(move || report::say(&message));
    thread::sleep(NAP);
}
