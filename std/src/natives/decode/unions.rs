//! Which member of a union a value is.

use std::borrow::Cow;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::RealType;

use super::{Piece, Wanted};
use crate::natives::calendar::Calendar;
use crate::natives::json::is_raw;
use crate::natives::names::{Claims, Likeness};

/// Each level of trying members in turn multiplies the work.
const MAX_TRIALS: u16 = 8;

/// The kind of value that a type is written as.
#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Bool,
    Number,
    String,
    Array,
    Object,
}

impl Shape {
    #[inline]
    pub fn of(ty: Type) -> Option<Self> {
        Some(match ty.kind() {
            TypeKind::Bool => Self::Bool,
            TypeKind::Int(_) | TypeKind::Real(_) => Self::Number,
            TypeKind::Str | TypeKind::Char | TypeKind::Enum(_) => Self::String,
            TypeKind::Record if Calendar::of(ty).is_some() => Self::String,
            TypeKind::Record if ty.collected().is_some() => Self::Array,
            TypeKind::Record if is_raw(ty) => return None,
            TypeKind::Array(..) | TypeKind::Tuple => Self::Array,
            TypeKind::Map(..) | TypeKind::Record => Self::Object,
            _ => return None,
        })
    }
}

/// Of the values that one number or string converts to, the one whose type says most about it.
pub fn best<'vm>(values: impl Iterator<Item = Value<'vm>>) -> Option<Value<'vm>> {
    values.min_by_key(|value| match value.ty().kind() {
        TypeKind::Int(int) => (0, int.bits(), *int.range().start()),
        TypeKind::Real(real) => (1, u32::from(real == RealType::F32), 0),
        TypeKind::Enum(_) | TypeKind::Record => (0, 0, 0),
        TypeKind::Str => (1, 0, 0),
        _ => (2, 0, 0),
    })
}

/// Whether an opening bracket is not enough to choose a member.
#[inline]
fn is_contested(union: Type) -> bool {
    let count = |shape| union.members().filter(|&member| Shape::of(member) == Some(shape)).count();
    count(Shape::Object) > 1 || count(Shape::Array) > 1
}

/// Whether it has a member for numbers, and none for those with a fraction.
#[inline]
pub fn takes_only_integers(union: Type) -> bool {
    !union.members().any(|member| matches!(member.kind(), TypeKind::Real(_)))
        && union.members().any(|member| matches!(member.kind(), TypeKind::Int(_)))
}

/// Whether it has a member that an integer is meant for, so that it must not be rounded to a real.
#[inline]
pub fn keeps_integers(union: Type) -> bool {
    union.members().any(|member| matches!(member.kind(), TypeKind::Int(_)) || is_raw(member))
}

/// Whether its shape does not settle which member a value is, so that it must be kept as a piece.
#[inline]
pub fn needs_piece(union: Type) -> bool {
    is_contested(union) || union.members().any(is_raw)
}

/// The result is a member, or the union. A `Raw` takes what no other member does.
pub fn decode<'vm, P: Piece>(union: Wanted<'_, 'vm>, piece: P) -> Result<Value<'vm>, P::Error> {
    union.check(union.ty.budget().work_on_text(piece.size()))?;
    let member = match piece.container() {
        Some(shape) if is_contested(union.ty) => decode_contested(union, piece, shape),
        _ => piece.read_by_shape(union),
    };
    member.or_else(|error| match union.ty.members().find(|&member| is_raw(member)) {
        Some(ty) if union.forgive() => piece.read_raw(union.with(ty)),
        _ => Err(error),
    })
}

fn decode_contested<'vm, P: Piece>(
    mut union: Wanted<'_, 'vm>,
    piece: P,
    shape: Shape,
) -> Result<Value<'vm>, P::Error> {
    let shaped = union.ty.members().filter(|&member| Shape::of(member) == Some(shape));
    let (noun, keys) =
        if shape == Shape::Array { ("an array", Vec::new()) } else { ("an object", piece.keys()?) };
    let mut candidates =
        if shape == Shape::Array { shaped.collect() } else { union.check(likeliest(shaped, &keys))? };
    if let [only] = candidates[..] {
        return piece.read_by_shape(union.with(only));
    }
    if union.trials == MAX_TRIALS {
        return Err(
            union.mismatch(format!("the members of `{}` are too alike to tell apart", union.ty.name()))
        );
    }
    union.trials += 1;
    candidates.sort_by_cached_key(|member| member.name());
    let mut fitting = Vec::new();
    for member in candidates {
        union.check(member.budget().work_on_text(piece.size()))?;
        match piece.read_by_shape(union.with(member)) {
            Ok(value) => fitting.push(value),
            Err(_) if union.forgive() => {}
            Err(error) => return Err(error),
        }
    }
    // `encode` writes every field, so a record that needs no default goes before one that does.
    let is_complete = |value: &Value| claims(value.ty(), &keys).fields().all(|(_, named)| named.is_some());
    if fitting.iter().any(is_complete) {
        fitting.retain(is_complete);
    }
    // Arrays and maps that both fit hold the same; records would mean different things.
    let mut fitting = fitting.into_iter();
    match (fitting.next(), fitting.next()) {
        (Some(first), Some(second)) if matches!(first.ty().kind(), TypeKind::Record) => {
            Err(union.mismatch(format!("this could be `{}` or `{}`", first.ty().name(), second.ty().name())))
        }
        (Some(only), _) => Ok(only),
        (None, _) => Err(union.found(&format!("{noun} that fits no member"))),
    }
}

type Keys<'t> = [Cow<'t, str>];

fn claims<'k, 'vm>(member: Type<'vm>, keys: &'k Keys) -> Claims<'k, 'vm, usize> {
    Claims::of(member, keys.iter().map(|key| &**key))
}

/// The members that lack no key and ignore the fewest. A record goes before a map, and before a record
/// whose fields are named less exactly.
fn likeliest<'vm>(members: impl Iterator<Item = Type<'vm>>, keys: &Keys) -> Result<Vec<Type<'vm>>, Trap> {
    let mut scored = Vec::new();
    for member in members {
        let claims = claims(member, keys);
        let is_map = matches!(member.kind(), TypeKind::Map(..));
        let ignored = if is_map { 0 } else { keys.len().saturating_sub(claims.count()) };
        let inexact =
            claims.fields().filter(|(_, named)| named.is_some_and(|it| it < Likeness::Exact)).count();
        scored.push(((!claims.suffice()?, ignored, is_map, inexact), member));
    }
    let best = scored.iter().map(|&(score, _)| score).min();
    Ok(scored.into_iter().filter(|&(score, _)| Some(score) == best).map(|(_, member)| member).collect())
}
