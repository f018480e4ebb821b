//! A TCP connection whose every wait notices that the VM has been interrupted.

use std::io::{self, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{fmt, thread};

use dargon_vm::Interrupter;
use ureq::Error;
use ureq::unversioned::transport::{Buffers, ConnectionDetails, LazyBuffers, NextTimeout, Transport};

use super::problem::Problem;
use crate::natives::http::{cause_of, lock};

/// The longest wait between two looks for an interrupt.
const STEP: Duration = Duration::from_millis(25);
/// Some servers close each connection after one response, and do not say so. This is how long that takes to show.
const CLOSING: Duration = Duration::from_millis(25);

/// What a request shares with the connections under it, which ureq gives no other way to reach.
#[derive(Default)]
pub struct Watch {
    pub interrupter: Mutex<Interrupter>,
    /// The request is yet to be sent, and could not be sent twice.
    pub is_wary: AtomicBool,
    /// The request has an old connection, on which nothing has been heard since.
    pub is_stale: AtomicBool,
}

impl Watch {
    /// Repeats a step that waits a short while, until it does not time out.
    fn wait<T>(&self, timeout: NextTimeout, mut step: impl FnMut() -> io::Result<T>) -> Result<T, Error> {
        use ErrorKind::{Interrupted, TimedOut, WouldBlock};
        let start = Instant::now();
        loop {
            // The native's caller then finds the interrupt, and drops this error.
            if lock(&self.interrupter).is_pending() {
                return Err(Problem::new("http.interrupted", "it was interrupted").into());
            }
            match step() {
                Err(error) if matches!(error.kind(), Interrupted | TimedOut | WouldBlock) => {}
                done => return Ok(done?),
            }
            if start.elapsed() >= *timeout.after {
                return Err(Error::Timeout(timeout.reason));
            }
        }
    }
}

#[derive(Debug)]
pub struct Socket {
    stream: TcpStream,
    buffers: LazyBuffers,
    watch: Arc<Watch>,
    /// When it was last read, until the server has been seen to leave it open.
    unproven_since: Option<Instant>,
}

impl Socket {
    /// The system's calls for this cannot be interrupted, so they are made on a thread that can be left behind.
    pub fn connect(details: &ConnectionDetails, watch: &Arc<Watch>) -> Result<Self, Error> {
        let host = details.uri.host().unwrap_or_default().to_owned();
        let port = details.uri.port_u16().unwrap_or(if details.needs_tls() { 443 } else { 80 });
        let (timeout, (sender, outcome)) = (details.timeout, mpsc::channel());
        let cannot = |error| Problem::new("http.connect", cause_of(&error));
        thread::Builder::new()
            .spawn(move || sender.send(dial(&host, port, *timeout.after)))
            .map_err(cannot)?;
        let stream =
            watch.wait(timeout, || outcome.recv_timeout(STEP).map_err(|_| ErrorKind::TimedOut.into()))??;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(STEP))?;
        stream.set_write_timeout(Some(STEP))?;
        let buffers =
            LazyBuffers::new(details.config.input_buffer_size(), details.config.output_buffer_size());
        Ok(Self { stream, buffers, watch: watch.clone(), unproven_since: Some(Instant::now()) })
    }
}

/// Tries each of the host's addresses, for its share of the time that is left.
fn dial(host: &str, port: u16, time: Duration) -> Result<TcpStream, Error> {
    let start = Instant::now();
    let found = format!("{host}:{port}").to_socket_addrs();
    let addresses =
        found.map_err(|_| Problem::new("http.resolve", format!("the host {host} is not found")))?;
    let mut last = io::Error::from(ErrorKind::AddrNotAvailable);
    for (address, left) in addresses.clone().zip((1..=addresses.len() as u32).rev()) {
        match TcpStream::connect_timeout(&address, (time.saturating_sub(start.elapsed()) / left).max(STEP)) {
            Ok(stream) => return Ok(stream),
            Err(error) => last = error,
        }
    }
    Err(match last.kind() {
        ErrorKind::TimedOut => Error::Timeout(ureq::Timeout::Connect),
        _ => Problem::new("http.connect", cause_of(&last)).into(),
    })
}

impl Transport for Socket {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, timeout: NextTimeout) -> Result<(), Error> {
        self.watch.is_wary.store(false, Relaxed);
        let mut rest = &self.buffers.output()[..amount];
        while !rest.is_empty() {
            rest = &rest[self.watch.wait(timeout.for_write(), || self.stream.write(rest))?..];
        }
        Ok(())
    }

    fn await_input(&mut self, timeout: NextTimeout) -> Result<bool, Error> {
        let count =
            self.watch.wait(timeout.for_read(), || self.stream.read(self.buffers.input_append_buf()))?;
        self.buffers.input_appended(count);
        self.unproven_since = self.unproven_since.map(|_| Instant::now());
        Ok(count > 0)
    }

    fn is_open(&mut self) -> bool {
        if let Some(since) = self.unproven_since.take_if(|_| self.watch.is_wary.load(Relaxed)) {
            thread::sleep(CLOSING.saturating_sub(since.elapsed()));
        }
        let is_quiet = self.stream.set_nonblocking(true).and_then(|()| self.stream.peek(&mut [0]));
        is_quiet.is_err_and(|it| it.kind() == ErrorKind::WouldBlock)
            && self.stream.set_nonblocking(false).is_ok()
    }
}

impl fmt::Debug for Watch {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.debug_struct("Watch").finish_non_exhaustive()
    }
}
