//! What the VMs of one program have recorded, and the thread that adds it up.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::spots::{SpotId, Spots};
use super::walk::{Extent, MAX_DEPTH};
use super::{Activity, Copies, Profile, Stack, system};
use crate::base::team::lock;
use crate::values::heap::Copied;

/// How often the inbox is emptied.
const BEAT: Duration = Duration::from_millis(10);
const INBOX_SAMPLES: usize = 1024;
const INBOX_SPOTS: usize = 64 * MAX_DEPTH;

pub struct Recording {
    pub(super) spots: Mutex<Spots>,
    inbox: Mutex<Inbox>,
    totals: Mutex<Totals>,
    /// A coarse clock that costs one load to read.
    beats: AtomicU64,
}

/// All of a sample but its spots.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Heading {
    pub activity: Activity,
    pub origin: Option<SpotId>,
    pub extent: Extent,
}

/// Signal handlers fill it, so it never grows.
struct Inbox {
    /// Each with where its spots end.
    samples: Vec<(Heading, Duration, usize)>,
    spots: Vec<SpotId>,
}

#[derive(Default)]
struct Totals {
    samples: u64,
    /// The innermost spot is first.
    times: HashMap<(Heading, Vec<SpotId>), Duration>,
    copies: HashMap<(SpotId, Copied), (u64, u64)>,
}

impl Recording {
    pub(super) fn beats(&self) -> u64 {
        self.beats.load(Relaxed)
    }

    /// It neither waits nor allocates, and gives false if the sample has not been taken.
    /// `walk` adds at most `MAX_DEPTH` spots.
    pub(super) fn try_sample(
        &self,
        time: Duration,
        walk: impl FnOnce(&mut Vec<SpotId>) -> Option<Heading>,
    ) -> bool {
        let Ok(mut inbox) = self.inbox.try_lock() else { return false };
        let Inbox { samples, spots } = &mut *inbox;
        let start = spots.len();
        let has_room = samples.len() < INBOX_SAMPLES && start + MAX_DEPTH <= INBOX_SPOTS;
        let heading = if has_room { walk(spots) } else { None };
        match heading {
            Some(heading) => samples.push((heading, time, spots.len())),
            None => spots.truncate(start),
        }
        heading.is_some()
    }

    pub(super) fn add_wait(&self, heading: Heading, spots: Vec<SpotId>, time: Duration) {
        *lock(&self.totals).times.entry((heading, spots)).or_default() += time;
    }

    pub(super) fn add_copies(&self, spot: SpotId, of: Copied, count: u64, bytes: u64) {
        let mut totals = lock(&self.totals);
        let total = totals.copies.entry((spot, of)).or_default();
        *total = (total.0 + count, total.1 + bytes);
    }

    fn empty_inbox(&self) {
        let (mut totals, mut inbox) = (lock(&self.totals), lock(&self.inbox));
        let (Inbox { samples, spots }, mut start) = (&mut *inbox, 0);
        for (heading, time, end) in samples.drain(..) {
            totals.samples += 1;
            *totals.times.entry((heading, spots[start..end].to_vec())).or_default() += time;
            start = end;
        }
        spots.clear();
    }
}

/// It records the VMs that are [given it](crate::Vm::profile), and their tasks.
pub struct Profiler {
    pub(crate) recording: Arc<Recording>,
    start: Instant,
    /// The thread ends when this is dropped.
    alive: Sender<()>,
    thread: JoinHandle<()>,
}

impl Profiler {
    pub fn start() -> std::io::Result<Self> {
        let inbox =
            Inbox { samples: Vec::with_capacity(INBOX_SAMPLES), spots: Vec::with_capacity(INBOX_SPOTS) };
        let (spots, totals, beats) = Default::default();
        let recording = Arc::new(Recording { inbox: Mutex::new(inbox), spots, totals, beats });
        // Some systems allocate a mutex at its first use, which must not be in a signal handler.
        recording.empty_inbox();
        let ((alive, ended), shared) = (mpsc::channel(), recording.clone());
        let beat = move || {
            while ended.recv_timeout(BEAT) == Err(RecvTimeoutError::Timeout) {
                shared.beats.fetch_add(1, Relaxed);
                shared.empty_inbox();
            }
        };
        let thread = thread::Builder::new().name("dargon-profile".into()).spawn(beat)?;
        Ok(Self { recording, start: Instant::now(), alive, thread })
    }

    /// A VM hands in its copies when it is dropped, so that comes first.
    pub fn finish(self) -> Profile {
        let Self { recording, start, alive, thread } = self;
        let elapsed = start.elapsed();
        drop(alive);
        let _ = thread.join();
        recording.empty_inbox();
        let (totals, spots) = (std::mem::take(&mut *lock(&recording.totals)), lock(&recording.spots));
        let stack = |(Heading { activity, origin, extent }, ids): (Heading, Vec<SpotId>)| {
            let mut calls = Vec::from_iter(ids.into_iter().flat_map(|id| spots.frames(id)));
            calls.reverse();
            let origin = origin.and_then(|id| spots.frame_in_program(id));
            Stack { activity, origin, calls, is_cut: extent == Extent::Cut }
        };
        let copies = totals.copies.into_iter().filter_map(|((id, of), (count, bytes))| {
            Some(Copies { at: spots.frame_in_program(id)?, of, count, bytes })
        });
        Profile {
            elapsed,
            samples: system::CAN_SAMPLE.then_some(totals.samples),
            times: totals.times.into_iter().map(|(key, time)| (stack(key), time)).collect(),
            copies: copies.collect(),
            functions: spots.functions.clone().into_iter().collect(),
        }
    }
}
