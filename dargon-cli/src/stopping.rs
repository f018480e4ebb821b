//! Stopping a running program from outside: by Ctrl-C, or because its time is up.
//!
//! The VM is interrupted, so that deferred code runs and files are flushed. Only if it is held up
//! where it cannot notice, as in a write to a full pipe, is the process ended around it.

use std::io::{self, Read};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use dargon_vm::Interrupter;

use crate::report;
use crate::restrictions::GRACE;

/// How long a VM has to notice an interrupt.
const PATIENCE: Duration = Duration::from_secs(2);
const NAP: Duration = Duration::from_millis(50);

/// A second Ctrl-C cuts deferred code short. If the process was told to ignore the key, it still does.
pub fn catch_ctrl_c(interrupter: Interrupter) {
    let _ = ctrlc::try_set_handler(move || {
        interrupter.interrupt();
        let naps = PATIENCE.div_duration_f32(NAP) as usize;
        if (0..naps).inspect(|_| thread::sleep(NAP)).all(|_| interrupter.is_pending()) {
            give_up("interrupted", report::INTERRUPTED);
        }
    });
}

/// Ends the process well after the timeout, unless it is dropped first.
pub struct LastResort {
    _cancel: Sender<()>,
}

impl LastResort {
    pub fn after(timeout: Duration) -> Self {
        let (_cancel, cancelled) = mpsc::channel();
        // The VM reports it if no thread can be had.
        let _ = thread::Builder::new().spawn(move || {
            if cancelled.recv_timeout(timeout.saturating_add(GRACE + PATIENCE))
                == Err(RecvTimeoutError::Timeout)
            {
                give_up(&format!("out of time: the limit is {timeout:?}"), report::FAILED);
            }
        });
        Self { _cancel }
    }
}

fn give_up(message: &str, status: u8) {
    // Standard error may be the very thing that the program is held up by.
    let message = format!("error: {message}; the program could not be stopped in an orderly way");
    let _ = thread::Builder::new().spawn(move || report::say(&message));
    thread::sleep(NAP);
    std::process::exit(status.into());
}

/// Standard input. While there is none, it reports `Interrupted` now and then, for which the
/// library looks whether the VM is to stop.
pub struct WakefulInput;

impl Read for WakefulInput {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if has_input_soon() { io::stdin().read(buffer) } else { Err(io::ErrorKind::Interrupted.into()) }
    }
}

#[cfg(unix)]
pub fn has_input_soon() -> bool {
    use std::os::fd::AsFd;

    use nix::poll::{PollFd, PollFlags, poll};

    let ready = poll(&mut [PollFd::new(io::stdin().as_fd(), PollFlags::POLLIN)], NAP.as_millis() as u16);
    !matches!(ready, Ok(0) | Err(nix::errno::Errno::EINTR))
}

/// Elsewhere Ctrl-C ends a read by itself.
#[cfg(not(unix))]
pub fn has_input_soon() -> bool {
    true
}
