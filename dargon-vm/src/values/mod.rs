//! Values: how each type is laid out, the heap, and what can be done to a value of any type, given
//! its address and its layout.
//!
//! A value at an address may be a packed element, so a number is read at its own size. Nothing
//! here recurses on a value's depth.

mod compare;
mod convert;
mod deque;
mod format;
mod hash;
pub mod heap;
pub mod layout;
mod print;

pub use compare::equal;
pub use convert::convert;
pub use deque::Deque;
use dgm_format::{IntType, RealType};
pub use format::format;
pub use hash::{hash, hash_slots, spread};
pub use print::{Context, Printer, describe};

use crate::base::raw::Addr;
use crate::values::layout::Layout;

/// The bits of a value that is at most one slot wide.
#[inline(always)]
pub fn bits(value: Addr, layout: &Layout) -> u64 {
    match layout.size {
        1 => value.read::<u8>().into(),
        2 => value.read::<u16>().into(),
        4 => value.read::<u32>().into(),
        _ => value.read(),
    }
}

#[inline]
pub fn int_from_bits(bits: u64, int: IntType) -> i128 {
    let unused = 64 - int.bits();
    if int.is_signed() { i128::from((bits << unused) as i64 >> unused) } else { i128::from(bits) }
}

#[inline]
pub fn int_to_bits(value: i128, int: IntType) -> u64 {
    value as u64 & u64::MAX >> (64 - int.bits())
}

#[inline]
pub fn real_from_bits(bits: u64, real: RealType) -> f64 {
    match real {
        RealType::F32 => f32::from_bits(bits as u32).into(),
        RealType::F64 => f64::from_bits(bits),
    }
}

#[inline]
pub fn real_to_bits(value: f64, real: RealType) -> u64 {
    match real {
        RealType::F32 => (value as f32).to_bits().into(),
        RealType::F64 => value.to_bits(),
    }
}

#[inline]
pub fn char_from_bits(bits: u64) -> char {
    char::from_u32(bits as u32).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// What a maybe, a fallible or a union holds.
pub enum Case {
    None,
    Error(crate::values::heap::Error),
    Value(Addr, crate::base::raw::Ptr<Layout>),
}

/// `None` if the layout is not one of those.
#[inline]
pub fn case(value: Addr, layout: &Layout) -> Option<Case> {
    use crate::values::layout::Kind;
    let first = || value.read::<u64>();
    Some(match *layout.kind() {
        Kind::Maybe(..) if first() == 0 => Case::None,
        Kind::Maybe(inner, offset) => Case::Value(value.slot(offset), inner),
        Kind::Fallible(_) if first() != 0 => Case::Error(crate::values::heap::Error::at(value)),
        Kind::Fallible(inner) => Case::Value(value.slot(1), inner),
        Kind::Union(_) => Case::Value(value.slot(1), Layout::of_tag(first())),
        _ => return None,
    })
}
