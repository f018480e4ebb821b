//! The thread that talks to clients. A client that is slow holds up no worker, only its own connection.

use std::convert::Infallible;
use std::io;
use std::net::IpAddr;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper::{Request, Response, StatusCode, body};
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::{Notify, Semaphore, oneshot, watch};
use tokio::time::{sleep, timeout};

use super::incoming::Incoming;
use super::outgoing::{self, Payload};
use super::patient::Patient;
use super::queue::Queue;
use super::{Limits, Phase};

const HEAD_BYTES: usize = 64 * 1024;
/// How long a client that has been refused may go on sending.
const LINGER: Duration = Duration::from_secs(2);
/// The pause after a failure to accept, which most often means that the process is out of descriptors.
const RESPITE: Duration = Duration::from_millis(20);

pub struct Job {
    pub request: Incoming,
    pub reply: oneshot::Sender<Response<Payload>>,
}

struct Shared {
    queue: Arc<Queue<Job>>,
    /// Says that the queue has something new.
    queued: Notify,
    limits: Limits,
    /// A permit for each byte that the bodies of requests may take.
    room: Arc<Semaphore>,
    phase: watch::Receiver<Phase>,
}

/// The thread ends when the server has been drained or closed.
pub fn start(
    listener: std::net::TcpListener,
    queue: Arc<Queue<Job>>,
    phase: watch::Receiver<Phase>,
    limits: Limits,
) -> io::Result<JoinHandle<io::Result<()>>> {
    let room = Arc::new(Semaphore::new(limits.all_bodies.min(Semaphore::MAX_PERMITS)));
    let shared = Arc::new(Shared { queue, queued: Notify::new(), limits, room, phase });
    thread::Builder::new().name("http".into()).spawn(move || {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let served = runtime.block_on(run(listener, shared));
        // The read of a file may be under way.
        runtime.shutdown_background();
        served
    })
}

async fn run(listener: std::net::TcpListener, shared: Arc<Shared>) -> io::Result<()> {
    tokio::spawn(wake_workers(shared.clone()));
    let count = shared.limits.connections.min(Semaphore::MAX_PERMITS);
    let seats = Arc::new(Semaphore::new(count));
    let accepting = accept(TcpListener::from_std(listener)?, &seats, &shared);
    shared.before(Phase::Draining, Box::pin(accepting)).await;
    shared.before(Phase::Closed, pin!(seats.acquire_many(count as u32))).await;
    Ok(())
}

/// This has its turn after all the connections that are ready, so one waking serves all their requests.
async fn wake_workers(shared: Arc<Shared>) {
    loop {
        shared.queued.notified().await;
        shared.queue.wake();
    }
}

async fn accept(listener: TcpListener, seats: &Arc<Semaphore>, shared: &Arc<Shared>) {
    while let Ok(seat) = seats.clone().acquire_owned().await {
        let Ok((stream, peer)) = listener.accept().await else {
            sleep(RESPITE).await;
            continue;
        };
        let shared = shared.clone();
        tokio::spawn(async move {
            converse(stream, peer.ip().to_canonical(), &shared).await;
            drop(seat);
        });
    }
}

async fn converse(mut stream: TcpStream, peer: IpAddr, shared: &Shared) {
    let _ = stream.set_nodelay(true);
    let has_refused = AtomicBool::new(false);
    let service = service_fn(|request| async {
        Ok::<_, Infallible>(shared.answer(request, peer).await.unwrap_or_else(|status| {
            has_refused.store(true, Ordering::Relaxed);
            outgoing::refusal(status)
        }))
    });
    let mut connection = http1::Builder::new()
        .timer(TokioTimer::new())
        // This also bounds the idle time between two requests.
        .header_read_timeout(shared.limits.timeout)
        .max_header_size(HEAD_BYTES)
        // A request keeps its connection's seat until it is answered, which bounds the queue.
        .half_close(true)
        .serve_connection(TokioIo::new(Patient::new(&mut stream, shared.limits.timeout)), service);
    let outcome = match shared.before(Phase::Draining, &mut connection).await {
        Some(outcome) => outcome,
        None => {
            Pin::new(&mut connection).graceful_shutdown();
            (&mut connection).await
        }
    };
    drop(connection);
    // Closing with input unread resets the connection, and the client might then never see why.
    if has_refused.into_inner() || outcome.is_err_and(|error| error.is_parse()) {
        let _ = stream.shutdown().await;
        let _ = timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
    }
}

impl Shared {
    async fn answer(
        &self,
        request: Request<body::Incoming>,
        peer: IpAddr,
    ) -> Result<Response<Payload>, StatusCode> {
        let request = Incoming::receive(request, peer, &self.limits, &self.room).await?;
        let (reply, response) = oneshot::channel();
        self.queue.push(Job { request, reply });
        self.queued.notify_one();
        Ok(response.await.unwrap_or_else(|_| outgoing::plain(StatusCode::INTERNAL_SERVER_ERROR)))
    }

    /// The work's result, or `None` if the server gets to this phase first.
    async fn before<F: Future + Unpin>(&self, end: Phase, mut work: F) -> Option<F::Output> {
        let mut phase = self.phase.clone();
        let mut reached = pin!(async { drop(phase.wait_for(|&phase| phase >= end).await) });
        std::future::poll_fn(|context| match Pin::new(&mut work).poll(context) {
            Poll::Ready(output) => Poll::Ready(Some(output)),
            Poll::Pending => reached.as_mut().poll(context).map(|()| None),
        })
        .await
    }
}
