//! Numbers that are known exactly and have no type yet.

use std::rc::Rc;

use dgm_format::{Literal, Operator, TypeId};
use num_rational::BigRational;
use num_traits::{FromPrimitive, Signed, ToPrimitive, Zero};

/// Beyond this many bits a fraction is rounded, so that no constant takes long to work out.
const MAX_BITS: u64 = 8192;

#[derive(Clone, Debug)]
pub(super) enum Exact {
    Int(i128),
    Real(Rc<BigRational>),
    /// A real that no fraction gives, such as `-0.0`, `1.0 / 0.0` or `2.0 ^ 0.5`.
    Rounded(f64),
}

impl Exact {
    /// `None` if it is too large for any type.
    pub fn parse_real(text: &str) -> Option<Self> {
        let rounded = text.parse::<f64>().ok().filter(|value| value.is_finite())?;
        let fraction = || {
            let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
            let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
            let exponent =
                exponent.parse::<i32>().ok().filter(|it| it.unsigned_abs() < 1000 && text.len() < 1000)?;
            let digits: BigRational = format!("{whole}{decimals}").parse().ok()?;
            Some(digits * BigRational::from_u8(10)?.pow(exponent - decimals.len() as i32))
        };
        Some(fraction().map_or(Self::Rounded(rounded), Self::real))
    }

    pub fn of(literal: &Literal) -> Option<Self> {
        match *literal {
            Literal::Int(value) => Some(Self::Int(value)),
            Literal::Real(bits) => Some(Self::Rounded(f64::from_bits(bits))),
            _ => None,
        }
    }

    fn real(fraction: BigRational) -> Self {
        if fraction.numer().bits() + fraction.denom().bits() > MAX_BITS {
            return Self::Rounded(fraction.to_f64().unwrap_or(f64::NAN));
        }
        Self::Real(Rc::new(fraction))
    }

    /// The type that it takes without a context.
    pub fn natural_type(&self) -> TypeId {
        match *self {
            Self::Int(value) if i32::try_from(value).is_ok() => TypeId::INT,
            Self::Int(value) if value > i64::MAX.into() && u64::try_from(value).is_ok() => TypeId::UINT64,
            Self::Int(_) => TypeId::INT64,
            _ => TypeId::REAL64,
        }
    }

    fn fraction(&self) -> Option<BigRational> {
        match self {
            Self::Int(value) => BigRational::from_i128(*value),
            Self::Real(fraction) => Some(BigRational::clone(fraction)),
            Self::Rounded(_) => None,
        }
    }

    pub fn to_f64(&self) -> f64 {
        match self {
            Self::Int(value) => *value as f64,
            Self::Real(fraction) => fraction.to_f64().unwrap_or(f64::NAN),
            Self::Rounded(value) => *value,
        }
    }

    /// Rounds once: a number that `to_f64` has put exactly between two `f32`s is not a tie.
    pub fn to_f32(&self) -> f32 {
        let wide = self.to_f64();
        let is_tie = wide.to_bits() & 0x1FFF_FFFF == 0x1000_0000;
        match is_tie.then(|| self.fraction().zip(BigRational::from_f64(wide))).flatten() {
            Some((exact, rounded)) if exact > rounded => wide.next_up() as f32,
            Some((exact, rounded)) if exact < rounded => wide.next_down() as f32,
            _ => wide as f32,
        }
    }

    /// Whether it is an infinity or not a number, and not merely large.
    pub fn is_special(&self) -> bool {
        matches!(self, Self::Rounded(value) if !value.is_finite())
    }

    pub fn negate(&self) -> Result<Self, &'static str> {
        Ok(match self {
            Self::Int(value) => Self::Int(value.checked_neg().ok_or(TOO_LARGE)?),
            Self::Real(fraction) if !fraction.is_zero() => Self::real(-&**fraction),
            _ => Self::Rounded(-self.to_f64()),
        })
    }

    /// The error says why there is no result. A bit operator needs integers.
    pub fn apply(&self, operator: Operator, right: &Self) -> Result<Self, &'static str> {
        if let (Self::Int(left), Self::Int(right)) = (self, right) {
            return integer_result(*left, operator, *right).map(Self::Int);
        }
        let exact = self.fraction().zip(right.fraction()).and_then(|(a, b)| fraction_result(a, operator, b));
        Ok(exact
            .map_or_else(|| Self::Rounded(real_result(self.to_f64(), operator, right.to_f64())), Self::real))
    }
}

const TOO_LARGE: &str = "this constant is too large";

pub(super) fn integer_result(left: i128, operator: Operator, right: i128) -> Result<i128, &'static str> {
    let count = u32::try_from(right).ok();
    let result = match operator {
        Operator::Div | Operator::Mod if right == 0 => return Err("this divides by zero"),
        Operator::Pow if right < 0 => return Err("an integer cannot be raised to a negative power"),
        Operator::Shl | Operator::Shr if right < 0 => return Err("a shift's count cannot be negative"),
        Operator::Add => left.checked_add(right),
        Operator::Sub => left.checked_sub(right),
        Operator::Mul => left.checked_mul(right),
        Operator::Div => left.checked_div(right),
        Operator::Mod => left
            .checked_rem(right)
            .map(|rest| if rest != 0 && (rest < 0) != (right < 0) { rest + right } else { rest }),
        Operator::Pow => count.and_then(|count| left.checked_pow(count)),
        Operator::And => Some(left & right),
        Operator::Or => Some(left | right),
        Operator::Xor => Some(left ^ right),
        Operator::Shl => count.and_then(|count| left.checked_mul(2i128.checked_pow(count)?)),
        Operator::Shr => Some(left >> right.min(127)),
    };
    result.ok_or(TOO_LARGE)
}

fn fraction_result(left: BigRational, operator: Operator, right: BigRational) -> Option<BigRational> {
    Some(match operator {
        Operator::Add => left + right,
        Operator::Sub => left - right,
        Operator::Mul => left * right,
        Operator::Div if !right.is_zero() => left / right,
        Operator::Mod if !right.is_zero() => &left - (&left / &right).floor() * right,
        Operator::Pow if right.is_integer() && !(left.is_zero() && right.is_negative()) => {
            let bits = left.numer().bits() + left.denom().bits();
            left.pow(right.to_i32().filter(|power| bits * u64::from(power.unsigned_abs()) <= MAX_BITS)?)
        }
        _ => return None,
    })
}

pub(super) fn real_result(left: f64, operator: Operator, right: f64) -> f64 {
    match operator {
        Operator::Add => left + right,
        Operator::Sub => left - right,
        Operator::Mul => left * right,
        Operator::Div => left / right,
        Operator::Pow => left.powf(right),
        _ => {
            let rest = left % right;
            if rest != 0.0 && (rest < 0.0) != (right < 0.0) { rest + right } else { rest }
        }
    }
}
