//! Narrowing: tests and assignments rule out some of a place's [cases](Cases), and it can then be used as the
//! type that holds the rest.

use dgm_format::{Instruction, Literal, Type, TypeId};

use super::BodyChecker;
use super::flow::{Fact, Ground, Key, Part};
use super::value::{Value, step};
use crate::check::relations::{Cases, NEVER, Structure, sorted};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::leading_word;
use crate::typed::{Expr, ExprKind, Step, StepKind, VariableId, VariableKind};

/// A longer path does not narrow.
const MAX_KEY: usize = 100;

impl BodyChecker<'_, '_> {
    pub(super) fn key_of(&self, expr: &Expr) -> Option<Key> {
        let mut budget = MAX_KEY;
        self.key_within(expr, &mut budget).filter(|key| !matches!(key[0], Part::Apply(..)))
    }

    fn key_within(&self, expr: &Expr, budget: &mut usize) -> Option<Key> {
        *budget = budget.checked_sub(1)?;
        match &expr.kind {
            ExprKind::Variable(id) => Some(vec![self.variable_part(*id)?]),
            ExprKind::Constant(id) => Some(vec![Part::Constant(*id)]),
            ExprKind::Open(inner, _) => self.key_within(inner, budget),
            ExprKind::Path(base, steps) => {
                let mut key = self.key_within(base, budget)?;
                *budget = budget.checked_sub(steps.len())?;
                for step in steps {
                    key.extend(self.step_part(step, budget)?);
                }
                Some(key)
            }
            ExprKind::Apply(instruction, operands) => {
                let mut keys: Vec<_> =
                    operands.iter().map(|it| self.key_within(it, budget)).collect::<Option<_>>()?;
                if *instruction != Instruction::Lookup {
                    return Some(vec![Part::Apply(format!("{instruction:?}"), keys)]);
                }
                let index = Part::Index(keys.pop()?);
                keys.pop().map(|container| [container, vec![index]].concat())
            }
            ExprKind::Builtin(dgm_format::Builtin::Len, arguments) => match &arguments[..] {
                [crate::typed::Argument::Value(of)] => {
                    Some(vec![Part::Apply("len".into(), vec![self.key_within(of, budget)?])])
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// The outer `None` is for a step that a key cannot describe, the inner for one that stays in place.
    fn step_part(&self, step: &Step, budget: &mut usize) -> Option<Option<Part>> {
        Some(match &step.kind {
            StepKind::Field(name) => Some(Part::Field(name.clone())),
            StepKind::Index(index) => Some(Part::Index(self.key_within(index, budget)?)),
            StepKind::Unwrap | StepKind::Failure | StepKind::Narrow => None,
        })
    }

    pub(super) fn variable_part(&self, id: VariableId) -> Option<Part> {
        let variable = &self.variables[id];
        let part = if variable.kind == VariableKind::Const { Part::ConstVariable } else { Part::Variable };
        (!variable.name.is_empty()).then(|| part(variable.span))
    }

    /// The types that a value can be used as, from its declared type to its narrowest.
    pub(super) fn levels(&mut self, value: &Value) -> Vec<TypeId> {
        let steps = value.narrowed.as_ref().map(|fact| self.catalog.narrowing(value.expr.ty, &fact.cases));
        std::iter::once(value.expr.ty).chain(steps.into_iter().flatten().map(|step| step.1)).collect()
    }

    pub(super) fn narrowed_type(&mut self, value: &Value) -> TypeId {
        if value.narrowed.is_none() {
            value.expr.ty
        } else {
            self.levels(value).pop().unwrap_or(value.expr.ty)
        }
    }

    /// A value as one of its `levels`.
    pub(super) fn narrow_to(&mut self, value: Value, ty: TypeId) -> Expr {
        let mut expr = value.expr;
        for (kind, next) in
            value.narrowed.map(|fact| self.catalog.narrowing(expr.ty, &fact.cases)).unwrap_or_default()
        {
            if expr.ty == ty {
                break;
            }
            let span = expr.span;
            expr = step(expr, kind, next, span);
        }
        expr
    }

    /// A value as its narrowest type. An exact number stays exact.
    pub(super) fn narrowest(&mut self, value: Value) -> Value {
        if value.narrowed.is_none() {
            return value;
        }
        Value { root: value.root, ..self.narrow_to(value, NEVER).into() }
    }

    /// What a test looks at: the declared type, less those levels of a nested maybe or fallible that
    /// are known to be open already.
    pub(super) fn next_level(&mut self, mut value: Value) -> Value {
        while let Some(inner) = self.catalog.opened_types(value.expr.ty).pop()
            && self.catalog.inner(inner).is_some()
            && !value.is_only_implied()
            && self.levels(&value).contains(&inner)
        {
            let (root, narrowed) = (value.root, value.narrowed.clone());
            value = Value { root, narrowed, ..self.narrow_to(value, inner).into() };
        }
        value
    }

    /// What a place holds once this has been stored in it.
    pub(super) fn assigned_fact(&self, value: &Expr) -> Fact {
        Fact { cases: self.possible_cases(value), ground: Ground::Assigned }
    }

    fn possible_cases(&self, expr: &Expr) -> Cases {
        let wrapping = |inner: TypeId, cases: Cases| match *self.ty(expr.ty) {
            Type::Fallible(held) if inner == TypeId::ERROR && held != inner => vec![expr.ty],
            _ => cases,
        };
        match &expr.kind {
            _ if !self.catalog.has_cases(expr.ty) => vec![expr.ty],
            ExprKind::Apply(Instruction::Wrap(_), inner) => {
                wrapping(inner[0].ty, self.possible_cases(&inner[0]))
            }
            ExprKind::Constant(id) if let Literal::Wrapped(inner) = self.catalog.constant(*id).literal => {
                let inner = self.constant_expr(inner, expr.span);
                wrapping(inner.ty, self.possible_cases(&inner))
            }
            ExprKind::If(branches, otherwise) => {
                let values = branches.iter().map(|branch| &branch.1).chain([&**otherwise]);
                sorted(values.flat_map(|value| self.possible_cases(value)).collect())
            }
            ExprKind::Attempt(options, fallback) => sorted(
                options.iter().chain([&**fallback]).flat_map(|value| self.possible_cases(value)).collect(),
            ),
            ExprKind::Sequence(_, value) => self.possible_cases(value),
            ExprKind::Jump(_) => Vec::new(),
            _ => self.catalog.cases(expr.ty),
        }
    }

    /// Notes that a place, which is read as `place`, has been given a new value.
    pub(super) fn note_assigned(&mut self, place: &Expr, fact: Fact) {
        self.forget(place);
        let keeps_value = !fact.cases.contains(&place.ty) || fact.ground != Ground::Assigned;
        if self.catalog.has_cases(place.ty)
            && keeps_value
            && fact.cases != self.catalog.cases(place.ty)
            && let Some(key) = self.key_of(place)
        {
            self.flow.insert(key, fact);
        }
    }

    pub(super) fn forget_variable(&mut self, id: VariableId) {
        self.forget(&self.read(id, Span::default()));
    }

    /// A place as it is read here, with what is known about it.
    pub(super) fn observe(&self, expr: Expr) -> Value {
        Value { narrowed: self.known_of(&expr), ..expr.into() }
    }

    fn known_of(&self, place: &Expr) -> Option<Fact> {
        if !self.catalog.has_cases(place.ty) {
            return None;
        }
        let known = (!self.flow.is_blank()).then(|| self.flow.get(&self.key_of(place)?).cloned()).flatten();
        known.or_else(|| matches!(place.kind, ExprKind::Constant(_)).then(|| self.assigned_fact(place)))
    }

    /// The type that a copy of the value should have. What was last assigned to a union is no reason to leave
    /// its other members out, and what is only implied is none to leave anything out.
    pub(super) fn lasting_type(&mut self, value: &Value) -> TypeId {
        if value.is_only_implied() {
            return value.expr.ty;
        }
        let union = self.levels(value).into_iter().find(|&level| matches!(self.ty(level), Type::Union(_)));
        union.filter(|_| value.is_only_assigned()).unwrap_or_else(|| self.narrowed_type(value))
    }

    /// Notes that a test has found a place to be in one of these cases.
    pub(super) fn note_tested(&mut self, place: &Expr, tested: &[TypeId]) {
        self.note_found(place, tested, Ground::Tested);
    }

    pub(super) fn note_found(&mut self, place: &Expr, found: &[TypeId], how: Ground) {
        let Some(key) = self.key_of(place).filter(|_| self.catalog.has_cases(place.ty) && !found.is_empty())
        else {
            return;
        };
        let fact = match self.known_of(place) {
            None => Fact { cases: found.to_vec(), ground: how },
            Some(Fact { mut cases, ground }) => {
                cases.retain(|case| found.binary_search(case).is_ok());
                match (ground, how) {
                    (_, Ground::Implied) if cases.is_empty() => Fact { cases: found.to_vec(), ground: how },
                    _ if cases.is_empty() => Fact { cases: found.to_vec(), ground: Ground::Surprise },
                    (Ground::Assigned, Ground::Tested) if found == cases => {
                        Fact { cases, ground: Ground::Confirmed }
                    }
                    (Ground::Implied, _) => Fact { cases, ground: how },
                    _ => Fact { cases, ground },
                }
            }
        };
        self.flow.insert(key, fact);
    }

    /// Forgets what depends on a place that is written.
    pub(super) fn forget(&mut self, place: &Expr) {
        if let Some(written) = (!self.flow.is_blank()).then(|| self.key_of(place)).flatten() {
            self.flow.forget(&written);
        }
    }

    pub fn warn_if_unreachable(&mut self, span: Span) {
        if let Some(cause) = self.flow.take_cause() {
            let warning = Diagnostic::new(Kind::Unreachable, span, "this code can never run")
                .also(cause, "control does not get past this");
            let [before, after] = [cause, span].map(|span| leading_word(self.source().slice(span)));
            self.report(match (before, after) {
                ("loop", "if") => warning.help("if this is the loop's condition, put `;` after its `)`"),
                _ => warning,
            });
        }
    }
}
