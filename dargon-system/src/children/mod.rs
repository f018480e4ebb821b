//! Other programs, which do not outlive the wait for them.

#[cfg(unix)]
mod tree;

use std::io;
use std::process::{self, ChildStderr, ChildStdin, ChildStdout, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard};
use std::thread;
use std::time::{Duration, Instant};

use crate::lock;
use crate::signals::{self, Signal};

/// How long an order to stop, or a program's end, may go unnoticed.
pub const NAP: Duration = Duration::from_millis(10);

/// Those that have not been reaped, so that no id here can be another process's.
static RUNNING: Mutex<Vec<u32>> = Mutex::new(Vec::new());

/// If it is dropped before the program has ended, that is ended, with all that it has started.
pub struct Child(process::Child);

pub struct Pipes {
    pub input: Option<ChildStdin>,
    pub output: Option<ChildStdout>,
    pub errors: Option<ChildStderr>,
}

impl Child {
    pub fn spawn(command: &mut Command) -> io::Result<Self> {
        let mut running = lock(&RUNNING);
        let child = command.spawn()?;
        running.push(child.id());
        Ok(Self(child))
    }

    pub fn take_pipes(&mut self) -> Pipes {
        Pipes { input: self.0.stdin.take(), output: self.0.stdout.take(), errors: self.0.stderr.take() }
    }

    /// Waits for its end, unless `check` fails first.
    pub fn wait<E: From<io::Error>>(&mut self, check: impl Fn() -> Result<(), E>) -> Result<ExitStatus, E> {
        let start = Instant::now();
        loop {
            let status = self.try_wait()?;
            signals::deliver();
            check()?;
            match status {
                Some(status) => return Ok(status),
                None => thread::sleep((start.elapsed() / 8).min(NAP)),
            }
        }
    }

    fn try_wait(&mut self) -> io::Result<Option<ExitStatus>> {
        let mut running = lock(&RUNNING);
        let status = self.0.try_wait();
        if !matches!(status, Ok(None)) {
            running.retain(|&id| id != self.0.id());
        }
        status
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        if let Ok(None) = self.try_wait() {
            end(&[self.0.id()], signals::last());
            lock(&RUNNING).retain(|&id| id != self.0.id());
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }
}

/// For a child that was started in another way: a signal that ends this process ends that one too.
/// Drop it before the child is reaped, after which its id may be another's.
pub struct Tracked(u32);

impl Tracked {
    pub fn new(id: u32) -> Self {
        lock(&RUNNING).push(id);
        Self(id)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        lock(&RUNNING).retain(|&id| id != self.0);
    }
}

/// The number of the signal that a process died of.
pub fn fatal_signal(status: ExitStatus) -> Option<i32> {
    #[cfg(unix)]
    return std::os::unix::process::ExitStatusExt::signal(&status);
    // This is STATUS_CONTROL_C_EXIT.
    #[cfg(not(unix))]
    return (status.code() == Some(0xC000_013A_u32 as i32)).then_some(Signal::Interrupt as i32);
}

/// No other can start while the result is held.
pub(crate) fn end_all(cause: Option<Signal>) -> MutexGuard<'static, Vec<u32>> {
    let running = lock(&RUNNING);
    if !running.is_empty() {
        end(&running, cause);
    }
    running
}

/// Asks first, so that they can tidy up, and kills those that stay.
#[cfg(unix)]
fn end(children: &[u32], cause: Option<Signal>) {
    use nix::sys::signal::Signal::{SIGHUP, SIGKILL, SIGTERM};

    const GRACE: Duration = Duration::from_secs(2);

    let mut tree = tree::Tree::below(children);
    // The terminal has sent Ctrl-C to them too, and a second signal might cut their tidying short.
    if cause == Some(Signal::Interrupt) {
        tree.wait(GRACE / 2);
    }
    tree.send(if cause == Some(Signal::HangUp) { SIGHUP } else { SIGTERM });
    tree.wait(GRACE);
    tree.send(SIGKILL);
}

/// There is no asking here. Ctrl-C has reached them too, and they get a moment to act on it.
#[cfg(not(unix))]
fn end(_children: &[u32], _cause: Option<Signal>) {
    thread::sleep(Duration::from_millis(250));
}
