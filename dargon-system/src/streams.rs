//! Reading and writing streams that can make a program wait: pipes, terminals and sockets.
//!
//! A parent, or any other user of the same pipe, may have made one non-blocking. That setting is
//! shared, so it is left as it is, and the waiting is done here.

use std::fs::File;
use std::io::{self, BufRead, ErrorKind, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub use crate::platform::streams::Unbuffered;
#[cfg(any(unix, windows))]
pub use crate::platform::streams::redirect;
use crate::platform::streams::{PIPE_ROOM, Pollable, await_ready, notice_signals, read_at};

/// How long one stream may keep a program waiting, in all, once that has been told to stop.
pub const PATIENCE: Duration = Duration::from_secs(1);

static IS_HURRIED: AtomicBool = AtomicBool::new(false);

/// While the process is hurried, a write gives up on a reader that holds it up. A
/// [`Waker`](crate::signals::Waker) must wake the writing thread now and then, for it to notice.
pub fn set_hurried(is_hurried: bool) {
    IS_HURRIED.store(is_hurried, Ordering::SeqCst);
}

pub fn is_hurried() -> bool {
    IS_HURRIED.load(Ordering::SeqCst)
}

/// A read that has nothing yet fails with `Interrupted` now and then, never with `WouldBlock`. Rust's
/// readers try again on that, and the standard library first looks whether the program is to stop.
pub struct Reader<R>(pub R);

impl<R: Pollable> Reader<R> {
    fn attempt(&mut self, read: impl FnOnce(&mut R) -> io::Result<usize>) -> io::Result<usize> {
        match read(&mut self.0) {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                await_ready(&self.0, Direction::In);
                Err(ErrorKind::Interrupted.into())
            }
            Ok(count @ 1..) => Ok(count),
            // A program must not take its input for whole when Ctrl-C has stopped the writer.
            end => {
                notice_signals();
                end
            }
        }
    }
}

impl<R: Read + Pollable> Read for Reader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.attempt(|stream| stream.read(buffer))
    }
}

impl<R: BufRead + Pollable> BufRead for Reader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        match self.attempt(|stream| Ok(stream.fill_buf()?.len()))? {
            0 => Ok(&[]),
            _ => self.0.fill_buf(),
        }
    }

    fn consume(&mut self, count: usize) {
        self.0.consume(count);
    }
}

pub fn given_up() -> io::Error {
    io::Error::new(ErrorKind::TimedOut, "nothing is reading it")
}

/// Whether a [`Writer`] failed because its reader held it up for too long.
pub fn has_given_up(error: &io::Error) -> bool {
    error.kind() == ErrorKind::TimedOut && error.raw_os_error().is_none()
}

/// A write waits for room. It gives up only in a hurry; see [`set_hurried`].
pub struct Writer<W> {
    stream: W,
    waited: Duration,
}

impl<W: Write + Pollable> Writer<W> {
    pub fn new(stream: W) -> Self {
        Self { stream, waited: Duration::ZERO }
    }

    pub fn get_ref(&self) -> &W {
        &self.stream
    }

    fn persist<T>(
        &mut self,
        mut attempt: impl FnMut(&mut W) -> io::Result<T>,
        is_done: impl Fn(&T) -> bool,
    ) -> io::Result<T> {
        loop {
            if self.waited > PATIENCE {
                return Err(given_up());
            }
            let start = is_hurried().then(Instant::now);
            let outcome = attempt(&mut self.stream);
            let failure = outcome.as_ref().err().map(io::Error::kind);
            if failure == Some(ErrorKind::WouldBlock) {
                await_ready(&self.stream, Direction::Out);
            }
            // A slow disk is not woken, so it finishes its write, and that time does not count.
            if !outcome.as_ref().is_ok_and(&is_done) {
                self.waited += start.map_or(Duration::ZERO, |start| start.elapsed());
            }
            match failure {
                Some(ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
                Some(_) => return outcome.inspect_err(|_| notice_signals()),
                None => return outcome,
            }
        }
    }
}

impl<W: Write + Pollable> Write for Writer<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.persist(|stream| stream.write(bytes), |&count| count == bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.persist(W::flush, |()| true)
    }
}

/// A stream whose reads and writes fail with `Interrupted` when they have waited for a short while, so that no
/// signal is needed to end the wait. On Windows a write waits on.
pub struct Polled<S>(pub S);

impl<S: Pollable> Polled<S> {
    fn expect_ready(&self, direction: Direction) -> io::Result<()> {
        if await_ready(&self.0, direction) { Ok(()) } else { Err(ErrorKind::Interrupted.into()) }
    }
}

impl<S: Read + Pollable> Read for Polled<S> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.expect_ready(Direction::In)?;
        Reader(&mut self.0).read(buffer)
    }
}

impl<S: io::Seek> io::Seek for Polled<S> {
    fn seek(&mut self, position: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(position)
    }
}

impl<S: Write + Pollable> Write for Polled<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.expect_ready(Direction::Out)?;
        self.0.write(&bytes[..bytes.len().min(PIPE_ROOM)]).inspect_err(|_| notice_signals())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// Reads a file from a position of its own.
pub struct ReadAt {
    pub file: Arc<File>,
    pub position: u64,
}

impl Read for ReadAt {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = read_at(&self.file, buffer, self.position)?;
        self.position += count as u64;
        Ok(count)
    }
}

/// Waits a short while for a listener that does not block to have a connection.
#[cfg(any(unix, windows))]
pub fn await_connection(listener: &std::net::TcpListener) {
    crate::platform::streams::await_connection(listener);
}

pub(crate) enum Direction {
    In,
    Out,
}
