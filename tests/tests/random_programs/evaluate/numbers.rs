//! Arithmetic as the manual defines it: integers are computed exactly, and must then fit. An `Err`
//! is a fault's message.

use dgm_format::{IntType, Operator, RealType};

use crate::types::Type;
use crate::value::Value;

pub fn symbol(operator: Operator) -> &'static str {
    match operator {
        Operator::Add => "+",
        Operator::Sub => "-",
        Operator::Mul => "*",
        Operator::Div => "/",
        Operator::Mod => "mod",
        Operator::Pow => "^",
        Operator::And => "&",
        Operator::Or => "|",
        Operator::Xor => "xor",
        Operator::Shl => "<<",
        Operator::Shr => ">>",
    }
}

pub fn binary(operator: Operator, left: &Value, right: &Value) -> Result<Value, String> {
    match (left, right) {
        (&Value::Int(a, int), &Value::Int(b, _)) => integers(operator, a, b, int),
        (&Value::Real(a, real), &Value::Real(b, _)) => Ok(reals(operator, a, b, real)),
        (Value::Bool(a), Value::Bool(b)) => Ok(Value::Bool(a != b)),
        (Value::Array(a), Value::Array(b)) => Ok(Value::Array([&a[..], b].concat())),
        _ => Ok(Value::Str(left.plain() + &right.plain())),
    }
}

fn integers(operator: Operator, a: i128, b: i128, int: IntType) -> Result<Value, String> {
    let sum = || format!("{a} {} {b}", symbol(operator));
    let exact = match operator {
        Operator::Div | Operator::Mod if b == 0 => return Err(format!("division by zero in {}", sum())),
        Operator::Pow if b < 0 => {
            return Err(format!("an integer cannot have a negative exponent: {}", sum()));
        }
        Operator::Shl | Operator::Shr if !(0..int.bits().into()).contains(&b) => {
            let (name, most) = (int.name(), int.bits() - 1);
            return Err(format!("cannot shift by {b}: the count for `{name}` must be 0 to {most}"));
        }
        Operator::Add => Some(a + b),
        Operator::Sub => Some(a - b),
        Operator::Mul => a.checked_mul(b),
        Operator::Div => Some(a / b),
        Operator::Mod => Some((a % b + b) % b),
        Operator::Pow => a.checked_pow(b.min(200 + b % 2) as u32),
        Operator::And => Some(a & b),
        Operator::Or => Some(a | b),
        Operator::Xor => Some(a ^ b),
        Operator::Shl => return Ok(wrapped(a << b, int)),
        Operator::Shr => Some(a >> b),
    };
    fitting(exact, int, sum)
}

fn fitting(exact: Option<i128>, int: IntType, sum: impl Fn() -> String) -> Result<Value, String> {
    let value = exact.filter(|value| int.range().contains(value)).map(|value| Value::Int(value, int));
    value.ok_or_else(|| format!("integer overflow: {} does not fit in `{}`", sum(), int.name()))
}

pub fn wrapped(value: i128, int: IntType) -> Value {
    let least = *int.range().start();
    Value::Int(value.wrapping_sub(least).rem_euclid(1 << int.bits()) + least, int)
}

/// Rounding twice is harmless here, as a `real` has over twice the digits of a `real32`.
fn reals(operator: Operator, a: f64, b: f64, real: RealType) -> Value {
    let exact = match operator {
        Operator::Add => a + b,
        Operator::Sub => a - b,
        Operator::Mul => a * b,
        Operator::Div => a / b,
        Operator::Mod if a % b == 0.0 => 0f64.copysign(b),
        Operator::Mod => a % b + if (a % b < 0.0) == (b < 0.0) { 0.0 } else { b },
        _ if real == RealType::F32 => (a as f32).powf(b as f32).into(),
        _ => a.powf(b),
    };
    rounded(exact, real)
}

pub fn rounded(value: f64, real: RealType) -> Value {
    Value::Real(if real == RealType::F32 { (value as f32).into() } else { value }, real)
}

pub fn negate(value: &Value) -> Result<Value, String> {
    match *value {
        Value::Real(value, real) => Ok(Value::Real(-value, real)),
        Value::Int(value, int) => integers(Operator::Sub, 0, value, int),
        _ => panic!("{value} is no number"),
    }
}

pub fn math(name: &str, operands: &[Value]) -> Result<Value, String> {
    Ok(match (name, operands) {
        ("abs", &[Value::Int(a, int)]) => fitting(Some(a.abs()), int, || format!("abs({a})"))?,
        ("popCount", &[Value::Int(a, int)]) => Value::int(a.rem_euclid(1 << int.bits()).count_ones()),
        ("rem", &[Value::Int(a, _), Value::Int(0, _)]) => Err(format!("division by zero in rem({a}, 0)"))?,
        (_, &[Value::Int(a, int), Value::Int(b, _)]) => {
            let exact = match name {
                "min" => a.min(b),
                "max" => a.max(b),
                "rem" => a % b,
                "wrapAdd" => a + b,
                "wrapSub" => a - b,
                _ => a.wrapping_mul(b),
            };
            wrapped(exact, int)
        }
        (_, &[Value::Real(a, real)]) => {
            let exact = match name {
                "abs" => a.abs(),
                "sqrt" => a.sqrt(),
                "floor" => a.floor(),
                "ceil" => a.ceil(),
                _ => a.round(),
            };
            rounded(exact, real)
        }
        (_, &[Value::Real(a, real), Value::Real(b, _)]) => match name {
            "rem" => rounded(a % b, real),
            _ if b.is_nan() || (name == "min" && b < a) || (name == "max" && b > a) => Value::Real(b, real),
            _ => Value::Real(a, real),
        },
        _ => panic!("`math.{name}` has the wrong operands"),
    })
}

pub fn convert(value: &Value, target: &Type) -> Result<Value, String> {
    let converted = match (value, target) {
        (_, Type::Maybe(inner)) => Some(convert(value, inner).unwrap_or(Value::None)),
        (_, Type::Fallible(inner)) => Some(convert(value, inner).unwrap_or_else(Value::Error)),
        (_, Type::Str) => Some(Value::Str(value.plain())),
        (&Value::Int(whole, _), _) => from_integer(whole, target),
        (&Value::Char(character), _) => return convert(&Value::int(u32::from(character)), target),
        (Value::Str(text), _) => text.parse().ok().and_then(|whole| from_integer(whole, target)),
        (&Value::Real(value, _), &Type::Real(real)) => Some(rounded(value, real))
            .filter(|near| matches!(near, Value::Real(near, _) if near.is_finite() == value.is_finite())),
        (&Value::Real(value, _), _) if value.is_finite() => from_integer(value as i128, target),
        _ => None,
    };
    converted.ok_or_else(|| format!("cannot convert {} to `{target}`", described(value)))
}

fn from_integer(whole: i128, target: &Type) -> Option<Value> {
    match *target {
        Type::Int(int) => int.range().contains(&whole).then_some(Value::Int(whole, int)),
        Type::Real(RealType::F32) => Some(Value::Real((whole as f32).into(), RealType::F32)),
        Type::Real(RealType::F64) => Some(Value::Real(whole as f64, RealType::F64)),
        _ => char::from_u32(whole.try_into().ok()?).map(Value::Char),
    }
}

/// As a message shows it.
pub fn described(value: &Value) -> String {
    const ROOM: usize = 200;
    let text = value.to_string();
    if text.len() > ROOM { format!("{}…", &text[..text.floor_char_boundary(ROOM)]) } else { text }
}
