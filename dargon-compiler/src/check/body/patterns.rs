//! One pattern of a `when`: what it means, and its test.

use dgm_format::{Instruction, Type, TypeId};

use super::BodyChecker;
use super::comparisons::real_bound;
use super::conditions::Condition;
use super::coverage::Pattern;
use super::value::{Hint, Value, step};
use crate::check::def::{Def, Sought};
use crate::check::exact::Exact;
use crate::check::relations::{NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, PatternKind};
use crate::typed::{Expr, ExprKind, StepKind};

impl BodyChecker<'_, '_> {
    /// The subject as `ty`, where it is known to be in one of these cases.
    pub(super) fn as_cases(&mut self, held: &Expr, cases: &[TypeId], ty: TypeId) -> Expr {
        let steps = self.catalog.narrowing(held.ty, cases);
        let narrow = |expr: Expr, (kind, next): (StepKind, _)| {
            if expr.ty == ty { expr } else { step(expr, kind, next, held.span) }
        };
        steps.into_iter().fold(held.clone(), narrow)
    }

    pub(super) fn pattern<'t>(&mut self, written: &'t ast::Pattern, subject: TypeId) -> Option<Pattern<'t>> {
        let span = written.span;
        match &written.kind {
            PatternKind::None
                if self.catalog.none_case(subject).is_none()
                    && let Some(member) =
                        self.subject_member(&ast::Name { text: "none".into(), span }, subject, false) =>
            {
                self.pattern_constant(member, subject, Instruction::Eq).map(Pattern::Constant)
            }
            PatternKind::None => Some(Pattern::Cases(self.type_cases(subject, NONE, span)?, None)),
            PatternKind::Type { ty, binding } => {
                let (cases, ty) = self.written_cases(subject, ty)?;
                Some(Pattern::Cases(cases, binding.as_ref().map(|name| (name, ty))))
            }
            PatternKind::Tuple(parts) => self.tuple_pattern(parts, subject, span),
            PatternKind::Binding(_) if subject == TypeId::UNKNOWN => None,
            PatternKind::Binding(name) => {
                Some(Pattern::Cases(self.catalog.cases(subject), Some((name, subject))))
            }
            PatternKind::Any => Some(Pattern::Any),
            PatternKind::Name(path) => self.named_pattern(path, subject),
            PatternKind::Value(value) => {
                self.written_constant(value, subject, Instruction::Eq).map(Pattern::Constant)
            }
            PatternKind::Range { from, to } => {
                let from = self.written_constant(from, subject, Instruction::Ge);
                let to = self.written_constant(to, subject, Instruction::Le);
                let (from, to) = from.zip(to)?;
                if from.ty != to.ty || !self.satisfies(from.ty, dgm_format::Constraint::Ordered) {
                    self.report(Diagnostic::new(
                        Kind::InvalidPattern,
                        span,
                        "the ends of a range must have one type, which has an order",
                    ));
                    return None;
                }
                Some(Pattern::Range(from, to))
            }
        }
    }

    fn named_pattern(&mut self, path: &ast::Path, subject: TypeId) -> Option<Pattern<'static>> {
        let value = match (&path.names[..], self.find_path(path, Sought::Anything)) {
            _ if subject == TypeId::UNKNOWN => return None,
            ([name], None) if name.text == "_" => self.fail(
                Diagnostic::new(
                    Kind::InvalidPattern,
                    name.span,
                    "`_` is a pattern only as a part of a tuple",
                )
                .help("the arm for everything else starts with `else`"),
            ),
            ([name], found) if let Some(member) = self.subject_member(name, subject, found.is_none()) => {
                member
            }
            _ => match self.resolve_path(path, Sought::Anything) {
                (def @ (Def::Type(_) | Def::Alias(_) | Def::Record(_)), taken) => {
                    let ty = self.literal_type(def, path.span);
                    match &path.names[taken..] {
                        [member] if matches!(self.ty(ty), Type::Enum(_)) => self.member(ty, member),
                        [] => {
                            let ty = self
                                .catalog
                                .member_like(ty, subject)
                                .filter(|_| self.catalog.is_partial(ty))
                                .unwrap_or(ty);
                            return Some(Pattern::Cases(self.type_cases(subject, ty, path.span)?, None));
                        }
                        _ => self.fail(Diagnostic::new(
                            Kind::InvalidPattern,
                            path.span,
                            format!("`{path}` is not a constant or a type"),
                        )),
                    }
                }
                (def, taken) if taken == path.names.len() => self.named_value(def, Hint::NONE, path.span),
                _ => self.fail(not_constant(path.span)),
            },
        };
        self.pattern_constant(value.at(path.span), subject, Instruction::Eq).map(Pattern::Constant)
    }

    /// A member of the subject's enum. A name that means nothing else is taken for a misspelt one.
    fn subject_member(&mut self, name: &ast::Name, subject: TypeId, is_unknown: bool) -> Option<Value> {
        let enums = self.catalog.cases(subject).into_iter().filter_map(|case| match *self.ty(case) {
            Type::Enum(id) => Some((case, self.catalog.enums[id].members.contains(&name.text))),
            _ => None,
        });
        let (owners, others): (Vec<_>, Vec<_>) = enums.partition(|it| it.1);
        match (&owners[..], &others[..]) {
            (&[(ty, _)], _) => Some(self.member(ty, name)),
            ([], &[(ty, _)]) if is_unknown => Some(self.member(ty, name)),
            _ => None,
        }
    }

    fn written_constant(&mut self, written: &ast::Expr, subject: TypeId, test: Instruction) -> Option<Expr> {
        let member = match &written.kind {
            ast::ExprKind::Name(name) => self.subject_member(name, subject, false),
            _ => None,
        };
        let value = member.unwrap_or_else(|| self.check(written, Hint::of(subject)));
        self.pattern_constant(value, subject, test)
    }

    /// A constant whose type is one of the subject's cases, as the right operand of `test`.
    fn pattern_constant(&mut self, value: Value, subject: TypeId, test: Instruction) -> Option<Expr> {
        if value.is_broken() || subject == TypeId::UNKNOWN {
            return None;
        }
        let (core, span) = (self.catalog.core(subject), value.expr.span);
        let members = self.catalog.types.members(&core).to_vec();
        let case = match &value.exact {
            Some(exact) => self.exact_target(exact, core),
            None if members.contains(&value.expr.ty) => Some(value.expr.ty),
            None => members.into_iter().find(|&member| self.accepts(&value, member)),
        };
        if let Some(Exact::Int(whole)) = value.exact.clone().or_else(|| Exact::of(self.literal(&value.expr)?))
            && let Some(real) = case
            && let Some(bound) = real_bound(whole, real, &test)
        {
            return Some(self.constant(bound, real, span));
        }
        let is_accepted = case.is_some_and(|case| self.accepts(&value, case));
        let value = self.coerce_with(value, case.unwrap_or(core), |_, mut error| {
            (error.help, error.suggestion) = (None, None);
            error.note("a pattern has the subject's type")
        });
        match self.constant_of(&value) {
            Some(constant) if is_accepted => Some(self.constant_expr(constant, span)),
            _ => {
                if is_accepted {
                    self.report(not_constant(span));
                }
                None
            }
        }
    }

    /// `held` is the value of `place`, which is what narrows.
    pub(super) fn pattern_test(
        &mut self,
        pattern: &Pattern,
        [held, place]: [&Expr; 2],
        span: Span,
    ) -> Condition {
        let bounds = match pattern {
            Pattern::Any => return (self.bool(true, span), self.flow.clone()),
            Pattern::Parts(ty, parts) => return self.parts_test(*ty, parts, [held, place], span),
            Pattern::Cases(cases, _) => return self.case_test(held.clone(), place, cases, span),
            Pattern::Constant(value) => vec![(Instruction::Eq, value)],
            Pattern::Range(from, to) => vec![(Instruction::Ge, from), (Instruction::Le, to)],
        };
        let (ty, when_false) = (bounds[0].1.ty, self.flow.clone());
        let mut tests = Vec::new();
        if ty != held.ty {
            tests.push(self.case_test(held.clone(), place, &[ty], span).0);
        }
        for (instruction, bound) in bounds {
            let operands = vec![self.as_cases(held, &[ty], ty), bound.clone()];
            tests.push(self.apply(instruction, operands, TypeId::BOOL, span));
        }
        (
            if tests.len() == 1 {
                tests.remove(0)
            } else {
                Expr { kind: ExprKind::And(tests), ty: TypeId::BOOL, span }
            },
            when_false,
        )
    }
}

fn not_constant(span: Span) -> Diagnostic {
    Diagnostic::new(Kind::NotConstant, span, "a pattern must be known before the program runs")
        .help("compare in a guard: `else if(subject eq value)`")
}
