//! Knowing and ending the descendants of a child. A job object holds them together.

use std::io::{self, PipeReader};
use std::process::{Command, ExitStatus};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;

use super::raw::JobObject;
use crate::NAP;
use crate::signals::Signal;

#[derive(Clone)]
pub struct Family {
    /// Those that have not been reaped.
    pub children: Vec<u32>,
    /// `None` if the system refused one. Then only the children themselves can be ended.
    job: Option<Arc<JobObject>>,
}

impl Family {
    pub fn new(_key: u64) -> Self {
        Self { children: Vec::new(), job: JobObject::new().map(Arc::new) }
    }

    pub fn of_one(id: u32) -> Self {
        let mut family = Self::new(0);
        family.adopt(id);
        family
    }

    pub fn add_pipe(&mut self, _reader: &PipeReader) -> io::Result<()> {
        Ok(())
    }

    pub fn mark(&self, _command: &mut Command) {}

    /// Whatever the child starts from now on joins the job too.
    pub fn adopt(&mut self, id: u32) {
        self.children.push(id);
        self.job.as_ref().inspect(|job| job.add(id));
    }

    pub fn signal(&self, _name: &str) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// The number of the signal that a process died of.
pub fn fatal_signal(status: ExitStatus) -> Option<i32> {
    (status.code() == Some(STATUS_CONTROL_C_EXIT)).then_some(Signal::Interrupt as i32)
}

/// There is no asking here. Ctrl-C has reached them too, and they get a moment to act on it.
pub fn end(families: Vec<Family>, cause: Option<Signal>) {
    let jobs = Vec::from_iter(families.iter().filter_map(|family| family.job.as_ref()));
    let wait = |most| {
        let start = Instant::now();
        while start.elapsed() < most && jobs.iter().any(|job| job.is_running()) {
            thread::sleep(NAP);
        }
    };
    if cause.is_some() {
        wait(Duration::from_secs(1));
    }
    jobs.iter().for_each(|job| job.terminate());
    wait(Duration::from_secs(2));
}
