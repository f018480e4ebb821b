//! `when`, which becomes a chain of conditions.

use dgm_format::{Instruction, Type, TypeId};

use super::BodyChecker;
use super::comparisons::real_bound;
use super::conditions::Condition;
use super::coverage::{Coverage, Pattern};
use super::flow::Flow;
use super::infer::open::Open;
use super::matrix::TooComplex;
use super::tuple_patterns::bound_names;
use super::value::{Hint, Value, jump, sequence, statement, step};
use crate::check::def::{Def, Origin, Sought};
use crate::check::exact::Exact;
use crate::check::messages::listed;
use crate::check::relations::{Cases, NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, PatternKind};
use crate::typed::{Block, Expr, ExprKind, Jump, StepKind, Stmt, StmtKind, VariableKind};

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
            self.arms(written, must_cover, |checker, body| match body {
                ast::Body::Block(block) => checker.block(block),
                ast::Body::Value(value) => vec![checker.expression_statement(value)],
            });
        let otherwise = otherwise
            .unwrap_or_else(|| Vec::from_iter(is_exhaustive.then(|| statement(self.unmatched(written)))));
        before.push(Stmt { kind: StmtKind::If(branches, otherwise), span });
        StmtKind::Block(before)
    }

    pub(super) fn when_value(&mut self, written: &ast::When, hint: Hint, span: Span) -> Open {
        let arms = self.arms(
            written,
            |_, _| true,
            |checker, body| match body {
                ast::Body::Value(value) => {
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
        written: &ast::When,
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
                self.report(not_covered(missing, written.keyword.to(written.subject.span)));
            } else if matches!(self.ty(ty), Type::Fallible(_))
                && !subject.coverage.cases.contains(&ty)
                && !subject.is_broken
            {
                let warning = Diagnostic::new(
                    Kind::IgnoredError,
                    written.subject.span,
                    "an error here would go unnoticed",
                );
                self.report(warning.help("add the arm `is error e`, or put `try` before it"));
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
        let (mut alternatives, mut matched, mut bindings) = (Vec::new(), Flow::unreachable(), Vec::new());
        for written in &arm.patterns {
            let Some(pattern) = self.pattern(written, subject.held.ty) else {
                subject.is_broken = true;
                matched.join(self.flow.clone());
                alternatives.push(self.bool(false, written.span));
                bound_names(written).into_iter().for_each(|name| self.bind(name, Def::Broken));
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
            if let Some(name) = bound_names(written).first() {
                if arm.patterns.len() > 1 {
                    let error = Diagnostic::new(
                        Kind::InvalidPattern,
                        name.span,
                        "a pattern that binds a name must be alone in its arm",
                    );
                    self.report(error.help("join the types with `|`, or give each an arm"));
                }
                self.bind_pattern(&pattern, &subject.held, &mut bindings);
            }
            if arm.guard.is_none() {
                subject.coverage.add(self.catalog, &pattern);
            }
        }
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

    fn bind_pattern(&mut self, pattern: &Pattern, held: &Expr, out: &mut Block) {
        match *pattern {
            Pattern::Cases(ref cases, Some((name, ty))) => self.bind_case(name, ty, cases, held, out),
            Pattern::Parts(ty, ref parts) => {
                let whole = self.as_cases(held, &[ty], ty);
                for (index, pattern) in parts.iter().enumerate() {
                    let part = self.part(&whole, index, held.span);
                    self.bind_pattern(pattern, &part, out);
                }
            }
            _ => {}
        }
    }

    fn bind_case(&mut self, name: &ast::Name, ty: TypeId, cases: &[TypeId], held: &Expr, out: &mut Block) {
        if ty == NONE {
            self.report(Diagnostic::new(Kind::InvalidPattern, name.span, "`none` has no value to name"));
            return self.bind(name, Def::Broken);
        }
        let value = self.as_cases(held, cases, ty);
        let variable = self.declare_local(
            name,
            value.ty,
            VariableKind::Const,
            Origin::Given("copy it into a `var`, or change the subject itself"),
        );
        out.push(Stmt { kind: StmtKind::Let(variable, value), span: name.span });
    }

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

fn not_covered(missing: Result<Vec<String>, TooComplex>, span: Span) -> Diagnostic {
    match missing {
        Ok(missing) => Diagnostic::new(
            Kind::MissingCase,
            span,
            format!("this `when` does not cover {}", listed(missing)),
        )
        .help("add an arm for each, or an `else`"),
        Err(TooComplex) => {
            Diagnostic::new(Kind::Limit, span, "these patterns are too intricate to check for missing cases")
                .help("add an `else`")
        }
    }
}

fn not_constant(span: Span) -> Diagnostic {
    Diagnostic::new(Kind::NotConstant, span, "a pattern must be known before the program runs")
        .help("compare in a guard: `else if(subject eq value)`")
}
