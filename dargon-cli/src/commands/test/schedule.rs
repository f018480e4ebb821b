//! Runs tests on several threads, so that none can tell from shared things that they did not run one at a time.
//!
//! Those that reach such things start in their order. One that changes them runs with no other of those beside it.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Sender};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use super::reach::Reach;
use crate::stopping;

/// As much as the main thread has.
const NATIVE_STACK: usize = 8 << 20;

/// Each thread calls `worker` for its way to run a test. `take` gets the results on this thread, as they come.
pub fn run<T: Send, W: FnMut(usize) -> T>(
    reaches: &[Reach],
    jobs: usize,
    worker: impl Fn() -> W + Sync,
    mut take: impl FnMut(usize, T),
) {
    let (free, ordered) = (0..reaches.len()).partition(|&index| reaches[index] == Reach::Nothing);
    let waiting = Mutex::new(Waiting { free, ordered, readers: 0, is_changing: false });
    let queue = Queue { reaches, waiting, has_moved: Condvar::new() };
    let work = |results: Sender<_>| {
        let mut run = worker();
        while let Some(turn) = queue.next() {
            _ = results.send((turn.index, run(turn.index)));
        }
    };
    stopping::wake_this_thread_too();
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        let start = |_: &usize| {
            let (builder, sender) = (thread::Builder::new().stack_size(NATIVE_STACK), sender.clone());
            builder.spawn_scoped(scope, || work(sender)).is_ok()
        };
        if (0..jobs.min(reaches.len())).take_while(start).count() == 0 {
            work(sender.clone());
        }
        drop(sender);
        results.into_iter().for_each(|(index, result)| take(index, result));
    });
}

struct Queue<'r> {
    reaches: &'r [Reach],
    waiting: Mutex<Waiting>,
    has_moved: Condvar,
}

struct Waiting {
    free: VecDeque<usize>,
    ordered: VecDeque<usize>,
    /// What the running tests do with shared things.
    readers: usize,
    is_changing: bool,
}

/// A test that is running.
struct Turn<'q> {
    queue: &'q Queue<'q>,
    index: usize,
}

impl Queue<'_> {
    fn lock(&self) -> MutexGuard<'_, Waiting> {
        self.waiting.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The first test that may start, once there is one.
    fn next(&self) -> Option<Turn<'_>> {
        let mut waiting = self.lock();
        while stopping::cause().is_none() && waiting.free.len() + waiting.ordered.len() > 0 {
            let may_start = |&index: &usize| {
                let is_clear = waiting.readers == 0 || self.reaches[index] == Reach::Reads;
                is_clear && !waiting.is_changing && waiting.free.front().is_none_or(|&free| index < free)
            };
            let is_ordered = waiting.ordered.front().is_some_and(may_start);
            if let Some(index) =
                if is_ordered { waiting.ordered.pop_front() } else { waiting.free.pop_front() }
            {
                waiting.readers += usize::from(self.reaches[index] == Reach::Reads);
                waiting.is_changing |= self.reaches[index] == Reach::Changes;
                return Some(Turn { queue: self, index });
            }
            waiting = self.has_moved.wait(waiting).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let (mut waiting, reach) = (self.queue.lock(), self.queue.reaches[self.index]);
        waiting.readers -= usize::from(reach == Reach::Reads);
        waiting.is_changing &= reach != Reach::Changes;
        self.queue.has_moved.notify_all();
    }
}
