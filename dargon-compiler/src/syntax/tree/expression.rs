//! Expressions.

use std::sync::Arc;

use super::{Block, Body, If, Jump, Name, Path, Signature, SmolStr, Type, VmBlock, When};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    /// Never negative: the sign is a [`UnaryOp`].
    Integer(u128),
    /// The digits without `_`, so that they can be rounded once, to the precision that is wanted.
    Real(SmolStr),
    Bool(bool),
    Char(char),
    /// A quoted or raw string. No part is empty text, so `""` has no parts.
    Str(Vec<StrPart>),
    None,
    /// One word. In `a.b` the `.b` is a [`PostfixKind::Field`], whether `a` is a value or a module.
    Name(Name),
    /// `.red`: a member of the enum that the context expects.
    Member(Name),
    Parenthesized(Box<Expr>),
    /// `(1, "a")`, with two or more parts. In the target of an assignment, a `_` among them is a plain name.
    Tuple(Vec<Expr>),
    Array(Vec<Expr>),
    /// `[k: v]`, `[:]`
    Map(Vec<(Expr, Expr)>),
    /// `{x = 1}`, `Point {x = 1}`, `Point {}`
    Record(Arc<RecordLiteral>),
    /// `{}`: a record or a function's body, as the expected type says.
    EmptyBraces,
    /// `{ return 1; }`: the body of a function whose type is written elsewhere.
    Block(Block),
    /// It is shared, as is a record, so that the checker can put one aside until its type is known.
    Function(Arc<FunctionLiteral>),
    /// The argument of `type(…)` where it cannot be an expression, such as `int[*]`.
    /// For those that can, see [`Expr::as_type`].
    Type(Box<Type>),
    /// `base.a[1](x)!`, with at least one operation.
    Postfix {
        base: Box<Expr>,
        operations: Vec<Postfix>,
    },
    Unary {
        operator: UnaryOp,
        operand: Box<Expr>,
    },
    /// `first + a - b`: one or more operators of one precedence. `^` and `??` group from the right,
    /// the others from the left, and a comparison has exactly one operator.
    Binary {
        first: Box<Expr>,
        rest: Vec<Operation>,
    },
    As {
        value: Box<Expr>,
        ty: Box<Type>,
    },
    Is {
        value: Box<Expr>,
        ty: Box<Type>,
    },
    Exists(Box<Expr>),
    /// `try value`. In `try x = value;` and `try const x = value;` the `keyword` lies outside the
    /// span of this expression.
    Try {
        keyword: Span,
        value: Box<Expr>,
    },
    /// `$call(…)` or `$(expression)`, which is worked out when the program is compiled.
    Evaluated(Box<Expr>),
    If(Box<If<Expr>>),
    When(Box<When>),
    /// Only after `??` and as the value of an arm.
    Jump(Jump),
    Vm(Box<VmBlock>),
    Error,
}

#[derive(Clone, Debug)]
pub enum StrPart {
    /// With its escapes resolved.
    Text(String),
    Value {
        value: Expr,
        format: Option<Box<Format>>,
    },
}

/// The `spec` of `"{value:spec}"`: `[[fill]<^>][+][0][width][.precision][x|X|b|o|e]`.
#[derive(Clone, Debug, Default)]
pub struct Format {
    pub fill: Option<char>,
    pub align: Option<Align>,
    pub plus: bool,
    pub zero: bool,
    pub width: Option<Amount>,
    pub precision: Option<Amount>,
    pub notation: Option<Notation>,
    /// Without the colon.
    pub span: Span,
}

/// A width or a precision.
#[derive(Clone, Debug)]
pub enum Amount {
    Fixed(u16),
    /// `{width}`
    Computed(Expr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Center,
    Right,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    LowerHex,
    UpperHex,
    Binary,
    Octal,
    Exponent,
}

#[derive(Clone, Debug)]
pub struct RecordLiteral {
    pub ty: Option<Type>,
    /// In `{name}` the value is that name, with the same span.
    pub fields: Vec<(Name, Expr)>,
}

#[derive(Clone, Debug)]
pub struct FunctionLiteral {
    pub signature: Signature,
    pub body: Body,
}

#[derive(Clone, Debug)]
pub struct Postfix {
    pub kind: PostfixKind,
    /// Of this operation alone.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PostfixKind {
    /// `(a, b)`, `<T>(a, b)`
    Call {
        type_arguments: Vec<Type>,
        arguments: Vec<Argument>,
    },
    /// `.name`, or the `.1` of a tuple
    Field(Name),
    /// `?.name`
    MaybeField(Name),
    /// `[i]`
    Index(Expr),
    /// `?[i]`
    MaybeIndex(Expr),
    /// `[from to to]`
    Slice {
        from: Box<Expr>,
        to: Box<Expr>,
    },
    /// `?[from to to]`
    MaybeSlice {
        from: Box<Expr>,
        to: Box<Expr>,
    },
    /// `!`
    Unwrap,
    Pipe(Box<Pipe>),
}

/// `-> function<T>(arguments)`
#[derive(Clone, Debug)]
pub struct Pipe {
    pub function: Path,
    pub type_arguments: Vec<Type>,
    /// Absent where no parentheses are written.
    pub arguments: Option<Vec<Argument>>,
}

/// `value` or `name: value`
#[derive(Clone, Debug)]
pub struct Argument {
    pub name: Option<Name>,
    pub value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnaryOp {
    Negate,
    Complement,
    Not,
}

/// A binary operator and the operand on its right.
#[derive(Clone, Debug)]
pub struct Operation {
    pub operator: BinaryOp,
    pub operator_span: Span,
    pub operand: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Power,
    Multiply,
    Divide,
    Modulo,
    Add,
    Subtract,
    ShiftLeft,
    ShiftRight,
    BitAnd,
    BitOr,
    Coalesce,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Xor,
    Or,
}

impl UnaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            UnaryOp::Negate => "-",
            UnaryOp::Complement => "~",
            UnaryOp::Not => "not",
        }
    }
}

impl BinaryOp {
    pub fn spelling(self) -> &'static str {
        match self {
            BinaryOp::Power => "^",
            BinaryOp::Multiply => "*",
            BinaryOp::Divide => "/",
            BinaryOp::Modulo => "mod",
            BinaryOp::Add => "+",
            BinaryOp::Subtract => "-",
            BinaryOp::ShiftLeft => "<<",
            BinaryOp::ShiftRight => ">>",
            BinaryOp::BitAnd => "&",
            BinaryOp::BitOr => "|",
            BinaryOp::Coalesce => "??",
            BinaryOp::Less => "<",
            BinaryOp::LessOrEqual => "<=",
            BinaryOp::Greater => ">",
            BinaryOp::GreaterOrEqual => ">=",
            BinaryOp::Equal => "eq",
            BinaryOp::NotEqual => "neq",
            BinaryOp::And => "and",
            BinaryOp::Xor => "xor",
            BinaryOp::Or => "or",
        }
    }
}
