//! A thread that interrupts a VM after a while.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::Interrupter;
use crate::base::stop::Trap;

const STACK_BYTES: usize = 64 * 1024;

/// Once it has been dropped, it can no longer ring.
pub struct Alarm {
    cancel: Sender<()>,
    thread: Option<JoinHandle<()>>,
}

impl Alarm {
    pub fn set(delay: Duration, interrupter: Interrupter) -> Result<Self, Trap> {
        let (cancel, cancelled) = mpsc::channel();
        let wait = move || {
            if cancelled.recv_timeout(delay) == Err(RecvTimeoutError::Timeout) {
                interrupter.interrupt();
            }
        };
        match thread::Builder::new().stack_size(STACK_BYTES).spawn(wait) {
            Ok(thread) => Ok(Self { cancel, thread: Some(thread) }),
            Err(error) => Err(Trap::fault(format!("cannot start the thread that keeps the time: {error}"))),
        }
    }
}

impl Drop for Alarm {
    fn drop(&mut self) {
        // Both fail only if the thread has ended already.
        let _ = self.cancel.send(());
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
