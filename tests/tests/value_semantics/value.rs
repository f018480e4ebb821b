//! The model's values: plain trees, which `clone` copies deeply.

use std::fmt::{self, Display};

use crate::types::TypeId;

#[derive(Clone, Debug)]
pub enum Value {
    Integer(i64),
    Str(String),
    Array(Vec<Value>),
    Map(Vec<(Value, Value)>),
    Record(Vec<Value>),
    Maybe(Option<Box<Value>>),
    Member(TypeId, Box<Value>),
}

/// The way from a value to one of its parts.
#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Counted from 0.
    Index(usize),
    Key(Value),
    Field(usize),
    Unwrap,
    Narrow(TypeId),
}

impl Value {
    pub fn part(&mut self, step: &Step) -> Option<&mut Value> {
        match (self, step) {
            (Value::Array(items), Step::Index(at)) | (Value::Record(items), Step::Field(at)) => {
                items.get_mut(*at)
            }
            (Value::Map(entries), Step::Key(key)) => {
                entries.iter_mut().find(|entry| entry.0 == *key).map(|entry| &mut entry.1)
            }
            (Value::Maybe(inner), Step::Unwrap) => inner.as_deref_mut(),
            (Value::Member(member, inner), Step::Narrow(wanted)) if member == wanted => Some(inner),
            _ => None,
        }
    }

    pub fn parts(&self) -> Vec<(Step, &Value)> {
        match self {
            Value::Integer(_) | Value::Str(_) | Value::Maybe(None) => Vec::new(),
            Value::Array(items) => (0..).map(Step::Index).zip(items).collect(),
            Value::Record(fields) => (0..).map(Step::Field).zip(fields).collect(),
            Value::Map(entries) => {
                entries.iter().map(|(key, value)| (Step::Key(key.clone()), value)).collect()
            }
            Value::Maybe(Some(inner)) => vec![(Step::Unwrap, inner)],
            Value::Member(member, inner) => vec![(Step::Narrow(*member), inner)],
        }
    }

    pub fn size(&self) -> usize {
        match self {
            Value::Str(text) => 1 + text.len() / 8,
            _ => 1 + self.parts().iter().map(|(_, part)| part.size()).sum::<usize>(),
        }
    }
}

impl PartialEq for Value {
    fn eq(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Integer(a), Value::Integer(b)) => a == b,
            (Value::Str(a), Value::Str(b)) => a == b,
            _ => {
                let (mine, theirs) = (self.parts(), other.parts());
                mine.len() == theirs.len() && mine.iter().all(|part| theirs.contains(part))
            }
        }
    }
}

/// As Dargon prints it inside a container.
impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Integer(number) => write!(f, "{number}"),
            Value::Str(text) => write!(f, "\"{text}\""),
            Value::Array(items) => write!(f, "[{}]", joined(items, ",")),
            Value::Map(entries) if entries.is_empty() => write!(f, "[:]"),
            Value::Map(entries) => {
                write!(f, "[{}]", joined(entries.iter().map(|(k, v)| format!("{k}:{v}")), ","))
            }
            Value::Record(fields) => {
                write!(
                    f,
                    "{{{}}}",
                    joined(fields.iter().enumerate().map(|(at, v)| format!("f{at}:{v}")), ", ")
                )
            }
            Value::Maybe(None) => write!(f, "none"),
            Value::Maybe(Some(inner)) | Value::Member(_, inner) => inner.fmt(f),
        }
    }
}

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
