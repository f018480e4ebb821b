//! Hashes of map keys. Values that are `eq` have the same one.

use std::hash::{BuildHasher, Hasher};

use smallvec::SmallVec;

use super::{Case, bits, case};
use crate::heap::{Array, Heap, Map, Str};
use crate::layout::{Kind, Layout};
use crate::raw::{Addr, Ptr};

#[inline(always)]
pub fn hash(heap: &Heap, key: Addr, layout: &Layout) -> u32 {
    match layout.kind() {
        Kind::Str => Str::at(key).hash(heap),
        Kind::Int(_) | Kind::Char | Kind::Enum(_) => spread(heap.hasher.hash_one(key.read::<u64>())),
        _ => hash_deeply(heap, key, Ptr::to(layout)),
    }
}

/// Linear probing needs low bits that are better mixed than the fast hasher's.
#[inline(always)]
fn spread(hash: u64) -> u32 {
    (hash.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

fn hash_deeply(heap: &Heap, key: Addr, layout: Ptr<Layout>) -> u32 {
    let mut hasher = heap.hasher.build_hasher();
    let mut pending = SmallVec::<[_; 8]>::new();
    pending.push((key, layout));
    while let Some((value, layout)) = pending.pop() {
        let word = match layout.kind() {
            Kind::Void => 0,
            Kind::Str => Str::at(value).hash(heap).into(),
            Kind::Array(element, _) => {
                pending.extend(Array::at(value).elements().map(|item| (item, *element)));
                Array::at(value).len() as u64
            }
            Kind::Record(_, fields) => {
                let body = layout.fields_of(value);
                pending.extend(fields.iter().map(|field| (body.slot(field.offset), field.layout)));
                continue;
            }
            // Order does not count, so the entries' hashes are added up.
            Kind::Map(_, inner) => Map::at(value).entries().fold(0u64, |sum, entry| {
                let simple = matches!(inner.kind(), Kind::Str) || inner.is_plain();
                let of_value = if simple { hash(heap, entry.value, inner) } else { 0 };
                sum.wrapping_add(heap.hasher.hash_one((entry.hash, of_value)))
            }),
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
    spread(hasher.finish())
}
