//! `when`, which becomes a chain of conditions.

use dgm_format::{Type, TypeId};

use super::BodyChecker;
use super::coverage::Coverage;
use super::flow::Flow;
use super::infer::open::Open;
use super::value::{Hint, Value, jump, sequence, statement};

use crate::check::relations::{Cases, NEVER, Structure};
use crate::diagnostic::{Diagnostic, Kind, placement};
use crate::source::Span;
use crate::syntax::tree as ast;
use crate::typed::{Block, Expr, ExprKind, Jump, Stmt, StmtKind};

struct Subject {
    /// As it is written, which is what narrows.
    place: Expr,
    /// Can be read any number of times.
    held: Expr,
    /// The cases that the arms must cover.
    possible: Cases,
    coverage: Coverage,
    /// A pattern has an error, so what is covered is not known.
    is_broken: bool,
}

/// Each arm with its condition, and what happens where none holds.
struct Arms<T> {
    before: Block,
    branches: Vec<(Expr, T)>,
    otherwise: Option<T>,
    /// Without an `else`, a value that no arm matches can only come of an unseen change.
    is_exhaustive: bool,
}

impl BodyChecker<'_, '_> {
    pub(super) fn when_statement(&mut self, written: &ast::When, span: Span) -> StmtKind {
        let must_cover = |checker: &Self, ty| {
            matches!(checker.ty(ty), Type::Enum(_) | Type::Union(_)) || checker.is_tuple_of_cases(ty)
        };
        let Arms { mut before, branches, otherwise, is_exhaustive } =
            self.arms((written, span), must_cover, |checker, body| match body {
                ast::Body::Block(block) => checker.block(block),
                ast::Body::Value(value) => {
                    checker.point(value.span);
                    vec![checker.expression_statement(value)]
                }
            });
        let otherwise = otherwise
            .unwrap_or_else(|| Vec::from_iter(is_exhaustive.then(|| statement(self.unmatched(written)))));
        before.push(Stmt { kind: StmtKind::If(branches, otherwise), span });
        StmtKind::Block(before)
    }

    pub(super) fn when_value(&mut self, written: &ast::When, hint: Hint, span: Span) -> Open {
        let arms = self.arms(
            (written, span),
            |_, _| true,
            |checker, body| match body {
                ast::Body::Value(value) => {
                    checker.point(value.span);
                    let open = checker.check_open(value, hint);
                    checker.with_arm_names(open)
                }
                ast::Body::Block(block) => checker.block_arm(block).into(),
            },
        );
        let (conditions, mut values): (Vec<_>, Vec<_>) = arms.branches.into_iter().unzip();
        values.push(arms.otherwise.unwrap_or_else(|| self.unmatched(written).into()));
        self.conditional(arms.before, conditions, values, hint, span)
    }

    /// Syntax that waits for a later arm's type still needs the name that its own pattern has bound.
    fn with_arm_names(&mut self, open: Open) -> Open {
        if !open.has_syntax() {
            return open;
        }
        let names = self.scopes.block_names();
        open.around(move |checker, open, hint| {
            checker.scoped(|checker| {
                names.iter().for_each(|(name, def)| _ = checker.scopes.bind(name, *def));
                checker.build(open, hint)
            })
        })
    }

    /// A block gives no value, so among arms that do, it can only leave.
    fn block_arm(&mut self, written: &ast::Block) -> Value {
        let mut block = self.block(written);
        let is_simple = block.iter().all(|it| matches!(it.kind, StmtKind::Let(..) | StmtKind::Expr(_)));
        match block.pop() {
            Some(Stmt { kind: StmtKind::Expr(last), .. }) if is_simple && !self.flow.is_reachable() => {
                sequence(block, Expr { ty: NEVER, ..last }).into()
            }
            _ => self.fail(
                Diagnostic::new(
                    Kind::NotAValue,
                    written.span,
                    "this arm gives no value, though its `when` must",
                )
                .help("write it as `= value;`, or make the `when` a statement that assigns in each arm"),
            ),
        }
    }

    fn unmatched(&mut self, written: &ast::When) -> Expr {
        let message =
            self.text("no arm matches: the subject has changed since it was narrowed", written.keyword);
        jump(Jump::Fault(Box::new(message)), written.keyword)
    }

