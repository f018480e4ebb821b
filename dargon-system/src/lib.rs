//! What the standard library and the tools share of the operating system, so that each rule has one
//! home: how bytes become text, how a file is replaced, and what a signal does.
//!
//! Its Rust items serve Dargon's own crates. It installs no signal handler until it is asked to, so a
//! program that embeds Dargon keeps its own.
#![doc(hidden)]

mod access;
pub mod children;
pub mod encoding;
pub mod entries;
pub mod paths;
pub mod place;
pub mod private;
pub mod program_name;
#[cfg(unix)]
mod raw;
pub mod replace;
pub mod signals;
pub mod streams;
pub mod temporary;
pub mod terminal;

use std::sync::{Mutex, MutexGuard, PoisonError};

#[cfg(unix)]
pub use raw::spare_addresses;

/// What all the threads of the process have had so far, where the system tells.
pub fn processor_time() -> Option<std::time::Duration> {
    #[cfg(unix)]
    return raw::processor_time();
    #[cfg(not(unix))]
    return None;
}

/// Tidying up must go on after a panic elsewhere, and no lock here guards a half-made change.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
