//! Feeding another program and collecting what it writes, in a way that a limit or an interrupt can end.

use std::io::{self, Read, Write};
use std::process::{ExitStatus, Output};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;

use dargon_system::children::{Child, NAP};
use dargon_vm::Trap;

use super::io::read_limited;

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

/// Each pipe has its own thread, so none can fill up while another is waited for. They are not
/// joined, since a program that this one started may keep a pipe open after it has been stopped.
pub fn converse(mut child: Child, input: &str, limit: Option<usize>, check: Check) -> Result<Output, Cut> {
    let pipes = child.take_pipes();
    if let Some(mut pipe) = pipes.input.filter(|_| !input.is_empty()) {
        let input = input.to_owned();
        // A program need not read all its input.
        thread::Builder::new().spawn(move || pipe.write_all(input.as_bytes()))?;
    }
    let (sender, drained) = mpsc::channel();
    drain(pipes.output, 0, limit, sender.clone())?;
    drain(pipes.errors, 1, limit, sender)?;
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
    Ok(Output { status: wait(child, check)?, stdout, stderr })
}

pub fn wait(mut child: Child, check: Check) -> Result<ExitStatus, Cut> {
    child.wait(|| check().map_err(Cut::Interrupted))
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
