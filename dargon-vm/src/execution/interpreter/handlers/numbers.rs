//! The arithmetic of each numeric type. `None` is a fault.

use std::fmt::Debug;

use dgm_format::Operator;

use super::Scalar;
use crate::code::intrinsic::Intrinsic;

/// Holds any number exactly.
pub enum Wide {
    Int(i128),
    Real(f64),
}

pub trait Number: Scalar + Debug {
    const NAME: &str;

    /// Not for shifts.
    fn apply(self, operator: Operator, right: Self) -> Option<Self>;
    fn negate(self) -> Option<Self>;
    fn math(self, function: Intrinsic, right: Self) -> Option<Self>;
    fn widen(self) -> Wide;
    fn narrow(wide: Wide) -> Option<Self>;
}

pub trait Integer: Number + Into<i128> {
    fn shift(self, operator: Operator, count: u64) -> Option<Self>;
}

macro_rules! integers {
    ($($ty:ty = $name:literal),*) => {$(
        impl Number for $ty {
            const NAME: &str = $name;

            #[inline(always)]
            fn apply(self, operator: Operator, right: Self) -> Option<Self> {
                let is_negative = |number: Self| i128::from(number) < 0;
                match operator {
                    Operator::Add => self.checked_add(right),
                    Operator::Sub => self.checked_sub(right),
                    Operator::Mul => self.checked_mul(right),
                    Operator::Div => self.checked_div(right),
                    Operator::Mod => (right != 0).then(|| match self.wrapping_rem(right) {
                        rest if rest != 0 && is_negative(rest ^ right) => rest.wrapping_add(right),
                        rest => rest,
                    }),
                    // Beyond 64 only the exponent's parity matters: the base is 0, 1 or -1, or it overflows.
                    Operator::Pow => u64::try_from(right).ok().and_then(|n| self.checked_pow(n.min(64 + n % 2) as u32)),
                    Operator::And => Some(self & right),
                    Operator::Or => Some(self | right),
                    Operator::Xor => Some(self ^ right),
                    Operator::Shl | Operator::Shr => None,
                }
            }

            #[inline(always)]
            fn negate(self) -> Option<Self> {
                self.checked_neg()
            }

            #[inline(always)]
            fn math(self, function: Intrinsic, right: Self) -> Option<Self> {
                match function {
                    Intrinsic::Abs if i128::from(self) < 0 => self.checked_neg(),
                    Intrinsic::Min => Some(self.min(right)),
                    Intrinsic::Max => Some(self.max(right)),
                    Intrinsic::Rem => (right != 0).then(|| self.wrapping_rem(right)),
                    Intrinsic::WrapAdd => Some(self.wrapping_add(right)),
                    Intrinsic::WrapSub => Some(self.wrapping_sub(right)),
                    Intrinsic::WrapMul => Some(self.wrapping_mul(right)),
                    Intrinsic::PopCount => Some(self.count_ones() as Self),
                    Intrinsic::LeadingZeros => Some(self.leading_zeros() as Self),
                    Intrinsic::TrailingZeros => Some(self.trailing_zeros() as Self),
                    Intrinsic::RotateLeft => Some(self.rotate_left(right as u32)),
                    Intrinsic::RotateRight => Some(self.rotate_right(right as u32)),
                    _ => Some(self),
                }
            }

            #[inline(always)]
            fn widen(self) -> Wide {
                Wide::Int(self.into())
            }

            #[inline(always)]
            fn narrow(wide: Wide) -> Option<Self> {
                let (least, most) = (Self::MIN as f64, Self::MAX as f64);
                match wide {
                    Wide::Int(int) => int.try_into().ok(),
                    Wide::Real(real) => ((real > least - 1.0 || real == least) && real < most + 1.0).then_some(real as Self),
                }
            }
        }

        impl Integer for $ty {
            #[inline(always)]
            fn shift(self, operator: Operator, count: u64) -> Option<Self> {
                (count < Self::BITS.into()).then(|| if operator == Operator::Shl { self << count } else { self >> count })
            }
        }
    )*};
}

integers!(
    i8 = "int8",
    i16 = "int16",
    i32 = "int",
    i64 = "int64",
    u8 = "uint8",
    u16 = "uint16",
    u32 = "uint",
    u64 = "uint64"
);

macro_rules! reals {
    ($($ty:ty = $name:literal),*) => {$(
        impl Number for $ty {
            const NAME: &str = $name;

            #[inline(always)]
            fn apply(self, operator: Operator, right: Self) -> Option<Self> {
                Some(match operator {
                    Operator::Add => self + right,
                    Operator::Sub => self - right,
                    Operator::Mul => self * right,
                    Operator::Div => self / right,
                    Operator::Mod => match self % right {
                        0.0 => Self::copysign(0.0, right),
                        rest if (rest < 0.0) != (right < 0.0) => rest + right,
                        rest => rest,
                    },
                    Operator::Pow => self.powf(right),
                    _ => return None,
                })
            }

            #[inline(always)]
            fn negate(self) -> Option<Self> {
                Some(-self)
            }

            #[inline(always)]
            fn math(self, function: Intrinsic, right: Self) -> Option<Self> {
                Some(match function {
                    Intrinsic::Sqrt => self.sqrt(),
                    Intrinsic::Floor => self.floor(),
                    Intrinsic::Ceil => self.ceil(),
                    // As machine code does it. MinGW's `round` takes the last number below a half for a half.
                    Intrinsic::Round => (self + Self::next_down(0.5).copysign(self)).trunc(),
                    Intrinsic::Abs => self.abs(),
                    // A NaN on either side shows in the result.
                    Intrinsic::Min if right < self || right.is_nan() => right,
                    Intrinsic::Max if right > self || right.is_nan() => right,
                    Intrinsic::Trunc => self.trunc(),
                    _ => self,
                })
            }

            #[inline(always)]
            fn widen(self) -> Wide {
                Wide::Real(self.into())
            }

            #[inline(always)]
            fn narrow(wide: Wide) -> Option<Self> {
                match wide {
                    Wide::Int(int) => Some(i64::try_from(int).map_or(int as u64 as Self, |int| int as Self)),
                    Wide::Real(real) => Some(real as Self).filter(|near| size_of::<Self>() == 8 || near.is_finite() || !real.is_finite()),
                }
            }
        }
    )*};
}

reals!(f32 = "real32", f64 = "real");
