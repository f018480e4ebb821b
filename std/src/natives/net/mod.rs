pub mod address;
mod listener;
mod socket;

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::rc::Rc;
use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use dargon_vm::{Call, Capability, Natives, Thrown, Trap, ValueRef};

use self::listener::Listener;
use self::socket::Socket;
use super::io::{Attempt, Stream};
use super::{Failure, Module, field_type, misdeclared};

/// How long a wait goes on before it looks for an interrupt.
const NAP: Duration = Duration::from_millis(50);

/// The first limits on a line. Anyone may connect to a server, and many at once, so it takes less.
const FROM_CLIENT: usize = 1 << 20;
const FROM_SERVER: usize = 64 << 20;

/// A connection on its way to the one task that takes it.
type Arrival = Mutex<Option<(TcpStream, SocketAddr)>>;

pub fn register(natives: &mut Natives) {
    // Whoever has a connection or a listener has been granted it.
    let mut net = Module(natives, "net", &[]);
    net.needing(&[Capability::Network]).add_fallible("connect", |call, ty| {
        let address = call.arg(0)?;
        let (stream, peer) = connect(call, address, Deadline::after(call.arg(1)?)?)?;
        Socket::stream(stream, peer, address.into(), FROM_SERVER)?.into_value(call, ty)
    });
    net.needing(&[Capability::Network]).add_fallible("listen", |call, ty| {
        let attempt = Attempt("listen on", call.arg(0)?);
        let addresses = address::resolve(call, attempt, Deadline(None))?;
        let listener =
            TcpListener::bind(&*addresses).and_then(Listener::new).map_err(|it| failed(attempt, &it))?;
        let address = field_type(ty, 0)?.text(&listener.address.to_string())?;
        Ok(ty.record([address, field_type(ty, 1)?.shared_handle(Arc::new(listener), 0)?])?)
    });
    net.add("port", |call| call.give(listener(call)?.map_or(0, |listener| listener.address.port())));
    net.add("close", |call| {
        listener(call)?.inspect(|listener| listener.close());
        call.give(())
    });
    net.add_fallible("accept", |call, ty| {
        let (stream, peer) = accept(call)?;
        Socket::stream(stream, peer, peer.to_string(), FROM_CLIENT)?.into_value(call, ty)
    });
    net.add_fallible("awaitArrival", |call, ty| {
        Ok(ty.shared_handle(Arc::new(Arrival::new(Some(accept(call)?))), 0)?)
    });
    net.add_fallible("adopt", |call, ty| {
        let arrival = call.arg::<ValueRef>(0)?.shared::<Arrival>();
        let (stream, peer) = arrival.and_then(|it| it.lock().ok()?.take()).ok_or_else(misdeclared)?;
        Socket::stream(stream, peer, peer.to_string(), FROM_CLIENT)?.into_value(call, ty)
    });

    net.add_fallible("peer", |call, ty| Ok(ty.text(&socket(call)?.peer.to_string())?));
    net.add("setTimeout", |call| {
        let timeout = duration(call.arg(1)?)?;
        call.give(configure(call, |socket| socket.timeout.set(timeout))?)
    });
    net.add("setLimit", |call| {
        let (stream, bytes) = (Stream::of(call.arg(0)?), call.arg::<i32>(1)?);
        let limit =
            usize::try_from(bytes).map_err(|_| Trap::fault(format!("a limit cannot be {bytes} bytes")))?;
        call.give(configure(call, |_| stream.set_limit(limit))?)
    });
    net.add_fallible("closeWriting", |call, ty| {
        socket(call)?;
        Ok(ty.make(Stream::of(call.arg(0)?).close_writing(call)?)?)
    });
}

/// That of the first argument, unless it was never opened.
fn listener(call: &Call) -> Result<Option<Arc<Listener>>, Trap> {
    Ok(call.arg::<ValueRef>(0)?.fields().nth(1).and_then(|(_, handle)| handle.shared()))
}

/// From a call whose arguments are a listener and a time-out.
fn accept(call: &Call) -> Result<(TcpStream, SocketAddr), Failure> {
    listener(call)?.ok_or_else(listener::closed)?.accept(call, Deadline::after(call.arg(1)?)?)
}

