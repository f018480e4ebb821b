//! Which member of a union some JSON is.

use std::collections::HashMap;

use dargon_vm::{Trap, Type, TypeKind, Value};
use dgm_format::RealType;
use serde::de::IgnoredAny;

use super::collections::Collection;
use super::decode::{Key, Wanted};
use crate::natives::absent_field;
use crate::natives::calendar::Calendar;

/// Each level of trying members in turn multiplies the work.
const MAX_TRIALS: usize = 8;

/// The kind of JSON that a type is written as.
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
            TypeKind::Record if Collection::of(ty).is_some() => Self::Array,
            TypeKind::Array(..) => Self::Array,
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
pub fn is_contested(union: Type) -> bool {
    let count = |shape| union.members().filter(|&member| Shape::of(member) == Some(shape)).count();
    count(Shape::Object) > 1 || count(Shape::Array) > 1
}

/// Whether it has a member for numbers, and none for those with a fraction.
#[inline]
pub fn takes_only_integers(union: Type) -> bool {
    !union.members().any(|member| matches!(member.kind(), TypeKind::Real(_)))
        && union.members().any(|member| matches!(member.kind(), TypeKind::Int(_)))
}

/// Whether its text is taken before it is read. For what can nest, that would be a pass for each level.
#[inline]
pub fn needs_digits(union: Type) -> bool {
    takes_only_integers(union)
        && !union.members().any(|member| matches!(Shape::of(member), Some(Shape::Array | Shape::Object)))
}

/// `text` is one whole value. The result is a member, or the union.
pub fn decode_contested<'vm>(
    mut union: Wanted<'_, 'vm>,
    text: &str,
) -> Result<Value<'vm>, serde_json::Error> {
    let shaped = |shape| union.ty.members().filter(move |&member| Shape::of(member) == Some(shape));
    let mut keys = HashMap::new();
    let mut candidates: Vec<Type> = match text.as_bytes().first() {
        Some(b'[') => shaped(Shape::Array).collect(),
        Some(b'{') => {
            keys = serde_json::from_str(text)?;
            union.check(likeliest(shaped(Shape::Object), &keys))?
        }
        _ => return union.read_by_shape(text),
    };
    if let [only] = candidates[..] {
        return union.with(only).read_by_shape(text);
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
        union.check(member.budget().work_on_text(text.len()))?;
        match union.with(member).read_by_shape(text) {
            Ok(value) => fitting.push(value),
            Err(_) if union.forgive() => {}
            Err(error) => return Err(error),
        }
    }
    // `encode` writes every field, so a record that needs no default goes before one that does.
    let is_complete = |value: &Value| {
        value.ty().fields().all(|field| field.is_private() || keys.contains_key(&Key(field.name().into())))
    };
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
        (None, _) => Err(union.found(&format!("{} that fits no member", noun(text)))),
    }
}

fn noun(text: &str) -> &'static str {
    if text.starts_with('[') { "an array" } else { "an object" }
}

/// The members that lack no key and ignore the fewest. A record goes before a map.
fn likeliest<'vm>(
    members: impl Iterator<Item = Type<'vm>>,
    keys: &HashMap<Key, IgnoredAny>,
) -> Result<Vec<Type<'vm>>, Trap> {
    let mut scored = Vec::new();
    for member in members {
        let (mut used, mut lacking) = (0, 0);
        for field in member.fields().filter(|field| !field.is_private()) {
            match keys.contains_key(&Key(field.name().into())) {
                true => used += 1,
                false => lacking += usize::from(absent_field(field)?.is_none()),
            }
        }
        let is_map = matches!(member.kind(), TypeKind::Map(..));
        scored.push(((lacking > 0, if is_map { 0 } else { keys.len() - used }, is_map), member));
    }
    let best = scored.iter().map(|&(score, _)| score).min();
    Ok(scored.into_iter().filter(|&(score, _)| Some(score) == best).map(|(_, member)| member).collect())
}
