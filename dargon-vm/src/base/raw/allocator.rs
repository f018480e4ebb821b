//! Memory for heap objects, and the limit on it.
//!
//! Small blocks lie in pages. Each size has one free list to allocate from, whose blocks all belong to one page.
//! A block from any other page goes back to that page when it is freed, so neighbours stay together, and a
//! page that empties can serve any size.
//!
//! What is freed stays *idle* for the next request. It all goes back to the system when there is much more of
//! it than is in use, and before it would add noticeably to the most that the process has had.

use std::cell::{Cell, OnceCell, RefCell};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;

use super::large::{self, LargeBlocks};
use super::page::{PAGE, Page, PageList};
use super::pool::Pool;
use super::{Addr, Share};
use crate::base::stop::Trap;

const GRAIN: usize = 8;
const LARGEST_SMALL: usize = if cfg!(feature = "system-allocator") { 0 } else { 512 };
const SIZES: usize = LARGEST_SMALL / GRAIN + 1;
const POISON: u8 = 0xDD;
/// How much may be idle when nothing is in use.
const IDLE_ALLOWANCE: usize = 32 << 20;
/// Under a limit that many VMs share, each may keep only this much.
const SHARED_IDLE_ALLOWANCE: usize = 1 << 20;
/// How much that may add to the peak, besides an eighth.
const PEAK_ALLOWANCE: usize = 2 << 20;

/// Sizes are multiples of 8 and not zero. A free block holds the address of the next of its size.
/// Debug builds fill a freed block with poison, which the heap looks for in each object that it touches.
pub struct Allocator {
    free: [Cell<Addr>; SIZES],
    allocated: Cell<u64>,
    freed: Cell<u64>,
    pages: [PageList; SIZES],
    pool: RefCell<Pool>,
    large: RefCell<LargeBlocks>,
    /// The pages and the large blocks that are in use, and the most that they have been.
    reserved: Cell<usize>,
    peak: Cell<usize>,
    /// The most that may be reserved and claimed together.
    limit: Cell<usize>,
    claimed: Cell<usize>,
    has_refused: Cell<bool>,
    /// It is there if the limit covers other VMs too.
    share: OnceCell<Share>,
}

impl Default for Allocator {
    fn default() -> Self {
        Self {
            free: [const { Cell::new(Addr::NULL) }; _],
            allocated: Cell::new(0),
            freed: Cell::new(0),
            pages: [const { PageList::new() }; _],
            pool: RefCell::default(),
            large: RefCell::default(),
            reserved: Cell::new(0),
            peak: Cell::new(0),
            limit: Cell::new(usize::MAX),
            claimed: Cell::new(0),
            has_refused: Cell::new(false),
            share: OnceCell::new(),
        }
    }
}

impl Allocator {
    #[inline(always)]
    pub fn allocate(&self, bytes: usize) -> Option<Addr> {
        self.reuse(bytes).or_else(|| self.allocate_slowly(bytes))
    }

    /// The fast path of `allocate`, which makes no call.
    #[inline(always)]
    pub fn reuse(&self, bytes: usize) -> Option<Addr> {
        debug_assert!(bytes > 0 && bytes.is_multiple_of(GRAIN));
        let list = self.free.get(bytes / GRAIN)?;
        let block = list.get();
        if block.is_null() {
            return None;
        }
        // SAFETY: a block on a free list lies in a page, and starts with the address of the next.
        list.set(unsafe { block.read() });
        self.allocated.update(|total| total + bytes as u64);
        Some(block)
    }

    /// For machine code that does what `reuse` does: where the list for this size starts, and where
    /// the bytes are counted.
    pub fn free_list(&self, bytes: usize) -> Option<(Addr, Addr)> {
        Some((Addr::of_cell(self.free.get(bytes / GRAIN)?), Addr::of_cell(&self.allocated)))
    }

    #[cold]
    #[inline(never)]
    fn allocate_slowly(&self, bytes: usize) -> Option<Addr> {
        assert!(bytes > 0 && bytes.is_multiple_of(GRAIN));
        let Some(pages) = self.pages.get(bytes / GRAIN) else { return self.allocate_large(bytes) };
        // SAFETY: the list has the pages of this size, and a page from the pool is empty.
        let blocks = unsafe { pages.take_blocks(bytes).or_else(|| Some(self.empty_page()?.format(bytes))) };
        self.free[bytes / GRAIN].set(blocks?);
        self.reuse(bytes)
    }

