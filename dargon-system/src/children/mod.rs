//! Other programs, which do not outlive the wait for them.

mod job;

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError, RwLock};

pub use job::Job;

pub use crate::NAP;
use crate::lock;
pub use crate::platform::processes::fatal_signal;
use crate::platform::processes::{Family, end};
use crate::signals::Signal;

/// What a signal must not leave behind.
static FAMILIES: Mutex<BTreeMap<u64, Family>> = Mutex::new(BTreeMap::new());
/// It is read from before a child starts until that is in its family, so many threads can start one at once.
static STARTING: RwLock<()> = RwLock::new(());

fn new_key() -> u64 {
    static NEXT: AtomicU64 = AtomicU64::new(1);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

/// For a child that was started in another way: a signal that ends this process ends that one too.
/// Drop it before the child is reaped, after which its id may be another's.
pub struct Tracked(u64);

impl Tracked {
    pub fn new(id: u32) -> Self {
        let key = new_key();
        lock(&FAMILIES).insert(key, Family::of_one(id));
        Self(key)
    }
}

impl Drop for Tracked {
    fn drop(&mut self) {
        lock(&FAMILIES).remove(&self.0);
    }
}

/// No other can start, or be reaped, while the result is held.
pub(crate) fn end_all(cause: Option<Signal>) -> impl Sized {
    let starting = STARTING.write().unwrap_or_else(PoisonError::into_inner);
    let families = lock(&FAMILIES);
    if !families.is_empty() {
        end(families.values().cloned().collect(), cause);
    }
    (starting, families)
}
