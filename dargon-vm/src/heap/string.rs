//! Strings: UTF-8 that knows how many characters it has.
//!
//! ```text
//! [ header | characters, bytes | capacity, hash | index | text … ]
//! ```
//!
//! In ASCII text a character's position is its byte's. Other text gets an index when it is first
//! indexed far from its start: the offset of every 16th character, so far as anyone has asked.
//! Appending leaves the index right.
//!
//! ```text
//! index: [ entries, capacity | offset, offset | … ]
//! ```

use std::hash::{BuildHasher, Hasher};

use super::{Heap, LEN, MAX_LEN, Object};
use crate::layout::Layout;
use crate::raw::{Addr, Ptr};
use crate::stop::Trap;

pub const BYTES: usize = LEN + 4;
pub const CAPACITY: usize = LEN + 8;
/// Zero until it is first needed.
pub const HASH: usize = LEN + 12;
const INDEX: usize = LEN + 16;
pub const TEXT: usize = LEN + 24;
const STRIDE: usize = 16;

/// Positions count characters, from 0.
#[derive(Clone, Copy)]
pub struct Str(pub Object);

impl Str {
    #[inline(always)]
    pub fn at(slot: Addr) -> Self {
        Self(Object::known_at(slot))
    }

    #[inline]
    pub fn new(heap: &Heap, layout: Ptr<Layout>, text: &str) -> Result<Self, Trap> {
        let string = Self::with_capacity(heap, layout, text.len())?;
        string.push(text, count_chars(text));
        Ok(string)
    }

    #[inline]
    fn with_capacity(heap: &Heap, layout: Ptr<Layout>, bytes: usize) -> Result<Self, Trap> {
        let capacity = checked_capacity(bytes)?;
        let object = heap.allocate(layout, TEXT + capacity)?;
        object.body().write([0, capacity as u64, 0]);
        Ok(Self(object))
    }

    #[inline(always)]
    fn word(self, offset: usize) -> usize {
        self.0.0.add(offset).read::<u32>() as usize
    }

