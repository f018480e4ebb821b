//! Makes implicit conversions explicit. [`Coercions`] says which there are.

use dgm_format::{Instruction, Type, TypeId};

use super::BodyChecker;
use super::value::{Value, attempt, open, retype_jump, sequence, step};
use crate::check::exact::Exact;
use crate::check::relations::{Coercions, NEVER, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::typed::{Expr, ExprKind, StepKind};

impl BodyChecker<'_, '_> {
    pub(super) fn coerce(&mut self, value: Value, to: TypeId) -> Expr {
        self.coerce_with(value, to, |_, error| error)
    }

    /// Converts a value to a type, or reports the mismatch with whatever `explain` adds.
    pub(super) fn coerce_with(
        &mut self,
        value: Value,
        to: TypeId,
        explain: impl FnOnce(&Self, Diagnostic) -> Diagnostic,
    ) -> Expr {
        let span = value.expr.span;
        if value.is_broken() || to == TypeId::UNKNOWN {
            return Value::placeholder(to, span).expr;
        }
        if let Some(exact) = &value.exact {
            if let Some(ty) = self.exact_target(exact, to) {
                let number = self.typed_number(exact, ty, span);
                return self.convert(number, to);
            }
        } else if value.expr.ty == to {
            return value.expr;
        } else if let Some(level) =
            self.levels(&value).into_iter().find(|&level| self.catalog.coerces(level, to))
        {
            let expr = self.narrow_to(value, level);
            return self.convert(expr, to);
        }
        let error = self.mismatch(&value, to);
        self.report(explain(self, error));
        Value::placeholder(to, span).expr
    }

    pub(super) fn accepts(&mut self, value: &Value, to: TypeId) -> bool {
        match &value.exact {
            Some(exact) => self.holds_number(to, exact),
            None => self.levels(value).into_iter().any(|level| self.catalog.coerces(level, to)),
        }
    }

    /// The numeric type that an exact number takes on its way to `to`.
    pub(super) fn exact_target(&self, exact: &Exact, to: TypeId) -> Option<TypeId> {
        let core = self.catalog.core(to);
        let Type::Union(members) = self.ty(core) else {
            return (self.is_real(core) || (self.is_number(core) && matches!(exact, Exact::Int(_))))
                .then_some(core);
        };
        if members.contains(&exact.natural_type()) {
            return Some(exact.natural_type());
        }
        let mut fitting = members.iter().filter(|&&member| self.number_literal(exact, member).is_some());
        fitting.next().copied().filter(|_| fitting.next().is_none())
    }

    /// Makes explicit a conversion that `converts` allows.
    pub(super) fn convert(&mut self, mut expr: Expr, to: TypeId) -> Expr {
        let (from, span) = (expr.ty, expr.span);
        match (self.ty(from).clone(), self.ty(to).clone()) {
            _ if from == to => expr,
            _ if from == NEVER => {
                retype_jump(&mut expr, to);
                expr
            }
            (Type::Unknown, _) | (_, Type::Unknown) => Value::placeholder(to, span).expr,
            (_, Type::Maybe(_) | Type::Fun(_)) if from == NONE => self.default_of(to, span),
            (Type::Error, Type::Fallible(_)) => self.wrap(expr, to),
            (Type::Maybe(inner), Type::Maybe(wanted)) if from != wanted => {
                let value = self.convert(open(expr, inner), wanted);
                attempt(self.wrap(value, to), self.default_of(to, span))
            }
            (Type::Fallible(inner), Type::Fallible(wanted)) if from != wanted => {
                let mut before = Vec::new();
                let held = self.spill(expr, &mut before);
                let value = self.convert(step(held.clone(), StepKind::Unwrap, inner, span), wanted);
                let error = self.wrap(step(held.clone(), StepKind::Failure, TypeId::ERROR, span), to);
                let branch =
                    (self.apply(Instruction::Exists, vec![held], TypeId::BOOL, span), self.wrap(value, to));
                sequence(before, Expr { kind: ExprKind::If(vec![branch], Box::new(error)), ty: to, span })
            }
            (_, Type::Maybe(wanted) | Type::Fallible(wanted)) => {
                let value = self.convert(expr, wanted);
                self.wrap(value, to)
            }
            (Type::Union(_), _) => self.wrap(expr, to),
            (Type::Array(..), Type::Array(..)) if self.catalog.types.loosens(from, to) => {
                self.apply(Instruction::As(to), vec![expr], to, span)
            }
            (_, Type::Array(..) | Type::Map(..)) => self.convert_parts(expr, to),
            (_, Type::Tuple(wanted)) => self.convert_tuple(expr, &wanted, to),
            (_, Type::Fun(wanted)) => self.convert_function(expr, &wanted, to),
            (_, Type::Union(members)) => {
                let member =
                    if members.contains(&from) { from } else { self.catalog.members_for(from, to)[0] };
                let value = self.convert(expr, member);
                self.wrap(value, to)
            }
            _ => {
                self.check_widening(&expr, to);
                self.apply(Instruction::As(to), vec![expr], to, span)
            }
        }
    }

    pub(super) fn wrap(&mut self, expr: Expr, to: TypeId) -> Expr {
        let span = expr.span;
        self.apply(Instruction::Wrap(to), vec![expr], to, span)
    }

    /// A value as it is used where no type is expected.
    pub(super) fn settle(&mut self, value: Value) -> Expr {
        let value = self.narrowest(value);
        self.settle_declared(value)
    }

    /// Like `settle`, but it keeps the declared type of a narrowed place.
    pub(super) fn settle_declared(&mut self, value: Value) -> Expr {
        let Expr { ty, span, .. } = value.expr;
        match (&value.exact, ty) {
            (Some(exact), _) => self.typed_number(exact, ty, span),
            (_, NONE) => {
                let error =
                    Diagnostic::new(Kind::CannotInfer, span, "cannot tell which type this `none` has");
                self.fail(error.help("write the type that is wanted, as in `var int? n = none;`")).expr
            }
            (_, TypeId::VOID | NEVER) => {
                let error = Diagnostic::new(Kind::NotAValue, span, "this gives no value")
                    .label("a value is needed here");
                self.fail(error.note("a function gives one only if it has an output type")).expr
            }
            _ => value.expr,
        }
    }

    /// The type that an exact number takes where `width` is the type around it.
    pub(super) fn type_at_width(&self, exact: &Exact, width: TypeId) -> TypeId {
        let is_wide = matches!(width, TypeId::INT64 | TypeId::UINT64 | TypeId::REAL64);
        match exact {
            Exact::Int(_) if self.is_number(width) && !self.is_real(width) => width,
            Exact::Int(value) if is_wide && i64::try_from(*value).is_ok() => TypeId::INT64,
            Exact::Int(_) => exact.natural_type(),
            _ if self.is_real(width) => width,
            _ => TypeId::REAL64,
        }
    }

    pub(super) fn holds_number(&self, ty: TypeId, number: &Exact) -> bool {
        self.exact_target(number, ty).is_some_and(|ty| self.number_literal(number, ty).is_some())
    }
}
