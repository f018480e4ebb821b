//! Typed expressions and places.

use dgm_format::{
    Builtin, Callee, Cleanup, ConstantId, FormatSpec, Instruction, LocalId, Name, Table, TypeId,
};

use super::{Stmt, StmtKind, VariableId};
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

impl Expr {
    /// Whether the test holds for this expression or for one that is evaluated as part of it.
    pub fn has_part(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut pending = vec![self];
        while let Some(expr) = pending.pop() {
            if test(expr) {
                return true;
            }
            match &expr.kind {
                ExprKind::Constant(_)
                | ExprKind::Variable(_)
                | ExprKind::Nothing
                | ExprKind::Deferred(_)
                | ExprKind::Closure(_)
                | ExprKind::Bytecode(_)
                | ExprKind::Jump(Jump::Stop | Jump::Skip | Jump::Return(None)) => {}
                ExprKind::Format(part, _)
                | ExprKind::Open(part, _)
                | ExprKind::Jump(Jump::Return(Some(part)) | Jump::Throw(part) | Jump::Fault(part)) => {
                    pending.push(part)
                }
                ExprKind::Path(base, steps) => pending.extend(indexes(steps).chain([&**base])),
                ExprKind::Apply(_, parts) | ExprKind::And(parts) | ExprKind::Or(parts) => {
                    pending.extend(parts)
                }
                ExprKind::If(branches, last) => {
                    pending.extend(branches.iter().flat_map(|(test, value)| [test, value]).chain([&**last]))
                }
                ExprKind::Attempt(options, last) => pending.extend(options.iter().chain([&**last])),
                ExprKind::Sequence(statements, last) => {
                    pending.push(last);
                    pending.extend(statements.iter().filter_map(|statement| match &statement.kind {
                        StmtKind::Let(_, value) | StmtKind::Expr(value) => Some(value),
                        _ => None,
                    }));
                }
                ExprKind::Call(_, arguments) | ExprKind::Builtin(_, arguments) => {
                    pending.extend(arguments.iter().flat_map(Argument::parts))
                }
                ExprKind::Invoke(function, arguments) => {
                    pending.extend(arguments.iter().flat_map(Argument::parts).chain([&**function]))
                }
            }
        }
        false
    }
}

fn indexes(steps: &[Step]) -> impl Iterator<Item = &Expr> {
    steps.iter().filter_map(|step| if let StepKind::Index(index) = &step.kind { Some(index) } else { None })
}

impl Argument {
    fn parts(&self) -> impl Iterator<Item = &Expr> {
        let (value, steps) = match self {
            Self::Value(value) | Self::Temporary(_, value) => (Some(value), &[][..]),
            Self::Place(place) => (None, &place.steps[..]),
            Self::Default(_) => (None, &[][..]),
        };
        value.into_iter().chain(indexes(steps))
    }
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
    /// Leaves the innermost loop.
    Stop,
    Skip,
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
    Field(Name),
    Index(Expr),
    Unwrap,
    Failure,
    /// To the step's type.
    Narrow,
}
