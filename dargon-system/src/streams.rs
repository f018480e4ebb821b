//! Reading and writing streams that can make a program wait: pipes, terminals and sockets.
//!
//! A parent, or any other user of the same pipe, may have made one non-blocking. That setting is
//! shared, so it is left as it is, and the waiting is done here.

use std::fs::File;
use std::io::{self, BufRead, ErrorKind, Read, Write};
#[cfg(unix)]
use std::os::fd::AsFd as Pollable;
#[cfg(windows)]
use std::os::windows::io::AsHandle as Pollable;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::signals;

/// How long one stream may keep a program waiting, in all, once that has been told to stop.
pub const PATIENCE: Duration = Duration::from_secs(1);

static IS_HURRIED: AtomicBool = AtomicBool::new(false);

/// While the process is hurried, a write gives up on a reader that holds it up. A
/// [`Waker`](signals::Waker) must wake the writing thread now and then, for it to notice.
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
                signals::deliver();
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
                Some(_) => return outcome.inspect_err(|_| signals::deliver()),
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
/// signal is needed to end the wait. On Windows they wait on.
pub struct Polled<S>(pub S);

impl<S: Pollable> Polled<S> {
    fn expect_ready(&self, direction: Direction) -> io::Result<()> {
        if cfg!(not(unix)) || await_ready(&self.0, direction) {
            Ok(())
        } else {
            Err(ErrorKind::Interrupted.into())
        }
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
        /// A pipe that is ready has room for this much.
        const ROOM: usize = if cfg!(target_os = "macos") { 512 } else { 4096 };
        self.expect_ready(Direction::Out)?;
        self.0.write(&bytes[..bytes.len().min(ROOM)]).inspect_err(|_| signals::deliver())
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
        #[cfg(unix)]
        let count = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, self.position)?;
        #[cfg(windows)]
        let count = {
            let before = io::Seek::stream_position(&mut self.file)?;
            let count = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, self.position);
            io::Seek::seek(&mut self.file, io::SeekFrom::Start(before))?;
            count?
        };
        self.position += count as u64;
        Ok(count)
    }
}

/// Waits a short while for a listener that does not block to have a connection.
pub fn await_connection(_listener: &std::net::TcpListener) {
    #[cfg(unix)]
    await_ready(_listener, Direction::In);
    #[cfg(not(unix))]
    std::thread::sleep(crate::children::NAP);
}

enum Direction {
    In,
    Out,
}

/// False if the stream is not ready after a short while.
#[cfg(unix)]
fn await_ready(stream: &impl Pollable, direction: Direction) -> bool {
    use nix::poll::{PollFd, PollFlags, poll};

    let event = match direction {
        Direction::In => PollFlags::POLLIN,
        Direction::Out => PollFlags::POLLOUT,
    };
    // Whatever is wrong with the stream, the next use of it says so.
    !matches!(poll(&mut [PollFd::new(stream.as_fd(), event)], 50u16), Ok(0) | Err(nix::Error::EINTR))
}

#[cfg(not(unix))]
fn await_ready(_stream: &impl Pollable, _direction: Direction) -> bool {
    std::thread::sleep(crate::children::NAP);
    false
}

/// One of the process's standard streams without Rust's line buffer, which retries by itself where
/// a write is to give up.
pub struct Unbuffered<S>(pub S);

impl<S: Write + Pollable> Write for Unbuffered<S> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        #[cfg(unix)]
        return Ok(nix::unistd::write(&self.0, bytes)?);
        // A console needs Rust's conversion to UTF-16.
        #[cfg(not(unix))]
        return self.0.write(bytes).and_then(|count| self.0.flush().map(|()| count));
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(unix)]
impl<S: Pollable> Pollable for Unbuffered<S> {
    fn as_fd(&self) -> std::os::fd::BorrowedFd<'_> {
        self.0.as_fd()
    }
}

#[cfg(windows)]
impl<S: Pollable> Pollable for Unbuffered<S> {
    fn as_handle(&self) -> std::os::windows::io::BorrowedHandle<'_> {
        self.0.as_handle()
    }
}
