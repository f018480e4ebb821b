//! Maps: entries in the order of insertion, and a hash table of their positions.
//!
//! ```text
//! [ header | length, capacity | used, first | table ]
//!                                               │
//!     [ bucket × 2·capacity | entry × capacity ]◄┘
//!
//! bucket: hash, position + 1        (zero: empty; probed linearly)
//! entry:  hash + 2³² | key | value  (zero: removed)
//! ```
//!
//! Removal leaves a hole among the entries, so it is O(1). Holes are squeezed out when the entries
//! run out or most of them are holes.

use super::{Heap, Key, LEN, Object};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::{Kind, Layout};

const CAPACITY: usize = LEN + 4;
/// How many entries have been filled, holes included.
const USED: usize = LEN + 8;
/// No entry before this one is in use, which keeps a map that is used as a queue fast.
const FIRST: usize = LEN + 12;
const TABLE: usize = LEN + 16;
const BYTES: usize = LEN + 24;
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
    key: Ptr<Layout>,
    buckets: Addr,
    mask: u32,
    entries: Addr,
    stride: usize,
}

impl View {
    #[inline(always)]
    fn start_of(self, position: usize) -> Addr {
        self.entries.add(position * self.stride)
    }

    #[inline(always)]
    unsafe fn entry(self, position: usize) -> Option<Entry> {
        let start = self.start_of(position);
        let mark: u64 = start.read();
        (mark != 0).then(|| Entry {
            hash: mark as u32,
            key: start.slot(1),
            value: start.slot(1 + self.key.width),
        })
    }

    /// The first key with this hash that `matches`.
    #[inline(always)]
    unsafe fn probe(
        self,
        hash: u32,
        mut matches: impl FnMut(Addr) -> Result<bool, Trap>,
    ) -> Result<Option<Found>, Trap> {
        let mut index = hash & self.mask;
        loop {
            let bucket: u64 = self.buckets.slot(index).read();
            if bucket == 0 {
                return Ok(None);
            }
            let start = self.start_of((bucket >> 32) as usize - 1);
            if bucket as u32 == hash && matches(start.slot(1))? {
                return Ok(Some((index, start)));
            }
            index = (index + 1) & self.mask;
        }
    }

    #[inline(always)]
    unsafe fn link(self, hash: u32, position: usize) {
        let mut index = hash & self.mask;
        while self.buckets.slot(index).read::<u64>() != 0 {
            index = (index + 1) & self.mask;
        }
        self.buckets.slot(index).write(u64::from(hash) | (position as u64 + 1) << 32);
    }

