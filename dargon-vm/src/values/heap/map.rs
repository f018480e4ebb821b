//! Maps: entries in the order of insertion, and a hash table of their positions.
//!
//! ```text
//! [ header | length, capacity | used, first | table | mask, stride, value's slot ]
//!                                               │
//!     [ entry × capacity | bucket × (mask + 1) ]◄┘
//!
//! entry:  hash + 2³² | key | value                      (zero: removed)
//! bucket: the hash's bits above the mask, position + 1  (32 bits; zero: empty; probed linearly)
//! ```
//!
//! Removal leaves a hole among the entries, so it is O(1). Holes are squeezed out when the entries
//! run out or most of them are holes.

use super::{AnyKey, Copied, Heap, Key, LEN, Object};
use crate::base::raw::{Addr, Ptr, saturated};
use crate::base::stop::Trap;
use crate::values::layout::{Kind, Layout};

const CAPACITY: usize = LEN + 4;
/// How many entries have been filled, holes included.
const USED: usize = LEN + 8;
/// No entry before this one is in use, which keeps a map that is used as a queue fast.
const FIRST: usize = LEN + 12;
const TABLE: usize = LEN + 16;
/// There are at least twice as many buckets as entries, so a position fits below the mask.
const MASK: usize = LEN + 24;
/// These two follow from the layout, from which they would take several loads.
const STRIDE: usize = LEN + 28;
const VALUE: usize = LEN + 30;
const BYTES: usize = LEN + 32;
const MAX_CAPACITY: usize = 1 << 30;

#[derive(Clone, Copy)]
pub struct Map(pub Object);

#[derive(Clone, Copy)]
pub struct Entry {
    pub hash: u32,
    pub key: Addr,
    pub value: Addr,
}

/// A bucket, and the start of its entry.
type Found = (u32, Addr);

/// What most operations need, worked out once.
#[derive(Clone, Copy)]
struct View {
    entries: Addr,
    stride: usize,
    /// The slot of an entry at which its value starts.
    value: u32,
    buckets: Addr,
    mask: u32,
}

impl View {
    #[inline(always)]
    fn start_of(self, position: usize) -> Addr {
        self.entries.add(position * self.stride)
    }

    #[inline(always)]
    fn bucket(self, index: u32) -> Addr {
        self.buckets.add(index as usize * 4)
    }

    /// The start of the entry that a full bucket leads to.
    #[inline(always)]
    fn target(self, bucket: u32) -> Addr {
        self.start_of((bucket & self.mask) as usize - 1)
    }

    #[inline(always)]
    unsafe fn entry(self, position: usize) -> Option<Entry> {
        let start = self.start_of(position);
        let mark: u64 = start.read();
        (mark != 0).then(|| Entry { hash: mark as u32, key: start.slot(1), value: start.slot(self.value) })
    }

    /// The first entry that may have this hash, and that `matches`.
    #[inline(always)]
    unsafe fn probe(
        self,
        hash: u32,
        mut matches: impl FnMut(Addr) -> Result<bool, Trap>,
    ) -> Result<Option<Found>, Trap> {
        let mut index = hash & self.mask;
        loop {
            let bucket: u32 = self.bucket(index).read();
            if bucket == 0 {
                return Ok(None);
            }
            if bucket ^ hash <= self.mask && matches(self.target(bucket))? {
                return Ok(Some((index, self.target(bucket))));
            }
            index = (index + 1) & self.mask;
        }
    }

    #[inline(always)]
    unsafe fn link(self, hash: u32, position: usize) {
        let mut index = hash & self.mask;
        while self.bucket(index).read::<u32>() != 0 {
            index = (index + 1) & self.mask;
        }
        self.bucket(index).write(hash & !self.mask | (position as u32 + 1));
    }

    /// Empties a bucket, and moves back those after it that could no longer be found.
    #[inline]
    unsafe fn unlink(self, mut hole: u32) {
        let mut index = hole;
        loop {
            index = (index + 1) & self.mask;
            let bucket: u32 = self.bucket(index).read();
            if bucket == 0 {
                return self.bucket(hole).write(0u32);
            }
            let hash: u32 = self.target(bucket).read();
            if index.wrapping_sub(hash) & self.mask >= index.wrapping_sub(hole) & self.mask {
                self.bucket(hole).write(bucket);
                hole = index;
            }
        }
    }
}

