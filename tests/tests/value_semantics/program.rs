//! The small part of Dargon that random programs are written in. No function calls itself, so a
//! variable's number is all that is needed to find it.

use std::rc::Rc;

use crate::types::{Type, TypeId};
use crate::value::{Step, Value};

pub struct Program {
    pub types: Vec<Type>,
    pub statements: Vec<Statement>,
}

#[derive(Clone, Copy, Debug)]
pub struct Variable {
    pub id: usize,
    pub ty: TypeId,
    pub mode: Mode,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    Const,
    Copy,
    Reference,
}

#[derive(Clone, Debug)]
pub struct Place {
    pub variable: Variable,
    pub steps: Vec<Step>,
    pub ty: TypeId,
}

pub struct Function {
    pub id: usize,
    pub form: Form,
    pub parameters: Vec<Variable>,
    pub output: TypeId,
    pub throws: bool,
    pub body: Vec<Statement>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    TopLevel,
    Nested,
    Literal,
}

#[derive(Clone)]
pub enum Expression {
    Scalar(Value),
    Read(Place),
    Join(Box<Expression>, Box<Expression>),
    Interpolation(Box<Expression>, Box<Expression>),
    Array(Vec<Expression>),
    Map(Vec<(Value, Expression)>),
    Record(Vec<Expression>),
    Maybe(Option<Box<Expression>>),
    Member(TypeId, Box<Expression>),
    /// Passed through a generic function that returns its argument.
    Same(TypeId, Box<Expression>),
    /// A reference parameter's argument is a `Read`.
    Call(Rc<Function>, Vec<Expression>),
}

/// Only the place of `Assign` and `Borrow` may narrow a union; they are skipped if it holds another member.
pub enum Statement {
    Declare(Variable, Expression),
    /// Declares a function and prints what a first call of it returns.
    Define(Rc<Function>, Vec<Expression>),
    Assign(Place, Expression),
    Revise(Revision),
    /// `+=` on an integer, a string or a list.
    Increase(Place, Expression),
    Add(Place, Expression),
    Pop(Place),
    Remove(Place, Value),
    Swap(Place, Place),
    Print(TypeId, Expression),
    Compare(Place, Place),
    Borrow(Variable, Place, Vec<Statement>),
    Each(Variable, Place, Vec<Statement>),
    Twice(Vec<Statement>),
    /// The condition is true every other time that any condition is tested.
    Branch(Vec<Statement>, Vec<Statement>),
    Defer(Vec<Statement>),
    Stop,
    Skip,
    Return(Expression),
    Throw,
    Fault,
}

/// Assigns a place the result of a call whose first argument is that place.
pub struct Revision {
    pub target: Place,
    pub function: Rc<Function>,
    /// Whether the function is declared here.
    pub is_new: bool,
    pub arguments: Vec<Expression>,
    pub handling: Handling,
}

/// The first two are for a function that does not throw.
#[derive(Clone, Copy, PartialEq)]
pub enum Handling {
    Plain,
    ThroughTuple,
    /// `??` gives the place itself.
    Fallback,
    /// `else` prints the place.
    Report,
    PassOn,
    PassOnFromCallback,
}

impl Place {
    /// Each union on the way, as the steps that lead to it, with the member that it must hold.
    pub fn narrowings(&self) -> impl Iterator<Item = (&[Step], TypeId)> {
        self.steps.iter().enumerate().filter_map(|(at, step)| match step {
            Step::Narrow(member) => Some((&self.steps[..at], *member)),
            _ => None,
        })
    }
}
