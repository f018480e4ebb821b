//! Keeps a password off the screen. Only the echo changes, so editing the line and Ctrl-C work as ever.

use std::io;
use std::sync::Mutex;

use crate::lock;
use crate::platform::set_echo;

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
