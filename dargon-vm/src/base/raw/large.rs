//! Blocks that are too large for a page. They come from the system, and wait here once they are freed.
//!
//! Their sizes are rounded up by at most a sixteenth, so a copy that is a little longer than the last can have
//! its block. Without that the system would map, clear and unmap the memory of each.

use super::{Addr, system};

/// The bits of a size that count after its first.
const PRECISION: u32 = 4;
const SMALLEST_POWER: u32 = 9;
/// Blocks from 32 GiB on do not wait, nor from 1 GiB on where addresses have 32 bits.
const LARGEST_POWER: u32 = if usize::BITS == 32 { 30 } else { 35 };
const CLASSES: usize = if cfg!(feature = "system-allocator") {
    0
} else {
    ((LARGEST_POWER - SMALLEST_POWER) as usize) << PRECISION
};
/// The system's allocator is asked to tidy up whenever it has been given this much.
const BYTES_PER_TRIM: usize = 16 << 20;

pub struct LargeBlocks {
    /// A block that waits holds the address of the next of its class.
    idle: [Addr; CLASSES],
    idle_bytes: usize,
    shed_since_trim: usize,
}

impl Default for LargeBlocks {
    fn default() -> Self {
        Self { idle: [Addr::NULL; _], idle_bytes: 0, shed_since_trim: 0 }
    }
}

impl LargeBlocks {
    pub fn idle_bytes(&self) -> usize {
        self.idle_bytes
    }

    #[inline]
    pub fn take_idle(&mut self, bytes: usize) -> Option<Addr> {
        let list = self.idle.get_mut(class_of(bytes)).filter(|list| !list.is_null())?;
        let block = *list;
        // SAFETY: a block that waits is ours, and starts with the address of the next.
        *list = unsafe { block.read() };
        self.idle_bytes -= rounded(bytes);
        Some(block)
    }

    /// # Safety
    /// The block came from this module with this size, and is not used again.
    #[inline]
    pub unsafe fn put(&mut self, block: Addr, bytes: usize) {
        // SAFETY: the caller has given the block up.
        unsafe {
            let Some(list) = self.idle.get_mut(class_of(bytes)) else { return system::free(block, bytes) };
            block.write(std::mem::replace(list, block));
        }
        self.idle_bytes += rounded(bytes);
    }

    /// Gives the system the blocks that wait.
    pub fn shed(&mut self) {
        for (class, list) in self.idle.iter_mut().enumerate() {
            while !list.is_null() {
                // SAFETY: the block is ours, has its class's size, and starts with the address of the next.
                unsafe { system::free(std::mem::replace(list, list.read()), size_of_class(class)) };
            }
        }
        self.shed_since_trim += std::mem::take(&mut self.idle_bytes);
        if self.shed_since_trim >= BYTES_PER_TRIM {
            self.shed_since_trim = 0;
            system::trim();
        }
    }
}

impl Drop for LargeBlocks {
    fn drop(&mut self) {
        self.shed();
    }
}

pub fn allocate(bytes: usize) -> Option<Addr> {
    system::allocate(rounded(bytes)).inspect(|&block| system::prefer_huge_pages(block, rounded(bytes)))
}

/// # Safety
/// As for `LargeBlocks::put` with the size `old`, unless it fails; and `new` is larger.
pub unsafe fn grow(block: Addr, old: usize, new: usize) -> Option<Addr> {
    // SAFETY: these are the sizes that the system knows.
    let moved = unsafe { system::grow(block, rounded(old), rounded(new)) }?;
    system::prefer_huge_pages(moved, rounded(new));
    Some(moved)
}

/// What a block that is asked for with this size really has.
#[inline]
pub fn rounded(bytes: usize) -> usize {
    let class = class_of(bytes);
    if (0..CLASSES).contains(&class) { size_of_class(class) } else { bytes }
}

/// Like a real, a class is a power of two and a few more bits.
#[inline]
fn class_of(bytes: usize) -> usize {
    let below = (bytes - 1).max(1 << SMALLEST_POWER);
    let power = below.ilog2();
    (((power - SMALLEST_POWER) as usize) << PRECISION) + (below >> (power - PRECISION)) - (1 << PRECISION)
}

#[inline]
fn size_of_class(class: usize) -> usize {
    let (power, steps) = ((class >> PRECISION) as u32 + SMALLEST_POWER, class % (1 << PRECISION));
    ((1 << PRECISION) + steps + 1) << (power - PRECISION)
}
