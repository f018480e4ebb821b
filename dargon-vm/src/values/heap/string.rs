//! Strings: UTF-8 that knows how many characters it has.
//!
//! ```text
//! [ header | characters, bytes | capacity, hash | index | text … ]
//! ```
//!
//! In ASCII text a character's position is its byte's. Other text gets an index when it is first
//! indexed far from its start: the offset of every 16th character, so far as anyone has asked.
//! It also remembers the character that was last asked for, which makes a walk O(1) a step.
//! Appending leaves the index right.
//!
//! The first 8 bytes of the text can always be read, whatever its length. So short strings are compared, hashed
//! and copied as words, with no branch on their lengths, which a processor cannot predict.
//!
//! ```text
//! index: [ entries, capacity | last position, its offset | offset, offset | … ]
//! ```

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hasher};

use super::{Copied, Heap, LEN, MAX_LEN, Object};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::layout::Layout;

pub const BYTES: usize = LEN + 4;
pub const CAPACITY: usize = LEN + 8;
/// Zero until it is first needed.
pub const HASH: usize = LEN + 12;
const INDEX: usize = LEN + 16;
pub const TEXT: usize = LEN + 24;
/// In the index.
const LAST: usize = 8;
const STRIDE: usize = 16;
/// The most bytes that two words cover.
const SHORT: usize = 16;

/// Positions count characters, from 0.
#[derive(Clone, Copy)]
pub struct Str(pub Object);

impl Str {
    #[inline(always)]
    pub unsafe fn at(slot: Addr) -> Self {
        Self(Object::known_at(slot))
    }

    #[inline(always)]
    pub unsafe fn new(heap: &Heap, layout: Ptr<Layout>, text: &str) -> Result<Self, Trap> {
        let string = Self::with_capacity(heap, layout, text.len())?;
        string.push(text, count_chars(text));
        Ok(string)
    }