impl Map {
    #[inline(always)]
    pub unsafe fn at(slot: Addr) -> Self {
        Self(Object::known_at(slot))
    }

    #[inline]
    pub unsafe fn new(heap: &Heap, layout: Ptr<Layout>) -> Result<Self, Trap> {
        let map = Self(heap.allocate(layout, BYTES)?);
        let (key, value) = map.layouts();
        map.0.body().write([0u64; 4]);
        map.0.0.add(STRIDE).write((1 + key.width + value.width) as u16 * 8);
        map.0.0.add(VALUE).write(1 + key.width as u16);
        Ok(map)
    }

    #[inline]
    pub unsafe fn with_capacity(heap: &Heap, layout: Ptr<Layout>, capacity: usize) -> Result<Self, Trap> {
        let map = Self::new(heap, layout)?;
        if capacity > 0 {
            map.rebuild(heap, capacity).inspect_err(|_| heap.release(map.0))?;
        }
        Ok(map)
    }

    /// A map of the keys and values that lie side by side at `source`. No key can be found before `rehash`.
    pub unsafe fn unhashed(heap: &Heap, layout: Ptr<Layout>, source: Addr, len: usize) -> Result<Self, Trap> {
        let map = Self::with_capacity(heap, layout, len)?;
        let view = map.view();
        for position in 0..len {
            view.start_of(position).write(1u64 << 32);
            view.start_of(position)
                .slot(1)
                .copy_from(source.add(position * (view.stride - 8)), view.stride - 8);
        }
        map.set_word(USED, len);
        map.set_word(LEN, len);
        Ok(map)
    }

    pub unsafe fn rehash(self, heap: &Heap) -> Result<(), Trap> {
        let (view, key) = (self.view(), self.layouts().0);
        for position in 0..self.len() {
            let hash = AnyKey::hash(heap, view.start_of(position).slot(1), key)?;
            view.start_of(position).write(u64::from(hash) | 1 << 32);
            view.link(hash, position);
        }
        Ok(())
    }

    #[inline(always)]
    unsafe fn word(self, offset: usize) -> usize {
        self.0.0.add(offset).read::<u32>() as usize
    }

    #[inline(always)]
    unsafe fn set_word(self, offset: usize, value: usize) {
        self.0.0.add(offset).write(value as u32);
    }

    #[inline(always)]
    pub unsafe fn len(self) -> usize {
        self.word(LEN)
    }

    #[inline(always)]
    pub unsafe fn layouts(self) -> (Ptr<Layout>, Ptr<Layout>) {
        let layout = self.0.layout();
        if let Kind::Map(key, value) = *layout.kind() { (key, value) } else { (layout, layout) }
    }

    #[inline(always)]
    unsafe fn view(self) -> View {
        let entries: Addr = self.0.0.add(TABLE).read();
        let [stride, value] = [STRIDE, VALUE].map(|offset| self.0.0.add(offset).read::<u16>());
        let (stride, mask) = (usize::from(stride), self.word(MASK) as u32);
        View {
            entries,
            stride,
            value: value.into(),
            buckets: entries.add(self.word(CAPACITY) * stride),
            mask,
        }
    }

    /// For a capacity that is not 0.
    #[inline]
    unsafe fn table_bytes(self, capacity: usize) -> usize {
        saturated(capacity as u64 * self.view().stride as u64 + buckets_for(capacity) as u64 * 4)
    }

    #[inline]
    pub unsafe fn entries(self) -> impl Iterator<Item = Entry> {
        let view = self.view();
        (self.word(FIRST)..self.word(USED)).filter_map(move |position| view.entry(position))
    }

    /// A cursor is a position counted from 1. After the last comes 0.
    #[inline(always)]
    pub unsafe fn next_cursor(self, cursor: usize) -> usize {
        let view = self.view();
        let mut positions = cursor.max(self.word(FIRST))..self.word(USED);
        positions.find(|&position| view.entry(position).is_some()).map_or(0, |position| position + 1)
    }

