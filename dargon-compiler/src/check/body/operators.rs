//! Arithmetic and bit operators.

use std::rc::Rc;

use dgm_format::{Constraint, Instruction, Length, Operator, Type, TypeId};

use super::BodyChecker;
use super::infer::open::Open;
use super::value::{Hint, Value, sequence};
use crate::check::exact::Exact;
use crate::check::relations::{Coercions, INFER, Structure};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use crate::syntax::tree::{self as ast, BinaryOp, UnaryOp};
use crate::typed::Expr;

/// A longer chain is cut into temporaries, so that its length does not become depth.
const MAX_CHAIN: usize = 64;

pub(super) fn arithmetic_operator(written: BinaryOp) -> Option<Operator> {
    Some(match written {
        BinaryOp::Power => Operator::Pow,
        BinaryOp::Multiply => Operator::Mul,
        BinaryOp::Divide => Operator::Div,
        BinaryOp::Modulo => Operator::Mod,
        BinaryOp::Add => Operator::Add,
        BinaryOp::Subtract => Operator::Sub,
        BinaryOp::ShiftLeft => Operator::Shl,
        BinaryOp::ShiftRight => Operator::Shr,
        BinaryOp::BitAnd => Operator::And,
        BinaryOp::BitOr => Operator::Or,
        BinaryOp::Xor => Operator::Xor,
        _ => return None,
    })
}

pub(super) fn is_shift(operator: Operator) -> bool {
    matches!(operator, Operator::Shl | Operator::Shr)
}

pub(super) fn needs_integers(operator: Operator) -> bool {
    is_shift(operator) || matches!(operator, Operator::And | Operator::Or | Operator::Xor)
}

/// A binary operator where it is written.
#[derive(Clone, Copy)]
pub(super) struct Infix {
    pub operator: BinaryOp,
    pub span: Span,
}

impl From<&ast::Operation> for Infix {
    fn from(written: &ast::Operation) -> Self {
        Self { operator: written.operator, span: written.operator_span }
    }
}

impl BodyChecker<'_, '_> {
    /// A chain of operators of one precedence. It stays open until an operand or the context gives it a type.
    pub(super) fn arithmetic(
        &mut self,
        first: &ast::Expr,
        rest: &[ast::Operation],
        hint: Hint,
        span: Span,
    ) -> Open {
        let (outer, infixes) = (self.operand_hint(hint), Vec::from_iter(rest.iter().map(Infix::from)));
        let shifts = arithmetic_operator(rest[0].operator).is_some_and(is_shift);
        let levels = if rest[0].operator == BinaryOp::Power { rest.len() } else { rest.len().min(MAX_CHAIN) };
        let operands = self.deeper(levels, span, |checker| {
            let first = checker.operand(first, outer);
            let later = match first.typed().map(|value| value.expr.ty) {
                _ if shifts => Hint::NONE,
                Some(ty)
                    if let &Type::Array(element, _) = checker.ty(ty)
                        && checker.complete(outer).is_none() =>
                {
                    Hint::soft(checker.catalog.types.array(element, Length::Resizable))
                }
                _ => outer,
            };
            Vec::from_iter(
                std::iter::once(first).chain(rest.iter().map(|next| checker.operand(&next.operand, later))),
            )
        });
        let Some(operands) = operands else { return Value::unknown(span).into() };

        // A shift's count has no say in its type.
        let deciding = &operands[..if shifts { 1 } else { operands.len() }];
        let is_exact = |operand: &Open| operand.value().is_some_and(|value| value.exact.is_some());
        let is_numeric = |value: &Value| self.is_number(value.expr.ty);
        let stays_open = deciding.iter().all(|operand| operand.typed().is_none())
            || operands.iter().any(|operand| self.can_wait(operand))
            || (outer.is_provisional && deciding.iter().filter_map(Open::typed).all(is_numeric));
        if !stays_open || operands.iter().all(is_exact) {
            return self.operations(operands, &infixes, outer).into();
        }
        let (mut bound, has_syntax) = (self.bound_of(deciding), operands.iter().any(Open::has_syntax));
        // An operand that the operator refuses is reported, and must not make a variable take its type.
        bound.types.retain(|typed| {
            self.is_number(typed.ty) || matches!(self.ty(typed.ty), Type::Array(..) | Type::Unknown)
        });
        bound.has_none = false;
        bound.array.iter_mut().for_each(|array| Rc::make_mut(array).length = None);
        let build = move |checker: &mut BodyChecker, hint| {
            checker.operations(operands, &infixes, checker.operand_hint(hint))
        };
        Open::new(bound, span, build).with_syntax(has_syntax)
    }