    fn empty_page(&self) -> Option<Page> {
        if !self.admits(PAGE) {
            return None;
        }
        let idle = self.pool.borrow_mut().take_idle();
        let page = idle.or_else(|| self.ask_system(PAGE, || self.pool.borrow_mut().take_blank()))?;
        self.reserve(PAGE);
        Some(page)
    }

    fn allocate_large(&self, bytes: usize) -> Option<Addr> {
        if !self.admits(bytes) {
            return None;
        }
        let idle = self.large.borrow_mut().take_idle(bytes);
        let block = idle.or_else(|| self.ask_system(bytes, || large::allocate(bytes)))?;
        self.allocated.update(|total| total + bytes as u64);
        self.reserve(bytes);
        if self.share.get().is_some_and(|share| share.total() > self.limit.get()) {
            self.has_refused.set(true);
            // SAFETY: the block is new. Another thread has taken the room for it meanwhile.
            unsafe { self.free(block, bytes) };
            return None;
        }
        Some(block)
    }

    /// For a request that nothing idle suits.
    fn ask_system<T>(&self, bytes: usize, ask: impl Fn() -> Option<T>) -> Option<T> {
        let needed = self.reserved.get().saturating_add(bytes);
        let peak = self.peak.get().max(needed);
        if self.idle() > peak - needed + peak / 8 + PEAK_ALLOWANCE {
            self.shed();
        }
        ask().or_else(|| {
            self.shed();
            ask()
        })
    }

    /// # Safety
    /// The block came from this allocator with this size, and is not used again.
    #[inline(always)]
    pub unsafe fn free(&self, block: Addr, bytes: usize) {
        self.freed.update(|total| total + bytes as u64);
        // SAFETY: the caller has given the block up, and its size tells where it came from.
        unsafe {
            if cfg!(debug_assertions) {
                block.fill(POISON, bytes.min(1024));
            }
            match self.free.get(bytes / GRAIN) {
                Some(list) if Page::is_shared_by(list.get(), block) => block.write(list.replace(block)),
                Some(_) => self.return_to_page(block, bytes),
                None => self.free_large(block, bytes),
            }
        }
    }

    #[inline(always)]
    unsafe fn return_to_page(&self, block: Addr, bytes: usize) {
        // SAFETY: a small block lies in a page of its size.
        unsafe {
            if Page::of(block).take_back(block) {
                self.review(Page::of(block), bytes);
            }
        }
    }

    #[cold]
    #[inline(never)]
    unsafe fn review(&self, page: Page, bytes: usize) {
        // SAFETY: the page has blocks of this size, and none is in use once it is empty.
        unsafe {
            if page.review(&self.pages[bytes / GRAIN]) {
                self.pool.borrow_mut().put(page);
                self.unreserve(PAGE);
            }
        }
    }

    #[inline(never)]
    unsafe fn free_large(&self, block: Addr, bytes: usize) {
        // SAFETY: a block that is too large for a page came from `large`.
        unsafe { self.large.borrow_mut().put(block, bytes) };
        self.unreserve(bytes);
    }

    /// On failure the old block is untouched.
    ///
    /// # Safety
    /// As for [`Self::free`] with the size `old`, and `new` is larger.
    #[inline]
    pub unsafe fn grow(&self, block: Addr, old: usize, new: usize) -> Option<Addr> {
        // SAFETY: both blocks have `old` bytes, and the caller gives up the old one.
        unsafe {
            if old > LARGEST_SMALL {
                return self.grow_large(block, old, new);
            }
            let moved = self.allocate(new)?;
            moved.copy_from(block, old);
            self.free(block, old);
            Some(moved)
        }
    }

