//! A checked expression that its context may still shape, and what a context expects.

use dgm_format::{Length, Type, TypeId};

use super::BodyChecker;
use super::flow::{Fact, Ground};
use crate::check::exact::Exact;
use crate::check::relations::{INFER, NEVER, Structure};
use crate::source::Span;
use crate::typed::{Block, Expr, ExprKind, Jump, Opening, Step, StepKind, Stmt, StmtKind, VariableId};

#[derive(Clone)]
pub(super) struct Value {
    /// It has the declared type, before any narrowing. For an exact number it only holds the place,
    /// and the type that the number takes without a context.
    pub expr: Expr,
    pub exact: Option<Exact>,
    pub narrowed: Option<Fact>,
    /// The variable that this is, or is a part of, even if that is a compile-time constant.
    pub root: Option<VariableId>,
}

impl From<Expr> for Value {
    fn from(expr: Expr) -> Self {
        Self { expr, exact: None, narrowed: None, root: None }
    }
}

impl Value {
    pub fn exact(exact: Exact, span: Span) -> Self {
        Self { exact: Some(exact.clone()), ..Self::placeholder(exact.natural_type(), span) }
    }

    pub fn unknown(span: Span) -> Self {
        Self::placeholder(TypeId::UNKNOWN, span)
    }

    pub fn placeholder(ty: TypeId, span: Span) -> Self {
        Expr { ty, ..nothing(span) }.into()
    }

    pub fn at(mut self, span: Span) -> Self {
        self.expr.span = span;
        self
    }

    /// Whether it is narrowed, though by no test.
    pub fn is_only_assigned(&self) -> bool {
        self.narrowed.as_ref().is_some_and(|fact| fact.ground == Ground::Assigned)
    }

    /// Whether it is narrowed only by something like `x!`.
    pub fn is_only_implied(&self) -> bool {
        self.narrowed.as_ref().is_some_and(|fact| fact.ground == Ground::Implied)
    }

    pub fn is_broken(&self) -> bool {
        self.expr.ty == TypeId::UNKNOWN
    }
}

pub(super) fn nothing(span: Span) -> Expr {
    Expr { kind: ExprKind::Nothing, ty: TypeId::VOID, span }
}

pub(super) fn jump(jump: Jump, span: Span) -> Expr {
    Expr { kind: ExprKind::Jump(jump), ty: NEVER, span }
}

pub(super) fn statement(mut expr: Expr) -> Stmt {
    if expr.ty == NEVER {
        retype_jump(&mut expr, TypeId::VOID);
    }
    Stmt { span: expr.span, kind: StmtKind::Expr(expr) }
}

/// Gives an expression that never has a value the type that its context wants.
pub(super) fn retype_jump(expr: &mut Expr, ty: TypeId) {
    expr.ty = ty;
    match &mut expr.kind {
        ExprKind::Sequence(_, last) => retype_jump(last, ty),
        ExprKind::If(branches, otherwise) => {
            branches.iter_mut().for_each(|branch| retype_jump(&mut branch.1, ty));
            retype_jump(otherwise, ty);
        }
        _ => {}
    }
}

pub(super) fn sequence(statements: Block, value: Expr) -> Expr {
    if statements.is_empty() {
        return value;
    }
    Expr { ty: value.ty, span: value.span, kind: ExprKind::Sequence(statements, Box::new(value)) }
}

/// `span` is that of the step alone.
pub(super) fn step(base: Expr, kind: StepKind, ty: TypeId, span: Span) -> Expr {
    let whole = base.span.to(span);
    let (base, mut steps) = match base.kind {
        ExprKind::Path(base, steps) => (base, steps),
        _ => (Box::new(base), Vec::with_capacity(1)),
    };
    steps.push(Step { kind, ty, span });
    Expr { kind: ExprKind::Path(base, steps), ty, span: whole }
}

pub(super) fn open(wrapper: Expr, inner: TypeId) -> Expr {
    Expr { span: wrapper.span, kind: ExprKind::Open(Box::new(wrapper), Opening::Written), ty: inner }
}

pub(super) fn attempt(option: Expr, fallback: Expr) -> Expr {
    Expr { ty: option.ty, span: option.span, kind: ExprKind::Attempt(vec![option], Box::new(fallback)) }
}

/// The type that a context would like. It guides literals and inference, and enforces nothing.
#[derive(Clone, Copy)]
pub(super) struct Hint {
    /// It may be partial.
    pub ty: TypeId,
    /// A soft hint picks how wide a number is, but never makes a real of an integer. It gives way to any
    /// type that the value has of its own. Arithmetic gives its operands one.
    pub is_soft: bool,
    /// It comes of a live inference variable, and so may yet widen.
    pub is_provisional: bool,
}

impl Hint {
    pub const NONE: Self = Self::of(INFER);
    /// For the operands of something that has an error, so that none complains of a missing context.
    pub const BROKEN: Self = Self::of(TypeId::UNKNOWN);

    pub const fn of(ty: TypeId) -> Self {
        Self { ty, is_soft: false, is_provisional: false }
    }

    pub const fn soft(ty: TypeId) -> Self {
        Self { is_soft: true, ..Self::of(ty) }
    }
}

impl BodyChecker<'_, '_> {
    /// A hint's type, if it is a whole one that values can have.
    pub(super) fn complete(&self, hint: Hint) -> Option<TypeId> {
        Some(hint.ty).filter(|&ty| ty != TypeId::VOID && !self.catalog.is_partial(ty))
    }

    /// The same, if the hint is not soft.
    pub(super) fn firm(&self, hint: Hint) -> Option<TypeId> {
        self.complete(hint).filter(|_| !hint.is_soft)
    }

    /// The element and the length of the one array type that `ty` allows.
    pub(super) fn array_in(&self, ty: TypeId) -> Option<(TypeId, Length)> {
        match *self.ty(self.catalog.only_member(ty, |ty| matches!(ty, Type::Array(..)))?) {
            Type::Array(element, length) => Some((element, length)),
            _ => None,
        }
    }

    /// The key and the value of the one map type that `ty` allows.
    pub(super) fn map_in(&self, ty: TypeId) -> Option<[TypeId; 2]> {
        match *self.ty(self.catalog.only_member(ty, |ty| matches!(ty, Type::Map(..)))?) {
            Type::Map(key, value) => Some([key, value]),
            _ => None,
        }
    }
}
