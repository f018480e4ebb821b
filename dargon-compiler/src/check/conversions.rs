//! Implicit conversions, the type at which several values meet, and the errors where there is none.

use dgm_format::{Constraint, Instruction, IntType, Length, RealType, Type, TypeId};

use super::exact::Exact;
use super::flow::{Fact, Ground, sorted};
use super::value::{Hint, Value, attempt, open, retype_jump, sequence, step};
use super::{Checker, HOLE, NEVER, NONE, listed};
use crate::diagnostic::Diagnostic;
use crate::typed::{Expr, ExprKind, StepKind};

impl Checker<'_> {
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
        } else if let Some(level) = self.levels(&value).into_iter().find(|&level| self.converts(level, to)) {
            let expr = self.narrow_to(value, level);
            return self.convert(expr, to);
        }
        let error = self.mismatch(&value, to);
        self.report(explain(self, error));
        Value::placeholder(to, span).expr
    }

    pub(super) fn accepts(&mut self, value: &Value, to: TypeId) -> bool {
        match &value.exact {
            Some(exact) => {
                self.exact_target(exact, to).is_some_and(|ty| self.number_literal(exact, ty).is_some())
            }
            None => self.levels(value).into_iter().any(|level| self.converts(level, to)),
        }
    }

    /// The numeric type that an exact number takes on its way to `to`.
    pub(super) fn exact_target(&self, exact: &Exact, to: TypeId) -> Option<TypeId> {
        let core = self.core(to);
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

    pub(super) fn converts(&self, from: TypeId, to: TypeId) -> bool {
        if from == to || from == NEVER || from == TypeId::UNKNOWN || to == TypeId::UNKNOWN {
            return true;
        }
        match (self.ty(from), self.ty(to)) {
            (_, Type::Maybe(_) | Type::Fun(_)) if from == NONE => true,
            (Type::Error, Type::Fallible(_)) => true,
            (Type::Void, _) | (_, Type::Fallible(TypeId::VOID)) => false,
            (&Type::Maybe(inner), &Type::Maybe(wanted))
            | (&Type::Fallible(inner), &Type::Fallible(wanted)) => {
                from == wanted || self.converts(inner, wanted)
            }
            (_, &(Type::Maybe(wanted) | Type::Fallible(wanted))) => self.converts(from, wanted),
            (Type::Union(some), Type::Union(all)) => some.iter().all(|member| all.contains(member)),
            (_, Type::Union(members)) => members.contains(&from) || self.members_for(from, to).len() == 1,
            (Type::Array(..), Type::Array(..)) => self.catalog.types.loosens(from, to),
            _ => self.widens(from, to),
        }
    }

    /// The members of a union to which a type converts.
    fn members_for(&self, from: TypeId, union: TypeId) -> Vec<TypeId> {
        let members = self.catalog.types.members(&union).iter().copied();
        members
            .filter(|&member| self.widens(from, member) || self.catalog.types.loosens(from, member))
            .collect()
    }

    pub(super) fn widens(&self, from: TypeId, to: TypeId) -> bool {
        match (self.ty(from), self.ty(to)) {
            (Type::Int(a), Type::Int(b)) => {
                b.range().contains(a.range().start()) && b.range().contains(a.range().end())
            }
            (Type::Int(int), Type::Real(RealType::F32)) => int.bits() <= 32,
            (Type::Int(_) | Type::Real(_), Type::Real(RealType::F64)) => true,
            _ => from == to,
        }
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
            (_, Type::Union(members)) => {
                let member = if members.contains(&from) { from } else { self.members_for(from, to)[0] };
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
                let error = Diagnostic::error(span, "cannot tell which type this `none` has");
                self.fail(error.help("write the type that is wanted, as in `var int? n = none;`")).expr
            }
            (_, TypeId::VOID | NEVER) => {
                let error = Diagnostic::error(span, "this gives no value").label("a value is needed here");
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

    /// The narrowest type to which both convert.
    pub(super) fn common_type(&mut self, a: TypeId, b: TypeId) -> Option<TypeId> {
        if a == TypeId::UNKNOWN || b == TypeId::UNKNOWN {
            return Some(TypeId::UNKNOWN);
        }
        if self.converts(b, a) && !matches!(self.ty(b), Type::Array(_, Length::Resizable)) {
            return Some(a);
        }
        if self.converts(a, b) {
            return Some(b);
        }
        let common = match (self.ty(a).clone(), self.ty(b).clone()) {
            (Type::Void, _) | (_, Type::Void) => return None,
            _ if self.converts(b, a) => a,
            (Type::Fallible(inner), _) => self.common_inside(Type::Fallible, inner, b)?,
            (_, Type::Fallible(inner)) => self.common_inside(Type::Fallible, inner, a)?,
            (Type::Maybe(inner), _) => self.common_inside(Type::Maybe, inner, b)?,
            (_, Type::Maybe(inner)) => self.common_inside(Type::Maybe, inner, a)?,
            _ if a == NONE || b == NONE => self.catalog.types.maybe(if a == NONE { b } else { a }),
            (Type::Array(element, _), Type::Array(..)) => {
                self.catalog.types.array(element, Length::Resizable)
            }
            (Type::Int(_), Type::Int(_)) => IntType::ALL
                .map(IntType::id)
                .into_iter()
                .find(|&ty| self.widens(a, ty) && self.widens(b, ty))?,
            _ => TypeId::REAL64,
        };
        (self.converts(a, common) && self.converts(b, common)).then_some(common)
    }

    fn common_inside(&mut self, wrapper: fn(TypeId) -> Type, inner: TypeId, other: TypeId) -> Option<TypeId> {
        let other = self.inner(other).filter(|&held| *self.ty(other) == wrapper(held)).unwrap_or(other);
        let common = self.common_type(inner, other)?;
        Some(self.catalog.types.intern(wrapper(common)))
    }

    /// Converts values that stand for one another, such as the arms of an `if`, to one type.
    pub(super) fn meet(&mut self, values: Vec<Value>, hint: Hint, what: &str) -> (Vec<Expr>, TypeId) {
        let ty = self.meeting_type(&values, hint, what);
        (values.into_iter().map(|value| self.coerce(value, ty)).collect(), ty)
    }

    /// Like `meet`, for values of which one is chosen. What is known of them all holds for that one.
    pub(super) fn meet_in(
        &mut self,
        values: Vec<Value>,
        hint: Hint,
        what: &str,
        choose: impl FnOnce(Vec<Expr>, TypeId) -> Expr,
    ) -> Value {
        let known: Vec<_> = values.iter().map(|value| value.narrowed.clone()).collect();
        let (exprs, ty) = self.meet(values, hint, what);
        let narrowed = (self.has_cases(ty) && known.iter().any(Option::is_some)).then(|| {
            let all = self.cases(ty);
            let cases = known.into_iter().zip(&exprs).flat_map(|(fact, expr)| {
                let fact = fact.filter(|fact| fact.cases.iter().all(|case| all.contains(case)));
                fact.unwrap_or_else(|| self.assigned_fact(expr)).cases
            });
            Fact { cases: sorted(cases.collect()), ground: Ground::Assigned }
        });
        Value { narrowed, ..choose(exprs, ty).into() }
    }

    /// Like `common_type`, where arrays and maps are literals that could be read with other elements.
    pub(super) fn common_shape(&mut self, a: TypeId, b: TypeId) -> Option<TypeId> {
        let is_named = |ty| self.catalog.types.recursive_alias(ty).is_some();
        let shape = match (self.ty(a).clone(), self.ty(b).clone()) {
            _ if a == b || is_named(a) || is_named(b) => return self.common_type(a, b),
            (Type::Array(a, _), Type::Array(b, _)) => {
                Type::Array(self.common_shape(a, b)?, Length::Resizable)
            }
            (Type::Map(key, a), Type::Map(other, b)) if key == other => {
                Type::Map(key, self.common_shape(a, b)?)
            }
            _ => return self.common_type(a, b),
        };
        Some(self.catalog.types.intern(shape))
    }

    fn meeting_type(&mut self, values: &[Value], hint: Hint, what: &str) -> TypeId {
        if values.iter().any(Value::is_broken) {
            return TypeId::UNKNOWN;
        }
        let is_firm = !hint.is_width && !self.has_hole(hint.ty) && hint.ty != TypeId::VOID;
        if is_firm && values.iter().all(|value| self.accepts(value, hint.ty)) {
            return hint.ty;
        }
        // Exact numbers come last, as they fit in with the others.
        let (exact, typed): (Vec<_>, Vec<_>) = values.iter().partition(|value| value.exact.is_some());
        let (mut ty, mut decided_at) = (NEVER, None);
        for value in typed.into_iter().chain(exact) {
            let found = match &value.exact {
                Some(_) if self.accepts(value, ty) => continue,
                Some(exact) => self.type_at_width(exact, if hint.is_width { hint.ty } else { HOLE }),
                None => self.lasting_type(value),
            };
            match (self.common_type(ty, found), decided_at) {
                (Some(common), _) if common != ty => (ty, decided_at) = (common, Some(value.expr.span)),
                (None, _) if is_firm => return hint.ty,
                (None, _) if values.iter().all(|other| self.accepts(other, value.expr.ty)) => {
                    return value.expr.ty;
                }
                (None, Some(other)) => {
                    let error = Diagnostic::error(value.expr.span, format!("{what} have different types"))
                        .label(format!("this is {}", self.show(found)))
                        .also(other, format!("this is {}", self.show(ty)))
                        .help("convert one of them, or write a type that holds both, such as a union");
                    return self.bad_type(error);
                }
                _ => {}
            }
        }
        match values.iter().find(|value| value.expr.ty == NONE) {
            Some(none) if ty == NONE => self.settle(none.clone()).ty,
            _ => ty,
        }
    }

    fn mismatch(&mut self, value: &Value, to: TypeId) -> Diagnostic {
        let (found, span) = (self.narrowed_type(value), value.expr.span);
        let (quote, wanted) = (self.quote(span), self.catalog.type_text(to));
        let source = quote.operand();
        let error = match found {
            TypeId::VOID => Diagnostic::error(span, format!("expected `{wanted}`, but this gives no value")),
            _ => Diagnostic::error(span, format!("expected `{wanted}`, found {}", self.show(found))),
        };
        let core = self.core(to);
        let candidates = match &value.exact {
            Some(exact) => {
                self.cases(core).into_iter().filter(|&it| self.number_literal(exact, it).is_some()).collect()
            }
            None => self.members_for(found, core),
        };
        let maybe = self.catalog.types.maybe(to);
        let cast = |error, ty| quote.suggest(error, |it| format!("{it} as {}", self.catalog.type_text(ty)));
        match (self.ty(found), self.ty(core)) {
            _ if found == NONE => {
                error.help(format!("only a type that ends in `?` holds `none`, such as {}", self.show(maybe)))
            }
            _ if self.has_cases(found) && self.cases(found).iter().any(|&case| self.converts(case, to)) => {
                self.advise_narrowing(error, found, span)
            }
            (_, Type::Union(_)) if candidates.len() > 1 => cast(error, candidates[0])
                .label(format!(
                    "it converts to both {}",
                    listed(candidates.iter().map(|&it| self.show(it)).collect())
                ))
                .help(format!("choose one: `{source} as {}`", self.catalog.type_text(candidates[0]))),
            (Type::Real(_), Type::Param(..)) if value.exact.is_some() => {
                self.advise_constraint(error, core, Constraint::Real)
            }
            (Type::Int(_), Type::Param(..)) if value.exact.is_some() => {
                self.advise_constraint(error, core, Constraint::Number)
            }
            (Type::Param(..), _) | (_, Type::Param(..))
                if !(self.is_number(found) && self.is_number(core)) =>
            {
                error.note("a type parameter stands for whichever type the caller chooses")
            }
            _ if self.is_number(found) && self.is_number(core) => cast(error, core)
                .note("a conversion that may lose something has to be written")
                .help(format!("convert it with `as {}`", self.catalog.type_text(core))),
            (Type::Str, Type::Char) => error.help("a `char` is written in single quotes: `'a'`"),
            (Type::Str, Type::Int(_) | Type::Real(_)) => {
                error.help(format!("to read a number from text, use `as {}`", self.catalog.type_text(core)))
            }
            (Type::Int(_) | Type::Real(_) | Type::Char | Type::Enum(_), Type::Str) => {
                cast(error, core).help(format!("to make text of it, write `{source} as str`"))
            }
            (Type::Int(_) | Type::Real(_), Type::Bool) if value.exact.is_none() => {
                self.advise_comparison(error, span)
            }
            (&Type::Array(element, _), &Type::Array(wanted, Length::Fixed(_))) if element == wanted => error
                .note("its length is not part of its type")
                .help("write the fixed length where the array is declared, or accept any length with `[]`"),
            (&Type::Array(element, _), &Type::Array(wanted, _)) if self.converts(element, wanted) => {
                error.note("elements do not convert inside an array").help(format!(
                    "write the type `{}` where the array is declared",
                    self.catalog.type_text(core)
                ))
            }
            (Type::Fun(fun), _) if self.converts(fun.result, to) => {
                error.help(format!("call it: `{source}(…)`"))
            }
            _ if self.show(found) == self.show(to) => {
                error.note("they are different types with the same name")
            }
            _ => error,
        }
    }
}