    #[inline(never)]
    unsafe fn grow_large(&self, block: Addr, old: usize, new: usize) -> Option<Addr> {
        if !self.admits(new - old) {
            return None;
        }
        let has_room = new <= large::rounded(old);
        let idle = if has_room { None } else { self.large.borrow_mut().take_idle(new) };
        // SAFETY: as for `grow`. The block came from `large`, and stays as it is if the system refuses.
        let moved = unsafe {
            match idle {
                Some(moved) => {
                    moved.copy_from(block, old);
                    self.large.borrow_mut().put(block, old);
                    moved
                }
                None if has_room => block,
                None => self.ask_system(new - old, || large::grow(block, old, new))?,
            }
        };
        self.allocated.update(|total| total + new as u64);
        self.freed.update(|total| total + old as u64);
        self.reserve(new - old);
        Some(moved)
    }

    fn reserve(&self, bytes: usize) {
        self.reserved.update(|total| total + bytes);
        self.peak.update(|peak| peak.max(self.reserved.get()));
        self.report();
    }

    fn unreserve(&self, bytes: usize) {
        self.reserved.update(|total| total - bytes);
        self.report();
        let allowance = if self.share.get().is_some() { SHARED_IDLE_ALLOWANCE } else { IDLE_ALLOWANCE };
        // The last copy of the largest value must be able to wait, rounded up as it is.
        if self.idle() > allowance + self.reserved.get() / 8 * 9 {
            self.shed();
        }
    }

    fn idle(&self) -> usize {
        self.pool.borrow().idle_bytes() + self.large.borrow().idle_bytes()
    }

    /// Gives all that is idle back to the system.
    #[cold]
    pub fn shed(&self) {
        self.pool.borrow_mut().shed();
        self.large.borrow_mut().shed();
    }

    pub fn set_limit(&self, bytes: usize) {
        self.limit.set(bytes);
    }

    /// From now on the limit, if there is one, is on this total.
    pub fn share_limit(&self, total: &Arc<AtomicUsize>) {
        if self.limit.get() != usize::MAX {
            self.share.get_or_init(|| Share::new(total.clone()));
            self.report();
        }
    }

    fn own_use(&self) -> usize {
        self.reserved.get() + self.claimed.get()
    }

    fn report(&self) {
        self.share.get().inspect(|share| share.set(self.own_use()));
    }

    pub fn headroom(&self) -> usize {
        self.limit.get().saturating_sub(self.share.get().map_or(self.own_use(), Share::total))
    }

    /// Whether the limit leaves room for this much more.
    #[inline]
    pub fn admits(&self, bytes: usize) -> bool {
        bytes <= self.headroom() || self.admits_at_last(bytes)
    }

    /// The free lists may be all that keeps their pages in use.
    #[cold]
    fn admits_at_last(&self, bytes: usize) -> bool {
        for (size, list) in self.free.iter().enumerate() {
            while !list.get().is_null() {
                // SAFETY: the block is free, has this list's size, and starts with the address of the next.
                unsafe { self.return_to_page(list.replace(list.get().read()), size * GRAIN) };
            }
        }
        self.has_refused.set(bytes > self.headroom());
        !self.has_refused.get()
    }

    /// Whether the limit has refused something since this was last asked.
    pub fn take_refusal(&self) -> bool {
        self.has_refused.take()
    }

    /// Counts memory from elsewhere against the limit, if there is room.
    pub fn claim(&self, bytes: usize) -> bool {
        let is_admitted = self.admits(bytes);
        if is_admitted {
            self.claimed.update(|total| total + bytes);
            self.report();
        }
        is_admitted
    }

    pub fn disclaim(&self, bytes: usize) {
        self.claimed.update(|total| total - bytes);
        self.report();
    }

    /// Like `claim`, for memory that any thread may come to free.
    pub fn claim_for_all(&self, bytes: usize) -> Result<Option<Share>, Trap> {
        let share = self.admits(bytes).then(|| self.share.get().map(Share::another));
        Ok(share.ok_or_else(Trap::out_of_memory)?.inspect(|share| share.set(bytes)))
    }

    pub fn total_allocated(&self) -> u64 {
        self.allocated.get()
    }

    pub fn live(&self) -> u64 {
        self.allocated.get() - self.freed.get()
    }

    pub fn peak_reserved(&self) -> u64 {
        self.peak.get() as u64
    }
}
