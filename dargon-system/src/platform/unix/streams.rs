//! Waiting for a stream to be ready, and replacing a standard one.

use std::fs::File;
use std::io::{self, Write};
pub use std::os::fd::AsFd as Pollable;
use std::os::fd::{BorrowedFd, OwnedFd};

use nix::poll::{PollFd, PollFlags, poll};
use nix::unistd::{dup2_stderr, dup2_stdin, dup2_stdout};

pub use crate::signals::deliver as notice_signals;
use crate::streams::Direction;
use crate::terminal::Stream;

/// A pipe that is ready has room for this much.
pub const PIPE_ROOM: usize = if cfg!(target_os = "macos") { 512 } else { 4096 };

/// False if the stream is not ready after a short while.
pub fn await_ready(stream: &impl Pollable, direction: Direction) -> bool {
    let event = match direction {
        Direction::In => PollFlags::POLLIN,
        Direction::Out => PollFlags::POLLOUT,
    };
    // Whatever is wrong with the stream, the next use of it says so.
    !matches!(poll(&mut [PollFd::new(stream.as_fd(), event)], 50u16), Ok(0) | Err(nix::Error::EINTR))
}

pub fn await_connection(listener: &std::net::TcpListener) {
    await_ready(listener, Direction::In);
}

pub fn read_at(file: &File, buffer: &mut [u8], position: u64) -> io::Result<usize> {
    std::os::unix::fs::FileExt::read_at(file, buffer, position)
}

/// Gives the process another standard stream, which its children inherit. Gives the old one, which they do not.
pub fn redirect(stream: Stream, new: impl Into<OwnedFd>) -> io::Result<File> {
    let (former, put): (_, fn(_) -> _) = match stream {
        Stream::Input => (io::stdin().as_fd().try_clone_to_owned()?, dup2_stdin),
        Stream::Output => (io::stdout().as_fd().try_clone_to_owned()?, dup2_stdout),
        Stream::Errors => (io::stderr().as_fd().try_clone_to_owned()?, dup2_stderr),
    };
    put(new.into())?;
    Ok(former.into())
}

/// One of the process's standard streams without Rust's line buffer, which retries by itself where
/// a write is to give up.
pub struct Unbuffered<S>(pub S);

impl<S: Pollable> Write for Unbuffered<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Ok(nix::unistd::write(&self.0, bytes)?)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<S: Pollable> Pollable for Unbuffered<S> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
