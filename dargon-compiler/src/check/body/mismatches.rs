//! The errors for a value of the wrong type, and for operands that an operator does not take.

use dgm_format::{Constraint, Length, Operator, Type, TypeId};

use super::BodyChecker;
use super::operators::{Infix, arithmetic_operator, needs_integers};
use super::value::Value;
use crate::check::messages::listed;
use crate::check::relations::{Coercions, NONE, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::BinaryOp;
use crate::typed::{Expr, ExprKind};

impl BodyChecker<'_, '_> {
    pub(super) fn mismatch(&mut self, value: &Value, to: TypeId) -> Diagnostic {
        let (found, span) = (self.narrowed_type(value), value.expr.span);
        let (quote, wanted) = (self.quote(span), self.catalog.type_text(to));
        let source = quote.operand();
        let error = match found {
            TypeId::VOID => Diagnostic::new(
                Kind::TypeMismatch,
                span,
                format!("expected `{wanted}`, but this gives no value"),
            ),
            _ => Diagnostic::new(
                Kind::TypeMismatch,
                span,
                format!("expected `{wanted}`, found {}", self.show(found)),
            ),
        };
        let core = self.catalog.core(to);
        let candidates = match &value.exact {
            Some(exact) => self
                .catalog
                .cases(core)
                .into_iter()
                .filter(|&it| self.number_literal(exact, it).is_some())
                .collect(),
            None => self.catalog.members_for(found, core),
        };
        let maybe = self.catalog.types.maybe(to);
        let cast = |error, ty| quote.suggest(error, |it| format!("{it} as {}", self.catalog.type_text(ty)));
        match (self.ty(found), self.ty(core)) {
            _ if found == NONE => {
                error.help(format!("only a type that ends in `?` holds `none`, such as {}", self.show(maybe)))
            }
            _ if self.catalog.has_cases(found)
                && self.catalog.cases(found).iter().any(|&case| self.catalog.coerces(case, to)) =>
            {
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

            (Type::Tuple(parts), Type::Tuple(wanted)) if parts.len() != wanted.len() => {
                error.label(format!("this has {} parts, not {}", parts.len(), wanted.len()))
            }
            (Type::Tuple(parts), Type::Tuple(wanted))
                if let Some(at) =
                    parts.iter().zip(wanted).position(|(&part, &to)| !self.catalog.coerces(part, to)) =>
            {
                error.label(format!(
                    "part {} is {}, not {}",
                    at + 1,
                    self.show(parts[at]),
                    self.show(wanted[at])
                ))
            }
            (Type::Fun(fun), _) if self.catalog.coerces(fun.result, to) => {
                error.help(format!("call it: `{source}(…)`"))
            }
            _ if self.show(found) == self.show(to) => {
                error.note("they are different types with the same name")
            }
            _ => error,
        }
    }

    /// The type parameter among two operands, and the constraint with which the operator would work.
    fn missing_constraint(
        &self,
        operator: Option<Operator>,
        left: &Expr,
        right: &Expr,
    ) -> Option<(TypeId, Constraint)> {
        let is_param = |operand: &Expr| matches!(self.ty(operand.ty), Type::Param(..));
        let (param, other) = if is_param(left) { (left, right) } else { (right, left) };
        // A number that has no type yet holds only its place.
        let is_literal = self.is_number(other.ty) && matches!(other.kind, ExprKind::Nothing);
        let constraint = match operator {
            _ if !is_param(param) || !(param.ty == other.ty || self.is_number(other.ty)) => return None,
            Some(operator) if needs_integers(operator) && !self.is_integer(param.ty) => Constraint::Integer,
            _ if is_literal && self.is_real(other.ty) && !self.is_real(param.ty) => Constraint::Real,
            _ if self.is_number(param.ty) => return None,
            None if param.ty == other.ty => Constraint::Ordered,
            _ => Constraint::Number,
        };
        Some((param.ty, constraint))
    }

    pub(super) fn bad_operands(&self, written: Infix, left: &Expr, right: &Expr) -> Diagnostic {
        self.operator_error(written.operator, written.span, left, right)
    }

    pub(super) fn operator_error(
        &self,
        operator: BinaryOp,
        span: Span,
        left: &Expr,
        right: &Expr,
    ) -> Diagnostic {
        let (a, b, spelling) = (left.ty, right.ty, self.excerpt(span));
        let types = if a == b { self.show(a) } else { format!("{} and {}", self.show(a), self.show(b)) };
        let error =
            Diagnostic::new(Kind::InvalidOperand, span, format!("`{spelling}` does not work on {types}"));
        let is_equality = matches!(operator, BinaryOp::Equal | BinaryOp::NotEqual);
        if let Some(undecided) =
            [left, right].into_iter().find(|it| self.catalog.has_cases(it.ty) && !is_equality)
        {
            return self.advise_narrowing(
                Diagnostic::new(Kind::InvalidOperand, undecided.span, error.message),
                undecided.ty,
                undecided.span,
            );
        }
        let error = error.also(left.span, self.show(a)).also(right.span, self.show(b));
        let arithmetic = arithmetic_operator(operator);
        let is_bitwise = arithmetic.is_some_and(needs_integers);
        let either = |ty| a == ty || b == ty;
        match (self.ty(a), operator) {
            _ if let Some((param, constraint)) = self.missing_constraint(arithmetic, left, right) => {
                self.advise_constraint(error, param, constraint)
            }
            _ if let Some(function) =
                [left, right].into_iter().find(|it| matches!(self.ty(it.ty), Type::Fun(_))) =>
            {
                error
                    .help(format!("to use its result, call it: `{}(…)`", self.quote(function.span).operand()))
            }
            (Type::Bool, BinaryOp::BitAnd) => error.help("for `bool`s, write `and`"),
            (Type::Bool, BinaryOp::BitOr) => error.help("for `bool`s, write `or`"),
            (Type::Array(_, Length::Fixed(_)), BinaryOp::Add) if a == b => {
                error.note("an array of a fixed length cannot grow")
            }
            (&Type::Array(element, _), BinaryOp::Add) if self.catalog.coerces(b, element) => {
                error.help("add one element with `arrayAdd`; `+` joins two arrays")
            }
            _ if is_bitwise
                && self.is_number(a)
                && self.is_number(b)
                && (self.is_real(a) || self.is_real(b)) =>
            {
                error.note("it works on integers")
            }
            _ if self.is_number(a) && self.is_number(b) => {
                error.note("no type holds every value of both").help("convert one of them with `as`")
            }
            _ if either(TypeId::STR) && either(TypeId::CHAR) && arithmetic.is_none() => {
                error.help("a `char` is written in single quotes, and a `str` in double ones")
            }
            (_, BinaryOp::Add) if either(TypeId::STR) => {
                error.help("put a value in a string with braces: `\"total: {n}\"`")
            }
            (_, BinaryOp::Multiply) if either(TypeId::STR) => error.help("repeat text with `text.repeat`"),
            _ if either(TypeId::CHAR) => {
                error.help("work on a character's code: `c as int`, and `n as char` to go back")
            }
            _ if a == b && arithmetic.is_none() => {
                error.note("numbers, `char`, `str`, `bool`, enums, dates and tuples of those have an order")
            }
            _ => error,
        }
    }
}
