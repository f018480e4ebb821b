//! What is computed from values alone. An `Err` is a fault's message.

use std::cmp::Ordering;

use super::numbers::{self, described};
use crate::program::Operation;
use crate::types::Type;
use crate::value::{Entries, Value};

/// A step of a place, once its index is known.
pub enum Part {
    Field(usize),
    Index(Value),
}

pub fn apply(operation: &Operation, operands: Vec<Value>, ty: &Type) -> Result<Value, String> {
    Ok(match (operation, &operands[..]) {
        (Operation::Binary(operator), [left, right]) => numbers::binary(*operator, left, right)?,
        (Operation::Negate, [value]) => numbers::negate(value)?,
        (Operation::Complement, &[Value::Int(value, int)]) => numbers::wrapped(!value, int),
        (Operation::Not, [Value::Bool(value)]) => Value::Bool(!value),
        (Operation::Compare(relation), [left, right]) => Value::Bool(holds(relation, left, right)),
        (Operation::Math(name), _) => numbers::math(name, &operands)?,
        (Operation::Convert, [value]) => numbers::convert(value, ty)?,
        (Operation::Coerce, [value]) if ty.is_number() => numbers::convert(value, ty)?,
        (Operation::Unwrap, [absent @ (Value::None | Value::Error(_))]) => {
            return Err(format!("expected a value of type `{ty}`, found {}", described(absent)));
        }
        (Operation::Coerce | Operation::Unwrap, [value]) => value.clone(),
        (Operation::Is(member), [value]) => Value::Bool(value.is(member)),
        (Operation::Field(at), [record]) => read(record, &[Part::Field(*at)])?,
        (Operation::Len, [collection]) => Value::int(collection.entries().len()),
        (Operation::Slice, [sequence, first, last]) => slice(sequence, first.integer(), last.integer())?,
        (Operation::Interpolate, _) => Value::Str(operands.iter().map(|part| part.plain() + "/").collect()),
        (Operation::Pad(side), [value, width, places @ ..]) => {
            Value::Str(padded(value, *side, width, places.first()))
        }
        (Operation::HasKey, [Value::Map(entries), key]) => Value::Bool(entries.position(key).is_some()),
        (Operation::Keys, [map]) => Value::Array(map.entries().into_iter().map(|(key, _)| key).collect()),
        (Operation::Array, _) => Value::Array(operands),
        (Operation::Map, _) => {
            let mut entries = Entries::default();
            for pair in operands.chunks(2) {
                *entries.entry(&pair[0], Value::None) = pair[1].clone();
            }
            Value::Map(entries)
        }
        (Operation::Record, _) if let Type::Record(id, _) = ty => Value::Record(*id, operands),
        (Operation::Record, _) => Value::Tuple(operands),
        _ => panic!("an operation that gives `{ty}` has the wrong operands"),
    })
}

fn holds(relation: &str, left: &Value, right: &Value) -> bool {
    match relation {
        "eq" => left == right,
        "neq" => left != right,
        "<" => left.order(right).is_some_and(Ordering::is_lt),
        "<=" => left.order(right).is_some_and(Ordering::is_le),
        ">" => left.order(right).is_some_and(Ordering::is_gt),
        _ => left.order(right).is_some_and(Ordering::is_ge),
    }
}

fn padded(value: &Value, side: char, width: &Value, places: Option<&Value>) -> String {
    let text = match (value, places) {
        (Value::Real(real, _), Some(places)) => format!("{real:.*}", places.integer() as usize),
        _ => value.plain(),
    };
    let width = width.integer() as usize;
    match side {
        '<' => format!("{text:*<width$}"),
        '^' => format!("{text:*^width$}"),
        _ => format!("{text:*>width$}"),
    }
}

fn slice(sequence: &Value, first: i128, last: i128) -> Result<Value, String> {
    let items: Vec<Value> = sequence.entries().into_iter().map(|(_, item)| item).collect();
    let why = match () {
        _ if first < 1 => format!("{}s start at 1", noun(sequence)),
        _ if last < first - 1 => "it ends before it starts".into(),
        _ if last > items.len() as i128 => extent(sequence),
        _ => {
            let part = &items[first as usize - 1..last as usize];
            return Ok(match sequence {
                Value::Str(_) => Value::Str(part.iter().map(Value::plain).collect()),
                _ => Value::Array(part.to_vec()),
            });
        }
    };
    Err(format!("the part {first} to {last} is out of range: {why}"))
}

pub fn read(value: &Value, path: &[Part]) -> Result<Value, String> {
    let Some((part, rest)) = path.split_first() else { return Ok(value.clone()) };
    match (value, part) {
        (Value::Record(_, fields) | Value::Tuple(fields), Part::Field(at)) => read(&fields[*at], rest),
        (Value::Map(entries), Part::Index(key)) => {
            let at = entries.position(key).ok_or_else(|| format!("the map has no key {}", described(key)))?;
            read(&entries.0[at].1, rest)
        }
        (Value::Array(items), Part::Index(index)) => read(&items[offset(value, index)?], rest),
        (_, Part::Index(index)) => Ok(value.entries().swap_remove(offset(value, index)?).1),
        _ => panic!("{value} has no fields"),
    }
}

/// A missing key is inserted, with the default of `ty`.
pub fn part_to_write<'a>(value: &'a mut Value, part: &Part, ty: &Type) -> Result<&'a mut Value, String> {
    let at = match (&*value, part) {
        (Value::Array(_), Part::Index(index)) => offset(value, index)?,
        (_, Part::Field(at)) => *at,
        _ => 0,
    };
    match (value, part) {
        (Value::Map(entries), Part::Index(key)) => Ok(entries.entry(key, Value::default_of(ty))),
        (Value::Array(parts) | Value::Record(_, parts) | Value::Tuple(parts), _) => Ok(&mut parts[at]),
        (value, _) => panic!("{value} has no part to write"),
    }
}

/// Removes a key's entry, or the last element.
pub fn remove(collection: &mut Value, key: Option<Value>) -> Option<Value> {
    match (collection, key) {
        (Value::Map(entries), Some(key)) => entries.position(&key).map(|at| entries.0.remove(at).1),
        (Value::Array(items), None) => items.pop(),
        (other, _) => panic!("nothing can be removed from {other}"),
    }
}

fn offset(sequence: &Value, index: &Value) -> Result<usize, String> {
    match index.integer() {
        0 => Err(format!("index 0 is out of range: {}s start at 1", noun(sequence))),
        index if (1..=len(sequence) as i128).contains(&index) => Ok(index as usize - 1),
        index => Err(format!("index {index} is out of range: {}", extent(sequence))),
    }
}

fn len(sequence: &Value) -> usize {
    if let Value::Array(items) = sequence { items.len() } else { sequence.entries().len() }
}

fn noun(sequence: &Value) -> &'static str {
    if matches!(sequence, Value::Str(_)) { "string" } else { "array" }
}

fn extent(sequence: &Value) -> String {
    let item = if matches!(sequence, Value::Str(_)) { "character" } else { "element" };
    match len(sequence) {
        0 => format!("the {} is empty", noun(sequence)),
        1 => format!("the {} has 1 {item}", noun(sequence)),
        count => format!("the {} has {count} {item}s", noun(sequence)),
    }
}
