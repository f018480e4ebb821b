//! The evaluator's values: plain trees that know their own types, and that `clone` copies deeply.

use std::cell::RefCell;
use std::cmp::Ordering;
use std::fmt::{self, Display};
use std::rc::Rc;

use dgm_format::{IntType, RealType};

use crate::program::Function;
use crate::types::{Type, field_id, joined};

#[derive(Clone, PartialEq)]
pub enum Value {
    Int(i128, IntType),
    Real(f64, RealType),
    Bool(bool),
    Char(char),
    Str(String),
    Member(usize),
    Array(Vec<Value>),
    Map(Entries),
    Record(usize, Vec<Value>),
    Tuple(Vec<Value>),
    None,
    Error(String),
    Function(Closure),
}

#[derive(Clone, Default)]
pub struct Entries(pub Vec<(Value, Value)>);

pub type Shared = Rc<RefCell<Value>>;

#[derive(Clone)]
pub struct Closure {
    pub function: Rc<Function>,
    pub variables: Vec<(usize, Shared)>,
    pub type_argument: Option<Type>,
    /// Of a callback: the number of the call that its errors end.
    pub ends: Option<usize>,
}

impl Value {
    pub fn int(value: impl TryInto<i128>) -> Value {
        Value::Int(value.try_into().unwrap_or(i128::MAX), IntType::I32)
    }

    pub fn default_of(ty: &Type) -> Value {
        match ty {
            Type::Int(int) => Value::Int(0, *int),
            Type::Real(real) => Value::Real(0.0, *real),
            Type::Bool => Value::Bool(false),
            Type::Char => Value::Char('\0'),
            Type::Str => Value::Str(String::new()),
            Type::Enum => Value::Member(0),
            Type::Tuple(parts) => Value::Tuple(parts.iter().map(Value::default_of).collect()),
            Type::List(_) => Value::Array(Vec::new()),
            Type::Fixed(element, len) => Value::Array(vec![Value::default_of(element); *len]),
            Type::Map(..) => Value::Map(Entries::default()),
            Type::Record(id, fields) => Value::Record(*id, fields.iter().map(Value::default_of).collect()),
            _ => Value::None,
        }
    }

    pub fn integer(&self) -> i128 {
        let Value::Int(value, _) = self else { panic!("{self} is no integer") };
        *value
    }

    /// Tells apart the members of any union that is generated.
    pub fn is(&self, ty: &Type) -> bool {
        match (self, ty) {
            (Value::Int(_, own), Type::Int(int)) => own == int,
            (Value::Real(_, own), Type::Real(real)) => own == real,
            (Value::Record(own, _), Type::Record(id, _)) => own == id,
            (Value::Bool(_), Type::Bool)
            | (Value::Char(_), Type::Char)
            | (Value::Str(_), Type::Str)
            | (Value::Member(_), Type::Enum)
            | (Value::Tuple(_), Type::Tuple(_))
            | (Value::Array(_), Type::List(_) | Type::Fixed(..))
            | (Value::Map(_), Type::Map(..)) => true,
            _ => false,
        }
    }

    pub fn closure(&self) -> &Closure {
        let Value::Function(closure) = self else { panic!("{self} is no function") };
        closure
    }

    /// What taking it apart gives.
    pub fn parts(&self) -> &[Value] {
        let (Value::Tuple(parts) | Value::Array(parts)) = self else { panic!("{self} has no parts") };
        parts
    }

    /// Each position or key, with its element.
    pub fn entries(&self) -> Vec<(Value, Value)> {
        let positions = (1i32..).map(Value::int);
        match self {
            Value::Str(text) => positions.zip(text.chars().map(Value::Char)).collect(),
            Value::Array(items) => positions.zip(items.iter().cloned()).collect(),
            Value::Map(entries) => entries.0.clone(),
            _ => panic!("{self} is no collection"),
        }
    }

