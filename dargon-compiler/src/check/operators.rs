//! Arithmetic, bit operators and comparisons.

use dgm_format::{Constraint, Instruction, Length, Operator, Type, TypeId};

use super::comparisons::Comparison;
use super::exact::Exact;
use super::value::{Hint, Value, sequence};
use super::{Checker, HOLE, NONE};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::tree::{self as ast, BinaryOp, UnaryOp};
use crate::typed::{Expr, ExprKind};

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

pub(super) fn comparison(written: BinaryOp) -> Option<Instruction> {
    Some(match written {
        BinaryOp::Less => Instruction::Lt,
        BinaryOp::LessOrEqual => Instruction::Le,
        BinaryOp::Greater => Instruction::Gt,
        BinaryOp::GreaterOrEqual => Instruction::Ge,
        BinaryOp::Equal => Instruction::Eq,
        BinaryOp::NotEqual => Instruction::Neq,
        _ => return None,
    })
}

pub(super) fn is_shift(operator: Operator) -> bool {
    matches!(operator, Operator::Shl | Operator::Shr)
}

fn needs_integers(operator: Operator) -> bool {
    is_shift(operator) || matches!(operator, Operator::And | Operator::Or | Operator::Xor)
}

impl Checker<'_> {
    pub(super) fn binary(
        &mut self,
        first: &ast::Expr,
        rest: &[ast::Operation],
        hint: Hint,
        span: Span,
    ) -> Value {
        if let Some(instruction) = comparison(rest[0].operator) {
            return match self.compared(first, &rest[0]) {
                Some(comparison) => self.compare(instruction, comparison, span).into(),
                None => Value::placeholder(TypeId::BOOL, span),
            };
        }
        let levels = if rest[0].operator == BinaryOp::Power { rest.len() } else { rest.len().min(MAX_CHAIN) };
        let value =
            self.deeper(levels, span, |checker| checker.arithmetic(first, rest, checker.operand_hint(hint)));
        value.unwrap_or_else(|| Value::unknown(span))
    }

    /// What an expected type tells the operands of arithmetic.
    fn operand_hint(&self, hint: Hint) -> Hint {
        let core = self.core(hint.ty);
        if hint.ty == TypeId::UNKNOWN || self.is_number(core) {
            return Hint::width(core);
        }
        match self.hinted(hint, |ty| matches!(ty, Type::Int(_) | Type::Real(_))) {
            Some(number) => Hint::width(number),
            None if matches!(self.ty(core), Type::Array(_, Length::Any | Length::Resizable)) => {
                Hint::of(core)
            }
            None => Hint::NONE,
        }
    }

    /// The hint for a literal that meets a value of type `peer`.
    fn peer_hint(&mut self, peer: TypeId, outer: Hint) -> Hint {
        match *self.ty(peer) {
            Type::Array(element, _) => Hint::of(self.catalog.types.array(element, Length::Resizable)),
            Type::Unknown => Hint::BROKEN,
            _ if !self.is_number(peer) => outer,
            _ if self.widens(peer, outer.ty)
                && peer != TypeId::UINT64
                && (outer.ty != TypeId::REAL32 || peer != TypeId::UINT) =>
            {
                outer
            }
            _ => Hint::width(peer),
        }
    }

    fn arithmetic(&mut self, first: &ast::Expr, rest: &[ast::Operation], outer: Hint) -> Value {
        let operands: Vec<_> = std::iter::once(first).chain(rest.iter().map(|next| &next.operand)).collect();
        let shifts = matches!(rest[0].operator, BinaryOp::ShiftLeft | BinaryOp::ShiftRight);
        // Literals at the start take their type from the first operand that has one of its own.
        let anchor =
            if shifts { None } else { operands.iter().position(|operand| !self.takes_context(operand)) };
        let mut anchor = anchor.map(|at| (at, self.operand(operands[at], outer)));
        let mut peer = anchor.as_ref().map_or(HOLE, |anchor| anchor.1.expr.ty);
        let mut operand =
            |checker: &mut Self, at: usize, peer: TypeId| match anchor.take_if(|anchor| anchor.0 == at) {
                Some((_, value)) => value,
                None if shifts && at > 0 => checker.operand(operands[at], Hint::NONE),
                None if checker.takes_context(operands[at]) => {
                    let hint = checker.peer_hint(peer, outer);
                    checker.operand(operands[at], hint)
                }
                None => checker.operand(operands[at], outer),
            };
        let mut value = operand(self, 0, peer);
        if rest[0].operator == BinaryOp::Power {
            let mut bases = Vec::new();
            for (at, next) in rest.iter().enumerate() {
                bases.push((std::mem::replace(&mut value, operand(self, at + 1, peer)), next));
            }
            return bases
                .into_iter()
                .rev()
                .fold(value, |power, (base, next)| self.operation(base, next, power, outer));
        }
        let mut before = Vec::new();
        for (at, next) in rest.iter().enumerate() {
            if value.exact.is_none() {
                peer = value.expr.ty;
                if at % MAX_CHAIN == MAX_CHAIN - 1 && !value.is_broken() {
                    value = self.spill(value.expr, &mut before).into();
                }
            }
            let right = operand(self, at + 1, peer);
            value = self.operation(value, next, right, outer);
        }
        if before.is_empty() { value } else { sequence(before, value.expr).into() }
    }

    fn operand(&mut self, written: &ast::Expr, hint: Hint) -> Value {
        let value = self.check(written, hint);
        self.narrowest(value)
    }

    fn operation(&mut self, left: Value, written: &ast::Operation, right: Value, outer: Hint) -> Value {
        let span = left.expr.span.to(right.expr.span);
        let Some(operator) =
            arithmetic_operator(written.operator).filter(|_| !left.is_broken() && !right.is_broken())
        else {
            return Value::unknown(span);
        };
        let (a, b) = (left.expr.ty, right.expr.ty);
        let allows = |ty| if needs_integers(operator) { self.is_integer(ty) } else { self.is_number(ty) };
        let is_text = |ty| matches!(ty, TypeId::STR | TypeId::CHAR);
        let (operands, ty) = match (operator, self.ty(a), self.ty(b), &left.exact, &right.exact) {
            (Operator::Add, ..) if is_text(a) && is_text(b) => ([left.expr, right.expr], TypeId::STR),
            (Operator::Xor, Type::Bool, Type::Bool, ..) => ([left.expr, right.expr], TypeId::BOOL),
            (Operator::Add, &Type::Array(element, _), &Type::Array(other, _), ..) if element == other => {
                ([left.expr, right.expr], self.catalog.types.array(element, Length::Resizable))
            }
            _ if !allows(a) || !allows(b) => {
                return self.fail(self.bad_operands(written, &left.expr, &right.expr));
            }
            (.., Some(a), Some(b)) => {
                return match a.apply(operator, b) {
                    Ok(result) => Value::exact(result, span),
                    Err(message) => self.fail(Diagnostic::error(span, message)),
                };
            }
            _ if is_shift(operator) => {
                let (left, count) = (self.at_width(left, outer.ty), self.settle(right));
                self.check_shift_count(&left, &count);
                let ty = left.ty;
                ([left, count], ty)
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
    fn numbers(
        &mut self,
        left: &Value,
        written: &ast::Operation,
        right: &Value,
        outer: Hint,
    ) -> Option<TypeId> {
        let mut type_beside = |value: &Value, peer: &Value| match (&value.exact, &peer.exact) {
            (None, _) => value.expr.ty,
            (Some(Exact::Int(_)), Some(Exact::Int(_))) => value.expr.ty,
            (Some(_), Some(_)) => TypeId::REAL64,
            (Some(Exact::Real(_) | Exact::Rounded(_)), None)
                if outer.ty == TypeId::REAL32 && self.widens(peer.expr.ty, outer.ty) =>
            {
                outer.ty
            }
            (Some(exact), None) => {
                let width = self.peer_hint(peer.expr.ty, outer).ty;
                if self.is_real(peer.expr.ty) { width } else { self.type_at_width(exact, width) }
            }
        };
        let (a, b) = (type_beside(left, right), type_beside(right, left));
        let ty = self.common_type(a, b);
        if ty.is_none() {
            self.report(self.bad_operands(written, &left.expr, &right.expr));
        }
        ty
    }

    pub(super) fn compared(&mut self, first: &ast::Expr, written: &ast::Operation) -> Option<Comparison> {
        let instruction = comparison(written.operator)?;
        let is_reversed = self.takes_context(first) && !self.takes_context(&written.operand)
            || super::expressions::needs_context(first);
        let mut in_order = |leader: &ast::Expr, follower: &ast::Expr| {
            let leader = self.check(leader, Hint::NONE);
            let core = self.core(leader.expr.ty);
            let hint = match (leader.exact.is_none() && self.takes_context(follower), self.is_number(core)) {
                (true, true) => Hint::width(core),
                (true, false) => Hint::of(leader.expr.ty),
                (false, _) => Hint::NONE,
            };
            (leader, self.check(follower, hint))
        };
        let (left, right) = if is_reversed {
            let (right, left) = in_order(&written.operand, first);
            (left, right)
        } else {
            in_order(first, &written.operand)
        };
        if left.is_broken() || right.is_broken() {
            return None;
        }
        let is_equality = matches!(written.operator, BinaryOp::Equal | BinaryOp::NotEqual);
        if is_equality && !(self.is_number(left.expr.ty) && self.is_number(right.expr.ty)) {
            let declared = match (&left.exact, &right.exact) {
                (Some(exact), _) => self.exact_target(exact, right.expr.ty).map(|_| right.expr.ty),
                (_, Some(exact)) => self.exact_target(exact, left.expr.ty).map(|_| left.expr.ty),
                _ => self.common_type(left.expr.ty, right.expr.ty),
            };
            if let Some(ty) = declared.filter(|&ty| !matches!(ty, TypeId::VOID | NONE | super::NEVER)) {
                return Some(self.comparison_at([left, right], &instruction, ty));
            }
        }
        let (left, right) = (self.narrowest(left), self.narrowest(right));
        let (a, b) = (left.expr.ty, right.expr.ty);
        if self.is_number(a) && self.is_number(b) {
            let ty = self.numbers(&left, written, &right, Hint::NONE)?;
            return Some(self.comparison_at([left, right], &instruction, ty));
        }
        if a == b && self.satisfies(a, Constraint::Ordered) {
            return Some(Comparison { operands: [left.expr, right.expr], ty: a });
        }
        self.report(self.bad_operands(written, &left.expr, &right.expr));
        None
    }

    pub(super) fn unary(&mut self, operator: UnaryOp, written: &ast::Expr, hint: Hint, span: Span) -> Value {
        let hint = self.operand_hint(hint);
        let value = self.operand(written, hint);
        let ty = value.expr.ty;
        match (operator, &value.exact) {
            (UnaryOp::Negate, Some(exact)) => match exact.negate() {
                Ok(negated) => Value::exact(negated, span),
                Err(message) => self.fail(Diagnostic::error(span, message)),
            },
            (_, Some(Exact::Int(bits))) => Value::exact(Exact::Int(self.complement(*bits, hint.ty)), span),
            (UnaryOp::Negate, _) if self.is_number(ty) => {
                self.apply(Instruction::Neg, vec![value.expr], ty, span).into()
            }
            _ if self.is_integer(ty) || value.is_broken() => {
                self.apply(Instruction::Not, vec![value.expr], ty, span).into()
            }
            _ => {
                let error = Diagnostic::error(
                    span,
                    format!("`{}` does not work on {}", operator.spelling(), self.show(ty)),
                );
                let constraint =
                    if operator == UnaryOp::Negate { Constraint::Number } else { Constraint::Integer };
                self.fail(match ty {
                    TypeId::BOOL => error.help("the opposite of a `bool` is written `not`"),
                    _ => {
                        self.advise_constraint(self.advise_narrowing(error, ty, written.span), ty, constraint)
                    }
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

    fn bad_operands(&self, written: &ast::Operation, left: &Expr, right: &Expr) -> Diagnostic {
        self.operator_error(written.operator, written.operator_span, left, right)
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
        let error = Diagnostic::error(span, format!("`{spelling}` does not work on {types}"));
        let is_equality = matches!(operator, BinaryOp::Equal | BinaryOp::NotEqual);
        if let Some(undecided) = [left, right].into_iter().find(|it| self.has_cases(it.ty) && !is_equality) {
            return self.advise_narrowing(
                Diagnostic::error(undecided.span, error.message),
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
            (&Type::Array(element, _), BinaryOp::Add) if self.converts(b, element) => {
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
                error.note("numbers, `char`, `str`, `bool` and enums have an order")
            }
            _ => error,
        }
    }
}
