//! A program or a pipeline that has been started: waiting for it, its time limit, and how it went.

use std::io;
use std::process::ExitStatus;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use dargon_system::children::{Job, NAP, fatal_signal};
use dargon_system::encoding::{Encoding, decode_lossy};
use dargon_system::signals::{self, Signal};
use dargon_system::terminal::footer::Pause;
use dargon_vm::{Call, Thrown};

use super::pipes::{Outlet, Pipes, State};
use crate::natives::Failure;
use crate::natives::io::Attempt;

/// How much of the end of standard error a message holds, in bytes.
const QUOTED: usize = 16 * 1024;
/// How often a program that nobody waits for is looked at.
const ROUND: Duration = Duration::from_millis(100);

/// Dropping it ends the programs, unless they have been waited for.
pub struct Running {
    pub name: String,
    programs: Vec<String>,
    encoding: Option<&'static Encoding>,
    pub pipes: Arc<Pipes>,
    /// It keeps progress bars away from a program that writes to the terminal.
    pub pause: Option<Pause>,
    shared: Arc<Shared>,
    /// Dropping it ends the supervising thread.
    supervisor: Option<Sender<()>>,
}

struct Shared {
    job: Mutex<Job>,
    started: Instant,
    timeout: Option<Duration>,
    /// The limit that it was ended for. It is set while the job is locked, before the pipes close.
    exceeded: OnceLock<Duration>,
}

/// How the stages ended.
pub struct Ending(pub Vec<ExitStatus>);

impl Running {
    pub fn new(
        job: Job,
        pipes: Arc<Pipes>,
        programs: Vec<String>,
        encoding: Option<&'static Encoding>,
        timeout: Option<Duration>,
        pause: Option<Pause>,
    ) -> Self {
        let shared = Shared { job: job.into(), started: Instant::now(), timeout, exceeded: OnceLock::new() };
        Self {
            name: programs.join(" | "),
            programs,
            encoding,
            pipes,
            pause,
            shared: shared.into(),
            supervisor: None,
        }
    }

    /// For a program that goes on while the caller does other things: a thread reaps it, and keeps its time.
    pub fn supervise(&mut self) -> io::Result<()> {
        let ((sender, dropped), shared, pipes) = (mpsc::channel(), self.shared.clone(), self.pipes.clone());
        let supervise = move || {
            let left =
                || shared.timeout.map_or(ROUND, |limit| limit.saturating_sub(shared.started.elapsed()));
            while dropped.recv_timeout(left().min(ROUND)) == Err(RecvTimeoutError::Timeout) {
                let has_ended = !matches!(shared.job().poll(), Ok(None));
                match shared.timeout {
                    None if has_ended => return,
                    Some(limit) if left().is_zero() => {
                        if !(has_ended && pipes.wait(ROUND, State::is_drained).is_drained()) {
                            shared.time_out(limit);
                        }
                        return;
                    }
                    _ => {}
                }
            }
        };
        self.supervisor = Some(sender);
        thread::Builder::new().spawn(supervise).map(drop)
    }

    pub fn job(&self) -> MutexGuard<'_, Job> {
        self.shared.job()
    }

    /// Waits until it has ended and closed its pipes.
    pub fn complete(&self, call: &Call) -> Result<Ending, Failure> {
        self.wait_or_end(call, self.shared.timeout, true)
    }

    /// After `most`, it is ended.
    pub fn wait_or_end(
        &self,
        call: &Call,
        most: Option<Duration>,
        needs_pipes: bool,
    ) -> Result<Ending, Failure> {
        self.wait(call, most, needs_pipes)?.ok_or_else(|| {
            let limit = most.unwrap_or_default();
            self.shared.time_out(limit);
            self.timeout_error(limit).into()
        })
    }

    /// `None` if it is still running after `most`.
    pub fn wait(
        &self,
        call: &Call,
        most: Option<Duration>,
        needs_pipes: bool,
    ) -> Result<Option<Ending>, Failure> {
        let (start, attempt) = (Instant::now(), Attempt("run", &self.name));
        call.flush_output()?;
        let mut drained_at = None;
        loop {
            let statuses = attempt.check(self.job().poll())?;
            // One Ctrl-C reaches the program and this process, and may be why it has ended.
            signals::deliver();
            call.check_interrupt()?;
            self.check_time()?;
            if let Some(statuses) = statuses.filter(|_| drained_at.is_some() || !needs_pipes) {
                self.job().release();
                return Ok(Some(Ending(statuses)));
            }
            let left = most.map_or(NAP, |most| most.saturating_sub(start.elapsed()));
            if left.is_zero() {
                return Ok(None);
            }
            // A program closes its pipes as it ends, so its status is then moments away.
            let nap = drained_at.map_or(NAP, |at: Instant| (at.elapsed() / 8).min(NAP));
            let state = self
                .pipes
                .wait(nap.min(left), |it| (drained_at.is_none() && it.is_drained()) || it.check().is_err());
            attempt.check(state.check())?;
            call.budget().check_room(state.size())?;
            drained_at = drained_at.or_else(|| state.is_drained().then(Instant::now));
        }
    }

    /// Fails if it has been ended for taking too long.
    pub fn check_time(&self) -> Result<(), Thrown> {
        let Some(&limit) = self.shared.exceeded.get() else { return Ok(()) };
        // The supervisor holds the lock until all have ended.
        drop(self.job());
        Err(self.timeout_error(limit))
    }

    fn timeout_error(&self, limit: Duration) -> Thrown {
        self.error("os.timeout", format!("{} was stopped, as it took more than {limit:?}", self.name))
    }

    pub fn require_success(&self, ending: &Ending) -> Result<(), Thrown> {
        let Some(index) = ending.culprit() else { return Ok(()) };
        Err(self
            .error("os.failed", format!("{} failed with status {}", self.programs[index], ending.status())))
    }

    /// With the end of what it has written to standard error.
    fn error(&self, kind: &str, message: String) -> Thrown {
        drop(self.pipes.wait(ROUND, State::is_drained));
        let errors = self.errors();
        let errors = errors.trim_end();
        let start = errors.ceil_char_boundary(errors.len().saturating_sub(QUOTED));
        let joint = if errors.is_empty() {
            ""
        } else if start > 0 {
            ": …"
        } else {
            ": "
        };
        Thrown::new(kind, format!("{message}{joint}{}", &errors[start..]))
    }

    /// Takes what it has written to standard error.
    pub fn errors(&self) -> String {
        decode_lossy(&self.pipes.take(Outlet::Errors), self.encoding).into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.pipes.close(Outlet::Errors);
        self.job().abandon();
        self.pipes.close(Outlet::Output);
        self.pipes.close_input();
    }
}

impl Shared {
    fn job(&self) -> MutexGuard<'_, Job> {
        self.job.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn time_out(&self, limit: Duration) {
        let mut job = self.job();
        let _ = self.exceeded.set(limit);
        job.end();
    }
}

impl Ending {
    /// The last stage that failed. One that was cut off because the next had read enough did not.
    fn culprit(&self) -> Option<usize> {
        let is_cut_off =
            |index: usize| index + 1 < self.0.len() && code(self.0[index]) == 128 + Signal::Pipe as i32;
        (0..self.0.len()).rfind(|&index| !self.0[index].success() && !is_cut_off(index))
    }

    pub fn status(&self) -> i32 {
        self.culprit().map_or(0, |index| code(self.0[index]))
    }
}

fn code(status: ExitStatus) -> i32 {
    status.code().or(fatal_signal(status).map(|signal| 128 + signal)).unwrap_or(1)
}