    #[inline(always)]
    pub unsafe fn entry_at(self, cursor: usize) -> Option<Entry> {
        (1..=self.word(USED)).contains(&cursor).then(|| self.view().entry(cursor - 1))?
    }

    #[inline(always)]
    unsafe fn locate<K: Key>(self, heap: &Heap, view: View, key: Addr) -> Result<(u32, Option<Found>), Trap> {
        let layout = self.layouts().0;
        let hash = K::hash(heap, key, layout)?;
        if self.len() == 0 {
            return Ok((hash, None));
        }
        Ok((hash, view.probe(hash, |start| K::equal(heap, key, start.slot(1), layout))?))
    }

    /// The address of a key's value.
    #[inline(always)]
    pub unsafe fn find<K: Key>(self, heap: &Heap, key: Addr) -> Result<Option<Addr>, Trap> {
        let view = self.view();
        Ok(self.locate::<K>(heap, view, key)?.1.map(|(_, start)| start.slot(view.value)))
    }

    /// Visits the keys that have this hash, until `accept` is content, and gives that one's value.
    pub unsafe fn find_by_hash(
        self,
        hash: u32,
        mut accept: impl FnMut(Addr) -> Result<bool, Trap>,
    ) -> Result<Option<Addr>, Trap> {
        let view = self.view();
        let matches = |start: Addr| Ok(start.read::<u32>() == hash && accept(start.slot(1))?);
        let found = if self.len() > 0 { view.probe(hash, matches)? } else { None };
        Ok(found.map(|(_, start)| start.slot(view.value)))
    }

    /// Makes the map in `slot` unique and finds a key's value, and whether it was there before.
    /// If it was not, the key is copied, and `fill` writes the value.
    #[inline(always)]
    pub unsafe fn find_or_insert<K: Key>(
        heap: &Heap,
        slot: Addr,
        key: Addr,
        fill: impl FnOnce(Addr) -> Result<(), Trap>,
    ) -> Result<(Addr, bool), Trap> {
        let map = Self(heap.unique(slot)?);
        let view = map.view();
        match map.locate::<K>(heap, view, key)? {
            (_, Some((_, start))) => Ok((start.slot(view.value), true)),
            (hash, None) => Ok((Self::insert(heap, slot, key, hash, fill)?, false)),
        }
    }

    #[inline(never)]
    unsafe fn insert(
        heap: &Heap,
        slot: Addr,
        key: Addr,
        hash: u32,
        fill: impl FnOnce(Addr) -> Result<(), Trap>,
    ) -> Result<Addr, Trap> {
        let map = Self(heap.resizable(slot)?);
        if map.word(USED) == map.word(CAPACITY) {
            map.rebuild(heap, capacity_for(map.len() + map.len() / 2 + 1))?;
        }
        let (view, position, layout) = (map.view(), map.word(USED), map.layouts().0);
        let start = view.start_of(position);
        let (new_key, value) = (start.slot(1), start.slot(view.value));
        new_key.copy_value(key, layout.width * 8);
        heap.share_value(new_key, &layout)?;
        fill(value).inspect_err(|_| heap.release_value(new_key, &layout.owned))?;
        start.write(u64::from(hash) | 1 << 32);
        view.link(hash, position);
        map.set_word(USED, position + 1);
        map.set_word(LEN, map.len() + 1);
        Ok(value)
    }

    /// Takes over the value at `value`.
    #[inline(always)]
    pub unsafe fn set<K: Key>(heap: &Heap, slot: Addr, key: Addr, value: Addr) -> Result<(), Trap> {
        let layout = Self::at(slot).layouts().1;
        let copy = |entry: Addr| {
            entry.copy_value(value, layout.width * 8);
            Ok(())
        };
        match Self::find_or_insert::<K>(heap, slot, key, copy)? {
            (entry, true) => heap.replace(entry, value, &layout),
            _ => Ok(()),
        }
    }

