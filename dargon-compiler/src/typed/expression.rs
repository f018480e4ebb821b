//! Typed expressions and places.

use dgm_format::{
    Builtin, Callee, Cleanup, ConstantId, FormatSpec, Instruction, LocalId, Name, Table, TypeId,
};

use super::{Stmt, VariableId};
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// `Void` for one that leaves nothing on the stack. A `Jump` has whatever type its context wants.
    pub ty: TypeId,
    /// Its start is the position of the node's own instruction.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(ConstantId),
    Variable(VariableId),
    /// Reads a part of a value.
    Path(Box<Expr>, Vec<Step>),
    /// Evaluates the operands and runs one instruction, which names no variable, label or function:
    /// `add`, `lt`, `not`, `as`, `wrap`, `exists`, `is`, `lookup`, `slice`, `array`, `fill`, `map`,
    /// `record`, `concat`, `typeof`, `try` and their kin.
    Apply(Instruction, Vec<Expr>),
    /// `format`
    Format(Box<Expr>, FormatSpec),
    /// Short-circuits. A variable that an operand starts (see `Sequence`) is used only where that
    /// operand is known to have run, so a condition must become jumps and not a `bool` on the stack.
    And(Vec<Expr>),
    Or(Vec<Expr>),
    /// The value of the first branch whose condition holds, or else the last value.
    If(Vec<(Expr, Expr)>, Box<Expr>),

    /// The value of the first option that no `Open` abandons, or else the last value. So `a ?? b`
    /// is `Attempt([Open(a)], b)`.
    Attempt(Vec<Expr>, Box<Expr>),
    /// `orelse`: opens a wrapper or abandons the innermost enclosing option, of which it is the first
    /// operand to be evaluated. So the option has nothing else on the stack.
    Open(Box<Expr>, Opening),

    /// Runs statements for a value. They are only `Let` and `Expr`, so they work on any stack, and
    /// their variables belong to the enclosing block.
    Sequence(Vec<Stmt>, Box<Expr>),
    /// Does nothing, and is `Void`.
    Nothing,
    /// Holds the place of code that waits for a type to be inferred. None is left in a finished tree.
    Deferred(usize),

    /// The arguments are in the order of the parameters. A nested function's type arguments start with
    /// the type parameters of the functions around it.
    Call(Callee, Vec<Argument>),
    /// Calls a function value.
    Invoke(Box<Expr>, Vec<Argument>),
    /// `rescue`: a `Call` or an `Invoke` as a fallible, whose error is what has escaped to this ticket.
    Rescue(Box<Expr>, VariableId),
    Builtin(Builtin, Vec<Argument>),
    /// A function literal, or a named function as a value.
    Closure(Callee),

    /// A `vm` block. The stack may hold operands, which it does not touch.
    Bytecode(Box<Bytecode>),

    /// Gives no value, as control does not come back. The stack may hold operands.
    Jump(Jump),
}

/// Whether an `Open` must come before the indexes that follow it in a chain.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opening {
    /// `?.` and `?[` leave out the rest of their chain.
    Written,
    /// In `m[k][f()] ?? d`, `m[k]` is tested only because the whole is, and `f` may yet add it.
    Implied,
}

/// Its labels count from its first instruction, and its locals are positions in `variables`.
#[derive(Clone, Debug, Default)]
pub struct Bytecode {
    /// Those from around the block, and then its own.
    pub variables: Table<LocalId, VariableId>,
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    pub spans: Vec<Span>,
    /// How many of the block's own operands each instruction finds, unless it cannot be reached.
    pub depths: Vec<Option<usize>>,
    pub cleanups: Vec<Cleanup>,
}

#[derive(Clone, Debug)]
pub enum Jump {
    /// The value has the function's exact result type. There is none where there is no output.
    Return(Option<Box<Expr>>),
    /// An `error`.
    Throw(Box<Expr>),
    /// A fault with this `str`.
    Fault(Box<Expr>),
    /// Leaves the loop that has this many others between it and the jump.
    Stop(usize),
    Skip(usize),
}

#[derive(Clone, Debug)]
pub enum Argument {
    Value(Expr),
    Place(Place),
    /// For a reference parameter: starts this `Var` with the value, and passes it as a place.
    Temporary(VariableId, Expr),
    /// `argument`: the default of the parameter of this name. Only in a `Call`.
    Default(Name),
}

/// A variable or a part of one, to be written or referred to.
#[derive(Clone, Debug)]
pub struct Place {
    pub root: VariableId,
    pub steps: Vec<Step>,
    pub ty: TypeId,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Step {
    pub kind: StepKind,
    /// The type after the step. It is `Void` only after unwrapping the result of a `fun!`.
    pub ty: TypeId,
    pub span: Span,
}

/// Each is the instruction of the same name.
#[derive(Clone, Debug)]
pub enum StepKind {
    /// From a union, which only a read can take, it is that field of whichever member is there.
    Field(Name),
    Index(Expr),
    Unwrap,
    Failure,
    /// To the step's type.
    Narrow,
}
