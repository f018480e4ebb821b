//! A page of small blocks, which all have one size. Pages are aligned, so a block leads to its page.
//!
//! ```text
//! [ free list | blocks out, mark | previous | next | block | block | … ]
//! ```
//!
//! # Safety
//!
//! A [`Page`] is only an address. The functions on it are `unsafe` with one contract, on which their whole
//! bodies rest: it has been through `Page::format` since it last left the pool, and a `list` that goes with
//! it is the one for its size.
#![allow(unsafe_op_in_unsafe_fn)]

use std::cell::Cell;

use super::Addr;

pub const PAGE: usize = 16 * 1024;

/// A free block holds the address of the next.
const FREE: usize = 0;
/// How many blocks are not on the page's own free list.
const OUT: usize = 8;
/// The value of `OUT` at which the page must be looked at. It is 0 just while the page is on its list.
const MARK: usize = 12;
const PREVIOUS: usize = 16;
const NEXT: usize = 24;
const BLOCKS: usize = 32;

/// A page is worth going back to once this share of it is free.
const WORTHWHILE: usize = 32;

#[derive(Clone, Copy)]
pub struct Page(pub Addr);

/// The pages of one size that have free blocks to offer.
pub struct PageList(Cell<Addr>);

impl Page {
    #[inline(always)]
    pub fn of(block: Addr) -> Self {
        Self(Addr::from_ptr(block.as_ptr().map_addr(|address| address & !(PAGE - 1))))
    }

    /// Null shares a page with nothing.
    #[inline(always)]
    pub fn is_shared_by(a: Addr, b: Addr) -> bool {
        a.as_ptr().addr() ^ b.as_ptr().addr() < PAGE
    }

    /// Divides an empty page into blocks, and gives them all as a list in the order of their addresses.
    pub unsafe fn format(self, bytes: usize) -> Addr {
        let first = self.0.add(BLOCKS);
        let last = first.add((capacity(bytes) - 1) * bytes);
        let mut block = first;
        while block != last {
            block.write(block.add(bytes));
            block = block.add(bytes);
        }
        last.write(Addr::NULL);
        self.hand_out(bytes);
        first
    }

    unsafe fn hand_out(self, bytes: usize) {
        let capacity = capacity(bytes);
        self.0.add(FREE).write(Addr::NULL);
        self.0.add(OUT).write(capacity as u32);
        self.0.add(MARK).write((capacity - capacity.div_ceil(WORTHWHILE)) as u32);
    }

    /// Takes back a block, and says whether the page must now be `review`ed.
    #[inline(always)]
    pub unsafe fn take_back(self, block: Addr) -> bool {
        block.write(self.0.add(FREE).read::<Addr>());
        self.0.add(FREE).write(block);
        let out = self.0.add(OUT).read::<u32>() - 1;
        self.0.add(OUT).write(out);
        out == self.0.add(MARK).read()
    }

    /// Puts the page on its list; or, if it is empty, takes it off and says so.
    pub unsafe fn review(self, list: &PageList) -> bool {
        let is_empty = self.0.add(MARK).read::<u32>() == 0;
        if is_empty {
            list.remove(self);
        } else {
            self.0.add(MARK).write(0u32);
            list.push(self);
        }
        is_empty
    }
}

impl PageList {
    pub const fn new() -> Self {
        Self(Cell::new(Addr::NULL))
    }

    /// Takes a page off the list, and gives all its free blocks.
    pub unsafe fn take_blocks(&self, bytes: usize) -> Option<Addr> {
        let page = Some(Page(self.0.get())).filter(|page| !page.0.is_null())?;
        self.remove(page);
        let blocks = page.0.add(FREE).read();
        page.hand_out(bytes);
        Some(blocks)
    }

    unsafe fn push(&self, page: Page) {
        let next = self.0.replace(page.0);
        page.0.add(PREVIOUS).write(Addr::NULL);
        page.0.add(NEXT).write(next);
        if !next.is_null() {
            next.add(PREVIOUS).write(page.0);
        }
    }

    unsafe fn remove(&self, page: Page) {
        let (previous, next): (Addr, Addr) = (page.0.add(PREVIOUS).read(), page.0.add(NEXT).read());
        match previous.is_null() {
            true => self.0.set(next),
            false => previous.add(NEXT).write(next),
        }
        if !next.is_null() {
            next.add(PREVIOUS).write(previous);
        }
    }
}

#[inline]
fn capacity(bytes: usize) -> usize {
    ((PAGE - BLOCKS) as u32 / bytes as u32) as usize
}
