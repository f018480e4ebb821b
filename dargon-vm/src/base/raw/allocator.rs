//! Memory for heap objects: a free list for each small size, and the system's allocator above that.

use std::alloc::{self, Layout};
use std::cell::{Cell, RefCell};

use super::Addr;

const GRAIN: usize = 8;
const LARGEST_SMALL: usize = if cfg!(feature = "system-allocator") { 0 } else { 256 };
const CHUNK: usize = 16 * 1024;
const POISON: u8 = 0xDD;

/// One block from the system's allocator, which usually commits its pages only when they are used.
pub struct Region {
    start: Addr,
    bytes: usize,
}

impl Region {
    pub fn new(bytes: usize) -> Option<Self> {
        Some(Self { start: system_allocate(bytes)?, bytes })
    }

    pub fn start(&self) -> Addr {
        self.start
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: `new` took just this block from the system.
        unsafe { system_free(self.start, self.bytes) }
    }
}

/// Sizes are multiples of 8 and not zero. A free block holds the address of the next of its size.
/// Debug builds fill a freed block with poison, which the heap looks for in each object that it touches.
pub struct Allocator {
    free: [Cell<Addr>; LARGEST_SMALL / GRAIN + 1],
    allocated: Cell<u64>,
    freed: Cell<u64>,
    /// What has been taken from the system, and the most that it has been.
    reserved: Cell<usize>,
    peak: Cell<usize>,
    /// Each with the size of its blocks.
    chunks: RefCell<Vec<(Region, usize)>>,
    /// The most that may be reserved and claimed together.
    limit: Cell<usize>,
    claimed: Cell<usize>,
    has_refused: Cell<bool>,
}

impl Default for Allocator {
    fn default() -> Self {
        Self {
            free: [const { Cell::new(Addr::NULL) }; _],
            allocated: Cell::new(0),
            freed: Cell::new(0),
            reserved: Cell::new(0),
            peak: Cell::new(0),
            chunks: RefCell::default(),
            limit: Cell::new(usize::MAX),
            claimed: Cell::new(0),
            has_refused: Cell::new(false),
        }
    }
}

