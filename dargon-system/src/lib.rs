//! What the standard library and the tools share of the operating system, so that each rule has one
//! home: how bytes become text, how a file is replaced, and what a signal does.
//!
//! Its Rust items serve Dargon's own crates. It installs no signal handler until it is asked to, so a
//! program that embeds Dargon keeps its own.
#![doc(hidden)]

pub mod encoding;
pub mod locks;
mod platform;
pub mod program_name;
pub mod spelling;
pub mod streams;
pub mod terminal;

#[cfg(any(unix, windows))]
pub mod children;
#[cfg(any(unix, windows))]
pub mod clock;
#[cfg(any(unix, windows))]
pub mod entries;
#[cfg(any(unix, windows))]
pub mod paths;
#[cfg(any(unix, windows))]
pub mod place;
#[cfg(any(unix, windows))]
pub mod private;
#[cfg(any(unix, windows))]
pub mod replace;
#[cfg(any(unix, windows))]
pub mod signals;
#[cfg(any(unix, windows))]
pub mod temporary;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

#[cfg(target_family = "wasm")]
pub use platform::clock;
pub use platform::spare_addresses;

/// How long an order to stop, or a program's end, may go unnoticed.
pub const NAP: Duration = Duration::from_millis(10);

/// What all the threads of the process have had so far, where the system tells.
pub fn processor_time() -> Option<Duration> {
    platform::processor_time()
}

/// Tidying up must go on after a panic elsewhere, and no lock here guards a half-made change.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
