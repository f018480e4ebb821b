//! The types of numbers, and the spans that keep most arithmetic from overflowing.

use std::fmt;

/// The least and the greatest value that an integer is likely to have.
pub type Span = (i128, i128);

#[derive(Clone, Copy, PartialEq)]
pub enum Number {
    Signed(u32),
    Unsigned(u32),
    Real(u32),
}

impl Number {
    pub const INT: Self = Self::Signed(32);

    pub fn random(rng: &mut fastrand::Rng) -> Self {
        let bits = [8, 16, 32, 32, 64, 64][rng.usize(..6)];
        match rng.u32(..10) {
            0..=1 => Self::INT,
            2..=4 => Self::Signed(bits),
            5..=7 => Self::Unsigned(bits),
            _ => Self::Real(bits.max(32)),
        }
    }

    pub fn bits(self) -> u32 {
        let (Self::Signed(bits) | Self::Unsigned(bits) | Self::Real(bits)) = self;
        bits
    }

    pub fn is_real(self) -> bool {
        matches!(self, Self::Real(_))
    }

    pub fn limits(self) -> Span {
        match self {
            Self::Unsigned(bits) => (0, (1 << bits) - 1),
            _ => (-1 << (self.bits() - 1), (1 << (self.bits() - 1)) - 1),
        }
    }

    pub fn holds(self, (low, high): Span) -> bool {
        low >= self.limits().0 && high <= self.limits().1
    }

    /// Numbers that can be added and multiplied a few times.
    pub fn small(self) -> Span {
        let high = if self.bits() == 8 { 6 } else { 40 };
        (self.limits().0.max(-high), high)
    }
}

impl fmt::Display for Number {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Signed(bits) => write!(out, "int{bits}"),
            Self::Unsigned(bits) => write!(out, "uint{bits}"),
            Self::Real(bits) => write!(out, "real{bits}"),
        }
    }
}

pub fn join(one: Span, other: Span) -> Span {
    (one.0.min(other.0), one.1.max(other.1))
}

/// The span of an operation that is monotone in each operand.
pub fn corners(left: Span, right: Span, apply: fn(i128, i128) -> i128) -> Span {
    let ends = [left.0, left.1].into_iter().flat_map(|a| [right.0, right.1].map(|b| apply(a, b)));
    ends.fold((i128::MAX, i128::MIN), |span, end| join(span, (end, end)))
}
