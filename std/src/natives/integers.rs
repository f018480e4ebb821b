//! Reading a number as an integer, by its digits.

use dgm_format::RealType;

/// Beyond any integer type, and within an `i128`.
const MAX_DIGITS: i64 = 30;

/// `None` if the number has a fraction. One that is too long for any type is `i128::MAX`.
#[inline]
pub fn exact(number: &str) -> Option<i128> {
    number.parse::<i64>().map_or_else(|_| scaled(number), |plain| Some(plain.into()))
}

/// Whether a real of this type tells the integer from its neighbours.
pub fn is_safe(int: i128, real: RealType) -> bool {
    int.unsigned_abs() < 1 << if real == RealType::F32 { f32::MANTISSA_DIGITS } else { f64::MANTISSA_DIGITS }
}

fn scaled(number: &str) -> Option<i128> {
    let (mantissa, exponent) = number.split_once(['e', 'E']).unwrap_or((number, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = [whole.trim_start_matches(['-', '+']), fraction].concat();
    let digits = digits.trim_start_matches('0');
    let significant = digits.trim_end_matches('0');
    if significant.is_empty() {
        return Some(0);
    }
    let exponent = exponent.parse().unwrap_or(if exponent.starts_with('-') { i64::MIN } else { i64::MAX });
    let zeros = exponent.saturating_add((digits.len() - significant.len()) as i64 - fraction.len() as i64);
    if zeros < 0 {
        return None;
    }
    if zeros > MAX_DIGITS - significant.len() as i64 {
        return Some(i128::MAX);
    }
    let magnitude = significant.parse::<i128>().ok()? * 10i128.pow(zeros as u32);
    Some(if number.starts_with('-') { -magnitude } else { magnitude })
}
