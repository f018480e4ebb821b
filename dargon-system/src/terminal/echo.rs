//! Keeps a password off the screen. Only the echo changes, so editing the line and Ctrl-C work as ever.

use std::io;
use std::sync::Mutex;

use crate::lock;

/// How many there are of [`HiddenTyping`], and whether the echo was on before the first.
static STATE: Mutex<(usize, bool)> = Mutex::new((0, false));

/// While it lives, the terminal of standard input does not show what is typed.
pub struct HiddenTyping(());

impl HiddenTyping {
    pub fn begin() -> io::Result<Self> {
        let (count, was_on) = &mut *lock(&STATE);
        *was_on |= set_echo(false)?;
        *count += 1;
        Ok(Self(()))
    }
}

impl Drop for HiddenTyping {
    fn drop(&mut self) {
        let (count, was_on) = &mut *lock(&STATE);
        *count -= 1;
        if *count == 0 {
            put_back(was_on);
        }
    }
}

pub(super) fn restore() {
    put_back(&mut lock(&STATE).1);
}

fn put_back(was_on: &mut bool) {
    if std::mem::take(was_on) {
        let _ = set_echo(true);
    }
}

/// Gives whether it was on.
#[cfg(unix)]
fn set_echo(is_on: bool) -> io::Result<bool> {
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

#[cfg(windows)]
fn set_echo(is_on: bool) -> io::Result<bool> {
    const ENABLE_ECHO_INPUT: u32 = 4;

    let console = crossterm_winapi::ConsoleMode::from(crossterm_winapi::Handle::current_in_handle()?);
    let mode = console.mode()?;
    console.set_mode(if is_on { mode | ENABLE_ECHO_INPUT } else { mode & !ENABLE_ECHO_INPUT })?;
    Ok(mode & ENABLE_ECHO_INPUT != 0)
}