    fn arms<T>(
        &mut self,
        (written, span): (&ast::When, Span),
        must_cover: impl Fn(&Self, TypeId) -> bool,
        mut body: impl FnMut(&mut Self, &ast::Body) -> T,
    ) -> Arms<T> {
        let mut arms =
            Arms { before: Vec::new(), branches: Vec::new(), otherwise: None, is_exhaustive: false };
        let (mut subject, ty) = self.subject(written, &mut arms.before);
        let mut after = Flow::unreachable();
        for arm in &written.arms {
            if arms.otherwise.is_some() {
                self.report(
                    Diagnostic::new(Kind::Unreachable, arm.span, "this arm can never match")
                        .note("it comes after `else`"),
                );
            }
            let (condition, checked, when_false) = self.scoped(|checker| {
                let (condition, when_false) = checker.arm_condition(arm, &mut subject);
                (condition, body(checker, &arm.body), when_false)
            });
            after.join(std::mem::replace(&mut self.flow, when_false));
            match condition {
                _ if arms.otherwise.is_some() => {}
                Some(condition) => arms.branches.push((condition, checked)),
                None => arms.otherwise = Some(checked),
            }
        }
        if arms.otherwise.is_none() {
            let missing = subject.coverage.missing(self.catalog, &subject.possible);
            let is_needed = must_cover(self, ty);
            // After an error, the arms are taken to cover all only if that spares a missing `return`.
            let is_excused = (is_needed || subject.is_broken) && !after.is_reachable();
            let is_covered = missing.as_ref().is_ok_and(Vec::is_empty);
            arms.is_exhaustive = is_covered || is_excused;
            if is_needed && !is_covered && !subject.is_broken {
                self.report(self.not_covered((written, span), missing, &subject.possible));
            } else if matches!(self.ty(ty), Type::Fallible(_))
                && !subject.coverage.cases.contains(&ty)
                && !subject.is_broken
            {
                let warning = Diagnostic::new(
                    Kind::IgnoredError,
                    written.subject.span,
                    "an error here would go unnoticed",
                );
                let arm = placement::new_arms(
                    self.source(),
                    (written, span),
                    [("is error e".into(), Some("fail(e.message)".into()))],
                );
                let warning = warning.help("add the arm `is error e`, or put `try` before it");
                self.report(warning.offer(arm.map(|arm| arm.titled("add the arm `is error e`"))));
            }
        }
        if arms.is_exhaustive {
            self.flow.end_quietly();
        }
        self.flow.join(after);
        arms
    }

    /// Also gives the type that decides whether a statement must cover every case.
    fn subject(&mut self, written: &ast::When, before: &mut Block) -> (Subject, TypeId) {
        let value = self.check(&written.subject, Hint::NONE);
        let value = self.next_level(value);
        let levels = self.levels(&value);
        let narrowed = self.lasting_type(&value);
        let place = self.settle_declared(value);
        let possible = match narrowed == TypeId::ERROR && !self.catalog.cases(place.ty).contains(&narrowed) {
            true => vec![levels[levels.len() - 2]],
            false => self.catalog.cases(narrowed),
        };
        let is_stable =
            matches!(place.kind, ExprKind::Variable(_)) && written.arms.iter().all(|arm| arm.guard.is_none());
        let held = if is_stable { place.clone() } else { self.hold(place.clone(), before) };
        let is_broken = place.ty == TypeId::UNKNOWN;
        (Subject { place, held, possible, coverage: Coverage::default(), is_broken }, narrowed)
    }

    /// A plain `else` has no condition.
    fn arm_condition(&mut self, arm: &ast::Arm, subject: &mut Subject) -> (Option<Expr>, Flow) {
        let (mut alternatives, mut matched, mut patterns) = (Vec::new(), Flow::unreachable(), Vec::new());
        for written in &arm.patterns {
            let Some(pattern) = self.pattern(written, subject.held.ty) else {
                subject.is_broken = true;
                matched.join(self.flow.clone());
                alternatives.push(self.bool(false, written.span));

                continue;
            };
            if subject.coverage.includes(self.catalog, &pattern) {
                self.report(
                    Diagnostic::new(Kind::Unreachable, written.span, "this pattern can never match")
                        .note("an earlier one matches all that it does"),
                );
            }
            let (test, when_false) =
                self.pattern_test(&pattern, [&subject.held, &subject.place], written.span);
            matched.join(std::mem::replace(&mut self.flow, when_false));
            alternatives.push(test);
            if arm.guard.is_none() {
                subject.coverage.add(self.catalog, &pattern);
            }
            patterns.push(pattern);
        }
        let bindings = self.bind_patterns(&arm.patterns, &patterns, &alternatives, &subject.held);
        let join = |kind: fn(Vec<Expr>) -> ExprKind, mut operands: Vec<Expr>| match operands.len() {
            0 | 1 => operands.pop(),
            _ => Some(Expr { kind: kind(operands), ty: TypeId::BOOL, span: arm.span }),
        };
        let mut when_false = match alternatives.is_empty() {
            true => Flow::unreachable(),
            false => std::mem::replace(&mut self.flow, matched),
        };
        let mut all = Vec::from_iter(join(ExprKind::Or, alternatives));
        if !bindings.is_empty() {
            all.push(sequence(bindings, self.bool(true, arm.span)));
        }
        if let Some(guard) = &arm.guard {
            let (guard, refused) = self.condition(guard);
            when_false.join(refused);
            all.push(guard);
        }
        (join(ExprKind::And, all), when_false)
    }
}
