//! The server's natives.
//!
//! One thread does all the talking to clients (`connections`), and puts each whole request in a `queue`.
//! Workers, each a task with a VM of its own, take them from there. The thread that has called `serve`
//! starts those `workers` and watches for the end.

mod connections;
mod files;
mod incoming;
mod outgoing;
mod pace;
mod patient;
mod queue;
mod workers;

use std::net::{TcpListener, ToSocketAddrs};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use dargon_vm::{Call, Capability, Trap, Type, Value};
use tokio::sync::watch;

use super::message::fields;
use super::{cause_of, limit_arg, lock, timeout_arg};
use crate::natives::net::{self, Deadline, in_background};
use crate::natives::{Failure, Module, access, excerpt, field_type};

/// How many connections the system holds until they are accepted. Rust's usual 128 is too few for a burst.
const BACKLOG: i32 = 4096;
/// What the bodies of all the requests in hand may take together, unless one alone may take more.
const BODY_ROOM: usize = 256 << 20;

/// What a `Server`'s handle holds.
struct Server {
    port: u16,
    /// Until it is served, or shut down.
    listener: Mutex<Option<TcpListener>>,
    phase: watch::Sender<Phase>,
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Phase {
    Open,
    /// It takes no more requests, and finishes those in hand.
    Draining,
    Closed,
}

#[derive(Clone, Copy)]
struct Limits {
    workers: usize,
    timeout: Duration,
    body: usize,
    all_bodies: usize,
    connections: usize,
}

pub fn register(http: &mut Module) {
    http.needing(&[Capability::Network]).add_fallible("listen", listen);
    http.add("port", |call| call.give(Server::of(call)?.port));
    http.add("shutdown", |call| {
        let server = Server::of(call)?;
        server.advance(Phase::Draining);
        lock(&server.listener).take();
        call.give(())
    });
    let needs = &[Capability::Network, Capability::Threads];
    http.0.add_calling_back(crate::PACKAGE, "http.serve", needs, |call| match serve(call) {
        Ok(()) => call.give(Ok(())),
        Err(Failure::Thrown(thrown)) => call.give(Err::<(), _>(thrown)),
        Err(Failure::Trap(trap)) => Err(trap),
    });
    http.needing(&[Capability::Reading]).add_fallible("replyFile", files::reply);
}

fn listen<'vm>(call: &Call<'vm>, ty: Type<'vm>) -> Result<Value<'vm>, Failure> {
    let address = call.arg::<&str>(0)?;
    let Some((host, port)) = net::address::split(address) else {
        let cause = "an address is a host and a port, such as \"127.0.0.1:8080\" for this machine alone \
            or \"0.0.0.0:8080\" for any";
        return Err(Failure::new("http.invalid", format!("cannot listen on {}: {cause}", excerpt(address))));
    };
    access::hosts(call).check(host, port)?;
    let name = (host.to_owned(), port);
    let addresses = in_background(call, Deadline(None), move || name.to_socket_addrs())?;
    let bind = || {
        let listener = TcpListener::bind(addresses?.as_slice())?;
        socket2::SockRef::from(&listener).listen(BACKLOG)?;
        listener.set_nonblocking(true)?;
        Ok((listener.local_addr()?.port(), listener))
    };
    let (port, listener) = bind().map_err(|error| {
        Failure::new("http.listen", format!("cannot listen on {address}: {}", cause_of(&error)))
    })?;
    let server = Server { port, listener: Some(listener).into(), phase: watch::Sender::new(Phase::Open) };
    Ok(ty.record([field_type(ty, 0)?.shared_handle(Arc::new(server), 0)?])?)
}

fn serve(call: &Call) -> Result<(), Failure> {
    let server = Server::of(call)?;
    let body = limit_arg(call, 4, "maxBytes", 0)? as usize;
    let limits = Limits {
        workers: limit_arg(call, 2, "workers", 1)? as usize,
        timeout: timeout_arg(call, 3)?,
        body,
        all_bodies: BODY_ROOM.max(body).min(call.budget().memory_limit().unwrap_or(usize::MAX)),
        connections: limit_arg(call, 5, "maxConnections", 1)? as usize,
    };
    let listener = lock(&server.listener).take();
    match listener {
        Some(listener) => workers::serve(call, &server, listener, limits),
        None if server.phase() > Phase::Open => Ok(()),
        None => Err(Failure::new("http.invalid", "the server is being served already")),
    }
}

impl Server {
    /// The first argument.
    fn of(call: &Call) -> Result<Arc<Self>, Trap> {
        let [handle] = fields(call.arg(0)?)?;
        handle.shared().ok_or_else(|| Trap::fault("this `Server` does not come from `http.listen`"))
    }

    fn phase(&self) -> Phase {
        *self.phase.borrow()
    }

    fn advance(&self, next: Phase) {
        self.phase.send_if_modified(|phase| *phase < next && std::mem::replace(phase, next) != next);
    }
}
