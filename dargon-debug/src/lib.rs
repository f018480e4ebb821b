//! The Dargon debugger: one engine, behind the Debug Adapter Protocol and behind commands in a terminal.
//!
//! ```text
//! dap, console ─▶ Debugger ─▶ Control ◀─ Thread ◀─ probes in the VM of the program, and of each task
//!                     └─ questions ─▶ Inspector, on the thread that owns the values
//! ```
//!
//! Its Rust items serve Dargon's own crates.
#![doc(hidden)]

mod breakpoints;
pub mod console;
mod control;
pub mod dap;
mod debugger;
mod evaluate;
mod inspector;
mod program;
mod thread;
mod values;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use debugger::Debugger;
pub use program::Program;

/// A failure is a message for the user.
type Outcome<T> = Result<T, String>;

/// No lock here guards a half-made change.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
