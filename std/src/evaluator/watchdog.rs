//! Stops code that has kept the processor busy for too long.
//!
//! The clock on the wall alone would fail a sound build on a machine that is busy with other things.

use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use dargon_system::processor_time;
use dargon_vm::Interrupter;

/// It watches until it is dropped.
pub struct Watchdog {
    _alive: Sender<()>,
}

impl Watchdog {
    /// Interrupts once that much time has passed, and the process has also had that much of the processor.
    /// `None` if there is no thread to be had.
    pub fn start(limit: Duration, interrupter: Interrupter) -> Option<Self> {
        let ((alive, dropped), start) = (mpsc::channel(), processor_time());
        let watch = move || {
            let mut left = limit;
            while dropped.recv_timeout(left) == Err(RecvTimeoutError::Timeout) {
                let used =
                    start.zip(processor_time()).map_or(limit, |(start, now)| now.saturating_sub(start));
                left = limit.saturating_sub(used);
                if left.is_zero() {
                    return interrupter.interrupt();
                }
            }
        };
        thread::Builder::new().spawn(watch).ok().map(|_| Self { _alive: alive })
    }
}