    /// What an expected type tells the operands of arithmetic.
    fn operand_hint(&self, hint: Hint) -> Hint {
        let core = self.catalog.core(hint.ty);
        if hint.ty == TypeId::UNKNOWN || self.is_number(core) {
            return Hint { ty: core, is_soft: true, ..hint };
        }
        match self.catalog.only_member(core, |ty| matches!(ty, Type::Int(_) | Type::Real(_))) {
            Some(number) => Hint::soft(number),
            None if matches!(self.ty(core), Type::Array(_, Length::Any | Length::Resizable)) => {
                Hint { ty: core, ..hint }
            }
            None => Hint::NONE,
        }
    }

    /// The hint for a literal that meets a value of type `peer`.
    fn peer_hint(&self, peer: TypeId, outer: Hint) -> Hint {
        match *self.ty(peer) {
            Type::Unknown => Hint::BROKEN,
            _ if !self.is_number(peer) => outer,
            _ if self.catalog.widens(peer, outer.ty)
                && peer != TypeId::UINT64
                && (outer.ty != TypeId::REAL32 || peer != TypeId::UINT) =>
            {
                outer
            }
            _ => Hint::soft(peer),
        }
    }

    fn operand(&mut self, written: &ast::Expr, hint: Hint) -> Open {
        match self.check_open(written, hint) {
            Open::Value(value) => self.narrowest(value).into(),
            open => open,
        }
    }

    fn operations(&mut self, operands: Vec<Open>, infixes: &[Infix], mut outer: Hint) -> Value {
        let shifts = arithmetic_operator(infixes[0].operator).is_some_and(is_shift);
        let is_array = |operand: &Open| match operand {
            Open::Value(value) => matches!(self.ty(value.expr.ty), Type::Array(..)),
            Open::Unbuilt(unbuilt) => unbuilt.bound.array.is_some(),
        };
        if operands.iter().any(is_array) && operands.iter().any(|operand| operand.value().is_none()) {
            let mut bound = self.bound_of_siblings(&operands[..1]);
            bound.merge(&self.bound_of(&operands[1..]));
            bound.array.iter_mut().for_each(|array| Rc::make_mut(array).length = None);
            let hint = self.meeting_hint(&operands, &bound, outer);
            outer = self.array_in(hint.ty).map_or(outer, |(element, _)| Hint {
                ty: self.catalog.types.array(element, Length::Resizable),
                ..hint
            });
        }

        // Literals take their type from what is before them, or at the start from the first operand that has one.
        let build_typed = |operand: Open| match &operand {
            Open::Unbuilt(unbuilt) if !self.inference.flatten(&unbuilt.bound).types.is_empty() => {
                self.build(operand, outer).into()
            }
            _ => operand,
        };
        let operands: Vec<_> = operands.into_iter().map(build_typed).collect();
        let mut peer =
            operands.iter().find_map(Open::typed).filter(|_| !shifts).map_or(INFER, |value| value.expr.ty);
        let mut operands = operands.into_iter().enumerate();
        let mut next = |checker: &mut Self, peer| {
            let (at, operand) = operands.next().expect("there is one more operand than operators");
            let value = checker
                .build(operand, if shifts && at > 0 { Hint::NONE } else { checker.peer_hint(peer, outer) });
            checker.narrowest(value)
        };

        let mut value = next(self, peer);
        if infixes[0].operator == BinaryOp::Power {
            let bases: Vec<_> = infixes
                .iter()
                .map(|&infix| (std::mem::replace(&mut value, next(self, peer)), infix))
                .collect();
            return bases
                .into_iter()
                .rev()
                .fold(value, |power, (base, infix)| self.operation(base, infix, power, outer));
        }
        let mut before = Vec::new();
        for (at, &infix) in infixes.iter().enumerate() {
            if value.exact.is_none() {
                peer = value.expr.ty;
                if at % MAX_CHAIN == MAX_CHAIN - 1 && !value.is_broken() {
                    value = self.spill(value.expr, &mut before).into();
                }
            }
            let right = next(self, peer);
            value = self.operation(value, infix, right, outer);
        }
        if before.is_empty() { value } else { sequence(before, value.expr).into() }
    }

