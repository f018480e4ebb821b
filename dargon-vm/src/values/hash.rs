//! Hashes of map keys. Values that are `eq` have the same one.

use std::hash::{BuildHasher, Hasher};

use dgm_format::Collection;
use smallvec::SmallVec;

use super::{Case, Deque, bits, case};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::values::heap::{Array, Entry, Heap, Map, Str};
use crate::values::layout::{Kind, Layout};

/// `key` is in slots, not packed.
#[inline(always)]
pub fn hash(heap: &Heap, key: Addr, layout: &Layout) -> Result<u32, Trap> {
    match layout.kind() {
        _ if layout.is_bitwise => Ok(hash_slots(heap, key, layout.width)),
        Kind::Str => Ok(Str::at(key).hash(heap)),
        _ => hash_deeply(heap, key, Ptr::to(layout)),
    }
}

#[inline(always)]
pub fn hash_slots(heap: &Heap, key: Addr, slots: u32) -> u32 {
    let mut hasher = heap.hasher.build_hasher();
    (0..slots).for_each(|index| hasher.write_u64(key.slot(index).read_alone()));
    spread(hasher.finish())
}

/// Linear probing needs low bits that are better mixed than the fast hasher's.
#[inline(always)]
pub fn spread(hash: u64) -> u32 {
    (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

/// The order of a map's entries does not count, so each of its values is hashed apart, along with
/// its key and where the map is, and the hashes are added up.
fn hash_deeply(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> Result<u32, Trap> {
    let mut map_values = Vec::new();
    let mut sum = hash_in_order(heap, (0, key, layout), &mut map_values)?;
    while let Some(value) = map_values.pop() {
        sum = sum.wrapping_add(hash_in_order(heap, value, &mut map_values)?);
    }
    Ok(spread(sum))
}

/// A value, after a hash of where it is.
type Placed = (u64, Addr, Ptr<Layout>);

#[inline]
fn hash_in_order(
    heap: &Heap,
    (place, whole, layout): Placed,
    map_values: &mut Vec<Placed>,
) -> Result<u64, Trap> {
    let mut hasher = heap.hasher.build_hasher();
    hasher.write_u64(place);
    let mut pending = SmallVec::<[_; 8]>::new();
    pending.push((whole, layout));
    while let Some((value, layout)) = pending.pop() {
        heap.meter.work(1)?;
        let word = match layout.kind() {
            Kind::Void => 0,
            Kind::Str => Str::at(value).hash(heap).into(),
            Kind::Array(element, _) => {
                pending.try_reserve(Array::at(value).len())?;
                pending.extend(Array::at(value).elements().map(|item| (item, *element)));
                Array::at(value).len() as u64
            }
            Kind::Record(..) if layout.collection == Some(Collection::Deque) => {
                let deque = Deque::at(value, &layout);
                pending.try_reserve(deque.len())?;
                pending.extend(deque.members().map(|member| (member, deque.member)));
                deque.len() as u64
            }
            Kind::Record(_, fields) => {
                let body = layout.fields_of(value);
                pending.try_reserve(fields.len())?;
                pending.extend(fields.iter().map(|field| (body.slot(field.offset), field.layout)));
                continue;
            }
            Kind::Map(_, inner) => {
                let (map, place) = (Map::at(value), hasher.finish());
                let placed = |entry: Entry| (heap.hasher.hash_one((place, entry.hash)), entry.value, *inner);
                map_values.try_reserve(map.len())?;
                map_values.extend(map.entries().map(placed));
                map.len() as u64
            }
            _ => match case(value, &layout) {
                Some(Case::None) => 0,
                Some(Case::Error(error)) => {
                    pending.push((value, error.0.layout()));
                    1
                }
                Some(Case::Value(inner, inner_layout)) => {
                    pending.push((inner, inner_layout));
                    inner_layout.bits()
                }
                None => bits(value, &layout),
            },
        };
        hasher.write_u64(word);
    }
    Ok(hasher.finish())
}
