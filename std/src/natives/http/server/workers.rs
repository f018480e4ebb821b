//! The tasks that run a handler, and the thread that starts and ends them.

use std::io;
use std::net::TcpListener;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use dargon_vm::{Call, Cause, Limit, Parcel, Stop, Task, Trap, Worker};

use super::connections::{self, Job};
use super::pace::Pace;
use super::queue::Queue;
use super::{Limits, Phase, Server, outgoing};
use crate::natives::http::cause_of;
use crate::natives::{Failure, misdeclared};

/// The time between two looks at the queue, and for an interrupt.
const TICK: Duration = Duration::from_millis(10);
/// A request that has waited this long for a worker calls for another.
const OVERDUE: Duration = Duration::from_millis(5);
/// A worker beyond the first few ends when it has been idle for this long.
const IDLE: Duration = Duration::from_secs(60);

/// From a call whose second argument is the handler.
pub fn serve(call: &Call, server: &Server, listener: TcpListener, limits: Limits) -> Result<(), Failure> {
    let failed =
        |error: io::Error| Failure::new("http.listen", format!("cannot serve: {}", cause_of(&error)));
    call.flush_output()?;
    let mut crew = Crew::new(call, limits.workers)?;
    let talker =
        connections::start(listener, crew.queue.clone(), server.phase.subscribe(), limits).map_err(failed)?;
    let watched = crew.watch(server, &talker, limits.timeout);
    server.advance(Phase::Closed);
    let talked = talker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
    let dismissed = crew.dismiss(matches!(watched, Ok(true)));
    watched.and(dismissed)?;
    talked.map_err(failed)
}

struct Crew<'a, 'vm> {
    call: &'a Call<'vm>,
    handler: Arc<Parcel>,
    queue: Arc<Queue<Job>>,
    tasks: Vec<Task>,
    most: usize,
    pace: Pace,
    /// Each worker has a copy of this until it is ready for requests.
    starting: Arc<()>,
}

impl<'a, 'vm> Crew<'a, 'vm> {
    fn new(call: &'a Call<'vm>, most: usize) -> Result<Self, Trap> {
        Ok(Self {
            call,
            handler: Arc::new(call.pack(call.arg(1)?)?),
            queue: Arc::new(Queue::new()),
            tasks: Vec::new(),
            most,
            pace: Pace::new(),
            starting: Arc::new(()),
        })
    }

    /// Runs until the requests in hand have been answered, and tells whether they were. An interrupt is held
    /// back for that long; a second one, or the end of the `grace`, cuts the wait short.
    fn watch<T>(&mut self, server: &Server, talker: &JoinHandle<T>, grace: Duration) -> Result<bool, Trap> {
        self.hire(dargon_vm::cores().min(self.most), None)?;
        let (mut interrupt, mut deadline) = (Ok(()), None);
        while !talker.is_finished() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
            thread::sleep(TICK);
            if let Err(trap) = self.call.check_interrupt() {
                interrupt?;
                interrupt = Err(trap);
                server.advance(Phase::Draining);
            }
            if server.phase() >= Phase::Draining {
                deadline.get_or_insert(Instant::now() + grace);
            }
            self.adjust()?;
        }
        interrupt.map(|()| talker.is_finished())
    }

    /// Adds workers for the requests that wait, at most doubling their number.
    fn adjust(&mut self) -> Result<(), Trap> {
        let overdue = self.queue.overdue(OVERDUE);
        let most = self.pace.useful_workers(overdue > 0).min(self.most);
        if overdue == 0 || Arc::strong_count(&self.starting) > 1 {
            return Ok(());
        }
        let hired = self.forget_ended().and_then(|()| {
            let count = self.tasks.len();
            self.hire(overdue.min(count.max(1)).min(most.saturating_sub(count)), Some(IDLE))
        });
        // Without the memory or a thread for one more, those that there are go on alone.
        match hired.map_err(Stop::from) {
            Err(Stop::Failed(failure)) if is_shortage(&failure.cause) && !self.tasks.is_empty() => {
                self.most = self.tasks.len();
                self.call.write_error(format!("error: cannot add a worker: {}\n", failure.message).as_bytes())
            }
            hired => Ok(hired?),
        }
    }

    fn hire(&mut self, count: usize, patience: Option<Duration>) -> Result<(), Trap> {
        for _ in 0..count {
            let (queue, starting, tally) =
                (self.queue.clone(), self.starting.clone(), self.pace.tally.clone());
            self.tasks.push(self.call.start_task(self.handler.clone(), move |worker| {
                drop(starting);
                while let Some(job) = queue.next(patience) {
                    let start = Instant::now();
                    handle(worker, job)?;
                    tally.note(start.elapsed());
                }
                Ok(None)
            })?);
        }
        Ok(())
    }

    fn forget_ended(&mut self) -> Result<(), Trap> {
        while let Some(index) = self.tasks.iter().position(Task::has_ended) {
            let task = self.tasks.swap_remove(index);
            self.call.await_task(&task, None)?.transpose()?;
        }
        Ok(())
    }

    fn dismiss(self, is_drained: bool) -> Result<(), Trap> {
        self.queue.close();
        let mut ended = Ok(());
        if is_drained {
            ended = self.tasks.iter().try_for_each(|task| {
                self.call.await_task(task, None)?.transpose()?;
                Ok(())
            });
        }
        self.call.stop_tasks(&self.tasks);
        ended
    }
}

fn is_shortage(cause: &Cause) -> bool {
    matches!(cause, Cause::Fault | Cause::Limit(Limit::Memory))
}

/// A job that is dropped unanswered gets the status 500.
fn handle(worker: &Worker, Job { request, reply }: Job) -> Result<(), Stop> {
    let outcome = worker.call(
        |types| Ok(vec![request.to_value(*types.first().ok_or_else(misdeclared)?)?]),
        outgoing::from_value,
    );
    match outcome {
        Ok(response) => drop(reply.send(response)),
        Err(stop) if stop.is_final() => return Err(stop),
        Err(Stop::Failed(failure)) => {
            let (method, path) = (&request.head.method, request.head.uri.path());
            // An error has no trace, since its calls have returned.
            let origin = failure.location().filter(|_| failure.trace.is_empty());
            let origin = origin.map(|at| format!("\n  at {at}")).unwrap_or_default();
            worker.write_error(format!("error: {method} {path}: {failure}{origin}\n").as_bytes())?;
        }
        Err(stop) => return Err(stop),
    }
    Ok(())
}
