//! Values: how each type is laid out, the heap, and what can be done to a value of any type.
//!
//! Only `heap` touches memory. The other modules walk values through [`heap::Borrowed`], with work
//! lists rather than recursion, so a value's depth costs no native stack.

mod compare;
mod convert;
mod deque;
mod format;
mod hash;
pub mod heap;
pub mod kept;
pub mod layout;
mod moment;
mod print;

pub use compare::{equal, order};
pub use convert::{convert, convert_bits, parse_int};
pub use deque::Deque;
use dgm_format::{IntType, RealType};
pub use format::{format, padding_before};
pub use hash::{hash, hash_words, spread};
pub use print::{Context, Printer, describe, describe_within};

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
