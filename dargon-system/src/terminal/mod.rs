//! The terminal that a program's standard streams may be.

mod echo;
pub mod footer;

use std::env;
use std::io::{self, IsTerminal};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

pub use echo::HiddenTyping;

#[derive(Clone, Copy, PartialEq)]
pub enum Stream {
    Input,
    Output,
    Errors,
}

static IS_ATTACHED: AtomicBool = AtomicBool::new(false);

/// While it lives, the running program's streams are those of the process. Otherwise a host may be capturing them,
/// so none counts as a terminal.
pub struct Attachment(());

pub fn attach() -> Attachment {
    IS_ATTACHED.store(true, SeqCst);
    Attachment(())
}

impl Drop for Attachment {
    fn drop(&mut self) {
        IS_ATTACHED.store(false, SeqCst);
        restore();
    }
}

pub fn is_terminal(stream: Stream) -> bool {
    static KNOWN: [OnceLock<bool>; 3] = [const { OnceLock::new() }; 3];
    let ask = || match stream {
        Stream::Input => io::stdin().is_terminal(),
        Stream::Output => io::stdout().is_terminal(),
        Stream::Errors => io::stderr().is_terminal(),
    };
    IS_ATTACHED.load(SeqCst) && *KNOWN[stream as usize].get_or_init(ask)
}

/// Whether it is a terminal that obeys escape codes.
pub fn is_capable(stream: Stream) -> bool {
    is_terminal(stream) && env::var_os("TERM").is_none_or(|name| name != "dumb")
}

/// `NO_COLOR` refuses colour, and `CLICOLOR_FORCE` or `FORCE_COLOR` asks for it in a pipe too.
pub fn has_colour(stream: Stream) -> bool {
    let variable = |name| env::var_os(name).filter(|value| !value.is_empty());
    let is_forced = || ["CLICOLOR_FORCE", "FORCE_COLOR"].into_iter().filter_map(variable).any(|it| it != "0");
    IS_ATTACHED.load(SeqCst) && variable("NO_COLOR").is_none() && (is_capable(stream) || is_forced())
}

fn restore() {
    echo::restore();
    footer::erase();
}

/// For a process that is about to die, which a stopped terminal must not hold up.
#[cfg(any(unix, windows))]
pub(crate) fn restore_in_haste() {
    if IS_ATTACHED.swap(false, SeqCst) {
        let (done, wait) = std::sync::mpsc::channel();
        let _ = std::thread::Builder::new().spawn(move || {
            restore();
            done.send(())
        });
        let _ = wait.recv_timeout(std::time::Duration::from_secs(1));
    }
}
