//! What the VMs of one program have in common: the main one, and those of its tasks. No value is among it.

mod deadlock;
mod relay;
mod roster;

use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use deadlock::Awaited;
pub use relay::{Relay, RelayedStream};
pub use roster::{Controls, MemberId, Roster, Waker};

#[derive(Default)]
pub struct Team {
    pub roster: Roster,
    /// It is held while lines are written, so that those of two threads do not mix.
    pub turn_to_write: Mutex<()>,
    pub relay: Relay,
    /// The bytes that count towards the limit, if there is one.
    pub memory: Arc<AtomicUsize>,
    /// The steps that no VM has drawn yet, if those are limited.
    pub steps: Arc<AtomicU64>,
    /// The types below this id are the same in each VM. Later ones are numbered as each comes to need them.
    pub common_types: usize,
}

/// No lock here guards anything that a panic could leave half done.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
