//! A connection as the two halves of an `io.file`.

use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::rc::Rc;
use std::time::{Duration, Instant};

use dargon_vm::Thrown;

use super::{NAP, failed};
use crate::natives::io::{Attempt, Sink, Stream, carrying};

/// A peer that keeps sending must not hold up a close.
const MOST_DISCARDED: u64 = 1 << 20;

pub struct Socket {
    stream: TcpStream,
    name: String,
    pub peer: SocketAddr,
    pub timeout: Cell<Option<Duration>>,
}

impl Socket {
    /// The peer is given, since the system no longer tells it once the connection is lost.
    pub fn stream(stream: TcpStream, peer: SocketAddr, name: String, limit: usize) -> Result<Stream, Thrown> {
        let prepare = || {
            // On some systems it takes after its listener.
            stream.set_nonblocking(false)?;
            stream.set_read_timeout(Some(NAP))?;
            stream.set_write_timeout(Some(NAP))?;
            // Writes come here in whole buffers, so holding them back would only add delay.
            stream.set_nodelay(true)
        };
        prepare().map_err(|error| failed(Attempt("set up the connection with", &name), &error))?;
        let socket = Rc::new(Self { stream, name: name.clone(), peer, timeout: None.into() });
        let half = || Half { socket: socket.clone(), waiting_since: None };
        Ok(Stream::named(name).reading_socket(half(), Rc::downgrade(&socket) as _, limit).writing(half()))
    }
}

impl Drop for Socket {
    /// Closing with input unread resets the connection, and the system then drops what it has yet to send.
    fn drop(&mut self) {
        if self.stream.set_nonblocking(true).is_ok() {
            let _ = io::copy(&mut (&self.stream).take(MOST_DISCARDED), &mut io::sink());
        }
    }
}

struct Half {
    socket: Rc<Socket>,
    waiting_since: Option<Instant>,
}

impl Half {
    /// It fails with `Interrupted` after a nap, until the naps add up to the time-out.
    fn transfer(
        &mut self,
        verb: &str,
        act: impl FnOnce(&TcpStream) -> io::Result<usize>,
    ) -> io::Result<usize> {
        let (since, socket) = (self.waiting_since.take().unwrap_or_else(Instant::now), &self.socket);
        let error = match act(&socket.stream) {
            Ok(count) => return Ok(count),
            Err(error) if !has_napped(&error) => error,
            Err(_) if socket.timeout.get().is_some_and(|most| since.elapsed() >= most) => {
                ErrorKind::TimedOut.into()
            }
            Err(_) => {
                self.waiting_since = Some(since);
                return Err(ErrorKind::Interrupted.into());
            }
        };
        Err(carrying(failed(Attempt(verb, &socket.name), &error)))
    }
}

/// Windows says `TimedOut` for that, which elsewhere means that the connection is lost.
fn has_napped(error: &io::Error) -> bool {
    let nap = if cfg!(windows) { ErrorKind::TimedOut } else { ErrorKind::WouldBlock };
    error.kind() == nap || error.kind() == ErrorKind::Interrupted
}

impl Read for Half {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.transfer("read from", |mut stream| stream.read(buffer))
    }
}

impl Write for Half {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.transfer("write to", |mut stream| stream.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Sink for Half {
    fn finish(&mut self) -> io::Result<()> {
        self.transfer("write to", |stream| stream.shutdown(Shutdown::Write).map(|()| 0)).map(drop)
    }

    fn may_hang_up(&self) -> bool {
        true
    }
}
