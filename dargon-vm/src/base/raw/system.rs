//! Memory from the system's allocator, and advice to the system about it.

use std::alloc::{self, Layout};

use super::Addr;

const ALIGNMENT: usize = 8;
pub(super) const HUGE_PAGE: usize = 2 << 20;

/// One block from the system's allocator, which usually commits its pages only when they are used.
pub struct Region {
    start: Addr,
    layout: Layout,
}

impl Region {
    pub fn new(bytes: usize) -> Option<Self> {
        Self::aligned(bytes, ALIGNMENT)
    }

    pub(super) fn aligned(bytes: usize, alignment: usize) -> Option<Self> {
        let layout = Layout::from_size_align(bytes.max(1), alignment).ok()?;
        // SAFETY: the layout's size is not zero.
        Some(Self { start: found(unsafe { alloc::alloc(layout) })?, layout })
    }

    pub fn start(&self) -> Addr {
        self.start
    }

    pub fn bytes(&self) -> usize {
        self.layout.size()
    }
}

impl Drop for Region {
    fn drop(&mut self) {
        // SAFETY: `aligned` took just this block from the system.
        unsafe { alloc::dealloc(self.start.as_ptr(), self.layout) }
    }
}

fn layout(bytes: usize) -> Option<Layout> {
    Layout::from_size_align(bytes.max(1), ALIGNMENT).ok()
}

fn found(block: *mut u8) -> Option<Addr> {
    (!block.is_null()).then(|| Addr::from_ptr(block))
}

pub(super) fn allocate(bytes: usize) -> Option<Addr> {
    // SAFETY: the layout's size is not zero.
    found(unsafe { alloc::alloc(layout(bytes)?) })
}

/// On failure the old block is untouched.
///
/// # Safety
/// As for [`free`] with the size `old`, and `new` is larger.
pub(super) unsafe fn grow(block: Addr, old: usize, new: usize) -> Option<Addr> {
    // SAFETY: the block came from the system with this layout, and `new` is a valid size.
    found(unsafe { alloc::realloc(block.as_ptr(), layout(old)?, layout(new)?.size()) })
}

/// # Safety
/// The block came from `allocate` or `grow` with this size, and is not used again.
pub(super) unsafe fn free(block: Addr, bytes: usize) {
    if let Some(layout) = layout(bytes) {
        // SAFETY: the layout is the one that the block was allocated with.
        unsafe { alloc::dealloc(block.as_ptr(), layout) }
    }
}

#[cfg(not(target_os = "linux"))]
pub use elsewhere::*;
#[cfg(target_os = "linux")]
pub use linux::*;

#[cfg(target_os = "linux")]
mod linux {
    use super::Addr;

    fn page_size() -> usize {
        // SAFETY: it only reads a setting, which every Linux has.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
    }

    /// Huge pages take far fewer faults to fill, and with small ones a walk over a large table misses in the
    /// processor's cache of addresses at every step.
    pub fn prefer_huge_pages(block: Addr, bytes: usize) {
        if bytes >= super::HUGE_PAGE {
            // All of the block's pages, or the system's allocator could no longer move them as one.
            let before = block.as_ptr().addr() % page_size();
            let start = block.as_ptr().wrapping_sub(before);
            // SAFETY: this advice changes nothing in the pages.
            unsafe { libc::madvise(start.cast(), before + bytes, libc::MADV_HUGEPAGE) };
        }
    }

    /// Lets the system have the memory behind these addresses until they are written again.
    ///
    /// # Safety
    /// The range is the caller's, and what it holds is not needed.
    pub unsafe fn discard(start: Addr, bytes: usize) {
        let (page, address) = (page_size(), start.as_ptr().addr());
        let skipped = address.next_multiple_of(page) - address;
        let whole = bytes.saturating_sub(skipped) / page * page;
        // SAFETY: only pages that lie wholly in the range are emptied.
        unsafe { libc::madvise(start.add(skipped).as_ptr().cast(), whole, libc::MADV_DONTNEED) };
    }

    /// By itself, glibc gives back only what is free at the very end of its heap.
    pub fn trim() {
        // SAFETY: it touches only memory that is free.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::malloc_trim(0);
        }
    }

    /// How much more the process may map, if that is limited, as it is by `ulimit -v`.
    pub fn address_space_left() -> Option<usize> {
        let mut limit = libc::rlimit { rlim_cur: libc::RLIM_INFINITY, rlim_max: libc::RLIM_INFINITY };
        // SAFETY: the call only fills in `limit`.
        unsafe { libc::getrlimit(libc::RLIMIT_AS, &mut limit) };
        let mapped_pages =
            || std::fs::read_to_string("/proc/self/statm").ok()?.split(' ').next()?.parse().ok();
        (limit.rlim_cur != libc::RLIM_INFINITY)
            .then(|| (limit.rlim_cur as usize).saturating_sub(mapped_pages().unwrap_or(0usize) * page_size()))
    }
}

/// No advice is given, and memory goes back only in whole blocks.
#[cfg(not(target_os = "linux"))]
mod elsewhere {
    use super::Addr;

    pub fn prefer_huge_pages(_: Addr, _: usize) {}

    pub unsafe fn discard(_: Addr, _: usize) {}

    pub fn trim() {}

    /// WebAssembly has 4 GiB at most, and a phone gives it far less.
    pub fn address_space_left() -> Option<usize> {
        cfg!(target_family = "wasm").then_some(512 << 20)
    }
}