    /// Empties a bucket, and moves back those after it that could no longer be found.
    unsafe fn unlink(self, mut hole: u32) {
        let mut index = hole;
        loop {
            index = (index + 1) & self.mask;
            let bucket: u64 = self.buckets.slot(index).read();
            if bucket == 0 {
                return self.buckets.slot(hole).write(0u64);
            }
            if index.wrapping_sub(bucket as u32) & self.mask >= index.wrapping_sub(hole) & self.mask {
                self.buckets.slot(hole).write(bucket);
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

    pub unsafe fn new(heap: &Heap, layout: Ptr<Layout>) -> Result<Self, Trap> {
        let object = heap.allocate(layout, BYTES)?;
        object.body().write([0u64; 3]);
        Ok(Self(object))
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
        let ((key, value), capacity) = (self.layouts(), self.word(CAPACITY));
        let buckets: Addr = self.0.0.add(TABLE).read();
        let (mask, stride) =
            ((capacity as u32 * 2).wrapping_sub(1), (1 + key.width + value.width) as usize * 8);
        View { key, buckets, mask, entries: buckets.add(capacity * 16), stride }
    }

    unsafe fn table_bytes(self, capacity: usize) -> usize {
        capacity * (16 + self.view().stride)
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
        let hash = K::hash(heap, key, view.key)?;
        if self.len() == 0 {
            return Ok((hash, None));
        }
        Ok((hash, view.probe(hash, |other| K::equal(heap, key, other, view.key))?))
    }

    /// The address of a key's value.
    #[inline(always)]
    pub unsafe fn find<K: Key>(self, heap: &Heap, key: Addr) -> Result<Option<Addr>, Trap> {
        let view = self.view();
        Ok(self.locate::<K>(heap, view, key)?.1.map(|(_, start)| start.slot(1 + view.key.width)))
    }

    /// Visits the keys that have this hash, until `accept` is content, and gives that one's value.
    pub unsafe fn find_by_hash(
        self,
        hash: u32,
        accept: impl FnMut(Addr) -> Result<bool, Trap>,
    ) -> Result<Option<Addr>, Trap> {
        let view = self.view();
        let found = if self.len() > 0 { view.probe(hash, accept)? } else { None };
        Ok(found.map(|(_, start)| start.slot(1 + view.key.width)))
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
            (_, Some((_, start))) => Ok((start.slot(1 + view.key.width), true)),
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
            map.rebuild(heap, map.len() + map.len() / 2 + 1)?;
        }
        let (view, position) = (map.view(), map.word(USED));
        let start = view.start_of(position);
        let (new_key, value) = (start.slot(1), start.slot(1 + view.key.width));
        new_key.copy_value(key, view.key.width * 8);
        heap.share_value(new_key, &view.key)?;
        fill(value).inspect_err(|_| heap.release_value(new_key, &view.key.owned))?;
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
        out.copy_value(start.slot(1 + view.key.width), map.layouts().1.width * 8);
        heap.release_value(start.slot(1), &view.key.owned);
        start.write(0u64);
        view.unlink(bucket);
        map.set_word(LEN, map.len() - 1);
        map.set_word(FIRST, map.next_cursor(0).checked_sub(1).unwrap_or(map.word(USED)));
        if map.word(USED) > 32 && map.len() < map.word(USED) / 4 {
            // Without the memory to shrink, the map is still right.
            let _ = map.rebuild(heap, map.len() * 2);
        }
        Ok(true)
    }

    /// Moves the entries to a table that has room for at least `room`.
    #[inline(never)]
    unsafe fn rebuild(self, heap: &Heap, room: usize) -> Result<(), Trap> {
        let capacity = room.next_power_of_two().max(4);
        let table = (capacity <= MAX_CAPACITY).then(|| heap.allocator.allocate(self.table_bytes(capacity)));
        let table = table.flatten().ok_or_else(Trap::out_of_memory)?;
        table.fill(0, capacity * 16);
        let (old, old_bytes, entries) = (self.view(), self.table_bytes(self.word(CAPACITY)), self.entries());
        self.0.0.add(TABLE).write(table);
        self.set_word(CAPACITY, capacity);
        let new = self.view();
        for (position, entry) in entries.enumerate() {
            new.start_of(position).write(u64::from(entry.hash) | 1 << 32);
            new.start_of(position).slot(1).copy_value(entry.key, new.stride as u32 - 8);
            new.link(entry.hash, position);
        }
        self.set_word(USED, self.len());
        self.set_word(FIRST, 0);
        if old_bytes > 0 {
            heap.allocator.free(old.buckets, old_bytes);
        }
        Ok(())
    }

    pub(super) unsafe fn copy_bits(self, heap: &Heap) -> Result<Object, Trap> {
        let copy = Self::new(heap, self.0.layout())?;
        if self.len() > 0 {
            let (view, capacity) = (self.view(), self.word(CAPACITY));
            let Some(table) = heap.allocator.allocate(self.table_bytes(capacity)) else {
                heap.release(copy.0);
                return Err(Trap::out_of_memory());
            };
            table.copy_from(view.buckets, capacity * 16 + self.word(USED) * view.stride);
            copy.0.body().copy_from(self.0.body(), TABLE - LEN);
            copy.0.0.add(TABLE).write(table);
        }
        Ok(copy.0)
    }

    pub(super) unsafe fn deallocate(self, heap: &Heap) {
        if self.word(CAPACITY) > 0 {
            heap.allocator.free(self.view().buckets, self.table_bytes(self.word(CAPACITY)));
        }
        heap.allocator.free(self.0.0, BYTES);
    }
}
