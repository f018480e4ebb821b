//! A checked expression that its context may still shape, and what a context hopes for.

use dgm_format::{Type, TypeId};

use super::exact::Exact;
use super::flow::{Fact, Ground};
use super::{Checker, HOLE, NEVER};
use crate::diagnostic::Diagnostic;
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

    pub fn is_broken(&self) -> bool {
        self.expr.ty == TypeId::UNKNOWN
    }
}

/// The type that a context would like. It guides literals and inference, and enforces nothing.
#[derive(Clone, Copy)]
pub(super) struct Hint {
    /// It may have holes.
    pub ty: TypeId,
    /// Inside arithmetic it picks how wide a number is, and never makes a real of an integer.
    pub is_width: bool,
}

impl Hint {
    pub const NONE: Self = Self::of(HOLE);
    /// For the operands of something that has an error, so that none complains of a missing context.
    pub const BROKEN: Self = Self::of(TypeId::UNKNOWN);

    pub const fn of(ty: TypeId) -> Self {
        Self { ty, is_width: false }
    }

    pub const fn width(ty: TypeId) -> Self {
        Self { ty, is_width: true }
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

impl Checker<'_> {
    pub(super) fn fail(&mut self, error: Diagnostic) -> Value {
        let span = error.span();
        self.report(error);
        Value::unknown(span)
    }

    pub(super) fn has_hole(&self, ty: TypeId) -> bool {
        ty == HOLE
            || (self.catalog.types.is_generic(ty) && self.catalog.types.generic_parts(ty).contains(&HOLE))
    }

    /// The one type of some shape that a hint allows, inside its `?`, `!` or union.
    pub(super) fn hinted(&self, hint: Hint, has_shape: impl Fn(&Type) -> bool) -> Option<TypeId> {
        let core = self.core(hint.ty);
        let mut found =
            self.catalog.types.members(&core).iter().filter(|&&member| has_shape(self.ty(member)));
        found.next().copied().filter(|_| found.next().is_none())
    }

    /// What a maybe or a fallible holds.
    pub(super) fn inner(&self, ty: TypeId) -> Option<TypeId> {
        match *self.ty(ty) {
            Type::Maybe(inner) | Type::Fallible(inner) => Some(inner),
            _ => None,
        }
    }
}
