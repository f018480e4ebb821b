//! The tree of a random program.
//!
//! Random code faults almost at once. So a rehearsal *tames* each node that faults: a tamed
//! expression stands for its fallback, and a tamed statement for nothing.

use std::cell::Cell;
use std::rc::Rc;

use dgm_format::Operator;

use crate::types::{Constraint, Type};
use crate::value::Value;

pub type Block = Vec<Statement>;
pub type Tamed = Rc<Cell<bool>>;

pub struct Program {
    pub records: Vec<Type>,
    pub globals: Block,
    /// Each is called by its position.
    pub functions: Vec<Rc<Function>>,
    pub main: Block,
    /// What each `$` works out, whether or not the program gets there.
    pub precomputed: Vec<Rc<Expression>>,
}

#[derive(Clone)]
pub struct Variable {
    pub id: usize,
    pub ty: Type,
    pub mode: Mode,
    /// If there are any, they stand in place of its name.
    pub parts: Vec<Pattern>,
}

#[derive(Clone)]
pub enum Pattern {
    Ignored,
    Named(Variable),
    /// These two can fail, and so are found only in a `when`.
    Case(Variable),
    Equal(Value),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mode {
    Const,
    Var,
    Reference,
    /// A variable that makes a loop end, and so is left alone.
    Countdown,
}

#[derive(Clone)]
pub struct Signature {
    pub generic: Option<Constraint>,
    /// Whether it prints nothing and uses no global, so that a `$` can call it.
    pub is_pure: bool,
    pub parameters: Vec<Variable>,
    pub result: Type,
}

pub struct Function {
    pub signature: Signature,
    pub body: Block,
    /// Whether its errors end the call that it is an argument of.
    pub is_callback: bool,
}

pub struct Statement {
    pub kind: StatementKind,
    /// Known once the program has been written out.
    pub line: Cell<u32>,
    pub tamed: Tamed,
}

pub enum StatementKind {
    Declare(Variable, Expression),
    /// A named function if the variable is constant, and otherwise a literal.
    Define(Variable, Rc<Function>),
    Assign(Place, Option<Operator>, Expression),
    /// From the parts of a tuple.
    AssignEach(Vec<Place>, Expression),
    Add(Place, Expression),
    Pop(Place),
    RemoveKey(Place, Expression),
    Print(Expression),
    Assert(Expression),
    If(Expression, Block, Block),
    /// Binds the subject to the first variable whose type it has, or whose patterns it fits.
    Match {
        form: MatchForm,
        subject: Expression,
        arms: Vec<(Variable, Block)>,
        otherwise: Block,
    },
    /// The second variable is the error's message.
    Catch(Expression, [(Variable, Block); 2]),
    Count {
        counter: Variable,
        bounds: Box<[Expression; 3]>,
        body: Block,
    },
    /// The collection may be a function.
    Each {
        key: Variable,
        value: Variable,
        collection: Expression,
        body: Block,
    },
    While {
        tests_first: bool,
        condition: Expression,
        body: Block,
    },
    Defer(Block),
    /// Each passes over this many inner loops.
    Stop(usize),
    Skip(usize),
    Return(Expression),
    Throw(Expression),
}

#[derive(Clone, Copy, PartialEq)]
pub enum MatchForm {
    When,
    /// The subject is a variable, which each `if` narrows.
    If,
}

pub struct Place {
    pub root: Variable,
    /// Each with the type that it leads to.
    pub steps: Vec<(Step, Type)>,
}

pub enum Step {
    Index(Expression),
    Field(usize),
}

pub struct Expression {
    pub kind: ExpressionKind,
    pub ty: Type,
    /// `None` if it cannot fault.
    pub fallback: Option<Box<Expression>>,
    pub tamed: Tamed,
}

pub enum ExpressionKind {
    Literal(Value),
    Read(Place),
    /// Evaluates all its operands first.
    Apply(Operation, Vec<Expression>),
    /// Evaluates only the operands that it needs.
    Choose(Choice, Vec<Expression>),
    Call(Callee, Vec<Expression>),
    Lambda(Rc<Function>),
    TopLevelFunction(usize),
    Precomputed(Rc<Expression>),
}

pub enum Callee {
    TopLevel(usize, Option<Type>),
    Variable(Variable),
    Map,
    Filter,
}

#[derive(Clone, PartialEq)]
pub enum Operation {
    Binary(Operator),
    Negate,
    Complement,
    Not,
    Compare(&'static str),
    Math(&'static str),
    Convert,
    /// A conversion that is not written: to a wider number, a maybe, a fallible or a union.
    Coerce,
    Unwrap,
    Is(Type),
    Field(usize),
    Len,
    Slice,
    Interpolate,
    /// With this alignment, a value, a width, and for a real its places.
    Pad(char),
    HasKey,
    Keys,
    Array,
    Map,
    /// Also for a tuple.
    Record,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Choice {
    And,
    Or,
    If,
    OrElse,
    Exists,
    Try,
    /// A condition, a value, and a message that is thrown unless the condition holds.
    OrThrow,
}

impl Place {
    pub fn whole(root: &Variable) -> Place {
        Place { root: root.clone(), steps: Vec::new() }
    }

    pub fn ty(&self) -> &Type {
        self.steps.last().map_or(&self.root.ty, |(_, ty)| ty)
    }
}

impl Signature {
    pub fn ty(&self) -> Type {
        let inputs = self.parameters.iter().map(|parameter| parameter.ty.clone()).collect();
        Type::Function(inputs, self.result.clone().into())
    }
}

impl Expression {
    pub fn new(kind: ExpressionKind, ty: &Type) -> Expression {
        Expression { kind, ty: ty.clone(), fallback: None, tamed: Tamed::default() }
    }

    pub fn variable(variable: &Variable) -> Expression {
        Expression::new(ExpressionKind::Read(Place::whole(variable)), &variable.ty)
    }

    pub fn integer(value: i128, ty: &Type) -> Expression {
        Expression::new(ExpressionKind::Literal(Value::int(value)), ty)
    }

    pub fn apply(operation: Operation, operands: impl Into<Vec<Expression>>, ty: &Type) -> Expression {
        Expression::new(ExpressionKind::Apply(operation, operands.into()), ty)
    }

    pub fn choose(choice: Choice, operands: impl Into<Vec<Expression>>, ty: &Type) -> Expression {
        Expression::new(ExpressionKind::Choose(choice, operands.into()), ty)
    }

    /// What it stands for.
    pub fn actual(&self) -> &Expression {
        self.fallback.as_deref().filter(|_| self.tamed.get()).unwrap_or(self)
    }
}

impl From<StatementKind> for Statement {
    fn from(kind: StatementKind) -> Statement {
        Statement { kind, line: Cell::new(0), tamed: Tamed::default() }
    }
}
