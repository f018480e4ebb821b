//! The empty pages, and the segments from the system that pages are cut from.

use super::Addr;
use super::page::{PAGE, Page};
use super::system::{self, HUGE_PAGE, Region};

/// Each segment is as large as all the others together, within these bounds.
const LEAST_PAGES: usize = 16;
const MOST_PAGES: usize = 2048;

#[derive(Default)]
pub struct Pool {
    segments: Vec<Region>,
    /// Pages that have been used, and that the system still keeps memory for.
    idle: Vec<Addr>,
    /// Pages that cost nothing yet, the lowest last.
    blank: Vec<Addr>,
}

impl Pool {
    pub fn idle_bytes(&self) -> usize {
        self.idle.len() * PAGE
    }

    pub fn take_idle(&mut self) -> Option<Page> {
        self.idle.pop().map(Page)
    }

    pub fn take_blank(&mut self) -> Option<Page> {
        if self.blank.is_empty() {
            let total: usize = self.segments.iter().map(page_count).sum();
            let wanted = total.clamp(LEAST_PAGES, MOST_PAGES);
            self.add_segment(wanted, total).or_else(|| self.add_segment(LEAST_PAGES, total))?;
        }
        self.blank.pop().map(Page)
    }

    fn add_segment(&mut self, pages: usize, total: usize) -> Option<()> {
        // With room for every page in both lists, freeing never needs memory.
        for list in [&mut self.idle, &mut self.blank] {
            list.try_reserve(total + pages - list.len()).ok()?;
        }
        self.segments.try_reserve(1).ok()?;
        let bytes = pages * PAGE;
        let segment = Region::aligned(bytes, if bytes < HUGE_PAGE { PAGE } else { HUGE_PAGE })?;
        system::prefer_huge_pages(segment.start(), bytes);
        self.blank.extend((0..pages).rev().map(|index| segment.start().add(index * PAGE)));
        self.segments.push(segment);
        Some(())
    }

    /// # Safety
    /// The page came from this pool, and nothing in it is used again.
    pub unsafe fn put(&mut self, page: Page) {
        self.idle.push(page.0);
    }

    /// Gives the system the memory of the idle pages, and the segments that are wholly empty.
    pub fn shed(&mut self) {
        if self.idle.is_empty() {
            return;
        }
        self.idle.sort_unstable_by_key(|page| page.bits());
        for run in self.idle.chunk_by(|page, next| page.add(PAGE) == *next) {
            // SAFETY: the pages are side by side, and empty.
            unsafe { system::discard(run[0], run.len() * PAGE) };
        }
        let blank = &mut self.blank;
        blank.append(&mut self.idle);
        blank.sort_unstable_by_key(|page| std::cmp::Reverse(page.bits()));
        self.segments.retain(|segment| {
            let count_from = |start: Addr| blank.partition_point(|page| page.bits() >= start.bits());
            let own = count_from(segment.start().add(segment.bytes()))..count_from(segment.start());
            let is_empty = own.len() == page_count(segment);
            if is_empty {
                blank.drain(own);
            }
            !is_empty
        });
    }
}

fn page_count(segment: &Region) -> usize {
    segment.bytes() / PAGE
}
