//! Telling a profiler of the copies that a program does not show.

use std::cell::{Cell, OnceCell};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Copied {
    Array,
    Map,
    String,
    Record,
    /// Any values, on their way to another task.
    Parcel,
}

impl Copied {
    pub const ALL: [Self; 5] = [Self::Array, Self::Map, Self::String, Self::Record, Self::Parcel];
}

type Watcher = Box<dyn Fn(Copied, usize)>;

#[derive(Default)]
pub struct CopyWatch {
    watcher: OnceCell<Watcher>,
    is_muted: Cell<bool>,
}

impl CopyWatch {
    /// The watcher gets the bytes of each copy.
    pub fn watch(&self, watcher: impl Fn(Copied, usize) + 'static) {
        self.watcher.get_or_init(|| Box::new(watcher));
    }

    /// For a copy that is the VM's own, and that no program could avoid.
    pub fn untold<T>(&self, copy: impl FnOnce() -> T) -> T {
        self.is_muted.set(true);
        let result = copy();
        self.is_muted.set(false);
        result
    }

    /// Every empty array and string starts as a shared one, so a copy of nothing is not told.
    #[inline(always)]
    pub fn note(&self, copied: Copied, bytes: usize) {
        if let Some(watcher) = self.watcher.get()
            && bytes > 0
            && !self.is_muted.get()
        {
            watcher(copied, bytes);
        }
    }
}
