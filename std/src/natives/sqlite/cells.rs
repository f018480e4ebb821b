//! From a column's value to a program's, only where that leaves it the same.

use dargon_vm::{Type, TypeKind, Value};
use dgm_format::{IntType, Length, RealType};
use jiff::tz::TimeZone;
use rusqlite::types::ValueRef as Cell;

use crate::natives::calendar::Calendar;
use crate::natives::{Failure, alternatives, excerpt, inner, integers, names};

/// `None` if the type cannot hold it.
#[inline]
pub fn convert<'vm>(ty: Type<'vm>, cell: Cell) -> Result<Option<Value<'vm>>, Failure> {
    Ok(match (ty.kind(), cell) {
        (TypeKind::Int(_), Cell::Integer(int)) => ty.int(int.into()),
        (TypeKind::Real(RealType::F64), Cell::Real(real)) => Some(ty.make(real)?),
        (TypeKind::Str, Cell::Text(bytes)) => str::from_utf8(bytes).ok().map(|it| ty.text(it)).transpose()?,
        _ => return convert_other(ty, cell),
    })
}

fn convert_other<'vm>(ty: Type<'vm>, cell: Cell) -> Result<Option<Value<'vm>>, Failure> {
    Ok(match (ty.kind(), cell) {
        (TypeKind::Maybe(_), Cell::Null) => Some(ty.none()?),
        (TypeKind::Maybe(inner), _) => convert(inner, cell)?.map(|value| ty.wrap(value)).transpose()?,
        (TypeKind::Union, _) => member(ty, cell)?.map(|value| ty.wrap(value)).transpose()?,
        (TypeKind::Bool, Cell::Integer(int @ (0 | 1))) => Some(ty.make(int == 1)?),
        (TypeKind::Int(_), Cell::Real(real)) if real.fract() == 0.0 => Some(real as i128)
            .filter(|&int| integers::is_safe(int, RealType::F64))
            .and_then(|int| ty.int(int)),
        (TypeKind::Real(width), Cell::Integer(int)) if integers::is_safe(int.into(), width) => {
            Some(ty.make(int as f64)?)
        }
        (TypeKind::Real(_), Cell::Real(real)) if suits_real32(real) => Some(ty.make(real)?),
        (TypeKind::Array(element, length), Cell::Blob(bytes) | Cell::Text(bytes))
            if matches!(element.kind(), TypeKind::Int(IntType::U8))
                && !matches!(length, Length::Fixed(count) if count as usize != bytes.len()) =>
        {
            Some(ty.bytes(bytes)?)
        }
        (_, Cell::Text(bytes)) if let Ok(text) = str::from_utf8(bytes) => from_text(ty, text)?,
        _ => None,
    })
}

/// Whether 32 bits hold it exactly, or at least show the same digits, as for 0.1.
fn suits_real32(real: f64) -> bool {
    let narrow = real as f32;
    f64::from(narrow) == real || narrow.to_string().parse() == Ok(real)
}

fn from_text<'vm>(ty: Type<'vm>, text: &str) -> Result<Option<Value<'vm>>, Failure> {
    Ok(match (ty.kind(), Calendar::of(ty)) {
        (TypeKind::Char, _) => text.parse::<char>().ok().map(|character| ty.make(character)).transpose()?,
        (TypeKind::Enum(_), _) => names::member(ty, text),
        // SQLite's own `current_timestamp` has no offset, and is in UTC.
        (_, Some(calendar)) => match calendar.parse(ty, text, TimeZone::UTC) {
            Err(Failure::Thrown(_)) => None,
            parsed => Some(parsed?),
        },
        _ => None,
    })
}

/// A member of the value's own kind goes first, and the narrowest of those.
fn member<'vm>(union: Type<'vm>, cell: Cell) -> Result<Option<Value<'vm>>, Failure> {
    let mut members: Vec<Type> = union.members().collect();
    members.sort_by_key(|member| match (member.kind(), cell) {
        (TypeKind::Int(int), Cell::Integer(_)) => (0, int.bits()),
        (TypeKind::Real(real), Cell::Real(_)) => (0, u32::from(real == RealType::F32)),
        (TypeKind::Enum(_) | TypeKind::Char | TypeKind::Record, _) => (0, 0),
        (TypeKind::Str, _) => (1, 0),
        _ => (2, 0),
    });
    members.into_iter().find_map(|member| convert(member, cell).transpose()).transpose()
}

/// Why `convert` has given nothing.
#[cold]
pub fn explain(ty: Type, cell: Cell) -> String {
    let name = ty.name();
    let held = if let TypeKind::Maybe(_) = ty.kind() { inner(ty) } else { ty };
    let found = match (cell, held.kind()) {
        (Cell::Null, _) => return format!("expected `{name}`, found NULL; `{name}?` takes that as `none`"),
        (Cell::Integer(int), TypeKind::Int(_)) => return format!("{int} does not fit in `{name}`"),
        (Cell::Integer(int), TypeKind::Real(_)) => {
            return format!("`{name}` would round the integer {int}");
        }
        (Cell::Real(real), TypeKind::Real(_)) => return format!("`{name}` would round {real:?}"),
        (Cell::Integer(int), _) => format!("the integer {int}"),
        (Cell::Real(real), _) => format!("the real {real:?}"),
        (Cell::Blob(bytes), _) => format!("a blob of {} bytes", bytes.len()),
        (Cell::Text(bytes), _) => match str::from_utf8(bytes) {
            Ok(text) => format!("the text {}", excerpt(text)),
            Err(_) => "text that is not UTF-8; `uint8[*]` takes its bytes".into(),
        },
    };
    match (held.kind(), Calendar::of(held)) {
        (TypeKind::Enum(members), _) => format!("expected {}, found {found}", alternatives(members)),
        (_, Some(_)) => format!("expected `{name}` as text in ISO 8601, found {found}"),
        _ => format!("expected `{name}`, found {found}"),
    }
}
