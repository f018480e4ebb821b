//! The time that native functions spend waiting.
//!
//! The system's clocks cost more to read than many a native takes. So they are read only when a call has lasted
//! over a beat of the recording. The time for which the thread has had no processor since the last reading then goes to
//! that call. A long wait is measured exactly, and many short ones are sampled. On a busy machine a thread also loses
//! its processor unasked, which is no waiting; so it must have gone to sleep, and in a call that is known to.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use super::{Activity, Sampler, system};

/// A call that has lasted over this many beats has taken most of the time since the last reading.
const LONG: u64 = 3;

/// What a thread had used at one moment.
#[derive(Clone, Copy)]
pub struct Usage {
    beat: u64,
    at: Instant,
    worked: Duration,
    /// How often it had gone to sleep, where the system tells.
    sleeps: Option<u64>,
}

impl Usage {
    fn now(beat: u64) -> Option<Self> {
        Some(Self {
            beat,
            at: Instant::now(),
            worked: system::thread_time()?,
            sleeps: system::thread_sleeps(),
        })
    }

    /// `None` if the thread has not slept.
    fn waited_since(self, before: Self) -> Option<Duration> {
        let idle = (self.at - before.at).checked_sub(self.worked.saturating_sub(before.worked));
        idle.filter(|_| self.sleeps.is_none() || self.sleeps != before.sleeps)
    }
}

/// One place in the code that calls a native function.
pub struct NativeCaller {
    sampler: Rc<Sampler>,
    habit: Cell<Habit>,
}

#[derive(Clone, Copy, PartialEq)]
enum Habit {
    Unknown,
    /// The next call is to be watched closely.
    Suspected,
    Waits,
}

impl NativeCaller {
    pub fn new(sampler: Rc<Sampler>) -> Self {
        Self { sampler, habit: Cell::new(Habit::Unknown) }
    }

    #[inline(always)]
    pub fn call<T>(&self, native: impl FnOnce() -> T) -> T {
        let start = self.sampler.recording.beats();
        let is_recent = self.sampler.usage.get().is_some_and(|usage| start - usage.beat < 2);
        let watched =
            if is_recent && self.habit.get() != Habit::Suspected { None } else { self.before(start) };
        let result = native();
        if watched.is_some() || self.sampler.recording.beats() != start {
            self.after(start, watched);
        }
        result
    }

    #[cold]
    fn before(&self, beat: u64) -> Option<Usage> {
        let now = Usage::now(beat);
        if self.sampler.usage.get().is_none_or(|last| beat - last.beat >= 2) {
            self.sampler.usage.set(now);
        }
        now
    }

    #[cold]
    fn after(&self, start: u64, watched: Option<Usage>) {
        let sampler = &*self.sampler;
        let (Some(now), Some(last)) = (Usage::now(sampler.recording.beats()), sampler.usage.get()) else {
            return;
        };
        self.habit.update(|habit| match watched {
            _ if habit == Habit::Waits => habit,
            Some(before) if now.waited_since(before).is_some() => Habit::Waits,
            Some(_) => Habit::Unknown,
            None => Habit::Suspected,
        });
        if now.beat == start || self.habit.get() != Habit::Waits && now.beat - start < LONG {
            return;
        }
        sampler.usage.set(Some(now));
        let mut spots = Vec::new();
        if let Some(time) = now.waited_since(last)
            && let Some(heading) = sampler.list(Activity::Waiting, None, &mut spots)
        {
            sampler.recording.add_wait(heading, spots, time);
        }
    }
}
