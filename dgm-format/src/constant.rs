//! Values that are known before a program runs: literals, and the defaults of fields and parameters.
//!
//! Module files store a kind of literal by its position in `Literal`: add new ones at the end.

use serde::{Deserialize, Serialize};

use crate::{ConstantId, FunctionId, Name, Packed, TypeId};

/// A constant's parts come before it in the table, so constants cannot form a cycle.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Constant {
    /// In a generic declaration it may hold that declaration's type parameters.
    pub ty: TypeId,
    pub literal: Literal,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Literal {
    /// The type's default, which is also how `none` and `[:]` are written.
    Default,
    Bool(bool),
    Char(char),
    /// A value of an integer type, or 0 to 127 for a type parameter that is a number.
    Int(i128),
    /// The bits of an `f64`, for either real type or a type parameter that is a real.
    Real(u64),
    Str(Name),
    /// An enum's member.
    Member(Name),
    Array(Box<[ConstantId]>),
    Map(Box<[(ConstantId, ConstantId)]>),
    /// A record or an `error`. A field that is left out takes its default.
    Record(Box<[(Name, ConstantId)]>),
    /// What the `wrap` instruction makes of this constant.
    Wrapped(ConstantId),
    /// A function that captures nothing and has no type parameters.
    Function(FunctionId),
    Tuple(Box<[ConstantId]>),
    /// An array of numbers, `bool`s or `char`s.
    Packed(Packed),
    /// A value of the type `type`.
    Type(TypeId),
    /// The value of a `$` that has not been worked out, by the number of its file and its offset there. Code that
    /// needs it faults.
    Pending(u32, u32),
}

impl Literal {
    /// The constants that this one is written with.
    pub fn parts(&self) -> Vec<ConstantId> {
        match self {
            Self::Array(items) | Self::Tuple(items) => items.to_vec(),
            Self::Map(entries) => entries.iter().flat_map(|&(key, value)| [key, value]).collect(),
            Self::Record(fields) => fields.iter().map(|&(_, value)| value).collect(),
            Self::Wrapped(inner) => vec![*inner],
            _ => Vec::new(),
        }
    }
}
