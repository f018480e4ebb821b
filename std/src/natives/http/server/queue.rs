//! The hand-over of requests to workers.
//!
//! Waking a thread costs more than most handlers do. So only one worker is being woken at a time, and it wakes
//! the next if it finds more jobs than its own. No job waits behind a slow handler while a worker sleeps, and
//! yet a burst of quick ones takes few wakings. The last worker to fall asleep is woken first, as its code is warm.

use std::collections::VecDeque;
use std::sync::{Mutex, MutexGuard};
use std::thread::{self, Thread, ThreadId};
use std::time::{Duration, Instant};

use crate::natives::http::lock;

pub struct Queue<T>(Mutex<State<T>>);

struct State<T> {
    jobs: VecDeque<(T, Instant)>,
    sleepers: Vec<Thread>,
    waking: Option<ThreadId>,
    is_closed: bool,
}

impl<T> Queue<T> {
    pub fn new() -> Self {
        Self(Mutex::new(State {
            jobs: VecDeque::new(),
            sleepers: Vec::new(),
            waking: None,
            is_closed: false,
        }))
    }

    /// It wakes nobody; see `wake`.
    pub fn push(&self, job: T) {
        let entry = (job, Instant::now());
        lock(&self.0).jobs.push_back(entry);
    }

    /// Sees to it that a worker comes, if there is a job.
    pub fn wake(&self) {
        wake_one(lock(&self.0));
    }

    /// Waits for a job. `None` if the queue is closed, or none has come for `patience`.
    pub fn next(&self, patience: Option<Duration>) -> Option<T> {
        let mut state = lock(&self.0);
        while !state.is_closed {
            if let Some((job, _)) = state.jobs.pop_front() {
                wake_one(state);
                return Some(job);
            }
            let (me, since) = (thread::current().id(), Instant::now());
            state.sleepers.push(thread::current());
            while state.waking.take_if(|woken| *woken == me).is_none() && !state.is_closed {
                if patience.is_some_and(|patience| since.elapsed() >= patience) {
                    state.sleepers.retain(|sleeper| sleeper.id() != me);
                    return None;
                }
                drop(state);
                patience.map_or_else(thread::park, thread::park_timeout);
                state = lock(&self.0);
            }
        }
        None
    }

    /// How many jobs have waited this long, if every worker has its hands full.
    pub fn overdue(&self, age: Duration) -> usize {
        let (now, state) = (Instant::now(), lock(&self.0));
        let has_spare = state.waking.is_some() || !state.sleepers.is_empty();
        if has_spare { 0 } else { state.jobs.partition_point(|(_, since)| *since + age <= now) }
    }

    /// Drops the jobs that are left, and sends the workers away.
    pub fn close(&self) {
        let mut state = lock(&self.0);
        state.is_closed = true;
        state.jobs.clear();
        state.sleepers.drain(..).for_each(|sleeper| sleeper.unpark());
    }
}

fn wake_one<T>(mut state: MutexGuard<State<T>>) {
    if !state.jobs.is_empty()
        && state.waking.is_none()
        && let Some(sleeper) = state.sleepers.pop()
    {
        state.waking = Some(sleeper.id());
        drop(state);
        sleeper.unpark();
    }
}
