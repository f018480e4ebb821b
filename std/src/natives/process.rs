//! Waiting for another program, in a way that a limit or an interrupt can end.

use std::io::{self, Read, Write};
use std::process::{Child, ExitStatus, Output};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use dargon_vm::Trap;

use super::io::read_limited;

/// How long an interrupt, or a program's end, may go unnoticed.
const NAP: Duration = Duration::from_millis(10);
/// Ctrl-C reaches the other program too, which gets this long to tidy up.
const GRACE: Duration = Duration::from_millis(250);

/// Stops the program if it is dropped before that has ended.
pub struct Running(pub Child);

pub enum Cut {
    Failed(io::Error),
    Interrupted(Trap),
}

impl From<io::Error> for Cut {
    fn from(error: io::Error) -> Self {
        Self::Failed(error)
    }
}

type Check<'a> = &'a dyn Fn() -> Result<(), Trap>;

impl Running {
    /// Each pipe has its own thread, so none can fill up while another is waited for. They are not
    /// joined, since a program that this one started may keep a pipe open after it has been stopped.
    pub fn converse(mut self, input: &str, limit: Option<usize>, check: Check) -> Result<Output, Cut> {
        if let Some(mut pipe) = self.0.stdin.take().filter(|_| !input.is_empty()) {
            let input = input.to_owned();
            // A program need not read all its input.
            thread::Builder::new().spawn(move || pipe.write_all(input.as_bytes()))?;
        }
        let (sender, drained) = mpsc::channel();
        drain(self.0.stdout.take(), 0, limit, sender.clone())?;
        drain(self.0.stderr.take(), 1, limit, sender)?;
        let mut written = [Vec::new(), Vec::new()];
        loop {
            check().map_err(Cut::Interrupted)?;
            match drained.recv_timeout(NAP) {
                Ok((index, bytes)) => written[index] = bytes?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        let [stdout, stderr] = written;
        Ok(Output { status: self.wait(check)?, stdout, stderr })
    }

    pub fn wait(mut self, check: Check) -> Result<ExitStatus, Cut> {
        let start = Instant::now();
        loop {
            let status = self.0.try_wait()?;
            check().map_err(Cut::Interrupted)?;
            match status {
                Some(status) => return Ok(status),
                None => thread::sleep((start.elapsed() / 8).min(NAP)),
            }
        }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let start = Instant::now();
        while let Ok(None) = self.0.try_wait() {
            if start.elapsed() > GRACE {
                let _ = self.0.kill().and_then(|()| self.0.wait());
                return;
            }
            thread::sleep(NAP);
        }
    }
}

fn drain(
    pipe: Option<impl Read + Send + 'static>,
    index: usize,
    limit: Option<usize>,
    sender: Sender<(usize, io::Result<Vec<u8>>)>,
) -> io::Result<()> {
    let read = move || pipe.map(|pipe| sender.send((index, read_limited(pipe, limit))));
    thread::Builder::new().spawn(read).map(drop)
}

#[cfg(all(test, unix))]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn an_interrupt_stops_the_program() {
        let folder = tempfile::tempdir().unwrap();
        let mut command = Command::new("sh");
        command.args(["-c", "sleep 2; echo late > late"]).current_dir(&folder).stdout(Stdio::piped());
        let running = Running(command.spawn().unwrap());
        let outcome = running.converse("", None, &|| Err(Trap::fault("time is up")));
        assert!(matches!(outcome, Err(Cut::Interrupted(_))));
        thread::sleep(Duration::from_millis(2500));
        assert!(!folder.path().join("late").exists());
    }
}
