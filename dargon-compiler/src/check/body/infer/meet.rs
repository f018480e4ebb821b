//! Values that stand for one another, such as the arms of an `if` or the elements of an array, and the type
//! at which they meet.

use std::collections::BTreeSet;

use dgm_format::TypeId;

use super::bound::Bound;
use super::open::Open;
use crate::check::body::BodyChecker;
use crate::check::body::flow::{Fact, Ground};
use crate::check::body::value::{Hint, Value};
use crate::check::relations::{Coercions, NEVER, NONE, Structure, sorted};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::typed::Expr;

impl BodyChecker<'_, '_> {
    /// One of several values, which `choose` puts together once they have one type. It stays open if they all are.
    pub(in crate::check::body) fn choice(
        &mut self,
        arms: Vec<Open>,
        hint: Hint,
        what: &'static str,
        span: Span,
        choose: impl FnOnce(Vec<Expr>, TypeId) -> Expr + 'static,
    ) -> Open {
        let leaves = |arm: &Open| arm.value().is_some_and(|value| value.expr.ty == NEVER);
        let is_flexible = self.firm(hint).is_none()
            && arms.iter().all(|arm| arm.typed().is_none())
            && !arms.iter().all(leaves);
        if !is_flexible && !arms.iter().any(|arm| self.can_wait(arm)) {
            return self.chosen(arms, hint, what, choose).into();
        }
        let (bound, has_syntax) = (self.bound_of_siblings(&arms), arms.iter().any(Open::has_syntax));
        Open::new(bound, span, move |checker, hint| checker.chosen(arms, hint, what, choose))
            .with_syntax(has_syntax)
    }

    /// What is known of all the values holds for the one that is chosen.
    fn chosen(
        &mut self,
        arms: Vec<Open>,
        hint: Hint,
        what: &str,
        choose: impl FnOnce(Vec<Expr>, TypeId) -> Expr,
    ) -> Value {
        let values = self.build_together(arms, hint);
        let known: Vec<_> = values.iter().map(|value| value.narrowed.clone()).collect();
        let (exprs, ty) = self.meet(values, hint, what);
        let may_be_narrower = self.firm(hint) == Some(ty) || known.iter().any(Option::is_some);
        let narrowed = (self.catalog.has_cases(ty) && may_be_narrower).then(|| {
            let is_implied = known.iter().flatten().any(|fact| fact.ground == Ground::Implied);
            let all = self.catalog.cases(ty);
            let cases = known.into_iter().zip(&exprs).flat_map(|(fact, expr)| {
                let fact = fact.filter(|fact| fact.cases.iter().all(|case| all.contains(case)));
                fact.unwrap_or_else(|| self.assigned_fact(expr)).cases
            });
            Fact {
                cases: sorted(cases.collect()),
                ground: if is_implied { Ground::Implied } else { Ground::Assigned },
            }
        });
        Value { narrowed, ..choose(exprs, ty).into() }
    }

    /// Builds each of some values with an eye to the others.
    pub(in crate::check::body) fn build_together(&mut self, opens: Vec<Open>, mut hint: Hint) -> Vec<Value> {
        if self.firm(hint).is_none() && opens.len() > 1 && opens.iter().any(|open| open.value().is_none()) {
            let bound = self.bound_of_siblings(&opens);
            hint = self.meeting_hint(&opens, &bound, hint);
        }
        opens.into_iter().map(|open| self.build(open, hint)).collect()
    }

    /// Like `bound_of`. Only a plain number takes after its siblings whatever their type.
    pub(in crate::check::body) fn bound_of_siblings(&mut self, opens: &[Open]) -> Bound {
        let mut all = Bound::default();
        for open in opens {
            match open {
                Open::Value(value) => self.add_value(&mut all, value),
                Open::Unbuilt(unbuilt) => {
                    let mut bound = unbuilt.bound.clone();
                    bound.stand_alone();
                    all.merge(&bound);
                }
            }
        }
        all
    }

    /// The hint with which each of some values, whose bound this is, fits in with the others.
    pub(in crate::check::body) fn meeting_hint(&mut self, opens: &[Open], bound: &Bound, hint: Hint) -> Hint {
        let bound = self.inference.flatten(bound);
        match self.decide(&bound, hint) {
            Some(ty) if self.is_number(self.catalog.core(ty)) => Hint::soft(ty),
            Some(ty) => Hint::of(ty),
            None => opens.iter().find_map(Open::typed).map_or(hint, |typed| Hint::soft(typed.expr.ty)),
        }
    }

    /// Converts values to one type.
    pub(in crate::check::body) fn meet(
        &mut self,
        values: Vec<Value>,
        hint: Hint,
        what: &str,
    ) -> (Vec<Expr>, TypeId) {
        let ty = self.meeting_type(&values, hint, what);
        (values.into_iter().map(|value| self.coerce(value, ty)).collect(), ty)
    }

    fn meeting_type(&mut self, values: &[Value], hint: Hint, what: &str) -> TypeId {
        if values.iter().any(Value::is_broken) {
            return TypeId::UNKNOWN;
        }
        let mut bound = Bound::default();
        values.iter().for_each(|value| self.add_value(&mut bound, value));
        if let Some(firm) = self.firm(hint).filter(|&firm| self.accepts_all(values, firm)) {
            return firm;
        } else if bound.is_empty() {
            return NEVER;
        } else if let Some(ty) = self.decide(&bound, if hint.is_soft { hint } else { Hint::NONE }) {
            return ty;
        } else if let Some(firm) = self.firm(hint) {
            // Each value that does not convert is reported as it is converted.
            return firm;
        }
        // Places that are narrowed to different members still have their union in common.
        let declared = values.iter().filter(|value| value.narrowed.is_some()).map(|value| value.expr.ty);
        let wider: BTreeSet<_> = declared.chain(self.complete(hint)).collect();
        wider
            .into_iter()
            .find(|&ty| self.accepts_all(values, ty))
            .unwrap_or_else(|| self.report_conflict(values, what))
    }

    fn accepts_all(&mut self, values: &[Value], ty: TypeId) -> bool {
        values.iter().all(|value| self.accepts(value, ty))
    }

    /// Points at the first value that has no type in common with those before it. Numbers come last, as they
    /// fit in with the others.
    fn report_conflict(&mut self, values: &[Value], what: &str) -> TypeId {
        let (numbers, typed): (Vec<_>, Vec<_>) = values.iter().partition(|value| value.exact.is_some());
        let (mut ty, mut decided_at) = (NEVER, values[0].expr.span);
        for value in typed.into_iter().chain(numbers) {
            let found = match value.exact {
                Some(_) if self.accepts(value, ty) => continue,
                _ => self.lasting_type(value),
            };
            let Some(common) = self.catalog.common_type(ty, found) else {
                let error = Diagnostic::new(
                    Kind::TypeMismatch,
                    value.expr.span,
                    format!("{what} have different types"),
                )
                .label(format!("this is {}", self.show(found)))
                .also(decided_at, format!("this is {}", self.show(ty)))
                .help("convert one of them, or write a type that holds both, such as a union");
                return self.bad_type(error);
            };
            if common != ty {
                (ty, decided_at) = (common, value.expr.span);
            }
        }
        if ty == NONE { self.settle(Value::placeholder(NONE, decided_at)).ty } else { ty }
    }
}