impl Allocator {
    #[inline(always)]
    pub fn allocate(&self, bytes: usize) -> Option<Addr> {
        self.reuse(bytes).or_else(|| self.allocate_anew(bytes))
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
        // SAFETY: a block on a free list lies in a chunk, and starts with the address of the next.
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
    fn allocate_anew(&self, bytes: usize) -> Option<Addr> {
        assert!(bytes > 0 && bytes.is_multiple_of(GRAIN));
        if !self.admits(if bytes > LARGEST_SMALL { bytes } else { CHUNK }) {
            return None;
        }
        if bytes > LARGEST_SMALL {
            let block = system_allocate(bytes)?;
            self.allocated.update(|total| total + bytes as u64);
            self.reserve(bytes);
            prefer_huge_pages(block, bytes);
            return Some(block);
        }
        let chunk = Region::new(CHUNK)?;
        let list = &self.free[bytes / GRAIN];
        for index in (0..CHUNK / bytes).rev() {
            let block = chunk.start.add(index * bytes);
            // SAFETY: the block lies in the new chunk, at a multiple of 8.
            unsafe { block.write(list.replace(block)) };
        }
        let mut chunks = self.chunks.borrow_mut();
        if chunks.try_reserve(1).is_err() {
            list.set(Addr::NULL);
            return None;
        }
        chunks.push((chunk, bytes));
        self.reserve(CHUNK);
        self.reuse(bytes)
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
                Some(list) => block.write(list.replace(block)),
                None => self.free_large(block, bytes),
            }
        }
    }

    #[inline(never)]
    unsafe fn free_large(&self, block: Addr, bytes: usize) {
        self.reserved.update(|total| total - bytes);
        // SAFETY: a block that is too large for the free lists came from the system.
        unsafe { system_free(block, bytes) }
    }

    /// On failure the old block is untouched.
    ///
    /// # Safety
    /// As for [`Self::free`] with the size `old`, and `new` is larger.
    pub unsafe fn grow(&self, block: Addr, old: usize, new: usize) -> Option<Addr> {
        if old <= LARGEST_SMALL {
            let moved = self.allocate(new)?;
            // SAFETY: both blocks have `old` bytes, and the caller gives up the old one.
            unsafe {
                moved.copy_from(block, old);
                self.free(block, old);
            }
            return Some(moved);
        }
        layout(new).filter(|_| self.admits(new - old))?;
        // SAFETY: the block came from the system with this layout, and `new` is a valid size.
        let moved = Addr::from_ptr(unsafe { alloc::realloc(block.as_ptr(), layout(old)?, new) });
        if moved.is_null() {
            return None;
        }
        self.allocated.update(|total| total + new as u64);
        self.freed.update(|total| total + old as u64);
        self.reserve(new - old);
        prefer_huge_pages(moved, new);
        Some(moved)
    }

    fn reserve(&self, bytes: usize) {
        self.reserved.update(|total| total + bytes);
        self.peak.update(|peak| peak.max(self.reserved.get()));
    }

    pub fn set_limit(&self, bytes: usize) {
        self.limit.set(bytes);
    }

    pub fn headroom(&self) -> usize {
        self.limit.get().saturating_sub(self.reserved.get() + self.claimed.get())
    }

    /// Whether the limit leaves room for this much more.
    #[inline]
    pub fn admits(&self, bytes: usize) -> bool {
        bytes <= self.headroom() || self.admits_after_trimming(bytes)
    }

    #[cold]
    fn admits_after_trimming(&self, bytes: usize) -> bool {
        self.trim();
        self.has_refused.set(bytes > self.headroom());
        !self.has_refused.get()
    }

    /// Whether the limit has refused something since this was last asked.
    pub fn take_refusal(&self) -> bool {
        self.has_refused.take()
    }

    /// Counts memory from elsewhere against the limit, if there is room.
    pub fn claim(&self, bytes: usize) -> bool {
        self.admits(bytes).then(|| self.claimed.update(|total| total + bytes)).is_some()
    }

    pub fn disclaim(&self, bytes: usize) {
        self.claimed.update(|total| total - bytes);
    }

    /// Gives back the chunks in which every block is free, so that other sizes can have the room.
    fn trim(&self) {
        let mut chunks = self.chunks.borrow_mut();
        chunks.sort_unstable_by_key(|(chunk, _)| chunk.start.bits());
        let chunk_of =
            |block: Addr| chunks.partition_point(|(chunk, _)| chunk.start.bits() <= block.bits()) - 1;
        let mut in_use: Vec<usize> = chunks.iter().map(|(_, bytes)| CHUNK / bytes).collect();
        for list in &self.free {
            // SAFETY: it is a free list.
            unsafe { for_each_block(list.get(), |block| in_use[chunk_of(block)] -= 1) };
        }
        for list in &self.free {
            // SAFETY: it is a free list, whose blocks are the allocator's to write. No chunk has gone yet.
            unsafe {
                for_each_block(list.replace(Addr::NULL), |block| {
                    if in_use[chunk_of(block)] > 0 {
                        block.write(list.replace(block));
                    }
                });
            }
        }
        let mut counts = in_use.iter();
        chunks.retain(|_| counts.next() != Some(&0));
        self.reserved.update(|total| total - (in_use.len() - chunks.len()) * CHUNK);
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

/// `visit` may overwrite the block.
///
/// # Safety
/// `block` is the start of a free list.
unsafe fn for_each_block(mut block: Addr, mut visit: impl FnMut(Addr)) {
    while !block.is_null() {
        // SAFETY: a free block starts with the address of the next.
        let next = unsafe { block.read() };
        visit(block);
        block = next;
    }
}

fn layout(bytes: usize) -> Option<Layout> {
    Layout::from_size_align(bytes.max(GRAIN), GRAIN).ok()
}

fn system_allocate(bytes: usize) -> Option<Addr> {
    // SAFETY: the layout's size is not zero.
    let block = Addr::from_ptr(unsafe { alloc::alloc(layout(bytes)?) });
    (!block.is_null()).then_some(block)
}

/// With small pages, a walk over a large table misses in the processor's cache of addresses at every step.
fn prefer_huge_pages(block: Addr, bytes: usize) {
    const PAGE: usize = 4096;
    const LEAST: usize = 4 << 20;
    if bytes >= LEAST {
        // All of the block's pages, or the system's allocator could no longer move them as one.
        let before = block.as_ptr().addr() % PAGE;
        // SAFETY: the pages are mapped, and this advice changes nothing in them.
        #[cfg(target_os = "linux")]
        unsafe {
            libc::madvise(block.as_ptr().wrapping_sub(before).cast(), before + bytes, libc::MADV_HUGEPAGE);
        }
    }
}

/// # Safety
/// The block came from the system with this size, and is not used again.
unsafe fn system_free(block: Addr, bytes: usize) {
    if let Some(layout) = layout(bytes) {
        // SAFETY: the layout is the one that the block was allocated with.
        unsafe { alloc::dealloc(block.as_ptr(), layout) }
    }
}
