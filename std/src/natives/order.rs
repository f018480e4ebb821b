//! The order of `ordered` values, made total.

use dargon_vm::{ValueRef, View};

/// Ranks of values of one type compare as the values do, with `NaN` last.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank<'a> {
    Number(i128),
    Text(&'a str),
    NotANumber,
}

impl<'a> Rank<'a> {
    /// `None` if the value is not ordered.
    #[inline]
    pub fn of(value: ValueRef<'a>) -> Option<Self> {
        Some(match value.view() {
            View::Int(int) => Self::Number(int),
            View::Real32(real) => Self::of_real(real.into()),
            View::Real64(real) => Self::of_real(real),
            View::Str(text) => Self::Text(text),
            View::Char(character) => Self::Number(u32::from(character).into()),
            View::Bool(truth) => Self::Number(truth.into()),
            _ => Self::Number(value.member_index()?.into()),
        })
    }

    #[inline]
    fn of_real(real: f64) -> Self {
        let magnitude = i128::from(real.abs().to_bits());
        if real.is_nan() {
            Self::NotANumber
        } else {
            Self::Number(if real < 0.0 { -magnitude } else { magnitude })
        }
    }
}