    #[inline(always)]
    pub unsafe fn with_capacity(heap: &Heap, layout: Ptr<Layout>, bytes: usize) -> Result<Self, Trap> {
        let capacity = checked_capacity(bytes)?;
        let object = heap.allocate(layout, TEXT + capacity)?;
        object.body().write([0, capacity as u64, 0, 0]);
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
    pub unsafe fn is_ascii(self) -> bool {
        self.len() == self.word(BYTES)
    }

    #[inline(always)]
    pub unsafe fn byte(self, index: usize) -> u8 {
        self.0.0.add(TEXT + index).read()
    }

    #[inline(always)]
    pub unsafe fn text<'a>(self) -> &'a str {
        self.0.0.add(TEXT).text(self.word(BYTES))
    }

    #[inline(always)]
    pub unsafe fn equals(self, other: Self) -> bool {
        let bytes = self.word(BYTES);
        bytes == other.word(BYTES)
            && if bytes <= SHORT {
                let ([a, b], [c, d]) = (self.ends(), other.ends());
                (a ^ c) | (b ^ d) == 0
            } else {
                self.0 == other.0 || self.text() == other.text()
            }
    }

    /// The first and the last 8 bytes, with zeros for those that it lacks.
    #[inline(always)]
    unsafe fn ends(self) -> [u64; 2] {
        let (text, bytes) = (self.0.0.add(TEXT), self.word(BYTES));
        let mask = ((1u128 << (bytes.min(8) * 8)) - 1) as u64;
        [text.read_unaligned() & mask, text.add(bytes.saturating_sub(8)).read_unaligned() & mask]
    }

    #[inline(always)]
    pub unsafe fn order(self, other: Self) -> Ordering {
        let (text, other) = (self.text().as_bytes(), other.text().as_bytes());
        text.first().cmp(&other.first()).then_with(|| text.cmp(other))
    }

    #[inline(always)]
    pub unsafe fn hash(self, heap: &Heap) -> u32 {
        if self.word(HASH) == 0 {
            self.remember_hash(heap);
        }
        self.word(HASH) as u32
    }

    #[inline(never)]
    unsafe fn remember_hash(self, heap: &Heap) {
        let mut hasher = heap.hasher.build_hasher();
        match self.text().as_bytes() {
            text if text.len() > SHORT => hasher.write(text),
            _ => self.ends().into_iter().for_each(|word| hasher.write_u64(word)),
        }
        let hash = hasher.finish().wrapping_add(self.word(BYTES) as u64);
        self.set_word(HASH, crate::values::spread(hash).max(1) as usize);
    }

    /// There must be room.
    #[inline(always)]
    pub unsafe fn push(self, text: &str, chars: usize) {
        self.0.0.add(TEXT + self.word(BYTES)).write_bytes(text.as_bytes());
        self.lengthen(text.len(), chars);
    }

    /// Like `push`, for a short text at `source`, where 8 bytes can be read. There is room for 8 at least.
    #[inline(always)]
    unsafe fn push_words(self, source: Addr, bytes: usize, chars: usize) {
        let end = self.0.0.add(TEXT + self.word(BYTES));
        let offset = bytes.saturating_sub(8);
        let (first, last) = (source.read_unaligned(), source.add(offset).read_unaligned());
        end.add(offset).write_unaligned(last);
        end.write_unaligned(first);
        self.lengthen(bytes, chars);
    }

    #[inline(always)]
    unsafe fn lengthen(self, bytes: usize, chars: usize) {
        self.set_word(BYTES, self.word(BYTES) + bytes);
        self.set_word(LEN, self.len() + chars);
        self.set_word(HASH, 0);
    }

    /// For code that writes the text of a new string by itself, within its capacity. Gives where that goes.
    #[inline(always)]
    pub unsafe fn claim(self, bytes: usize, chars: usize) -> Addr {
        self.set_word(LEN, chars);
        self.set_word(BYTES, bytes);
        self.0.0.add(TEXT)
    }

    /// The fast path of `append`, for an ASCII character; false if it does not apply.
    #[inline(always)]
    pub unsafe fn push_ascii(self, code: u32) -> bool {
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
    #[inline(always)]
    pub unsafe fn append(heap: &Heap, slot: Addr, tail: Self) -> Result<(), Trap> {
        Self::reserve(heap, slot, tail.text().len())?.push_string(tail);
        Ok(())
    }

    /// There must be room.
    #[inline(always)]
    pub(super) unsafe fn push_string(self, tail: Self) {
        match tail.word(BYTES) {
            bytes @ ..=SHORT if self.word(BYTES) + 8 <= self.word(CAPACITY) => {
                self.push_words(tail.0.0.add(TEXT), bytes, tail.len());
            }
            _ => self.push(tail.text(), tail.len()),
        }
    }

    #[inline(never)]
    pub unsafe fn append_char(heap: &Heap, slot: Addr, code: u32) -> Result<(), Trap> {
        let character = crate::values::char_from_bits(code.into());
        Self::reserve(heap, slot, character.len_utf8())?.push(character.encode_utf8(&mut [0; 4]), 1);
        Ok(())
    }

    /// Makes the string in `slot` unique, with room for `more` bytes.
    #[inline(always)]
    pub(super) unsafe fn reserve(heap: &Heap, slot: Addr, more: usize) -> Result<Self, Trap> {
        let string = Self::at(slot);
        let needed = string.word(BYTES) + more;
        if !string.0.is_shared() && needed <= string.word(CAPACITY).min(MAX_LEN) {
            return Ok(string);
        }
        string.with_room(heap, needed).inspect(|roomy| slot.write(roomy.0.0))
    }

    /// The result takes the place of `self`.
    #[inline(never)]
    unsafe fn with_room(self, heap: &Heap, needed: usize) -> Result<Self, Trap> {
        if self.0.is_shared() {
            let copy = Self::with_capacity(heap, self.0.layout(), needed)?;
            copy.push(self.text(), self.len());
            heap.copies.note(Copied::String, self.word(BYTES));
            heap.release(self.0);
            return Ok(copy);
        }
        let old = self.word(CAPACITY);
        let capacity = checked_capacity(needed.max((old * 2).min(MAX_LEN)))?;
        let moved = heap.allocator.grow(self.0.0, TEXT + old, TEXT + capacity);
        let moved = Self(Object(moved.ok_or_else(Trap::out_of_memory)?));
        moved.set_word(CAPACITY, capacity);
        Ok(moved)
    }

    #[inline(never)]
    pub unsafe fn char_at(self, heap: &Heap, index: usize) -> char {
        self.text()[self.offset_of(heap, index)..].chars().next().unwrap_or_default()
    }

    #[inline(always)]
    pub unsafe fn part<'a>(self, heap: &Heap, part: std::ops::Range<usize>) -> &'a str {
        let bytes = if self.is_ascii() {
            part
        } else {
            self.offset_of(heap, part.start)..self.offset_of(heap, part.end)
        };
        self.0.0.add(TEXT + bytes.start).text(bytes.len())
    }

    #[inline(always)]
    pub unsafe fn copy_part(self, heap: &Heap, part: std::ops::Range<usize>) -> Result<Self, Trap> {
        let (chars, text) = (part.len(), self.part(heap, part));
        let copy = Self::with_capacity(heap, self.0.layout(), text.len())?;
        let start = text.as_ptr().addr() - self.text().as_ptr().addr();
        if text.len() <= SHORT && start + 8 <= self.word(BYTES) {
            copy.push_words(self.0.0.add(TEXT + start), text.len(), chars);
        } else {
            copy.push(text, chars);
        }
        Ok(copy)
    }

    /// The byte at which a character starts; `position` may be the length.
    unsafe fn offset_of(self, heap: &Heap, position: usize) -> usize {
        if self.is_ascii() {
            return position;
        }
        if position == self.len() {
            return self.word(BYTES);
        }
        let index = || self.0.0.add(INDEX).read::<Addr>();
        let last = (!index().is_null())
            .then(|| [LAST, LAST + 4].map(|word| index().add(word).read::<u32>() as usize));
        let offset = match last {
            Some([last, offset]) if (last..last + 2).contains(&position) => {
                self.skip(offset, position - last)
            }
            _ => match (position >= STRIDE).then(|| self.landmark(heap, position / STRIDE)).flatten() {
                Some(offset) => self.skip(offset, position % STRIDE),
                None => self.skip(0, position),
            },
        };
        if !index().is_null() {
            index().add(LAST).write(position as u64 | (offset as u64) << 32);
        }
        offset
    }

    unsafe fn skip(self, mut offset: usize, chars: usize) -> usize {
        for _ in 0..chars {
            offset += self.byte(offset).leading_ones().max(1) as usize;
        }
        offset
    }

    /// An entry of the index; `None` if there is no memory for it.
    unsafe fn landmark(self, heap: &Heap, wanted: usize) -> Option<usize> {
        let mut index: Addr = self.0.0.add(INDEX).read();
        let capacity = if index.is_null() { 0 } else { index.add(4).read::<u32>() as usize };
        if wanted >= capacity {
            let larger = (self.len() / STRIDE + 1).max(capacity * 2).next_multiple_of(2);
            if index.is_null() {
                index = heap.allocator.allocate(index_bytes(larger))?;
                index.write([1u64, 0, 0]);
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
    pub(super) unsafe fn deallocate(self, heap: &Heap) {
        let index: Addr = self.0.0.add(INDEX).read();
        if !index.is_null() {
            return self.deallocate_with_index(heap, index);
        }
        heap.allocator.free(self.0.0, TEXT + self.word(CAPACITY));
    }

    #[cold]
    unsafe fn deallocate_with_index(self, heap: &Heap, index: Addr) {
        heap.allocator.free(index, index_bytes(index.add(4).read::<u32>() as usize));
        heap.allocator.free(self.0.0, TEXT + self.word(CAPACITY));
    }
}

fn index_bytes(entries: usize) -> usize {
    LAST + 8 + entries * 4
}

#[inline(always)]
pub(super) fn count_chars(text: &str) -> usize {
    let bytes = text.as_bytes();
    let ends = |first: u64, last: u64| (first | last) & 0x8080_8080_8080_8080 == 0;
    let is_ascii =
        match (bytes.first_chunk().zip(bytes.last_chunk()), bytes.first_chunk().zip(bytes.last_chunk())) {
            _ if bytes.len() > 16 => text.is_ascii(),
            (Some((first, last)), _) => ends(u64::from_le_bytes(*first), u64::from_le_bytes(*last)),
            (_, Some((first, last))) => {
                ends(u32::from_le_bytes(*first).into(), u32::from_le_bytes(*last).into())
            }
            _ => bytes.is_empty() || (bytes[0] | bytes[bytes.len() / 2] | bytes[bytes.len() - 1]).is_ascii(),
        };
    if is_ascii { text.len() } else { text.chars().count() }
}

#[inline(always)]
fn checked_capacity(bytes: usize) -> Result<usize, Trap> {
    if bytes > MAX_LEN {
        return Err(Trap::fault("out of memory: a string cannot be longer than 2 GiB"));
    }
    Ok(bytes.max(1).next_multiple_of(8))
}
