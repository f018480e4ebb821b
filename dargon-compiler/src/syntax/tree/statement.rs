//! Statements, and the constructs that are both statement and expression.

use super::{
    Alias, BinaryOp, Body, Declaration, Enum, Expr, Function, Include, Modifiers, Module, Name, Parts, Path,
    Record, SmolStr, Test, Type,
};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Block {
    pub statements: Vec<Stmt>,
    /// With the braces.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    /// With the modifiers and the `;`, without the doc comment.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// Only at the top level, as are `Include` and `Test`.
    Module(Module),
    Include(Include),
    Test(Box<Test>),
    Function(Box<Function>),
    Record(Box<Record>),
    Enum(Box<Enum>),
    Alias(Box<Alias>),
    /// In `try const x = f();` the value is an [`ExprKind::Try`](super::ExprKind::Try).
    Variables(Box<Declaration>),
    /// In `try x = f();` the value is an [`ExprKind::Try`](super::ExprKind::Try).
    Assign(Box<Assign>),
    Expr(Expr),
    Block(Block),
    If(Box<If<Stmt>>),
    Loop(Box<Loop>),
    When(Box<When>),
    Try(Box<TryElse>),
    Defer(Box<Stmt>),
    Jump(Jump),
    Vm(VmBlock),
    Error,
}

#[derive(Clone, Debug)]
pub struct Assign {
    pub target: Expr,
    /// The `+` of `+=`; absent for plain `=`.
    pub operator: Option<BinaryOp>,
    pub operator_span: Span,
    pub value: Expr,
}

/// `if(a) x else if(b) y else z`, over statements (often blocks) or expressions.
#[derive(Clone, Debug)]
pub struct If<T> {
    /// At least one.
    pub branches: Vec<Branch<T>>,
    /// Always there in an expression.
    pub otherwise: Option<T>,
}

#[derive(Clone, Debug)]
pub struct Branch<T> {
    pub condition: Expr,
    pub body: T,
}

#[derive(Clone, Debug)]
pub struct Loop {
    /// The `rows` of `rows: loop`.
    pub label: Option<Name>,
    /// The `try` of `try loop(x : next)`, which no other kind has.
    pub tried: Option<Span>,
    pub kind: LoopKind,
    /// Most often a block.
    pub body: Stmt,
}

#[derive(Clone, Debug)]
pub enum LoopKind {
    /// `loop {…}`
    Forever,
    /// `loop if(c) {…}`
    While(Expr),
    /// `loop {…} if(c);`
    DoWhile(Expr),
    /// `loop(i = from to to by step) {…}`
    Count { counter: Box<LoopVariable>, from: Expr, to: Expr, step: Option<Expr> },
    /// `loop(first : collection) {…}`, or `loop(first, second : collection) {…}` where `first` is
    /// the position or key.
    Each { first: Box<LoopVariable>, second: Option<Box<LoopVariable>>, collection: Expr },
}

/// `x`, `var x`, `copy var int x`: a name that a loop or `try(…)` gives its value.
#[derive(Clone, Debug)]
pub struct LoopVariable {
    pub modifiers: Modifiers,
    pub ty: Option<Type>,
    /// With `parts`, it is their spelling, which no code can use as a name.
    pub name: Name,
    /// Never on a counter.
    pub parts: Option<Parts>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct When {
    /// The word `when`.
    pub keyword: Span,
    pub subject: Expr,
    pub arms: Vec<Arm>,
}

#[derive(Clone, Debug)]
pub struct Arm {
    /// Empty for `else`.
    pub patterns: Vec<Pattern>,
    pub guard: Option<Expr>,
    pub body: Body,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    None,
    /// A lone dotted name: an enum member, a constant or a type.
    Name(Path),
    /// What can only be a type: `int[*]`, `int|str`, `Circle c`.
    Type {
        ty: Type,
        binding: Option<Name>,
    },
    /// Any other constant. A broken pattern is a `Value` that holds an error node.
    Value(Expr),
    Range {
        from: Expr,
        to: Expr,
    },
    /// `(0, _)`, with two or more parts.
    Tuple(Vec<Pattern>),
    /// `const x`, which matches anything.
    Binding(Name),
    /// `_`, only as a part of a tuple.
    Any,
}

/// `try(subject) {…} else(error) {…}`
#[derive(Clone, Debug)]
pub struct TryElse {
    /// The `const v` of `try(const v = f())`.
    pub binding: Option<LoopVariable>,
    pub subject: Expr,
    pub success: Block,
    pub error: Option<Name>,
    pub failure: Stmt,
}

#[derive(Clone, Debug)]
pub enum Jump {
    Return(Option<Box<Expr>>),
    Throw(Box<Expr>),
    /// With the label of its loop, if one is written.
    Stop(Option<Name>),
    /// `skip` is not reserved: in an expression and without a label, a variable of that name wins.
    Skip(Option<Name>),
}

#[derive(Clone, Debug)]
pub struct VmBlock {
    /// The word `vm`.
    pub keyword: Span,
    pub lines: Vec<VmLine>,
    /// Some of its text did not parse, so `lines` are not all that was meant.
    pub is_malformed: bool,
}

#[derive(Clone, Debug)]
pub enum VmLine {
    /// `again:`
    Label(Name),
    Instruction {
        mnemonic: Name,
        operand: Option<VmOperand>,
    },
}

/// The text after a mnemonic, trimmed, with blanks for its comments. What it means depends on the instruction.
#[derive(Clone, Debug)]
pub struct VmOperand {
    pub text: SmolStr,
    pub span: Span,
}
