//! `as`, between simple types.

use dgm_format::{IntType, RealType};

use super::{int_from_bits, int_to_bits, real_from_bits, real_to_bits};
use crate::values::heap::Borrowed;
use crate::values::layout::{Kind, Layout};

/// The bits of the converted value; `None` if `to` has no such value.
pub fn convert(value: Borrowed, to: &Layout) -> Option<u64> {
    match value.text() {
        Some(text) => parse(text.as_str(), to.kind()),
        None => convert_bits(value.bits(), &value.layout(), to),
    }
}

/// Like `convert`, for a value that is all in its bits. A string is not, and gives `None`.
pub fn convert_bits(bits: u64, from: &Layout, to: &Layout) -> Option<u64> {
    match *from.kind() {
        Kind::Str => None,
        _ if from.ty == to.ty => Some(bits),
        Kind::Real(real) => from_real(real_from_bits(bits, real), to.kind()),
        Kind::Int(int) => from_int(int_from_bits(bits, int), to.kind()),
        Kind::Enum(_) => from_int(i128::from(bits) + 1, to.kind()),
        _ => from_int(bits.into(), to.kind()),
    }
}

fn from_int(value: i128, to: &Kind) -> Option<u64> {
    match to {
        Kind::Int(int) => int.range().contains(&value).then(|| int_to_bits(value, *int)),
        Kind::Real(RealType::F32) => Some((value as f32).to_bits().into()),
        Kind::Real(RealType::F64) => Some((value as f64).to_bits()),
        Kind::Char => char::from_u32(value.try_into().ok()?).map(u64::from),
        Kind::Enum(members) => (1..=members.len() as i128).contains(&value).then(|| value as u64 - 1),
        _ => None,
    }
}

fn from_real(value: f64, to: &Kind) -> Option<u64> {
    match *to {
        Kind::Real(real) => {
            let bits = real_to_bits(value, real);
            (real_from_bits(bits, real).is_finite() == value.is_finite()).then_some(bits)
        }
        _ if value.is_finite() => from_int(value as i128, to),
        _ => None,
    }
}

#[inline(always)]
pub fn parse_int(text: &str, int: IntType) -> Option<u64> {
    let (is_negative, digits) = match text.as_bytes() {
        [b'-', digits @ ..] => (true, digits),
        [b'+', digits @ ..] | digits => (false, digits),
    };
    let magnitude = digits.iter().try_fold(0u64, |so_far, byte| {
        so_far.checked_mul(10)?.checked_add(Some(byte.wrapping_sub(b'0')).filter(|&digit| digit < 10)?.into())
    })?;
    let all_ones = u64::MAX >> (64 - int.bits());
    let most = match (int.is_signed(), is_negative) {
        (true, _) => all_ones / 2 + u64::from(is_negative),
        (false, true) => 0,
        (false, false) => all_ones,
    };
    let bits = if is_negative { magnitude.wrapping_neg() & all_ones } else { magnitude };
    (!digits.is_empty() && magnitude <= most).then_some(bits)
}

fn parse(text: &str, to: &Kind) -> Option<u64> {
    // Digits that read as infinity are too large, which is no silent matter.
    let fits = |is_infinite: bool| !is_infinite || !text.contains(|c: char| c.is_ascii_digit());
    match to {
        Kind::Bool => text.parse::<bool>().ok().map(u64::from),
        Kind::Int(int) => parse_int(text, *int),
        Kind::Real(RealType::F32) => {
            text.parse::<f32>().ok().filter(|x| fits(x.is_infinite())).map(|x| x.to_bits().into())
        }
        Kind::Real(RealType::F64) => {
            text.parse::<f64>().ok().filter(|x| fits(x.is_infinite())).map(f64::to_bits)
        }
        Kind::Enum(members) => members.iter().position(|member| member == text).map(|index| index as u64),
        Kind::Char => text.parse::<char>().ok().map(u64::from),
        _ => None,
    }
}