    fn operation(&mut self, left: Value, written: Infix, right: Value, outer: Hint) -> Value {
        let span = left.expr.span.to(right.expr.span);
        let Some(operator) =
            arithmetic_operator(written.operator).filter(|_| !left.is_broken() && !right.is_broken())
        else {
            return Value::unknown(span);
        };
        let (a, b) = (left.expr.ty, right.expr.ty);
        let is_allowed = [a, b]
            .iter()
            .all(|&ty| if needs_integers(operator) { self.is_integer(ty) } else { self.is_number(ty) });
        let is_text = |ty| matches!(ty, TypeId::STR | TypeId::CHAR);
        let (operands, ty) =
            match (operator, &self.ty(a).clone(), &self.ty(b).clone(), &left.exact, &right.exact) {
                (Operator::Add, ..) if is_text(a) && is_text(b) => ([left.expr, right.expr], TypeId::STR),
                (Operator::Xor, Type::Bool, Type::Bool, ..) => ([left.expr, right.expr], TypeId::BOOL),
                (Operator::Add, &Type::Array(one, _), &Type::Array(other, _), ..)
                    if let Some(joined) = self.joined_type([one, other], outer) =>
                {
                    ([left, right].map(|operand| self.joined_operand(operand.expr, joined)), joined)
                }
                _ if !is_allowed => {
                    return self.fail(self.bad_operands(written, &left.expr, &right.expr));
                }
                (.., Some(a), Some(b)) => {
                    return match a.apply(operator, b) {
                        Ok(result) => Value::exact(result, span),
                        Err(message) => self.fail(Diagnostic::new(Kind::OutOfRange, span, message)),
                    };
                }
                _ if is_shift(operator) => {
                    let (left, count) = (self.at_width(left, outer.ty), self.settle(right));
                    self.check_shift_count(&left, &count);
                    let ty = left.ty;
                    ([left, count], ty)
                }
                _ if operator == Operator::Pow
                    && let Some(ty) = self.unsigned_power(&left, &right, outer) =>
                {
                    let exponent = self.apply(Instruction::As(ty), vec![right.expr], ty, span);
                    ([self.coerce(left, ty), exponent], ty)
                }
                _ => match self.numbers(&left, written, &right, outer) {
                    Some(ty) => {
                        let operands = [self.coerce(left, ty), self.coerce(right, ty)];
                        let ty = operands[0].ty;
                        (operands, ty)
                    }
                    None => return Value::unknown(span),
                },
            };
        self.apply(operator.instruction(), operands.into(), ty, span).into()
    }

    fn at_width(&mut self, value: Value, width: TypeId) -> Expr {
        match &value.exact {
            Some(exact) => self.typed_number(exact, self.type_at_width(exact, width), value.expr.span),
            None => value.expr,
        }
    }

    /// The type at which two numbers meet.
    pub(super) fn numbers(
        &mut self,
        left: &Value,
        written: Infix,
        right: &Value,
        outer: Hint,
    ) -> Option<TypeId> {
        let type_beside = |value: &Value, peer: &Value| match (&value.exact, &peer.exact) {
            (None, _) => value.expr.ty,
            (Some(Exact::Int(_)), Some(Exact::Int(_))) => value.expr.ty,
            (Some(_), Some(_)) => TypeId::REAL64,
            (Some(Exact::Real(_) | Exact::Rounded(_)), None)
                if outer.ty == TypeId::REAL32 && self.catalog.widens(peer.expr.ty, outer.ty) =>
            {
                outer.ty
            }
            (Some(exact), None) => {
                let width = self.peer_hint(peer.expr.ty, outer).ty;
                if self.is_real(peer.expr.ty) { width } else { self.type_at_width(exact, width) }
            }
        };
        let (a, b) = (type_beside(left, right), type_beside(right, left));
        let ty = self.catalog.common_type(a, b);
        if ty.is_none() {
            self.report(self.bad_operands(written, &left.expr, &right.expr));
        }
        ty
    }

