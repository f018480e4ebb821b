//! Linux and macOS.

pub mod access;
pub mod files;
pub mod locks;
pub mod processes;
mod raw;
pub mod signals;
pub mod streams;
mod table;
mod tree;

use std::io;

pub use raw::{processor_time, spare_addresses};

/// Gives whether it was on.
pub fn set_echo(is_on: bool) -> io::Result<bool> {
    use nix::sys::termios::{FlushArg, LocalFlags, SetArg, tcflush, tcgetattr, tcsetattr};

    let mut modes = tcgetattr(io::stdin())?;
    let was_on = modes.local_flags.contains(LocalFlags::ECHO);
    modes.local_flags.set(LocalFlags::ECHO, is_on);
    if is_on {
        // Half a password must not be left for the shell to show.
        let _ = tcflush(io::stdin(), FlushArg::TCIFLUSH);
    }
    tcsetattr(io::stdin(), SetArg::TCSANOW, &modes)?;
    Ok(was_on)
}
