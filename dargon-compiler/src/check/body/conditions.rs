//! Conditions, which tell each of two paths something, and `??`.

use dgm_format::{Instruction, Literal, Type, TypeId};

use super::BodyChecker;
use super::comparisons::is_comparison;
use super::escapes::{explain_rescued, is_rescued};
use super::flow::{Flow, Ground};
use super::infer::open::Open;
use super::value::{Hint, Value, attempt, nothing, open, sequence, statement, step};
use crate::check::def::Sought;
use crate::check::relations::{Cases, NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, BinaryOp};
use crate::typed::{Expr, ExprKind, Opening, StepKind};

/// A checked condition, and the flow where it is false. The checker's own is that where it is true.
pub(super) type Condition = (Expr, Flow);

fn is_none(written: &ast::Expr) -> bool {
    matches!(written.kind, ast::ExprKind::None)
}

/// Whether an expression is of a form that narrows.
pub(super) fn is_test(written: &ast::Expr) -> bool {
    match &written.kind {
        ast::ExprKind::Unary { operator: ast::UnaryOp::Not, .. }
        | ast::ExprKind::Exists(_)
        | ast::ExprKind::Is { .. } => true,
        ast::ExprKind::Binary { first, rest } => match rest[0].operator {
            BinaryOp::And | BinaryOp::Or => true,
            BinaryOp::Equal | BinaryOp::NotEqual => is_none(first) != is_none(&rest[0].operand),
            _ => false,
        },
        _ => false,
    }
}

impl BodyChecker<'_, '_> {
    pub(super) fn condition(&mut self, written: &ast::Expr) -> Condition {
        let checked = self.deeper(1, written.span, |checker| checker.unbounded_condition(written));
        checked.unwrap_or_else(|| self.uninformative(Value::placeholder(TypeId::BOOL, written.span).expr))
    }

    fn unbounded_condition(&mut self, written: &ast::Expr) -> Condition {
        let span = written.span;
        match &written.kind {
            ast::ExprKind::Parenthesized(inner) => self.condition(inner),
            ast::ExprKind::Unary { operator: ast::UnaryOp::Not, operand } => {
                let condition = self.condition(operand);
                self.negated(condition, span)
            }
            ast::ExprKind::Exists(operand) => self.exists(operand, span),
            ast::ExprKind::Is { value, ty } => self.is(value, ty, span),
            ast::ExprKind::Binary { first, rest } if is_test(written) => match rest[0].operator {
                operator @ (BinaryOp::And | BinaryOp::Or) => self.logical(
                    operator,
                    std::iter::once(&**first).chain(rest.iter().map(|it| &it.operand)),
                    span,
                ),
                operator => {
                    let condition =
                        self.equals_none(if is_none(first) { &rest[0].operand } else { first }, span);
                    if operator == BinaryOp::Equal { condition } else { self.negated(condition, span) }
                }
            },
            ast::ExprKind::Binary { first, rest } if is_comparison(written) => {
                let (operands, when_false) = self.comparands(first, &rest[0]);
                (self.comparison_test(operands, (&rest[0]).into(), span), when_false)
            }
            _ => {
                let value = self.check(written, Hint::of(TypeId::BOOL));
                let is_maybe = matches!(self.ty(value.expr.ty), Type::Maybe(inner) if *inner != TypeId::BOOL);
                let expr = self.coerce_with(value, TypeId::BOOL, |checker, error| match is_maybe {
                    true => checker.quote(span).suggest(error, |it| it + " exists").help(format!(
                        "to test whether it is there, write `{} exists`",
                        checker.quote(span).operand()
                    )),
                    false => error.note("a condition is a `bool`"),
                });
                self.uninformative(expr)
            }
        }
    }

    fn uninformative(&self, expr: Expr) -> Condition {
        (expr, self.flow.clone())
    }

    fn bad_condition(&mut self, error: Diagnostic) -> Condition {
        let expr = Expr { ty: TypeId::BOOL, ..self.fail(error).expr };
        self.uninformative(expr)
    }

    fn negated(&mut self, (expr, when_false): Condition, span: Span) -> Condition {
        (
            self.apply(Instruction::Not, vec![expr], TypeId::BOOL, span),
            std::mem::replace(&mut self.flow, when_false),
        )
    }

