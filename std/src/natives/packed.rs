//! Searching and ordering arrays of numbers, `bool`s, `char`s and enums' members, a block at a time.

use std::cmp::Ordering;
use std::convert::identity;

use dargon_vm::{TypeKind, ValueRef};
use dgm_format::{IntType, RealType};

use super::order::Rank;

/// In bytes. With no branch inside a block, it is done with vector instructions.
const BLOCK: usize = 256;

#[derive(Clone, Copy, PartialEq)]
pub enum End {
    First,
    Last,
}

/// The position, from 0, of an element that is `eq` to `wanted`. Both are packed.
pub fn search(array: ValueRef, wanted: ValueRef, end: End) -> Option<usize> {
    let (all, one) = (array.packed()?, wanted.packed()?);
    match (wanted.ty().kind(), one, end) {
        (TypeKind::Real(RealType::F32), ..) => position(all, one, end, f32::from_le_bytes),
        (TypeKind::Real(RealType::F64), ..) => position(all, one, end, f64::from_le_bytes),
        (_, &[byte], End::First) => memchr::memchr(byte, all),
        (_, &[byte], End::Last) => memchr::memrchr(byte, all),
        (_, [_, _], _) => position(all, one, end, u16::from_le_bytes),
        (_, [_, _, _, _], _) => position(all, one, end, u32::from_le_bytes),
        _ => position(all, one, end, u64::from_le_bytes),
    }
}

fn position<T: PartialEq, const SIZE: usize>(
    all: &[u8],
    one: &[u8],
    end: End,
    read: impl Fn([u8; SIZE]) -> T,
) -> Option<usize> {
    let wanted = read(*one.first_chunk()?);
    let is_wanted = |element: &[u8; SIZE]| read(*element) == wanted;
    let has_it =
        |(_, block): &(usize, &[[u8; SIZE]])| block.iter().fold(false, |any, it| any | is_wanted(it));
    let mut blocks = all.as_chunks().0.chunks(BLOCK / SIZE).enumerate();
    let (index, block) = if end == End::First { blocks.find(has_it) } else { blocks.rfind(has_it) }?;
    let within =
        if end == End::First { block.iter().position(is_wanted) } else { block.iter().rposition(is_wanted) };
    Some(index * (BLOCK / SIZE) + within?)
}

/// A packed array, which compares as its elements' ranks do.
#[derive(Clone, Copy)]
pub struct PackedArray<'a> {
    pub bytes: &'a [u8],
    /// For this type of element.
    compare: fn(&[u8], &[u8]) -> Ordering,
}

impl<'a> PackedArray<'a> {
    #[inline]
    pub fn of(array: ValueRef<'a>) -> Option<Self> {
        macro_rules! by {
            ($ty:ty, $rank:expr) => {
                |a, b| compare(a, b, |bytes| $rank(<$ty>::from_le_bytes(bytes)))
            };
        }
        let TypeKind::Array(element, _) = array.ty().kind() else { return None };
        let compare: fn(&[u8], &[u8]) -> Ordering = match element.kind() {
            TypeKind::Bool | TypeKind::Int(IntType::U8) => <[u8]>::cmp,
            TypeKind::Int(IntType::U16) => by!(u16, identity),
            TypeKind::Int(IntType::U32) | TypeKind::Char | TypeKind::Enum(_) => by!(u32, identity),
            TypeKind::Int(IntType::U64) => by!(u64, identity),
            TypeKind::Int(IntType::I8) => by!(i8, identity),
            TypeKind::Int(IntType::I16) => by!(i16, identity),
            TypeKind::Int(IntType::I32) => by!(i32, identity),
            TypeKind::Int(IntType::I64) => by!(i64, identity),
            TypeKind::Real(RealType::F32) => by!(f32, |real| Rank::of_real(f64::from(real))),
            TypeKind::Real(RealType::F64) => by!(f64, Rank::of_real),
            _ => return None,
        };
        Some(Self { bytes: array.packed()?, compare })
    }
}

/// Elements with the same bytes are equal, so those are passed over in blocks. Others may be equal too.
fn compare<T: Ord, const SIZE: usize>(a: &[u8], b: &[u8], rank: impl Fn([u8; SIZE]) -> T) -> Ordering {
    let ranks = |block: &[u8], other: &[u8]| {
        let [ours, theirs] = [block, other].map(|side| side.as_chunks().0.iter().map(|&bytes| rank(bytes)));
        ours.cmp(theirs)
    };
    let differs = |(a, b): &(&[u8], &[u8])| a.len() < BLOCK || a != b;
    let mut orders = a.chunks(BLOCK).zip(b.chunks(BLOCK)).filter(differs).map(|(a, b)| ranks(a, b));
    orders.find(|order| order.is_ne()).unwrap_or(a.len().cmp(&b.len()))
}

impl Ord for PackedArray<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        (self.compare)(self.bytes, other.bytes)
    }
}

impl PartialOrd for PackedArray<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for PackedArray<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for PackedArray<'_> {}
