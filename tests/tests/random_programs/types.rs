//! The types of random programs, which display as they are written.

use std::fmt::{self, Display};
use std::rc::Rc;

use dgm_format::{IntType, RealType};

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Int(IntType),
    Real(RealType),
    Bool,
    Char,
    Str,
    /// There is one, with `MEMBERS` members.
    Enum,
    List(Rc<Type>),
    Fixed(Rc<Type>, usize),
    Map(Rc<Type>, Rc<Type>),
    /// Its number, and the types of its fields.
    Record(usize, Rc<[Type]>),
    Tuple(Rc<[Type]>),
    Maybe(Rc<Type>),
    Fallible(Rc<Type>),
    Union(Rc<[Type]>),
    Function(Rc<[Type]>, Rc<Type>),
    /// The `T` of a generic function.
    Parameter(Constraint),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Constraint {
    Any,
    Number,
    Integer,
}

pub const INT: Type = Type::Int(IntType::I32);
pub const MEMBERS: usize = 3;

/// A field has the name of the variable with this number, so that a record's literal can leave it out.
pub fn field_id(position: usize) -> usize {
    9000 + position
}

impl Type {
    pub fn is_integer(&self) -> bool {
        matches!(self, Type::Int(_) | Type::Parameter(Constraint::Integer))
    }

    pub fn is_number(&self) -> bool {
        self.is_integer() || matches!(self, Type::Real(_) | Type::Parameter(Constraint::Number))
    }

    pub fn is_sequence(&self) -> bool {
        matches!(self, Type::Str | Type::List(_) | Type::Fixed(..))
    }

    pub fn is_ordered(&self) -> bool {
        match self {
            Type::Tuple(parts) => parts.iter().all(Type::is_ordered),
            _ => self.is_number() || matches!(self, Type::Bool | Type::Char | Type::Str | Type::Enum),
        }
    }

    pub fn is_key(&self) -> bool {
        match self {
            Type::Tuple(parts) => parts.iter().all(Type::is_key),
            _ => matches!(self, Type::Int(_) | Type::Char | Type::Str | Type::Enum),
        }
    }

    /// The type of a part of a tuple, or of a field that a record or every member of a union has.
    pub fn field(&self, position: usize) -> Option<&Type> {
        match self {
            Type::Record(_, fields) | Type::Tuple(fields) => fields.get(position),
            Type::Union(members) => members[0].field(position).filter(|&ty| {
                members
                    .iter()
                    .all(|member| matches!(member, Type::Record(..)) && member.field(position) == Some(ty))
            }),
            _ => None,
        }
    }

    /// Whether it can lie inside another type, and be compared.
    pub fn is_data(&self) -> bool {
        !matches!(self, Type::Fallible(_) | Type::Function(..))
    }

    pub fn has_default(&self) -> bool {
        match self {
            Type::Union(_) | Type::Parameter(_) => false,
            Type::Fixed(element, _) => element.has_default(),
            Type::Record(_, fields) | Type::Tuple(fields) => fields.iter().all(Type::has_default),
            _ => true,
        }
    }

    /// Whether it becomes `wider` without an `as`.
    pub fn widens_to(&self, wider: &Type) -> bool {
        match (self, wider) {
            (Type::Int(from), Type::Int(to)) => {
                from.bits() < to.bits() && (to.is_signed() || !from.is_signed())
            }
            (Type::Int(_) | Type::Real(RealType::F32), Type::Real(RealType::F64)) => true,
            (Type::Int(from), Type::Real(RealType::F32)) => from.bits() <= 32,
            _ => false,
        }
    }

    pub fn substitute(&self, argument: Option<&Type>) -> Type {
        match (self, argument) {
            (Type::Parameter(_), Some(argument)) => argument.clone(),
            (Type::List(element), _) => Type::List(element.substitute(argument).into()),
            (Type::Fallible(inner), _) => Type::Fallible(inner.substitute(argument).into()),
            _ => self.clone(),
        }
    }

    /// What a function with this result returns when it does not throw.
    pub fn success(&self) -> &Type {
        if let Type::Fallible(inner) = self { inner } else { self }
    }
}

impl Constraint {
    pub fn admits(self, ty: &Type) -> bool {
        match self {
            Constraint::Any => ty.is_data() && !matches!(ty, Type::Fixed(..)),
            Constraint::Number => ty.is_number(),
            Constraint::Integer => ty.is_integer(),
        }
    }
}

impl Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Type::Int(int) => f.write_str(int.name()),
            Type::Real(RealType::F32) => f.write_str("real32"),
            Type::Real(RealType::F64) => f.write_str("real"),
            Type::Bool => f.write_str("bool"),
            Type::Char => f.write_str("char"),
            Type::Str => f.write_str("str"),
            Type::Enum => f.write_str("E"),
            Type::Tuple(parts) => write!(f, "({})", joined(parts.iter(), ", ")),
            Type::List(element) => write!(f, "{element}[*]"),
            Type::Fixed(element, len) => write!(f, "{element}[{len}]"),
            Type::Map(key, value) => write!(f, "[{key}:{value}]"),
            Type::Record(id, _) => write!(f, "R{id}"),
            Type::Maybe(inner) => write!(f, "{inner}?"),
            Type::Fallible(inner) if let Type::Maybe(inner) = &**inner => write!(f, "{inner}!?"),
            Type::Fallible(inner) => write!(f, "{inner}!"),
            Type::Union(members) => write!(f, "({})", joined(members.iter(), "|")),
            Type::Function(inputs, result) => write!(f, "fun({} : {result})", joined(inputs.iter(), ", ")),
            Type::Parameter(_) => f.write_str("T"),
        }
    }
}

pub fn joined(items: impl IntoIterator<Item = impl Display>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}