    fn logical<'t>(
        &mut self,
        operator: BinaryOp,
        operands: impl Iterator<Item = &'t ast::Expr>,
        span: Span,
    ) -> Condition {
        // The paths that leave early, which for `or` are the true ones.
        let mut decided = Flow::unreachable();
        let mut exprs = Vec::new();
        for operand in operands {
            let (expr, when_false) = self.condition(operand);
            decided.join(match operator {
                BinaryOp::And => when_false,
                _ => std::mem::replace(&mut self.flow, when_false),
            });
            exprs.push(expr);
        }
        let (kind, when_false) = match operator {
            BinaryOp::And => (ExprKind::And(exprs), decided),
            _ => (ExprKind::Or(exprs), std::mem::replace(&mut self.flow, decided)),
        };
        (Expr { kind, ty: TypeId::BOOL, span }, when_false)
    }

    /// The cases in which a value is neither `none` nor an error, at its outermost level.
    pub(super) fn present_cases(&self, ty: TypeId) -> Cases {
        self.catalog.cases(self.catalog.opened_types(ty).pop().unwrap_or(ty))
    }

    fn exists(&mut self, written: &ast::Expr, span: Span) -> Condition {
        let (subject, may_abandon) = self.probe(written, Hint::NONE);
        if !may_abandon && self.catalog.inner(subject.ty).is_some() {
            return self.case_test(subject.clone(), &subject, &self.present_cases(subject.ty), span);
        }
        let when_false = self.flow.clone();
        self.note_opened(&subject, Ground::Tested);
        let test = match (self.ty(subject.ty), &subject.kind) {
            (Type::Unknown, _) => Expr { ty: TypeId::BOOL, ..subject },
            (Type::Fun(_), _) => self.apply(Instruction::Exists, vec![subject], TypeId::BOOL, span),
            (Type::Maybe(_) | Type::Fallible(_), _) => {
                let present = self.present_cases(subject.ty);
                self.note_tested(&subject, &present);
                self.test_cases(subject, &present, span)
            }
            (_, ExprKind::Open(wrapper, _)) => {
                self.apply(Instruction::Exists, vec![Expr::clone(wrapper)], TypeId::BOOL, span)
            }
            _ if may_abandon => sequence(vec![statement(subject)], self.bool(true, span)),
            _ => return self.bad_condition(self.always_there(&subject, "exists")),
        };
        let test = if opens(&test) { attempt(test, self.bool(false, span)) } else { test };
        (test, when_false)
    }

    fn always_there(&self, subject: &Expr, operator: &str) -> Diagnostic {
        let message = format!("`{operator}` needs something that can be missing");
        let error = Diagnostic::new(Kind::InvalidOperand, subject.span, message);
        if is_rescued(subject) {
            return explain_rescued(error);
        }
        error
            .label(format!("this is always there: it is {}", self.show(subject.ty)))
            .note("it is for a type that ends in `?` or `!`, a function, or an element of an array or a map")
    }

    /// Notes that every `?.` on the way to a value has found something.
    fn note_opened(&mut self, mut expr: &Expr, how: Ground) {
        while let Some(operand) = first_operand(expr) {
            if matches!(
                (&expr.kind, &operand.kind),
                (
                    ExprKind::Open(..),
                    ExprKind::Variable(_) | ExprKind::Path(..) | ExprKind::Constant(_) | ExprKind::Open(..)
                )
            ) {
                self.note_found(operand, &self.catalog.cases(expr.ty), how);
            }
            expr = operand;
        }
    }

    fn equals_none(&mut self, written: &ast::Expr, span: Span) -> Condition {
        let value = self.check(written, Hint::NONE);
        let value = self.next_level(value);
        let subject = self.settle_declared(value);
        if let Some(maybe) = self.catalog.none_case(subject.ty) {
            return self.case_test(subject.clone(), &subject, &[maybe], span);
        }
        match self.ty(subject.ty) {
            Type::Fun(_) | Type::Unknown => {
                let exists = self.apply(Instruction::Exists, vec![subject], TypeId::BOOL, span);
                self.negated(self.uninformative(exists), span)
            }
            _ => {
                let error = Diagnostic::new(
                    Kind::InvalidOperand,
                    span,
                    format!("{} is never `none`", self.show(subject.ty)),
                );
                self.bad_condition(match &subject.kind {
                    ExprKind::Path(_, steps) if matches!(steps[steps.len() - 1].kind, StepKind::Index(_)) => {
                        error.help(format!(
                            "to test for a missing element, write `{} exists`",
                            self.excerpt(subject.span)
                        ))
                    }
                    _ => error.note("only a type that ends in `?` can be"),
                })
            }
        }
    }

    fn is(&mut self, written: &ast::Expr, ty: &ast::Type, span: Span) -> Condition {
        let mut value = self.check(written, Hint::NONE);
        if matches!(ty.kind, ast::TypeKind::None) {
            value = self.next_level(value);
        }
        let subject = self.settle_declared(value);
        if let ast::TypeKind::Named { path, .. } = &ty.kind
            && let Type::Enum(id) = *self.ty(self.catalog.core(subject.ty))
            && self.find_path(path, Sought::Type).is_none()
            && path.names.last().is_some_and(|name| self.catalog.enums[id].members.contains(&name.text))
        {
            let error =
                Diagnostic::new(Kind::NotAType, ty.span, "outside `when`, `is` tests a type and not a value");
            return self.bad_condition(
                error.help("compare with `eq`, and put a dot before the member, as in `x eq .red`"),
            );
        }
        match self.written_cases(subject.ty, ty) {
            Some((cases, _)) => self.case_test(subject.clone(), &subject, &cases, span),
            None => self.uninformative(Value::placeholder(TypeId::BOOL, span).expr),
        }
    }

    /// The cases of `subject` that a written type stands for, and that type.
    pub(super) fn written_cases(&mut self, subject: TypeId, written: &ast::Type) -> Option<(Cases, TypeId)> {
        let ty = match written.kind {
            ast::TypeKind::None => NONE,
            _ => self.resolve_type(written),
        };
        Some((self.type_cases(subject, ty, written.span)?, ty))
    }

    pub(super) fn type_cases(&mut self, subject: TypeId, ty: TypeId, span: Span) -> Option<Cases> {
        if ty == TypeId::UNKNOWN || subject == TypeId::UNKNOWN {
            return None;
        }
        let all = self.catalog.cases(subject);
        let mut levels = std::iter::successors(Some(subject), |&ty| self.catalog.inner(ty));
        let cases = match ty {
            NONE => self.catalog.none_case(subject).into_iter().collect(),
            TypeId::ERROR
                if let Some(fallible) = levels.find(|&ty| matches!(self.ty(ty), Type::Fallible(_))) =>
            {
                vec![fallible]
            }
            _ => self.catalog.cases(ty),
        };
        if !cases.is_empty() && cases.iter().all(|case| all.contains(case)) {
            return Some(cases);
        }
        let error = Diagnostic::new(
            Kind::InvalidOperand,
            span,
            format!("{} can never be {}", self.show(subject), self.show(ty)),
        );
        let error =
            error.note("`is` tells apart the members of a union, `none` and `error`; it converts nothing");
        self.report(match (self.ty(subject), self.ty(ty)) {
            (Type::Tuple(_), Type::Tuple(_)) => error.help("test each part, or match the tuple in a `when`"),
            _ => error,
        });
        None
    }

    /// Tests which case `subject` is in, and narrows `place`, of which it is the value.
    pub(super) fn case_test(
        &mut self,
        subject: Expr,
        place: &Expr,
        cases: &[TypeId],
        span: Span,
    ) -> Condition {
        let before = self.flow.clone();
        let others: Cases =
            self.catalog.cases(subject.ty).into_iter().filter(|case| !cases.contains(case)).collect();
        self.note_case(place, &others, Ground::Tested);
        let when_false = std::mem::replace(&mut self.flow, before);
        self.note_case(place, cases, Ground::Tested);
        (self.test_cases(subject, cases, span), when_false)
    }

    /// Where `a?.b` is not `none`, `a` is there and `a.b` is in one of the cases.
    pub(super) fn note_case(&mut self, place: &Expr, cases: &[TypeId], how: Ground) {
        let ExprKind::Attempt(options, fallback) = &place.kind else {
            return self.note_found(place, cases, how);
        };
        if let [option] = &options[..]
            && matches!(self.ty(place.ty), Type::Maybe(_))
            && self.literal(fallback) == Some(&Literal::Default)
            && !cases.contains(&place.ty)
        {
            let reached = match &option.kind {
                ExprKind::Apply(Instruction::Wrap(_), operands) => &operands[0],
                _ => option,
            };
            self.note_opened(reached, how);
            self.note_found(reached, cases, how);
        }
    }

    pub(super) fn test_cases(&mut self, subject: Expr, cases: &[TypeId], span: Span) -> Expr {
        let (ty, inner) = (subject.ty, self.catalog.inner(subject.ty));
        let inside = self.catalog.cases(inner.unwrap_or(ty));
        let wanted: Box<[_]> = inside.iter().copied().filter(|case| cases.contains(case)).collect();
        let (all, if_absent) = (wanted.len() == inside.len(), cases.contains(&ty));
        match inner {
            Some(inner) if !all && !wanted.is_empty() => {
                attempt(self.test_cases(open(subject, inner), cases, span), self.bool(if_absent, span))
            }
            Some(_) if all != if_absent => {
                let exists = self.apply(Instruction::Exists, vec![subject], TypeId::BOOL, span);
                if all { exists } else { self.apply(Instruction::Not, vec![exists], TypeId::BOOL, span) }
            }
            None if !all && !wanted.is_empty() => {
                let members = self.catalog.types.intern(Type::Union(wanted));
                self.apply(Instruction::Is(members), vec![subject], TypeId::BOOL, span)
            }
            _ => sequence(vec![statement(subject)], self.bool(all, span)),
        }
    }

    /// `a ?? b ?? c`
    pub(super) fn coalesce(
        &mut self,
        first: &ast::Expr,
        rest: &[ast::Operation],
        hint: Hint,
        span: Span,
    ) -> Open {
        let (mut arms, mut found, mut written, mut own) = (Vec::new(), Flow::unreachable(), first, None);
        for next in rest {
            let (subject, may_abandon) = self.probe(written, hint);
            let when_missing = self.flow.clone();
            let option = self.option(subject, may_abandon);
            self.note_opened(&option, Ground::Tested);
            found.join(std::mem::replace(&mut self.flow, when_missing));
            own = own.or(Some(option.ty));
            arms.push(Open::from(option));
            written = &next.operand;
        }
        let own = own.map_or(hint, |ty| Hint { is_soft: self.is_number(ty), ..Hint::of(ty) });
        let fallback_hint = if self.firm(hint).is_some() { hint } else { own };
        let fallback = self.check_open(written, fallback_hint);
        let is_array = matches!(&fallback, Open::Unbuilt(unbuilt) if unbuilt.bound.has_containers());
        arms.push(if is_array || self.can_wait(&fallback) {
            fallback
        } else {
            self.build(fallback, fallback_hint).into()
        });
        self.flow.join(found);
        self.choice(arms, hint, "the two sides of `??`", span, move |mut options, ty| {
            let fallback = options.pop().unwrap_or_else(|| nothing(span));
            Expr { kind: ExprKind::Attempt(options, Box::new(fallback)), ty, span }
        })
    }

    /// What a probed value holds, as an option of an `Attempt`.
    fn option(&mut self, subject: Expr, may_abandon: bool) -> Expr {
        let (ty, span) = (subject.ty, subject.span);
        match self.ty(ty) {
            Type::Maybe(_) | Type::Fallible(_) => {
                self.catalog.opened_types(ty).into_iter().fold(subject, open)
            }
            Type::Fun(_) => {
                let (mut before, maybe) = (Vec::new(), self.catalog.types.maybe(ty));
                let function = self.spill(subject, &mut before);
                let exists = self.apply(Instruction::Exists, vec![function.clone()], TypeId::BOOL, span);
                let kind = ExprKind::If(
                    vec![(exists, self.wrap(function, maybe))],
                    Box::new(self.default_of(maybe, span)),
                );
                open(sequence(before, Expr { kind, ty: maybe, span }), ty)
            }
            _ if may_abandon || matches!(ty, TypeId::UNKNOWN | NEVER) => subject,
            _ => self.fail(self.always_there(&subject, "??")).expr,
        }
    }

    /// Turns each index on the way to a value into one that abandons the option where there is no element.
    /// `last` is how the last of them is opened.
    pub(super) fn soften(&mut self, expr: Expr, last: Opening) -> Expr {
        let ExprKind::Path(base, steps) = expr.kind else { return expr };
        let last_index = steps.iter().rposition(|it| matches!(it.kind, StepKind::Index(_)));
        steps.into_iter().enumerate().fold(*base, |container, (at, next)| match next.kind {
            StepKind::Index(index) => {
                let (ty, span) = (self.catalog.types.maybe(next.ty), container.span.to(next.span));
                let found = Box::new(self.apply(Instruction::Lookup, vec![container, index], ty, span));
                let opening = if Some(at) == last_index { last } else { Opening::Implied };
                Expr { kind: ExprKind::Open(found, opening), ty: next.ty, span }
            }
            kind => step(container, kind, next.ty, next.span),
        })
    }
}

/// The operand that is evaluated first, on the way down a chain of postfix operations.
fn first_operand(expr: &Expr) -> Option<&Expr> {
    match &expr.kind {
        ExprKind::Open(first, _) | ExprKind::Path(first, _) | ExprKind::Invoke(first, _) => Some(first),
        ExprKind::Apply(_, operands) => operands.first(),
        ExprKind::Sequence(statements, _) => match &statements[0].kind {
            crate::typed::StmtKind::Expr(first) | crate::typed::StmtKind::Let(_, first) => Some(first),
            _ => None,
        },
        _ => None,
    }
}

/// Whether an expression can abandon an option that is not inside it.
pub(super) fn opens(expr: &Expr) -> bool {
    std::iter::successors(Some(expr), |expr| first_operand(expr))
        .any(|expr| matches!(expr.kind, ExprKind::Open(..)))
}
