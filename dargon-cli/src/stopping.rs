//! Stopping a running program from outside: by a signal, or because its time is up.
//!
//! The VM is interrupted, so that deferred code runs and files are flushed, and its thread is woken
//! from any read or write that it waits in. Then the process dies by the signal. Only if the VM does
//! not notice in time is the process ended around it.

use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, JoinHandle, ThreadId};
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
    /// Tests run side by side.
    running: Vec<Running>,
    /// A thread that runs no VM, and writes for those that do.
    reporter: Option<Waker>,
    /// The signal that the process is to die by, and when it came.
    cause: Option<(Signal, Instant)>,
    survives_ctrl_c: bool,
    is_supervising: bool,
}

#[derive(Clone)]
struct Running {
    interrupter: Interrupter,
    thread: Waker,
    id: ThreadId,
}

fn state() -> MutexGuard<'static, State> {
    static STATE: Mutex<State> = Mutex::new(State {
        running: Vec::new(),
        reporter: None,
        cause: None,
        survives_ctrl_c: false,
        is_supervising: false,
    });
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

/// While this is set, the first signal only sets [`cause`], so that a child can be given time to end.
pub fn set_supervising(is_supervising: bool) {
    state().is_supervising = is_supervising;
}

type Diversion = Box<dyn Fn(Signal) + Send + Sync>;
static DIVERSION: OnceLock<Diversion> = OnceLock::new();

/// From now on, Ctrl-C goes to a debugger instead. That is told of any other signal once the program has been.
pub fn divert(debugger: impl Fn(Signal) + Send + Sync + 'static) {
    let _ = DIVERSION.set(Box::new(debugger));
}

fn react(signal: Signal) {
    if signal != Signal::Interrupt || DIVERSION.get().is_none() {
        stop_program(signal);
    }
    DIVERSION.get().inspect(|debugger| debugger(signal));
}

fn stop_program(signal: Signal) {
    let mut state = state();
    let is_fatal = signal != Signal::Interrupt || !state.survives_ctrl_c;
    let echo_left = state.cause.and_then(|(_, time)| ECHO.checked_sub(time.elapsed()));
    match (state.running.is_empty(), echo_left) {
        (true, None) if state.is_supervising && state.cause.is_none() => {
            state.cause = Some((signal, Instant::now()))
        }
        (true, None) if is_fatal => signals::die_by(signal),
        // A person may really have pressed the key twice, so that counts once the moment is over.
        (false, Some(left)) if signal == Signal::Interrupt => in_background(move || {
            thread::sleep(left);
            self::state().interrupt_all();
        }),
        (true, _) | (false, Some(_)) => {}
        (false, None) => {
            let is_first = is_fatal && state.cause.is_none();
            if is_first {
                state.cause = Some((signal, Instant::now()));
            }
            state.interrupt_all();
            if is_first {
                let threads = state.running.iter().map(|it| it.thread.clone()).chain(state.reporter.clone());
                let threads = Vec::from_iter(threads);
                in_background(move || hurry_to_the_end(&threads, signal));
            } else if !is_fatal {
                in_background(wake_until_noticed);
            }
        }
    }
}

fn in_background(work: impl FnOnce() + Send + 'static) {
    let _ = thread::Builder::new().spawn(work);
}

impl State {
    fn interrupt_all(&self) {
        self.running.iter().for_each(|running| running.interrupter.interrupt());
    }

    /// Wakes the VMs that have not noticed an interrupt yet. False if there are none.
    fn wake_unaware(&self) -> bool {
        self.running.iter().filter(|it| it.interrupter.is_pending()).inspect(|it| it.thread.wake()).count()
            > 0
    }
}

/// One call is not enough, as the thread may be just about to wait.
fn wake_until_noticed() {
    while state().wake_unaware() {
        thread::sleep(NAP);
    }
}

/// Deferred code may take its time, once the VMs have noticed.
fn hurry_to_the_end(threads: &[Waker], signal: Signal) {
    let mut naps_unnoticed = 0;
    while NAP * naps_unnoticed < PATIENCE {
        set_hurried(true);
        threads.iter().for_each(Waker::wake);
        thread::sleep(NAP);
        naps_unnoticed = if state().wake_unaware() { naps_unnoticed + 1 } else { 0 };
    }
    explain_giving_up("interrupted");
    signals::die_by(signal);
}

/// For a thread that writes while VMs run on others, so that a reader who holds it up cannot outlast a signal.
pub fn wake_this_thread_too() {
    state().reporter = Some(Waker::for_this_thread());
}

/// While it lives, a signal stops a VM that runs on this thread. Otherwise it ends the process at once.
pub struct Watch {
    timer: Option<(Sender<()>, JoinHandle<()>)>,
}

impl Watch {
    /// The VM keeps to `timeout` by itself, and is only helped out of what holds it up.
    pub fn over(vm: &Vm, timeout: Option<Duration>) -> Self {
        let waker = Waker::for_this_thread();
        let (mut state, id) = (state(), thread::current().id());
        // The signal came while only other VMs were running.
        if state.cause.is_some() {
            vm.interrupter().interrupt();
        }
        state.running.push(Running { interrupter: vm.interrupter(), thread: waker.clone(), id });
        drop(state);
        Self { timer: timeout.and_then(|timeout| start_timer(timeout, vm.interrupter(), waker)) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        state().running.retain(|running| running.id != thread::current().id());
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
