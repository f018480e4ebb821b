//! One program, or the stages of a pipeline.

use std::io::{self, ErrorKind, PipeReader, PipeWriter};
use std::process::{Child, Command, ExitStatus};
use std::sync::PoisonError;
use std::thread;

use super::{FAMILIES, Family, NAP, STARTING, end, new_key};
use crate::{lock, signals};

const BUSY_RETRIES: usize = 100;

/// Unless it has been released, dropping it ends the programs, with all that they have started.
pub struct Job {
    key: u64,
    stages: Vec<(Child, Option<ExitStatus>)>,
    family: Family,
    is_released: bool,
}

impl Default for Job {
    fn default() -> Self {
        let key = new_key();
        Self { key, stages: Vec::new(), family: Family::new(key), is_released: false }
    }
}

impl Job {
    /// A pipe for its programs. Whichever later process holds an end of it is taken for their descendant.
    pub fn pipe(&mut self) -> io::Result<(PipeReader, PipeWriter)> {
        let (reader, writer) = io::pipe()?;
        self.family.add_pipe(&reader)?;
        Ok((reader, writer))
    }

    /// A program that `is_marked` gets a variable in its environment, by which its orphans are found.
    pub fn start(&mut self, mut command: Command, is_marked: bool) -> io::Result<()> {
        if is_marked {
            self.family.mark(&mut command);
        }
        // A child that another thread is starting has copies of all open files for a moment. If one of those is a
        // program that has just been written, the system refuses to run it until that moment is over.
        for _ in 0..BUSY_RETRIES {
            match self.spawn(&mut command) {
                Err(error) if error.kind() == ErrorKind::ExecutableFileBusy => thread::sleep(NAP),
                outcome => return outcome,
            }
        }
        self.spawn(&mut command)
    }

    fn spawn(&mut self, command: &mut Command) -> io::Result<()> {
        let _starting = STARTING.read().unwrap_or_else(PoisonError::into_inner);
        let child = command.spawn()?;
        self.family.adopt(child.id());
        self.stages.push((child, None));
        lock(&FAMILIES).insert(self.key, self.family.clone());
        Ok(())
    }

    /// That of the last stage.
    pub fn id(&self) -> u32 {
        self.stages.last().map_or(0, |(child, _)| child.id())
    }

    /// Reaps the stages that have ended, and gives their statuses once all have.
    pub fn poll(&mut self) -> io::Result<Option<Vec<ExitStatus>>> {
        let mut families = lock(&FAMILIES);
        for (child, status) in self.stages.iter_mut().filter(|(_, status)| status.is_none()) {
            let outcome = child.try_wait();
            if !matches!(outcome, Ok(None)) {
                self.family.children.retain(|&id| id != child.id());
                families
                    .entry(self.key)
                    .and_modify(|family| family.children.clone_from(&self.family.children));
            }
            *status = outcome?;
        }
        Ok(self.stages.iter().map(|&(_, status)| status).collect())
    }

    /// For a job that has run to its end: whatever it has left running, such as a daemon, is meant to stay.
    pub fn release(&mut self) {
        self.is_released = true;
        lock(&FAMILIES).remove(&self.key);
    }

    /// Returns when the programs and their descendants have ended.
    pub fn end(&mut self) {
        self.end_because(None);
    }

    fn end_because(&mut self, cause: Option<signals::Signal>) {
        end(vec![self.family.clone()], cause);
        self.release();
        self.family.children.clear();
        for (child, status) in self.stages.iter_mut().filter(|(_, status)| status.is_none()) {
            *status = child.kill().and_then(|()| child.wait()).ok();
        }
    }

    /// Does what dropping it would.
    pub fn abandon(&mut self) {
        if !self.is_released && !self.stages.is_empty() {
            self.end_because(signals::last());
        }
    }

    /// Sends the signal of this name, such as `SIGINT`, to the stages that are still running.
    pub fn signal(&self, name: &str) -> io::Result<()> {
        self.family.signal(name)
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.abandon();
    }
}
