//! What a YAML scalar with no quotes stands for.
//!
//! The wanted type decides. Where it takes text as well as other things, YAML 1.2's core schema does, but what the
//! two versions of YAML read differently stays text.

use std::borrow::Cow;

use dargon_vm::{Type, TypeKind};

use super::Kind;
use crate::natives::decode::Shape;

/// What a place can take.
#[derive(Clone, Copy)]
pub struct Takes {
    text: bool,
    truth: bool,
    integers: bool,
    reals: bool,
}

impl Takes {
    pub const ALL: Self = Self { text: true, truth: true, integers: true, reals: true };

    pub fn of(ty: Type) -> Self {
        let has = |suits: fn(Type) -> bool| std::iter::once(ty).chain(ty.members()).any(suits);
        Self {
            text: has(|ty| Shape::of(ty) == Some(Shape::String)),
            truth: has(|ty| matches!(ty.kind(), TypeKind::Bool)),
            integers: has(|ty| matches!(ty.kind(), TypeKind::Int(_))),
            reals: has(|ty| matches!(ty.kind(), TypeKind::Real(_))),
        }
    }
}

pub fn is_null(text: &str) -> bool {
    matches!(text, "" | "~" | "null" | "Null" | "NULL")
}

/// A truth value, a number or text; or why it cannot be told which number it is.
pub fn resolve(text: &str, takes: Takes) -> Result<Kind<'_>, String> {
    if let Some(truth) = truth(text, takes.text).filter(|_| takes.truth) {
        return Ok(Kind::Bool(truth));
    }
    let number = if takes.integers || takes.reals { number(text, takes.text)? } else { None };
    // Beside text, only digits are an integer: `1.10` and `1e3` are more likely a version and a code.
    let number = number.filter(|number| takes.reals || !takes.text || is_integer(number));
    Ok(number.map_or(Kind::Text(text.into()), Kind::Number))
}

/// Of a number in Rust's notation.
pub fn is_integer(number: &str) -> bool {
    number.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit())
}

pub fn truth(text: &str, may_be_text: bool) -> Option<bool> {
    match text {
        "true" | "True" | "TRUE" => Some(true),
        "false" | "False" | "FALSE" => Some(false),
        _ if may_be_text => None,
        "yes" | "Yes" | "YES" | "y" | "Y" | "on" | "On" | "ON" => Some(true),
        "no" | "No" | "NO" | "n" | "N" | "off" | "Off" | "OFF" => Some(false),
        _ => None,
    }
}

/// In Rust's notation.
pub fn number(text: &str, may_be_text: bool) -> Result<Option<Cow<'_, str>>, String> {
    let body = text.strip_prefix(['+', '-']).unwrap_or(text);
    let sign = if text.starts_with('-') { "-" } else { "" };
    let radix = match body.as_bytes() {
        b".inf" | b".Inf" | b".INF" => return Ok(Some(format!("{sign}inf").into())),
        b".nan" | b".NaN" | b".NAN" if body == text => return Ok(Some("NaN".into())),
        [b'0'..=b'9' | b'.', ..] if body.contains('_') && !may_be_text => {
            return Ok(number(&text.replace('_', ""), false)?.map(|number| number.into_owned().into()));
        }
        [b'0', b'x', ..] => 16,
        [b'0', b'o', ..] => 8,
        [b'0', b'b', ..] if !may_be_text => 2,
        [b'0', b'0'..=b'9', ..] if may_be_text => return Ok(None),
        [b'0', b'0'..=b'9', ..] if let Ok(octal @ 8..) = u128::from_str_radix(body, 8) => {
            let digits = body.trim_start_matches('0');
            return Err(format!(
                "{text} is {sign}{digits} in YAML 1.2 and {sign}{octal} in YAML 1.1; write {sign}{digits} or {sign}0o{digits}"
            ));
        }
        [b'0'..=b'9' | b'.', ..] => return Ok(text.parse::<f64>().is_ok().then_some(text.into())),
        _ => return Ok(None),
    };
    let magnitude = u128::from_str_radix(&body[2..], radix).ok().filter(|_| !body.contains('+'));
    Ok(magnitude.map(|magnitude| format!("{sign}{magnitude}").into()))
}