    /// Moves a key's value to `out`; false if there is no such key.
    pub unsafe fn remove<K: Key>(heap: &Heap, slot: Addr, key: Addr, out: Addr) -> Result<bool, Trap> {
        let map = Self(heap.unique(slot)?);
        let view = map.view();
        let Some((bucket, start)) = map.locate::<K>(heap, view, key)?.1 else { return Ok(false) };
        heap.resizable(slot)?;
        out.copy_value(start.slot(view.value), map.layouts().1.width * 8);
        heap.release_value(start.slot(1), &map.layouts().0.owned);
        start.write(0u64);
        view.unlink(bucket);
        map.set_word(LEN, map.len() - 1);
        if start == view.start_of(map.word(FIRST)) {
            map.set_word(FIRST, map.next_cursor(0).checked_sub(1).unwrap_or(map.word(USED)));
        }
        if map.word(USED) > 32 && map.len() < map.word(USED) / 4 {
            // Without the memory to shrink, the map is still right.
            let _ = map.rebuild(heap, capacity_for(map.len() * 2));
        }
        Ok(true)
    }

    /// Squeezes out the holes, and gives the table this capacity. Only one that shrinks needs a second block.
    #[inline(never)]
    unsafe fn rebuild(self, heap: &Heap, capacity: usize) -> Result<(), Trap> {
        if capacity > MAX_CAPACITY {
            return Err(Trap::out_of_memory());
        }
        let (old, old_capacity, bytes) = (self.view(), self.word(CAPACITY), self.table_bytes(capacity));
        let stays = (1..=capacity).contains(&old_capacity);
        let table = match stays {
            true if capacity == old_capacity => Some(old.entries),
            true => heap.allocator.grow(old.entries, self.table_bytes(old_capacity), bytes),
            false => heap.allocator.allocate(bytes),
        };
        self.0.0.add(TABLE).write(table.ok_or_else(Trap::out_of_memory)?);
        self.set_word(CAPACITY, capacity);
        self.set_word(MASK, buckets_for(capacity) - 1);
        let new = self.view();
        new.buckets.fill(0, buckets_for(capacity) * 4);
        let (source, mut kept) = (if stays { new } else { old }, 0);
        for position in self.word(FIRST)..self.word(USED) {
            let Some(entry) = source.entry(position) else { continue };
            if new.start_of(kept) != source.start_of(position) {
                new.start_of(kept).copy_value(source.start_of(position), new.stride as u32);
            }
            new.link(entry.hash, kept);
            kept += 1;
        }
        self.set_word(USED, kept);
        self.set_word(FIRST, 0);
        if old_capacity > capacity {
            heap.allocator.free(old.entries, self.table_bytes(old_capacity));
        }
        Ok(())
    }

    #[inline]
    pub(super) unsafe fn copy_bits(self, heap: &Heap) -> Result<Object, Trap> {
        let copy = Self::new(heap, self.0.layout())?;
        if self.len() > 0 {
            let (view, capacity) = (self.view(), self.word(CAPACITY));
            let Some(table) = heap.allocator.allocate(self.table_bytes(capacity)) else {
                heap.release(copy.0);
                return Err(Trap::out_of_memory());
            };
            copy.0.body().copy_from(self.0.body(), BYTES - LEN);
            copy.0.0.add(TABLE).write(table);
            table.copy_from(view.entries, self.word(USED) * view.stride);
            copy.view().buckets.copy_from(view.buckets, buckets_for(capacity) * 4);
            heap.copies.note(Copied::Map, self.word(USED) * view.stride + buckets_for(capacity) * 4);
        }
        Ok(copy.0)
    }

    #[inline]
    pub(super) unsafe fn deallocate(self, heap: &Heap) {
        if self.word(CAPACITY) > 0 {
            heap.allocator.free(self.view().entries, self.table_bytes(self.word(CAPACITY)));
        }
        heap.allocator.free(self.0.0, BYTES);
    }
}

/// For a map whose size changes. It uses its buckets to the full.
fn capacity_for(entries: usize) -> usize {
    entries.next_power_of_two().max(4)
}

/// Sparse buckets make a probe's length easy to predict. That is worth their room unless a map is tiny, as there
/// are often very many of those, or too large for the cache.
#[inline]
fn buckets_for(capacity: usize) -> usize {
    (capacity * if (9..=8192).contains(&capacity) { 4 } else { 2 }).next_power_of_two()
}
