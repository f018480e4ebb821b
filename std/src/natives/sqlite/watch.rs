//! How SQLite learns, in the middle of a statement or a wait, that the program is to stop.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use dargon_vm::{Call, Interrupter, Trap};
use rusqlite::Connection;

/// This many of SQLite's instructions count as one of the program's steps.
const INSTRUCTIONS_PER_STEP: i32 = 1024;
/// Nothing queues those who wait for a lock, so one who looks seldom would starve.
const LONGEST_NAP: Duration = Duration::from_millis(8);

/// Shared with a connection's handlers, which must be `Send`.
pub struct Watch {
    interrupter: Interrupter,
    /// For a lock, in milliseconds.
    patience: AtomicU64,
    steps_allowed: AtomicU64,
    steps_taken: AtomicU64,
    is_suspended: AtomicBool,
}

impl Watch {
    pub fn over(connection: &mut Connection, call: &Call, patience: u64) -> rusqlite::Result<Arc<Self>> {
        let watch = Arc::new(Self {
            interrupter: call.interrupter(),
            patience: patience.into(),
            steps_allowed: u64::MAX.into(),
            steps_taken: 0.into(),
            is_suspended: false.into(),
        });
        let (for_steps, for_locks, mut since) = (watch.clone(), watch.clone(), Instant::now());
        connection.progress_handler(INSTRUCTIONS_PER_STEP, Some(move || for_steps.must_stop()))?;
        connection.busy_handler(Some(move |attempts| {
            if attempts == 0 {
                since = Instant::now();
            }
            for_locks.nap(since)
        }))?;
        Ok(watch)
    }

    pub fn set_patience(&self, milliseconds: u64) {
        self.patience.store(milliseconds, Relaxed);
    }

    fn must_stop(&self) -> bool {
        let is_out_of_steps = self.steps_taken.fetch_add(1, Relaxed) >= self.steps_allowed.load(Relaxed);
        (is_out_of_steps || self.interrupter.is_pending()) && !self.is_suspended.load(Relaxed)
    }

    /// Sleeps before another try at a lock; `false` if there is to be none.
    pub fn nap(&self, since: Instant) -> bool {
        let waited = since.elapsed();
        let goes_on =
            waited < Duration::from_millis(self.patience.load(Relaxed)) && !self.interrupter.is_pending();
        if goes_on {
            std::thread::sleep((waited / 4).clamp(Duration::from_micros(100), LONGEST_NAP));
        }
        goes_on
    }

    /// Counts what SQLite does in `act` towards the limit on steps.
    #[inline]
    pub fn metered<T>(&self, call: &Call, act: impl FnOnce() -> T) -> Result<T, Trap> {
        self.steps_allowed.store(call.budget().steps_left(), Relaxed);
        self.steps_taken.store(0, Relaxed);
        let outcome = act();
        if let steps @ 1.. = self.steps_taken.load(Relaxed) {
            call.check_interrupt()?;
            call.budget().take_steps(steps)?;
        }
        Ok(outcome)
    }

    /// For a rollback, which must end even though the program is stopping.
    pub fn suspended<T>(&self, act: impl FnOnce() -> T) -> T {
        self.is_suspended.store(true, Relaxed);
        let outcome = act();
        self.is_suspended.store(false, Relaxed);
        outcome
    }
}