    /// The type of two arrays with these elements, once they are joined.
    fn joined_type(&mut self, [one, other]: [TypeId; 2], outer: Hint) -> Option<TypeId> {
        let holds_both = |&ty: &TypeId| self.catalog.coerces(one, ty) && self.catalog.coerces(other, ty);
        let expected = self.array_in(outer.ty).map(|(element, _)| element).filter(holds_both);
        let element = self.catalog.common_type(one, other).or(expected)?;
        Some(self.catalog.types.array(element, Length::Resizable))
    }

    /// `+` takes arrays of any length as they are, if their elements are right.
    fn joined_operand(&mut self, array: Expr, joined: TypeId) -> Expr {
        let element = |ty| self.array_in(ty).map(|(element, _)| element);
        if element(array.ty) == element(joined) { array } else { self.convert(array, joined) }
    }

    /// The type of a power with an unsigned base, or a literal one where that is expected, and a signed exponent.
    /// They need no common type: an exponent is never negative.
    fn unsigned_power(&self, base: &Value, exponent: &Value, outer: Hint) -> Option<TypeId> {
        let is_signed = |ty| if let Type::Int(int) = self.ty(ty) { Some(int.is_signed()) } else { None };
        let ty = match base.exact {
            Some(Exact::Int(0..)) => outer.ty,
            Some(_) => return None,
            None if base.expr.ty == TypeId::UINT64 || base.expr.ty == outer.ty => base.expr.ty,
            None => return None,
        };
        (exponent.exact.is_none() && is_signed(exponent.expr.ty)? && !is_signed(ty)?).then_some(ty)
    }

    pub(super) fn unary(&mut self, operator: UnaryOp, written: &ast::Expr, hint: Hint, span: Span) -> Open {
        let hint = self.operand_hint(hint);
        let operand = self.operand(written, hint);
        let is_exact = operand.value().is_some_and(|value| value.exact.is_some());
        // Which bits `~` sets depends on the type.
        if operand.value().is_some() && !(is_exact && operator == UnaryOp::Complement) {
            return self.unary_operation(operator, operand, hint, span).into();
        }
        let (mut bound, has_syntax) = (self.bound_of([&operand]), operand.has_syntax());
        if operator == UnaryOp::Negate {
            bound.integers =
                bound.integers.map(|(least, greatest)| (greatest.saturating_neg(), least.saturating_neg()));
        }
        let build = move |checker: &mut BodyChecker, hint| {
            checker.unary_operation(operator, operand, checker.operand_hint(hint), span)
        };
        Open::new(bound, span, build).with_syntax(has_syntax)
    }

    fn unary_operation(&mut self, operator: UnaryOp, operand: Open, hint: Hint, span: Span) -> Value {
        let value = self.build(operand, hint);
        let value = self.narrowest(value);
        let ty = value.expr.ty;
        match (operator, &value.exact) {
            (UnaryOp::Negate, Some(exact)) => match exact.negate() {
                Ok(negated) => Value::exact(negated, span),
                Err(message) => self.fail(Diagnostic::new(Kind::OutOfRange, span, message)),
            },
            (_, Some(Exact::Int(bits))) => Value::exact(Exact::Int(self.complement(*bits, hint.ty)), span),
            (UnaryOp::Negate, _) if self.is_number(ty) => {
                self.apply(Instruction::Neg, vec![value.expr], ty, span).into()
            }
            _ if self.is_integer(ty) || value.is_broken() => {
                self.apply(Instruction::Not, vec![value.expr], ty, span).into()
            }
            _ => {
                let error = Diagnostic::new(
                    Kind::InvalidOperand,
                    span,
                    format!("`{}` does not work on {}", operator.spelling(), self.show(ty)),
                );
                let constraint =
                    if operator == UnaryOp::Negate { Constraint::Number } else { Constraint::Integer };
                self.fail(match ty {
                    TypeId::BOOL => error.help("the opposite of a `bool` is written `not`"),
                    _ => self.advise_constraint(
                        self.advise_narrowing(error, ty, value.expr.span),
                        ty,
                        constraint,
                    ),
                })
            }
        }
    }

    /// Whether `place op= value` works on a place of this type, given a value of the same.
    pub(super) fn allows_operator(&self, operator: Operator, ty: TypeId) -> bool {
        match (operator, self.ty(ty)) {
            (Operator::Add, Type::Str | Type::Array(_, Length::Any | Length::Resizable))
            | (Operator::Xor, Type::Bool) => true,
            _ if needs_integers(operator) => self.is_integer(ty),
            _ => self.is_number(ty),
        }
    }
}