    #[inline(always)]
    fn set_word(self, offset: usize, value: usize) {
        self.0.0.add(offset).write(value as u32);
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.word(LEN)
    }

    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        self.len() == self.word(BYTES)
    }

    #[inline(always)]
    pub fn byte(self, index: usize) -> u8 {
        self.0.0.add(TEXT + index).read()
    }

    #[inline(always)]
    pub fn text<'a>(self) -> &'a str {
        self.0.0.add(TEXT).text(self.word(BYTES))
    }

    #[inline(always)]
    pub fn equals(self, other: Self) -> bool {
        self.0 == other.0 || self.text() == other.text()
    }

    #[inline]
    pub fn hash(self, heap: &Heap) -> u32 {
        if self.word(HASH) == 0 {
            let mut hasher = heap.hasher.build_hasher();
            hasher.write(self.text().as_bytes());
            self.set_word(HASH, (hasher.finish() as u32).max(1) as usize);
        }
        self.word(HASH) as u32
    }

    #[inline(always)]
    fn push(self, text: &str, chars: usize) {
        let bytes = self.word(BYTES);
        self.0.0.add(TEXT + bytes).write_bytes(text.as_bytes());
        self.set_word(BYTES, bytes + text.len());
        self.set_word(LEN, self.len() + chars);
        self.set_word(HASH, 0);
    }

    /// The fast path of `append`, for an ASCII character; false if it does not apply.
    #[inline(always)]
    pub fn push_ascii(self, code: u32) -> bool {
        let bytes = self.word(BYTES);
        let applies = code < 128 && !self.0.is_shared() && bytes < self.word(CAPACITY).min(MAX_LEN);
        if applies {
            self.0.0.add(TEXT + bytes).write(code as u8);
            self.set_word(BYTES, bytes + 1);
            self.set_word(LEN, self.len() + 1);
            self.set_word(HASH, 0);
        }
        applies
    }

    /// In place, if nothing shares the string in `slot`.
    #[inline]
    pub fn append(heap: &Heap, slot: Addr, text: &str) -> Result<(), Trap> {
        let mut string = Self::at(slot);
        let needed = string.word(BYTES) + text.len();
        if string.0.is_shared() {
            let copy = Self::with_capacity(heap, string.0.layout(), needed)?;
            copy.push(string.text(), string.len());
            heap.release(string.0);
            string = copy;
        } else if needed > string.word(CAPACITY).min(MAX_LEN) {
            let old = string.word(CAPACITY);
            let capacity = checked_capacity(needed.max((old * 2).min(MAX_LEN)))?;
            let moved = heap.allocator.grow(string.0.0, TEXT + old, TEXT + capacity);
            string = Self(Object(moved.ok_or_else(Trap::out_of_memory)?));
            string.set_word(CAPACITY, capacity);
        }
        slot.write(string.0.0);
        string.push(text, count_chars(text));
        Ok(())
    }

    #[inline(never)]
    pub fn append_char(heap: &Heap, slot: Addr, code: u32) -> Result<(), Trap> {
        Self::append(heap, slot, crate::value::char_from_bits(code.into()).encode_utf8(&mut [0; 4]))
    }

    #[inline(never)]
    pub fn char_at(self, heap: &Heap, index: usize) -> char {
        self.text()[self.offset_of(heap, index)..].chars().next().unwrap_or_default()
    }

    pub fn part<'a>(self, heap: &Heap, part: std::ops::Range<usize>) -> &'a str {
        &self.text()[self.offset_of(heap, part.start)..self.offset_of(heap, part.end)]
    }

    /// The byte at which a character starts; `index` may be the length.
    fn offset_of(self, heap: &Heap, index: usize) -> usize {
        if self.is_ascii() {
            return index;
        }
        if index == self.len() {
            return self.word(BYTES);
        }
        match (index >= 2 * STRIDE).then(|| self.landmark(heap, index / STRIDE)).flatten() {
            Some(offset) => self.skip(offset, index % STRIDE),
            None => self.skip(0, index),
        }
    }

    fn skip(self, mut offset: usize, chars: usize) -> usize {
        for _ in 0..chars {
            offset += self.byte(offset).leading_ones().max(1) as usize;
        }
        offset
    }

    /// An entry of the index; `None` if there is no memory for it.
    fn landmark(self, heap: &Heap, wanted: usize) -> Option<usize> {
        let mut index: Addr = self.0.0.add(INDEX).read();
        let capacity = if index.is_null() { 0 } else { index.add(4).read::<u32>() as usize };
        if wanted >= capacity {
            let larger = (self.len() / STRIDE + 1).max(capacity * 2).next_multiple_of(2);
            if index.is_null() {
                index = heap.allocator.allocate(index_bytes(larger))?;
                index.write([1u64, 0]);
            } else {
                index = heap.allocator.grow(index, index_bytes(capacity), index_bytes(larger))?;
            }
            index.add(4).write(larger as u32);
            self.0.0.add(INDEX).write(index);
        }
        let entry = |position| index.add(index_bytes(position));
        for position in index.read::<u32>() as usize..=wanted {
            entry(position).write(self.skip(entry(position - 1).read::<u32>() as usize, STRIDE) as u32);
            index.write(position as u32 + 1);
        }
        Some(entry(wanted).read::<u32>() as usize)
    }

    #[inline(always)]
    pub(super) fn deallocate(self, heap: &Heap) {
        let index: Addr = self.0.0.add(INDEX).read();
        if !index.is_null() {
            heap.allocator.free(index, index_bytes(index.add(4).read::<u32>() as usize));
        }
        heap.allocator.free(self.0.0, TEXT + self.word(CAPACITY));
    }
}

fn index_bytes(entries: usize) -> usize {
    8 + entries * 4
}

#[inline(always)]
fn count_chars(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.chars().count() }
}

#[inline(always)]
fn checked_capacity(bytes: usize) -> Result<usize, Trap> {
    if bytes > MAX_LEN {
        return Err(Trap::fault("out of memory: a string cannot be longer than 2 GiB"));
    }
    Ok(bytes.next_multiple_of(8))
}
