//! The typed tree: what the checker gives to the emitter.
//!
//! Names are resolved, every conversion is a node, and the operands of a node already have the types
//! that its instruction needs. `when`, `?.`, `??`, `assert`, pipes, named arguments and narrowing
//! are gone, rewritten with the few nodes here. Operands are evaluated in the order of their fields.
//! A tree exists only for a program without errors.
//!
//! Declarations are in the [`Catalog`](dgm_format::Catalog): every function here has its signature
//! there, with `Body::Absent` for the emitter to replace.
//!
//! Captures are the emitter's business. A function captures each [`Storage::Local`] variable that it
//! names and does not own, and what the functions that it names in a [`Callee`](dgm_format::Callee)
//! capture. From that the emitter chooses each `LocalKind`. The checker guarantees that a nested
//! function is named only where all that it captures has been declared.

mod expression;
mod statement;
mod visit;
mod walk;

use dgm_format::{ConstantId, FunctionId, GlobalId, Id, Name, Table, TypeId};
pub use expression::*;
use foldhash::HashSet;
pub use statement::*;
pub use visit::visit_mut;
pub use walk::Node;

use crate::diagnostic::Diagnostic;
use crate::source::Span;

#[derive(Debug, Default)]
pub struct Program {
    /// In no particular order.
    pub bodies: Vec<Body>,
    /// Top-level functions that start the globals, to be run in this order.
    pub initialisers: Vec<FunctionId>,
    /// The top-level function of the entry file, which runs last and calls `main` if need be.
    pub entry: Option<FunctionId>,
    /// The `test` blocks, if they are kept.
    pub tests: Vec<FunctionId>,
    /// Each `vm` block with its function, which only the verifier can judge as a whole.
    pub vm_blocks: Vec<(FunctionId, Span)>,
    /// Each `$`. The function of one in code that is not kept is in no body.
    pub evaluations: Vec<Evaluation>,
    /// Warnings that hold only if there is no error, since broken code hides what it uses.
    pub lints: Vec<Diagnostic>,
    /// The function of a debugger's expression.
    pub watch: Option<FunctionId>,
    /// How many steps the checker took.
    pub work: u64,
}

impl Program {
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        self.bodies.iter().flat_map(|body| &body.functions)
    }
}

/// A `$`. Its operand is the value that a nested function returns, which no code names.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation {
    pub function: FunctionId,
    /// What the code has in its place. It is [pending](dgm_format::Literal::Pending).
    pub constant: ConstantId,
    pub span: Span,
}

impl Evaluation {
    /// That of the function.
    pub const NAME: &str = "$";
}

/// A top-level function, an initialiser, a test or the entry file's code, with the functions nested in it.
#[derive(Debug, Default)]
pub struct Body {
    /// The variables of those functions, and the globals that they name.
    pub variables: Table<VariableId, Variable>,
    pub functions: Vec<Function>,
    /// These two are only for a debugger.
    pub points: Vec<Point>,
    pub top_level: HashSet<VariableId>,
}

/// A statement, or an expression that stands for one, such as the body of `fun f() = 1`.
#[derive(Clone, Debug)]
pub struct Point {
    pub function: FunctionId,
    pub span: Span,
    pub line: u32,
    /// The variables that can be named there, but for those at top level. An outer one comes first.
    pub visible: Vec<VariableId>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub id: FunctionId,
    /// The function that this one is written in.
    pub parent: Option<FunctionId>,
    /// A reference parameter is a [`VariableKind::Reference`].
    pub params: Vec<VariableId>,
    /// In a literal, `try` and `throw` go to the `Rescue` that has this ticket, unless its result turns out to be
    /// a fallible or they are in deferred code.
    pub ticket: Option<VariableId>,
    /// With an output, no run reaches its end, though a simpler analysis may think that one does.
    /// Without, the end returns.
    pub body: Block,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct VariableId(pub u32);

impl Id for VariableId {
    fn from_index(index: usize) -> Self {
        Self(index as u32)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

/// Some are named by no code, such as compile-time constants; those need no local.
#[derive(Clone, Debug)]
pub struct Variable {
    /// Empty for a temporary.
    pub name: Name,
    /// For a reference, the type of the place.
    pub ty: TypeId,
    pub kind: VariableKind,
    pub storage: Storage,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VariableKind {
    /// Never the root of a [`Place`].
    Const,
    Var,
    /// A reference parameter, a `ref var` local or a loop's `var` element. Never a global.
    Reference,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    /// A local of this function, its owner.
    Local(FunctionId),
    Global(GlobalId),
}
