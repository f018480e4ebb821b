//! The parallel map. Each worker takes one part of the array after another, in the order of their positions.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use dargon_vm::{Call, Cause, Limit, Outcome, Parcel, Stop, Task, Trap, Value, ValueRef, Variables, Worker};

use crate::natives::misdeclared;

/// A worker's parts grow until one takes about this long, which makes the cost of taking one slight.
const TIME_PER_PART: Duration = Duration::from_micros(500);
/// No part is more than this fraction of a worker's share, in case the slow elements lie together.
const LEAST_PARTS: usize = 64;

struct Batch {
    elements: Parcel,
    len: usize,
    workers: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    next: usize,
    /// Where each worker's latest part starts.
    positions: Vec<usize>,
    /// By the starts of their parts.
    results: BTreeMap<usize, Parcel>,
    /// The one at the lowest position so far.
    failure: Option<(usize, Stop)>,
}

impl Batch {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The parts shrink towards the end, so that the workers finish together.
    fn claim(&self, worker: usize, wanted: usize) -> Option<Range<usize>> {
        let state = &mut *self.state();
        let (start, left) = (state.next, self.len - state.next);
        if left == 0 || state.failure.is_some() {
            return None;
        }
        state.next += wanted.min(self.len / LEAST_PARTS / self.workers).min(left / 4 / self.workers).max(1);
        state.positions[worker] = start;
        Some(start..state.next)
    }

    fn work(&self, index: usize, worker: &Worker) -> Outcome {
        let (mut parts, mut wanted) = (worker.parts(&self.elements)?, 1);
        while let Some(part) = self.claim(index, wanted) {
            let start = Instant::now();
            let results = worker.call(
                |types| Ok(vec![parts.get(part.clone(), *types.first().ok_or_else(misdeclared)?)?]),
                |results| results.pack("a result"),
            );
            match results {
                Ok(results) => _ = self.state().results.insert(part.start, results),
                Err(stop) if ends_all(&stop) => return Err(stop),
                Err(stop) => {
                    let failure = &mut self.state().failure;
                    failure.take_if(|(position, _)| *position > part.start);
                    failure.get_or_insert((part.start, stop));
                }
            }
            wanted = if start.elapsed() < TIME_PER_PART { part.len() * 2 } else { part.len().div_ceil(2) };
        }
        Ok(None)
    }

    /// A deadlock most likely comes of a failure, where there has been one.
    fn cause_of(&self, stop: Stop) -> Stop {
        self.state().failure.take_if(|_| !stop.is_final()).map_or(stop, |(_, failure)| failure)
    }

    /// A failure lets the parts before it finish, since one of those may fail too.
    fn supervise(&self, call: &Call, tasks: &[Task]) -> Result<(), Trap> {
        let mut running = Vec::from_iter(0..tasks.len());
        while !running.is_empty() {
            let ended = call.await_any(&Vec::from_iter(running.iter().map(|&it| &tasks[it])), None);
            let ended = ended.map_err(|trap| self.cause_of(trap.into()))?;
            let outcome = call.await_task(&tasks[running.swap_remove(ended.unwrap_or(0))], None)?;
            let state = self.state();
            match (outcome, &state.failure) {
                (Some(Err(stop)), None) => return Err(stop.into()),
                (Some(Err(stop)), _) if !stop.is_interrupt() => return Err(stop.into()),
                (_, Some((position, _))) => {
                    let beyond = running.iter().filter(|&&worker| state.positions[worker] > *position);
                    beyond.for_each(|&worker| tasks[worker].cancel());
                }
                _ => {}
            }
        }
        self.state().failure.take().map_or(Ok(()), |(_, stop)| Err(stop.into()))
    }
}

/// Whether it is the whole program's failure, whatever its position.
fn ends_all(stop: &Stop) -> bool {
    stop.is_final() || matches!(stop, Stop::Failed(failure) if failure.cause == Cause::Limit(Limit::Memory))
}

/// Its function maps a whole part.
pub fn map_parts<'vm>(call: &Call<'vm>) -> Result<Value<'vm>, Trap> {
    let (array, result) = (call.arg::<ValueRef>(0)?, call.result_type());
    let len = array.elements().len();
    let workers = worker_count(call)?.min(len);
    if len == 0 {
        return result.array(0);
    }
    let function = Arc::new(call.pack(call.arg(1)?)?);
    let state = Mutex::new(State { positions: vec![0; workers], ..State::default() });
    let batch = Arc::new(Batch { elements: array.pack("an element")?, len, workers, state });

    let mut tasks = Vec::new();
    let started = (0..workers).try_for_each(|index| {
        let batch = batch.clone();
        call.start_task(function.clone(), move |worker| batch.work(index, worker))
            .map(|task| tasks.push(task))
    });
    drop(function);
    let outcome = started.and_then(|()| batch.supervise(call, &tasks));
    call.stop_tasks(&tasks);
    outcome?;

    let parts = std::mem::take(&mut batch.state().results);
    drop(batch);
    let mut all = result.array(len)?;
    for part in parts.into_values() {
        all.extend(result.unpack(&part, Variables::Inherited)?.as_ref())?;
    }
    Ok(all)
}

/// Within a task, a map takes the cores that are idle and the one that its caller leaves.
fn worker_count(call: &Call) -> Result<usize, Trap> {
    match call.arg::<Option<i32>>(2)? {
        Some(count @ 1..) => Ok(count as usize),
        Some(count) => Err(Trap::fault(format!("`workers` must be at least 1, not {count}"))),
        None if call.is_in_task() => Ok(1 + dargon_vm::cores().saturating_sub(call.running_tasks())),
        None => Ok(dargon_vm::cores()),
    }
}
