//! The memory for one run's frames.
//!
//! References point into frames, so it cannot move. It is one large block, of which the system
//! commits only the pages that are used; a limit within it rises as long as the depth is sane.

use crate::base::raw::{Addr, Allocator, Reservation, address_space_left};
use crate::base::stop::Trap;

const MOST_BYTES: usize = 1 << 30;
/// Where addresses are scarce, it leaves all but this share of them to values.
const SHARE_OF_ADDRESSES: usize = 8;
/// Machine code may move a few slots more than a call has arguments.
const MARGIN: usize = 64;
/// What a run may use before its frames count as memory. A callback gets less, since callbacks nest.
const FIRST_BYTES: usize = 1 << 20;
const FIRST_BYTES_OF_CALLBACK: usize = 4 << 10;
/// The limit stops rising at this many calls.
const RUNAWAY_DEPTH: usize = 1_000_000;

pub struct Stack {
    region: Reservation,
    /// How much of the region frames may use.
    bytes: usize,
    /// How far that has risen in this run, which counts as memory.
    claimed: usize,
    /// Whether it has stopped rising in this run, so that deferred code need not count again.
    is_exhausted: bool,
}

impl Stack {
    pub fn new() -> Result<Self, Trap> {
        let share = address_space_left().map_or(MOST_BYTES, |left| left / SHARE_OF_ADDRESSES);
        let sizes =
            std::iter::successors(Some(share.clamp(FIRST_BYTES, MOST_BYTES)), |bytes| Some(bytes / 2));
        let region = sizes
            .take_while(|&bytes| bytes >= FIRST_BYTES)
            .find_map(|bytes| Reservation::new(bytes + MARGIN));
        Ok(Self {
            region: region
                .filter(|region| region.commit(FIRST_BYTES + MARGIN))
                .ok_or_else(Trap::out_of_memory)?,
            bytes: 0,
            claimed: 0,
            is_exhausted: false,
        })
    }

    #[inline]
    pub fn begin(&mut self, is_outermost: bool) {
        self.bytes = if is_outermost { FIRST_BYTES } else { FIRST_BYTES_OF_CALLBACK };
        self.is_exhausted = false;
    }

    #[inline]
    pub fn start(&self) -> Addr {
        self.region.start()
    }

    /// No frame may end above this address.
    #[inline]
    pub fn limit(&self) -> u64 {
        self.start().bits() + self.bytes as u64
    }

    /// Raises the limit to `end` at least. `depth` counts the calls that are under way.
    pub fn make_room(
        &mut self,
        end: u64,
        allocator: &Allocator,
        depth: impl FnOnce() -> usize,
    ) -> Result<(), Trap> {
        if end <= self.limit() {
            return Ok(());
        }
        let (needed, most) = ((end - self.start().bits()) as usize, self.region.bytes() - MARGIN);
        if self.is_exhausted || needed > most || depth() >= RUNAWAY_DEPTH {
            self.is_exhausted = true;
            return Err(Trap::fault("stack overflow: the recursion is too deep"));
        }
        let raised = (needed + needed.min(allocator.headroom() / 2)).min(most);
        if !self.region.commit(raised + MARGIN) || !allocator.claim(raised - self.bytes) {
            return Err(Trap::out_of_memory());
        }
        self.claimed += raised - self.bytes;
        self.bytes = raised;
        Ok(())
    }

    #[inline]
    pub fn end(&mut self, allocator: &Allocator) {
        if self.claimed > 0 {
            allocator.disclaim(std::mem::take(&mut self.claimed));
        }
    }
}
