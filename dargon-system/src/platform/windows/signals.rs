//! Ctrl-C, which is the only signal here.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::signals::Signal;

/// From now on, each of the signals that this gives sets its flag, and then `notify` is called on another thread.
pub fn listen(notify: fn()) -> Vec<(Signal, Arc<AtomicBool>)> {
    let flag = Arc::new(AtomicBool::new(false));
    let flags = vec![(Signal::Interrupt, flag.clone())];
    let _ = ctrlc::try_set_handler(move || {
        flag.store(true, Ordering::SeqCst);
        notify();
    });
    flags
}

/// A process cannot die by a signal, so its exit status has to tell.
pub fn raise_unhandled(_signal: i32) {}

/// Nothing here can cut a wait short safely. Ctrl-C ends a read of the console by itself.
#[derive(Clone)]
pub struct Waker;

impl Waker {
    pub fn for_this_thread() -> Self {
        Self
    }

    pub fn wake(&self) {}
}
