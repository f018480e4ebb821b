//! The memory for frames.
//!
//! References point into frames, so it cannot move. It is one large block, of which the system
//! commits only the pages that are used; a limit within it rises as long as the depth is sane.

use std::cell::{Cell, OnceCell};

use crate::base::raw::{Addr, Allocator, Region};
use crate::base::stop::Trap;

const MOST_BYTES: usize = 1 << 30;
/// Native code may move a few slots more than a call has arguments.
const MARGIN: usize = 64;
const FIRST_LIMIT: u64 = 1 << 20;
/// The limit stops rising at this many calls.
const RUNAWAY_DEPTH: usize = 1_000_000;

#[derive(Default)]
pub struct CallStack {
    /// No frame may end above this address.
    pub limit: Cell<u64>,
    region: OnceCell<Region>,
    /// Whether the limit has stopped rising in this run, so that deferred code need not count again.
    is_exhausted: Cell<bool>,
    /// How far the limit has risen in this run, which counts as memory.
    claimed: Cell<usize>,
}

impl CallStack {
    /// Begins a run.
    pub fn start(&self) -> Result<Addr, Trap> {
        let region = match self.region.get() {
            Some(region) => region,
            None => {
                let region = (0..=10).find_map(|halvings| Region::new((MOST_BYTES >> halvings) + MARGIN));
                let region = region.ok_or_else(Trap::out_of_memory)?;
                self.region.get_or_init(|| region)
            }
        };
        self.limit.set(region.start().bits() + FIRST_LIMIT);
        self.is_exhausted.set(false);
        Ok(region.start())
    }

    pub fn make_room(
        &self,
        end: u64,
        allocator: &Allocator,
        depth: impl FnOnce() -> usize,
    ) -> Result<(), Trap> {
        let Some(region) = self.region.get().filter(|_| end > self.limit.get()) else { return Ok(()) };
        let (start, most) = (region.start().bits(), (region.bytes() - MARGIN) as u64);
        if self.is_exhausted.get() || end - start > most || depth() >= RUNAWAY_DEPTH {
            self.is_exhausted.set(true);
            return Err(Trap::fault("stack overflow: the recursion is too deep"));
        }
        let (bytes, needed) = (self.limit.get() - start, end - start);
        let spare = needed.min(allocator.headroom() as u64 / 2);
        let raised = (needed + spare).min(most);
        if !allocator.claim((raised - bytes) as usize) {
            return Err(Trap::out_of_memory());
        }
        self.claimed.update(|claimed| claimed + (raised - bytes) as usize);
        self.limit.set(start + raised);
        Ok(())
    }

    /// Ends a run.
    pub fn end(&self, allocator: &Allocator) {
        allocator.disclaim(self.claimed.take());
    }
}
