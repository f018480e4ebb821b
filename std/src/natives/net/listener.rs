//! A port that several tasks may accept connections from.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use dargon_system::streams::await_connection;
use dargon_vm::{Call, Thrown};

use super::{Deadline, failed};
use crate::natives::Failure;
use crate::natives::io::Attempt;

pub struct Listener {
    pub address: SocketAddr,
    /// `None` once it is closed.
    socket: Mutex<Option<Arc<TcpListener>>>,
}

pub fn closed() -> Thrown {
    Thrown::new("net.closed", "the listener is not open")
}

impl Listener {
    pub fn new(socket: TcpListener) -> io::Result<Self> {
        socket.set_nonblocking(true)?;
        Ok(Self { address: socket.local_addr()?, socket: Some(Arc::new(socket)).into() })
    }

    fn socket(&self) -> MutexGuard<'_, Option<Arc<TcpListener>>> {
        self.socket.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn close(&self) {
        self.socket().take();
    }

    pub fn accept(&self, call: &Call, deadline: Deadline) -> Result<(TcpStream, SocketAddr), Failure> {
        call.flush_output()?;
        let error = loop {
            let socket = self.socket().clone().ok_or_else(closed)?;
            match socket.accept() {
                Ok(accepted) => return Ok(accepted),
                Err(error) if !is_passing(&error) => break error,
                Err(_) if deadline.has_passed() => break ErrorKind::TimedOut.into(),
                Err(_) => await_connection(&socket),
            }
            call.check_interrupt()?;
        };
        Err(failed(Attempt("accept a connection on", &self.address.to_string()), &error).into())
    }
}

/// There is no connection yet, or one has been lost before it was accepted.
fn is_passing(error: &io::Error) -> bool {
    use ErrorKind::*;
    matches!(
        error.kind(),
        WouldBlock | Interrupted | ConnectionAborted | ConnectionReset | HostUnreachable | NetworkUnreachable
    )
}
