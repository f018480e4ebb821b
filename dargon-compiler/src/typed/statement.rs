//! Typed statements.

use dgm_format::Operator;

use super::{Expr, Place, VariableId};
use crate::source::Span;

/// A scope: its deferred code runs, and its references end, where it ends.
pub type Block = Vec<Stmt>;

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    /// Starts a local or a global: `init`.
    Let(VariableId, Expr),
    /// Starts a reference: `bind`.
    Bind(VariableId, Place),
    /// `write`, or `store` for a place with no steps.
    Assign(Place, Expr),
    /// `update`. The value has the place's type, but for a shift's count, a `char` that is added to
    /// a `str`, and an array that is added to another of the same element type.
    Update(Place, Operator, Expr),
    /// Its value, if it has one, is dropped.
    Expr(Expr),
    Block(Block),
    /// Runs the block of the first condition that holds, or else the last block.
    If(Vec<(Expr, Block)>, Block),
    Loop(Box<Loop>),
    /// `catch`
    TryElse(Box<TryElse>),
    /// Covers the rest of the enclosing block. No jump leaves it, but it may hold a `try`.
    Defer(Block),
}

#[derive(Clone, Debug)]
pub struct Loop {
    pub kind: LoopKind,
    /// Each pass has its own variables, those of `kind` included.
    pub body: Block,
}

#[derive(Clone, Debug)]
pub enum LoopKind {
    Forever,
    While(Expr),
    /// `skip` goes to the condition.
    DoWhile(Expr),
    /// The operands are evaluated once, and typed as the `count` instruction needs.
    Count {
        counter: VariableId,
        from: Expr,
        limit: Expr,
        step: Expr,
    },
    /// Walks an array, a string, a map, a `Set` or a `Deque` as it was when the loop began.
    Each {
        /// The `int` position, or a map's key.
        key: Option<VariableId>,
        /// The element, the character, the member, or a map's value.
        value: Option<VariableId>,
        collection: Expr,
    },
    /// Walks the positions or keys that an array or a map had when the loop began, and binds the
    /// reference `value` to that element of the live collection. The place's indexes are evaluated once.
    EachReference {
        key: Option<VariableId>,
        value: VariableId,
        collection: Place,
    },
}

#[derive(Clone, Debug)]
pub struct TryElse {
    /// A fallible, which may be the result of a `fun!` and so hold nothing.
    pub subject: Expr,
    pub value: Option<VariableId>,
    pub success: Block,
    pub error: Option<VariableId>,
    pub failure: Block,
}
