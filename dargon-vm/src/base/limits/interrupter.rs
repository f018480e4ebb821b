//! Stopping a run from outside.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The floor that no stack pointer is above.
const PENDING: usize = usize::MAX;

/// Stops a VM's current run from another thread or a signal handler.
///
/// Every jump and call compares the native stack pointer with a floor, to keep within the native stack.
/// An interrupt raises that floor to the maximum, so that the one comparison notices both.
#[derive(Clone, Default)]
pub struct Interrupter(pub(crate) Arc<AtomicUsize>);

impl Interrupter {
    pub fn interrupt(&self) {
        self.0.store(PENDING, Ordering::Relaxed);
    }

    /// Whether the VM has yet to notice an interrupt.
    pub fn is_pending(&self) -> bool {
        self.0.load(Ordering::Relaxed) == PENDING
    }

    /// Sets the floor, and tells whether an interrupt was pending.
    #[inline]
    pub(crate) fn reset(&self, floor: usize) -> bool {
        // A host's calls mostly come from one depth, and the swap is slow.
        self.0.load(Ordering::Relaxed) != floor && self.0.swap(floor, Ordering::Relaxed) == PENDING
    }

    /// Like `reset`, but it leaves the floor alone unless an interrupt is pending.
    pub(crate) fn take(&self, floor: usize) -> bool {
        self.0.compare_exchange(PENDING, floor, Ordering::Relaxed, Ordering::Relaxed).is_ok()
    }

    /// `None` if an interrupt is pending.
    pub(crate) fn floor(&self) -> Option<usize> {
        Some(self.0.load(Ordering::Relaxed)).filter(|&floor| floor != PENDING)
    }

    /// Sets the floor, unless an interrupt is pending, which then stays so.
    pub(crate) fn move_floor(&self, floor: usize) {
        if let Some(old) = self.floor() {
            // Only an interrupt can come between, and then that stands.
            let _ = self.0.compare_exchange(old, floor, Ordering::Relaxed, Ordering::Relaxed);
        }
    }
}
