//! Catching signals.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::raw::is_ignored;
pub use super::raw::{Waker, raise_unhandled};
use crate::signals::Signal;

/// From now on, each of the signals that this gives sets its flag, and then `notify` is called on another thread.
pub fn listen(notify: fn()) -> Vec<(Signal, Arc<AtomicBool>)> {
    let Ok(mut arrivals) = signal_hook::iterator::Signals::new([0; 0]) else { return Vec::new() };
    let handle = arrivals.handle();
    if std::thread::Builder::new().spawn(move || arrivals.forever().for_each(|_| notify())).is_err() {
        return Vec::new();
    }
    let mut flags = Vec::new();
    for signal in [Signal::Interrupt, Signal::Terminate, Signal::HangUp] {
        let (number, flag) = (signal as i32, Arc::new(AtomicBool::new(false)));
        // Actions run in the order of their registering, so the flag is set before the thread wakes.
        if !is_ignored(number) && signal_hook::flag::register(number, flag.clone()).is_ok() {
            let _ = handle.add_signal(number);
            flags.push((signal, flag));
        }
    }
    flags
}