/// That of the first argument.
fn socket(call: &Call) -> Result<Rc<Socket>, Failure> {
    let stream = Stream::of(call.arg(0)?);
    let socket =
        stream.socket().ok_or_else(|| Trap::fault(format!("{} is not a connection", stream.name())))?;
    let socket = socket.upgrade().and_then(|socket| socket.downcast().ok());
    Ok(socket.ok_or_else(|| Attempt("use", stream.name()).refuse("io.closed", "it is not open"))?)
}

/// Does nothing to a connection that is closed, which the next read or write reports.
fn configure(call: &Call, set: impl FnOnce(&Socket)) -> Result<(), Trap> {
    match socket(call) {
        Ok(socket) => set(&socket),
        Err(Failure::Thrown(_)) => {}
        Err(Failure::Trap(trap)) => return Err(trap),
    }
    Ok(())
}

/// Tries each of the host's addresses, with a share of the time that is left.
fn connect(call: &Call, address: &str, deadline: Deadline) -> Result<(TcpStream, SocketAddr), Failure> {
    let attempt = Attempt("connect to", address);
    let (addresses, mut last) = (address::resolve(call, attempt, deadline)?, ErrorKind::TimedOut.into());
    for (tried, &target) in addresses.iter().enumerate() {
        let share = deadline.left().map(|left| left / (addresses.len() - tried) as u32);
        let connect = move || match share {
            Some(Duration::ZERO) => Err(ErrorKind::TimedOut.into()),
            Some(share) => TcpStream::connect_timeout(&target, share),
            None => TcpStream::connect(target),
        };
        match in_background(call, deadline, connect)? {
            Ok(stream) => return Ok((stream, target)),
            Err(error) => last = error,
        }
    }
    Err(failed(attempt, &last).into())
}

/// For a call of the system that nothing can cut short. Its thread is left to end by itself if the wait is given up.
pub fn in_background<T: Send + 'static>(
    call: &Call,
    deadline: Deadline,
    work: impl FnOnce() -> io::Result<T> + Send + 'static,
) -> Result<io::Result<T>, Trap> {
    call.flush_output()?;
    let (sender, outcome) = mpsc::channel();
    if let Err(error) = thread::Builder::new().spawn(move || drop(sender.send(work()))) {
        return Ok(Err(error));
    }
    loop {
        match outcome.recv_timeout(NAP) {
            Ok(outcome) => return Ok(outcome),
            Err(_) if deadline.has_passed() => return Ok(Err(ErrorKind::TimedOut.into())),
            Err(_) => call.check_interrupt()?,
        }
    }
}

/// `None` for a wait with no end.
fn duration(seconds: Option<f64>) -> Result<Option<Duration>, Trap> {
    match seconds {
        Some(seconds) if seconds.is_nan() || seconds < 0.0 => {
            Err(Trap::fault(format!("a time-out cannot be {seconds} seconds")))
        }
        _ => Ok(seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())),
    }
}

#[derive(Clone, Copy)]
pub struct Deadline(pub Option<Instant>);

impl Deadline {
    fn after(seconds: Option<f64>) -> Result<Self, Trap> {
        Ok(Self(duration(seconds)?.and_then(|wait| Instant::now().checked_add(wait))))
    }

    fn left(self) -> Option<Duration> {
        self.0.map(|end| end.saturating_duration_since(Instant::now()))
    }

    fn has_passed(self) -> bool {
        self.left() == Some(Duration::ZERO)
    }
}

fn failed(attempt: Attempt, error: &io::Error) -> Thrown {
    use ErrorKind::*;
    let kind = match error.kind() {
        ConnectionRefused => "net.refused",
        TimedOut => "net.timeout",
        ConnectionReset | ConnectionAborted | BrokenPipe | NotConnected => "net.reset",
        HostUnreachable | NetworkUnreachable | NetworkDown => "net.unreachable",
        AddrInUse => "net.inUse",
        AddrNotAvailable | InvalidInput => "net.invalid",
        _ => "net.other",
    };
    Thrown::new(kind, attempt.failed(error).message())
}
