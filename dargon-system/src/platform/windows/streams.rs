//! Waiting for a stream to be ready, and replacing a standard one.

use std::fs::File;
use std::io::{self, Seek, SeekFrom, Write};
use std::os::windows::fs::FileExt;
pub use std::os::windows::io::AsHandle as Pollable;
use std::os::windows::io::{BorrowedHandle, OwnedHandle};
use std::thread;
use std::time::Instant;

use windows_sys::Win32::System::Console::{STD_ERROR_HANDLE, STD_INPUT_HANDLE, STD_OUTPUT_HANDLE};

use super::raw::{is_empty_pipe, set_standard_handle};
use crate::NAP;
pub use crate::signals::deliver as notice_signals;
use crate::streams::Direction;
use crate::terminal::Stream;

/// Nothing tells how much room a pipe has. This is all that one has when it is empty.
pub const PIPE_ROOM: usize = 64 << 10;

/// False if the stream is not ready after a short while. Only a pipe that is read can be asked.
pub fn await_ready(stream: &impl Pollable, direction: Direction) -> bool {
    let start = Instant::now();
    while matches!(direction, Direction::In) && is_empty_pipe(stream.as_handle()) {
        match start.elapsed() {
            waited if waited > NAP * 5 => return false,
            // Even the shortest sleep would hold a busy pipe up.
            waited if waited < NAP / 10 => thread::yield_now(),
            _ => thread::sleep(NAP / 10),
        }
    }
    true
}

pub fn await_connection(_listener: &std::net::TcpListener) {
    thread::sleep(NAP);
}

/// `seek_read` moves the file's own position, so that is put back.
pub fn read_at(mut file: &File, buffer: &mut [u8], position: u64) -> io::Result<usize> {
    let before = file.stream_position()?;
    let count = file.seek_read(buffer, position);
    file.seek(SeekFrom::Start(before))?;
    count
}

/// Gives the process another standard stream, which its children inherit. Gives the old one.
pub fn redirect(stream: Stream, new: impl Into<OwnedHandle>) -> io::Result<File> {
    let (former, which) = match stream {
        Stream::Input => (io::stdin().as_handle().try_clone_to_owned()?, STD_INPUT_HANDLE),
        Stream::Output => (io::stdout().as_handle().try_clone_to_owned()?, STD_OUTPUT_HANDLE),
        Stream::Errors => (io::stderr().as_handle().try_clone_to_owned()?, STD_ERROR_HANDLE),
    };
    set_standard_handle(which, new.into()).map(|()| former.into())
}

/// One of the process's standard streams, flushed at each write. A console needs Rust's conversion to UTF-16.
pub struct Unbuffered<S>(pub S);

impl<S: Write> Write for Unbuffered<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.write(bytes).and_then(|count| self.0.flush().map(|()| count))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl<S: Pollable> Pollable for Unbuffered<S> {
    fn as_handle(&self) -> BorrowedHandle<'_> {
        self.0.as_handle()
    }
}