    pub fn size(&self) -> usize {
        1 + match self {
            Value::Str(text) | Value::Error(text) => text.len(),
            Value::Array(parts) | Value::Record(_, parts) | Value::Tuple(parts) => {
                parts.iter().map(Value::size).sum()
            }
            Value::Map(entries) => entries.0.iter().map(|(key, value)| key.size() + value.size()).sum(),
            _ => 0,
        }
    }

    pub fn order(&self, other: &Value) -> Option<Ordering> {
        match (self, other) {
            (Value::Int(a, _), Value::Int(b, _)) => a.partial_cmp(b),
            (Value::Real(a, _), Value::Real(b, _)) => a.partial_cmp(b),
            (Value::Bool(a), Value::Bool(b)) => a.partial_cmp(b),
            (Value::Char(a), Value::Char(b)) => a.partial_cmp(b),
            (Value::Str(a), Value::Str(b)) => a.partial_cmp(b),
            (Value::Member(a), Value::Member(b)) => a.partial_cmp(b),
            (Value::Tuple(a), Value::Tuple(b)) => {
                a.iter().zip(b).find(|(a, b)| a != b).map_or(Some(Ordering::Equal), |(a, b)| a.order(b))
            }
            _ => panic!("{self} and {other} have no order"),
        }
    }

    /// As `print` writes it.
    pub fn plain(&self) -> String {
        match self {
            Value::Str(text) => text.clone(),
            Value::Char(character) => character.to_string(),
            _ => self.to_string(),
        }
    }
}

impl Entries {
    pub fn position(&self, key: &Value) -> Option<usize> {
        self.0.iter().position(|entry| entry.0 == *key)
    }

    /// Inserts `absent` first if the key is missing.
    pub fn entry(&mut self, key: &Value, absent: Value) -> &mut Value {
        let position = self.position(key).unwrap_or_else(|| {
            self.0.push((key.clone(), absent));
            self.0.len() - 1
        });
        &mut self.0[position].1
    }
}

impl PartialEq for Entries {
    fn eq(&self, other: &Entries) -> bool {
        self.0.len() == other.0.len() && self.0.iter().all(|entry| other.0.contains(entry))
    }
}

impl PartialEq for Closure {
    fn eq(&self, _: &Closure) -> bool {
        panic!("random programs do not compare functions")
    }
}

/// As Dargon prints it inside a container.
impl Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Int(value, _) => write!(f, "{value}"),
            Value::Real(value, RealType::F32) => write!(f, "{:?}", *value as f32),
            Value::Real(value, RealType::F64) => write!(f, "{value:?}"),
            Value::Bool(value) => write!(f, "{value}"),
            Value::Char(character) => f.write_str(&quoted(&character.to_string(), '\'')),
            Value::Str(text) => f.write_str(&quoted(text, '"')),
            Value::Member(position) => write!(f, "m{position}"),
            Value::Tuple(parts) => write!(f, "({})", joined(parts, ", ")),
            Value::Array(items) => write!(f, "[{}]", joined(items, ",")),
            Value::Map(entries) if entries.0.is_empty() => write!(f, "[:]"),
            Value::Map(entries) => {
                write!(f, "[{}]", joined(entries.0.iter().map(|(key, value)| format!("{key}:{value}")), ","))
            }
            Value::Record(_, fields) => {
                let fields =
                    fields.iter().enumerate().map(|(at, field)| format!("v{}:{field}", field_id(at)));
                write!(f, "{{{}}}", joined(fields, ", "))
            }
            Value::None => write!(f, "none"),
            Value::Error(message) => write!(f, "error({})", quoted(message, '"')),
            Value::Function(_) => write!(f, "<fun>"),
        }
    }
}

fn quoted(text: &str, quote: char) -> String {
    let escape = |character: char| match character {
        '\n' | '\r' | '\t' | '\0' | '\\' => character.escape_debug().to_string(),
        '\x1b' => "\\e".to_string(),
        _ if character == quote => format!("\\{quote}"),
        _ if character.is_control() => format!("\\u{{{:X}}}", u32::from(character)),
        _ => character.to_string(),
    };
    format!("{quote}{}{quote}", text.chars().map(escape).collect::<String>())
}
