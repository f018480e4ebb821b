//! Telling whether more workers would help.
//!
//! They do while handlers wait for something. A queue alone does not show that, since a flood of quick requests
//! makes one too, and each further worker then only costs a VM and a copy of what the handler captures.

use std::mem::replace;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

/// A handler that takes this long may be waiting.
const SLOW: Duration = Duration::from_millis(1);
/// If requests wait and no handler ends for this long, they are all held up.
const STALL: Duration = Duration::from_millis(50);
/// The most workers for each core, while the cores are busy.
const PER_BUSY_CORE: usize = 4;

/// The handlers that have ended since the last look.
#[derive(Default)]
pub struct Tally {
    quick: AtomicUsize,
    slow: AtomicUsize,
}

impl Tally {
    pub fn note(&self, time: Duration) {
        if time < SLOW { &self.quick } else { &self.slow }.fetch_add(1, Relaxed);
    }
}

pub struct Pace {
    pub tally: Arc<Tally>,
    /// The tally's counts over the last few looks, in which the older weigh less.
    quick: usize,
    slow: usize,
    last_progress: Instant,
    last_look: Instant,
    processor_time: Option<Duration>,
}

impl Pace {
    pub fn new() -> Self {
        let (now, processor_time) = (Instant::now(), dargon_system::processor_time());
        Self { tally: Arc::default(), quick: 0, slow: 0, last_progress: now, last_look: now, processor_time }
    }

    /// The number of workers that it is worth growing to, by what has happened since the last call.
    pub fn useful_workers(&mut self, has_backlog: bool) -> usize {
        let (quick, slow) = (self.tally.quick.swap(0, Relaxed), self.tally.slow.swap(0, Relaxed));
        let (now, cores) = (Instant::now(), dargon_vm::cores());
        let span = now - replace(&mut self.last_look, now);
        let earlier = replace(&mut self.processor_time, dargon_system::processor_time());
        let used = self.processor_time.zip(earlier).map(|(later, earlier)| later.saturating_sub(earlier));
        (self.quick, self.slow) = (self.quick * 7 / 8 + quick, self.slow * 7 / 8 + slow);
        if quick + slow > 0 || !has_backlog {
            self.last_progress = now;
        }
        // A few are slow only because the system has run another thread meanwhile.
        if self.slow * 4 <= self.quick && now - self.last_progress < STALL {
            return cores;
        }
        let are_cores_busy = used.is_some_and(|used| used > span.mul_f64(0.75 * cores as f64));
        if are_cores_busy { cores * PER_BUSY_CORE } else { usize::MAX }
    }
}
