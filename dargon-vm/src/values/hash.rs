//! Hashes of map keys. Values that are `eq` have the same one.

use std::hash::{BuildHasher, Hasher};

use smallvec::SmallVec;

use super::deque::Deque;
use crate::base::stop::Trap;
use crate::values::heap::{Borrowed, Entry, Heap, Shape};

/// For a key that is compared by its bits.
#[inline(always)]
pub fn hash_words(heap: &Heap, words: impl Iterator<Item = u64>) -> u32 {
    let mut hasher = heap.hasher.build_hasher();
    words.for_each(|word| hasher.write_u64(word));
    spread(hasher.finish())
}

/// Linear probing needs low bits that are better mixed than the fast hasher's.
#[inline(always)]
pub fn spread(hash: u64) -> u32 {
    (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

/// The order of a map's entries does not count, so each of its values is hashed apart, along with
/// its key and where the map is, and the hashes are added up.
pub fn hash(heap: &Heap, key: Borrowed) -> Result<u32, Trap> {
    let mut map_values = Vec::new();
    let mut sum = hash_in_order(heap, (0, key), &mut map_values)?;
    while let Some(value) = map_values.pop() {
        sum = sum.wrapping_add(hash_in_order(heap, value, &mut map_values)?);
    }
    Ok(spread(sum))
}

/// A value, after a hash of where it is.
type Placed<'a> = (u64, Borrowed<'a>);

#[inline]
fn hash_in_order<'a>(
    heap: &Heap,
    (place, whole): Placed<'a>,
    map_values: &mut Vec<Placed<'a>>,
) -> Result<u64, Trap> {
    let mut hasher = heap.hasher.build_hasher();
    hasher.write_u64(place);
    let mut pending = SmallVec::<[_; 8]>::new();
    pending.push(whole);
    while let Some(value) = pending.pop() {
        heap.meter.work(1)?;
        let word = match value.shape() {
            Shape::None => 0,
            Shape::Str(text) => text.hash(heap).into(),
            Shape::Array(elements) if let Some(bytes) = elements.bytes() => {
                heap.meter.work_on_text(bytes.len())?;
                hasher.write(bytes);
                elements.len() as u64
            }
            Shape::Array(elements) => {
                pending.try_reserve(elements.len())?;
                pending.extend(elements.iter());
                elements.len() as u64
            }
            Shape::Record(_) if let Some(deque) = Deque::of(value) => {
                pending.try_reserve(deque.len())?;
                pending.extend(deque.members());
                deque.len() as u64
            }
            Shape::Record(record) => {
                pending.try_reserve(record.len())?;
                pending.extend(record.iter().map(|(_, field)| field));
                continue;
            }
            Shape::Map(map) => {
                let place = hasher.finish();
                let placed = |entry: Entry<'a>| (heap.hasher.hash_one((place, entry.hash)), entry.value);
                map_values.try_reserve(map.len())?;
                map_values.extend(map.iter().map(placed));
                map.len() as u64
            }
            Shape::Failure(error) => {
                pending.push(error);
                1
            }
            Shape::Wrapped(inner) => {
                pending.push(inner);
                inner.layout().bits()
            }
            _ => value.bits(),
        };
        hasher.write_u64(word);
    }
    Ok(hasher.finish())
}
