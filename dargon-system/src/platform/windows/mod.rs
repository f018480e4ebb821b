//! Windows.

pub mod access;
pub mod files;
pub mod locks;
pub mod processes;
mod raw;
pub mod signals;
pub mod streams;

use std::io;

pub use raw::processor_time;

/// No limit is set on addresses here.
pub fn spare_addresses() {}

/// Gives whether it was on.
pub fn set_echo(is_on: bool) -> io::Result<bool> {
    const ENABLE_ECHO_INPUT: u32 = 4;

    let console = crossterm_winapi::ConsoleMode::from(crossterm_winapi::Handle::current_in_handle()?);
    let mode = console.mode()?;
    console.set_mode(if is_on { mode | ENABLE_ECHO_INPUT } else { mode & !ENABLE_ECHO_INPUT })?;
    Ok(mode & ENABLE_ECHO_INPUT != 0)
}
