//! One holder's part of the memory that a program's VMs count together.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// It gives back what it holds when it is dropped.
pub struct Share {
    total: Arc<AtomicUsize>,
    own: AtomicUsize,
}

impl Share {
    pub fn new(total: Arc<AtomicUsize>) -> Self {
        Self { total, own: AtomicUsize::new(0) }
    }

    /// An empty share of the same total.
    pub fn another(&self) -> Self {
        Self::new(self.total.clone())
    }

    pub fn total(&self) -> usize {
        self.total.load(Relaxed)
    }

    /// Only one thread calls it.
    pub fn set(&self, bytes: usize) {
        let old = self.own.load(Relaxed);
        self.own.store(bytes, Relaxed);
        self.total.fetch_add(bytes.wrapping_sub(old), Relaxed);
    }
}

impl Drop for Share {
    fn drop(&mut self) {
        self.set(0);
    }
}
