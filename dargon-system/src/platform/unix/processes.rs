//! Knowing and ending the descendants of a child.

use std::io::{self, PipeReader};
use std::os::unix::process::ExitStatusExt;
use std::process::{self, Command, ExitStatus};
use std::thread;
use std::time::Duration;

use nix::sys::signal::Signal::{SIGHUP, SIGKILL, SIGTERM};
use nix::sys::signal::kill;
use nix::unistd::Pid;

use super::table;
use super::tree::Tree;
use crate::NAP;
use crate::signals::Signal;

/// Some children, and the ways to know their descendants once those have lost their parents.
#[derive(Clone, Default)]
pub struct Family {
    /// Those that have not been reaped, so that no id here can be another process's.
    pub children: Vec<u32>,
    /// When the first was started, by the system's count.
    pub(super) since: Option<u64>,
    /// The name of a variable in their environment.
    pub(super) mark: String,
    /// The inodes of the pipes between them and this process.
    pub(super) pipes: Vec<u64>,
}

impl Family {
    /// No other family of this process has that key.
    pub fn new(key: u64) -> Self {
        // A job within a job adds a variable, and so keeps the outer one's.
        Self { mark: format!("DARGON_JOB_{}_{key}", process::id()), ..Self::default() }
    }

    pub fn of_one(id: u32) -> Self {
        Self { children: vec![id], ..Self::default() }
    }

    pub fn add_pipe(&mut self, reader: &PipeReader) -> io::Result<()> {
        self.pipes.push(nix::sys::stat::fstat(reader)?.st_ino);
        Ok(())
    }

    /// Only Linux shows another process's environment.
    pub fn mark(&self, command: &mut Command) {
        if cfg!(target_os = "linux") {
            command.env(&self.mark, "1");
        }
    }

    pub fn adopt(&mut self, id: u32) {
        self.children.push(id);
        self.since = self.since.or_else(|| table::status(id).map(|status| status.started));
    }

    pub fn signal(&self, name: &str) -> io::Result<()> {
        let signal: nix::sys::signal::Signal = name.parse()?;
        Ok(self.children.iter().try_for_each(|&id| kill(Pid::from_raw(id as i32), signal))?)
    }
}

/// The number of the signal that a process died of.
pub fn fatal_signal(status: ExitStatus) -> Option<i32> {
    status.signal()
}

/// Asks first, so that they can tidy up, and kills those that stay.
pub fn end(families: Vec<Family>, cause: Option<Signal>) {
    const GRACE: Duration = Duration::from_secs(2);

    let mut tree = Tree::of(families);
    // The terminal has sent Ctrl-C to them too, and a second signal might cut their tidying short.
    if cause == Some(Signal::Interrupt) {
        tree.wait(GRACE / 2);
    }
    tree.send(if cause == Some(Signal::HangUp) { SIGHUP } else { SIGTERM });
    tree.wait(GRACE);
    // One may start another between being found and being killed.
    for _ in 0..50 {
        if !tree.send(SIGKILL) {
            break;
        }
        thread::sleep(NAP);
    }
}
