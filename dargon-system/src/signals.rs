//! The signals that ask a process to end.
//!
//! A handler only sets a flag. [`deliver`] passes the flags on to whatever was given to [`catch`],
//! on an ordinary thread, where it may take locks and allocate.

use std::process::ExitStatus;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

pub use crate::platform::signals::Waker;
use crate::{children, lock, platform, temporary};

/// Each has the number that every Unix gives it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Signal {
    HangUp = 1,
    /// Ctrl-C.
    Interrupt = 2,
    /// It is never caught: a write to a closed pipe fails instead.
    Pipe = 13,
    Terminate = 15,
}

struct State {
    react: Option<fn(Signal)>,
    flags: Vec<(Signal, Arc<AtomicBool>)>,
    last: Option<Signal>,
    /// How many children have Ctrl-C left to them.
    foreground_children: usize,
    is_interrupt_withheld: bool,
}

static STATE: Mutex<State> = Mutex::new(State {
    react: None,
    flags: Vec::new(),
    last: None,
    foreground_children: 0,
    is_interrupt_withheld: false,
});

/// Calls `react` for each Ctrl-C, SIGTERM and SIGHUP from now on, but for those that the process was
/// started to ignore. If no thread can be had, they go on ending the process at once.
pub fn catch(react: fn(Signal)) {
    let mut state = lock(&STATE);
    state.react = Some(react);
    state.flags.extend(platform::signals::listen(deliver));
    drop(state);
    deliver();
}

/// Reacts to the signals that have arrived, before it returns.
///
/// One Ctrl-C reaches a whole pipeline. So whoever sees a child end or a pipe close calls this, to
/// learn whether that was the cause.
pub fn deliver() {
    let mut state = lock(&STATE);
    for (signal, flag) in state.flags.clone() {
        match flag.swap(false, Ordering::SeqCst) {
            true if signal == Signal::Interrupt && state.foreground_children > 0 => {
                state.is_interrupt_withheld = true;
            }
            true => state.pass_on(signal),
            false => {}
        }
    }
}

impl State {
    fn pass_on(&mut self, signal: Signal) {
        self.last = Some(signal);
        self.react.inspect(|react| react(signal));
    }
}

/// The latest that was passed on.
pub(crate) fn last() -> Option<Signal> {
    lock(&STATE).last
}

/// While it lives, Ctrl-C is left to a child that has the terminal, as a shell leaves it.
pub struct Foreground(());

impl Foreground {
    pub fn give_to_child() -> Self {
        deliver();
        lock(&STATE).foreground_children += 1;
        Self(())
    }

    /// A child that died of Ctrl-C had no use for it, so it counts for this process after all.
    pub fn take_back(self, status: ExitStatus) {
        deliver();
        let mut state = lock(&STATE);
        if state.is_interrupt_withheld && children::fatal_signal(status) == Some(Signal::Interrupt as i32) {
            state.pass_on(Signal::Interrupt);
        }
    }
}

impl Drop for Foreground {
    fn drop(&mut self) {
        let mut state = lock(&STATE);
        state.foreground_children -= 1;
        state.is_interrupt_withheld &= state.foreground_children > 0;
    }
}

/// Ends the children, removes the temporary files, and dies as if the signal had never been caught.
/// A shell tells that from an exit status, and stops the script around this process only for it.
pub fn die_by(signal: Signal) -> ! {
    leave(Some(signal), 128 + signal as i32)
}

/// Like [`die_by`], with an exit status. For when the main thread cannot be waited for.
pub fn exit_now(status: u8) -> ! {
    leave(None, status.into())
}

fn leave(signal: Option<Signal>, status: i32) -> ! {
    // Both stay locked, so that other threads make no more of either.
    let _children = children::end_all(signal);
    let _files = temporary::remove_all();
    crate::terminal::restore_in_haste();
    signal.inspect(|&signal| platform::signals::raise_unhandled(signal as i32));
    // The first process of a container survives its own signal.
    std::process::exit(status)
}
