//! Types as they are written.

use super::{Expr, Path, Signature};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Type {
    pub kind: TypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeKind {
    /// `int`, `io.file`, `Pair<int, str>`
    Named {
        path: Path,
        arguments: Vec<Type>,
    },
    /// The word `none`, as in `x is none`.
    None,
    /// `[key:value]`
    Map {
        key: Box<Type>,
        value: Box<Type>,
    },
    /// `fun(int:int)`, `fun!(…)`, or bare `fun`, whose signature has no parentheses.
    Function(Box<Signature>),
    /// `a|b|c`
    Union(Vec<Type>),
    Parenthesized(Box<Type>),
    /// `(int, str)`, with two or more parts.
    Tuple(Vec<Type>),
    /// `base[3][*]?`, with the suffixes in the order written.
    Suffixed {
        base: Box<Type>,
        suffixes: Vec<TypeSuffix>,
    },
    Error,
}

#[derive(Clone, Debug)]
pub struct TypeSuffix {
    pub kind: TypeSuffixKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum TypeSuffixKind {
    /// `?`
    Maybe,
    /// `!`
    Fallible,
    /// `[]`
    AnyLength,
    /// `[*]`
    Resizable,
    /// `[5]`, `[n + 1]`
    Length(Expr),
}
