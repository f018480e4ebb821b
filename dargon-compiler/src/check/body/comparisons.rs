//! Comparisons, which are exact even where an integer would be rounded on its way to a real.

use std::cmp::Ordering;

use dgm_format::{Constraint, Instruction, IntType, Literal, Type, TypeId};

use super::BodyChecker;
use super::flow::{Flow, Ground};
use super::infer::bound::{Bound, Typed};
use super::infer::open::Open;
use super::operators::Infix;
use super::value::{Hint, Value, attempt, open, sequence};
use crate::check::exact::Exact;
use crate::check::relations::{Coercions, NEVER, NONE, Structure};
use crate::source::Span;
use crate::syntax::tree::{self as ast, BinaryOp};
use crate::typed::{Expr, ExprKind};

pub(super) struct Comparison {
    /// Each has the type `ty`, but for an integer that converting would round.
    pub operands: [Expr; 2],
    pub ty: TypeId,
}

/// The instruction for an operator that compares.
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

pub(super) fn is_comparison(written: &ast::Expr) -> bool {
    matches!(&written.kind, ast::ExprKind::Binary { rest, .. } if comparison(rest[0].operator).is_some())
}

impl BodyChecker<'_, '_> {
    /// Checks the operands of a comparison. Also gives the flow where that is false, as `condition` does.
    pub(super) fn comparands(&mut self, first: &ast::Expr, written: &ast::Operation) -> ([Open; 2], Flow) {
        // `.red` does nothing, so it can be checked after the operand that tells its enum.
        let is_swapped = matches!(first.kind, ast::ExprKind::Member(_));
        let (earlier, later) = if is_swapped { (&written.operand, first) } else { (first, &written.operand) };
        let earlier = self.check_open(earlier, Hint::NONE);
        // Numbers are each worked out as they would be alone.
        let peer =
            earlier.typed().map(|value| value.expr.ty).filter(|&ty| !self.is_number(self.catalog.core(ty)));
        let later = self.check_open(later, peer.map_or(Hint::NONE, Hint::soft));
        let (left, right) = if is_swapped { (later, earlier) } else { (earlier, later) };
        let mut other_flow = self.flow.clone();
        if matches!(written.operator, BinaryOp::Equal | BinaryOp::NotEqual) {
            self.note_equal(&left, &right);
            self.note_equal(&right, &left);
            if written.operator == BinaryOp::NotEqual {
                std::mem::swap(&mut self.flow, &mut other_flow);
            }
        }
        ([left, right], other_flow)
    }

    /// A place that equals a value is there, if that is, and is the same member of a union.
    fn note_equal(&mut self, place: &Open, other: &Open) {
        let Some(place) =
            place.typed().map(|value| &value.expr).filter(|place| self.catalog.has_cases(place.ty))
        else {
            return;
        };
        let bound = self.bound_of([other]);
        let may_be_absent =
            |typed: &Typed| self.catalog.inner(typed.narrowest).is_some() || typed.narrowest == TypeId::ERROR;
        if bound.has_none || bound.has_vars || bound.types.iter().any(may_be_absent) {
            return;
        }
        let present = self.catalog.cases(self.catalog.core(place.ty));
        let member = match other.value() {
            Some(Value { exact: Some(number), .. }) => self.exact_target(number, place.ty),
            _ => bound
                .types
                .first()
                .map(|typed| typed.narrowest)
                .filter(|_| bound.types.len() == 1 && !bound.has_numbers()),
        };
        let cases = member.filter(|member| present.contains(member)).map_or(present, |member| vec![member]);
        self.note_case(place, &cases, Ground::Implied);
    }

    pub(super) fn comparison_test(&mut self, operands: [Open; 2], written: Infix, span: Span) -> Expr {
        let is_waiting =
            operands.iter().any(|it| self.can_wait(it)) && !operands.iter().any(Open::has_syntax);
        let build = move |checker: &mut BodyChecker| match checker
            .compared(operands, written)
            .zip(comparison(written.operator))
        {
            Some((comparison, instruction)) => checker.compare(instruction, comparison, span),
            None => Value::placeholder(TypeId::BOOL, span).expr,
        };
        if is_waiting { self.defer(TypeId::BOOL, span, build) } else { build(self) }
    }

    /// Finds the type at which the operands of a comparison meet.
    pub(super) fn compared(&mut self, operands: [Open; 2], written: Infix) -> Option<Comparison> {
        let instruction = comparison(written.operator)?;
        let mut hint = Hint::NONE;
        if operands.iter().any(|operand| operand.value().is_none()) {
            let bound = self.bound_of(&operands);
            hint = Some(self.meeting_hint(&operands, &bound, hint))
                .filter(|met| !self.distorts_parts(&bound, met.ty))
                .unwrap_or(hint);
        }
        let [left, right] = operands.map(|operand| self.build(operand, hint));
        if left.is_broken() || right.is_broken() {
            return None;
        }
        let is_equality = matches!(written.operator, BinaryOp::Equal | BinaryOp::NotEqual);
        if is_equality && let Some(ty) = self.equality_type(&left, &right) {
            return Some(self.comparison_at([left, right], &instruction, ty));
        }
        let (left, right) = (self.narrowest(left), self.narrowest(right));
        let (a, b) = (left.expr.ty, right.expr.ty);
        let ty = if self.is_number(a) && self.is_number(b) {
            self.numbers(&left, written, &right, Hint::NONE)?
        } else if let Some(ty) = self.equality_type(&left, &right).filter(|_| is_equality) {
            ty
        } else if let Some(ty) = self.equality_type(&left, &right)
            && matches!(self.ty(ty), Type::Tuple(_))
            && self.satisfies(ty, Constraint::Ordered)
        {
            ty
        } else if a == b && self.satisfies(a, Constraint::Ordered) {
            a
        } else {
            self.report(self.bad_operands(written, &left.expr, &right.expr));
            return None;
        };
        Some(self.comparison_at([left, right], &instruction, ty))
    }

    /// The type at which two values are tested for equality, unless both are numbers.
    fn equality_type(&mut self, left: &Value, right: &Value) -> Option<TypeId> {
        let (a, b) = (left.expr.ty, right.expr.ty);
        let common = match (&left.exact, &right.exact) {
            _ if self.is_number(a) && self.is_number(b) => None,
            (Some(exact), _) => self.exact_target(exact, b).map(|_| b),
            (_, Some(exact)) => self.exact_target(exact, a).map(|_| a),
            _ => self.catalog.common_type(a, b).filter(|&ty| !self.distorts(a, ty) && !self.distorts(b, ty)),
        };
        common.filter(|&ty| !matches!(ty, TypeId::VOID | NONE | NEVER))
    }

    /// Whether converting would make a new function, or round the integers inside an array, a map or a tuple. Then
    /// the converted values could be equal where the real ones are not, or the other way round.
    fn distorts(&self, from: TypeId, to: TypeId) -> bool {
        let (from, to) = (self.catalog.core(from), self.catalog.core(to));
        let parts = match (self.ty(from), self.array_in(to), self.map_in(to)) {
            _ if self.catalog.types.members(&to).contains(&from) => None,
            (Type::Fun(_), ..) => return true,
            (Type::Tuple(parts), ..) => {
                let wanted =
                    self.catalog.members_for(from, to).into_iter().flat_map(|it| self.ty(it).parts());
                return parts.iter().zip(wanted).any(|(&part, wanted)| self.distorts_part(part, wanted));
            }
            (&Type::Array(element, _), ..) if let Type::Tuple(wanted) = self.ty(to) => {
                return wanted.iter().any(|&wanted| self.distorts_part(element, wanted));
            }
            (&Type::Array(element, _), Some((wanted, _)), _) => Some((element, wanted)),
            (&Type::Map(_, value), _, Some([_, wanted])) => Some((value, wanted)),
            _ => None,
        };
        parts.is_some_and(|(part, wanted)| self.distorts_part(part, wanted))
    }

    fn distorts_part(&self, from: TypeId, to: TypeId) -> bool {
        self.rounding(from, to).is_some() || self.distorts(from, to)
    }

    /// The same, for the values in tuples and arrays that are written out.
    fn distorts_parts(&self, bound: &Bound, to: TypeId) -> bool {
        let of_tuples = bound
            .tuples
            .values()
            .filter_map(|parts| Some(parts.iter().zip(self.tuple_in(to, parts.len())?.to_vec())));
        let of_arrays = bound.array.iter().filter_map(|array| Some((&array.element, self.array_in(to)?.0)));
        of_tuples.flatten().chain(of_arrays).any(|(part, to)| {
            part.types.iter().any(|typed| self.distorts_part(typed.ty, to)) || self.distorts_parts(part, to)
        })
    }

    /// Prepares two values that convert to `ty` for [`compare`](Self::compare).
    pub(super) fn comparison_at(
        &mut self,
        mut values: [Value; 2],
        instruction: &Instruction,
        mut ty: TypeId,
    ) -> Comparison {
        let needs_64_bits = |value: &Value| match value.exact {
            Some(Exact::Int(whole)) => whole.unsigned_abs() > 1 << f32::MANTISSA_DIGITS,
            _ => matches!(value.expr.ty, TypeId::INT | TypeId::UINT),
        };
        if self.is_real(ty) && ty != TypeId::REAL64 && values.iter().any(needs_64_bits) {
            for value in values.iter_mut().filter(|value| value.exact.is_none()) {
                let (expr, span) = (value.expr.clone(), value.expr.span);
                *value = self.apply(Instruction::As(TypeId::REAL64), vec![expr], TypeId::REAL64, span).into();
            }
            ty = TypeId::REAL64;
        }
        let [left, right] = values;
        let operands =
            [self.comparand(left, &mirrored(instruction), ty), self.comparand(right, instruction, ty)];
        Comparison { operands, ty }
    }

    /// The right operand of `instruction`.
    fn comparand(&mut self, value: Value, instruction: &Instruction, ty: TypeId) -> Expr {
        let span = value.expr.span;
        match value.exact {
            Some(ref exact @ Exact::Int(whole)) => {
                let Some((real, bound)) = self
                    .exact_target(exact, ty)
                    .and_then(|real| Some((real, real_bound(whole, real, instruction)?)))
                else {
                    return self.coerce(value, ty);
                };
                // As an integer, it shows its own digits when an `assert` fails.
                let integer = exact.natural_type();
                if self.catalog.coerces(integer, ty) && self.number_literal(exact, integer).is_some() {
                    return self.typed_number(exact, integer, span);
                }
                let bound = self.constant(bound, real, span);
                self.convert(bound, ty)
            }
            None if let Some(level) =
                self.levels(&value).into_iter().find(|&it| self.catalog.coerces(it, ty))
                && self.rounding(level, ty).is_some() =>
            {
                self.narrow_to(value, level)
            }
            _ => self.coerce(value, ty),
        }
    }

    /// The integer inside `from` and the real inside `to`, if the conversion can round the one to the other.
    fn rounding(&self, from: TypeId, to: TypeId) -> Option<(IntType, TypeId)> {
        let (&Type::Int(int), core) = (self.ty(self.catalog.core(from)), self.catalog.core(to)) else {
            return None;
        };
        let members = self.catalog.types.members(&core);
        let real =
            *members.iter().find(|&&member| self.is_real(member) && self.catalog.widens(int.id(), member))?;
        (!members.contains(&int.id()) && int.bits() > mantissa_digits(real)).then_some((int, real))
    }

    pub(super) fn compare(&mut self, instruction: Instruction, comparison: Comparison, span: Span) -> Expr {
        let Comparison { operands, ty } = comparison;
        let rounded = (0..2).find_map(|at| {
            let (int, real) = self.rounding(operands[at].ty, ty)?;
            // Only a large integer is rounded, and never across a small real.
            let is_small = |bits| f64::from_bits(bits).abs() < (1u64 << mantissa_digits(real)) as f64;
            let is_harmless =
                matches!(self.literal(&operands[1 - at]), Some(&Literal::Real(bits)) if is_small(bits));
            (!is_harmless).then_some((at, int, real))
        });
        let Some((at, int, real)) = rounded else {
            let operands = operands.map(|operand| self.convert(operand, ty));
            return self.apply(instruction, operands.into(), TypeId::BOOL, span);
        };

        // Rounding keeps order, so the reals give the answer unless they are equal.
        let mut before = Vec::new();
        let operands = operands.map(|operand| self.spill(operand, &mut before));
        let reals = operands.clone().map(|operand| self.convert(operand, ty));
        let differ = self.apply(Instruction::Neq, reals.to_vec(), TypeId::BOOL, span);
        let answer = self.apply(instruction.clone(), reals.into(), TypeId::BOOL, span);
        let instruction = if at == 0 { instruction } else { mirrored(&instruction) };
        let tie = self.compare_with_nearest(instruction, operands[at].clone(), int, real);
        sequence(before, choice(differ, answer, tie))
    }

    /// Compares an integer, which may be inside a maybe or a fallible, with the real that is nearest to it.
    fn compare_with_nearest(
        &mut self,
        instruction: Instruction,
        mut whole: Expr,
        int: IntType,
        real: TypeId,
    ) -> Expr {
        let span = whole.span;
        if self.catalog.inner(whole.ty).is_some() {
            while let Some(inner) = self.catalog.inner(whole.ty) {
                whole = open(whole, inner);
            }
            let (mut opened, if_empty) = (Vec::new(), self.bool(instruction == Instruction::Eq, span));
            let whole = self.spill(whole, &mut opened);
            let answer = self.compare_with_nearest(instruction, whole, int, real);
            return attempt(sequence(opened, answer), if_empty);
        }
        // The greatest integers are rounded up to a real that their type cannot hold.
        let nearest = self.convert(whole.clone(), real);
        let limit = self.typed_number(&Exact::Int(int.range().end() + 1), real, span);
        let is_beyond = self.apply(Instruction::Ge, vec![nearest.clone(), limit], TypeId::BOOL, span);
        let if_less = matches!(instruction, Instruction::Lt | Instruction::Le | Instruction::Neq);
        let nearest = self.apply(Instruction::As(int.id()), vec![nearest], int.id(), span);
        let answer = self.apply(instruction, vec![whole, nearest], TypeId::BOOL, span);
        choice(is_beyond, self.bool(if_less, span), answer)
    }
}

/// The real that can stand for `whole` as the right operand of `instruction`, if no real equals it.
pub(super) fn real_bound(whole: i128, real: TypeId, instruction: &Instruction) -> Option<Literal> {
    let (below, nearest, above) = match real {
        TypeId::REAL64 => ((whole as f64).next_down(), whole as f64, (whole as f64).next_up()),
        TypeId::REAL32 => {
            let nearest = whole as f32;
            (nearest.next_down().into(), nearest.into(), nearest.next_up().into())
        }
        _ => return None,
    };
    let order = if nearest >= i128::MAX as f64 { Ordering::Greater } else { (nearest as i128).cmp(&whole) };
    let bound = match (order, instruction) {
        (Ordering::Equal, _) => return None,
        (_, Instruction::Eq | Instruction::Neq) => f64::NAN,
        (Ordering::Less, Instruction::Lt | Instruction::Ge) => above,
        (Ordering::Greater, Instruction::Gt | Instruction::Le) => below,
        _ => nearest,
    };
    Some(Literal::Real(bound.to_bits()))
}

fn mantissa_digits(real: TypeId) -> u32 {
    if real == TypeId::REAL64 { f64::MANTISSA_DIGITS } else { f32::MANTISSA_DIGITS }
}

/// The comparison that gives the same answer with its operands exchanged.
fn mirrored(instruction: &Instruction) -> Instruction {
    match instruction {
        Instruction::Lt => Instruction::Gt,
        Instruction::Le => Instruction::Ge,
        Instruction::Gt => Instruction::Lt,
        Instruction::Ge => Instruction::Le,
        equality => equality.clone(),
    }
}

fn choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    Expr { ty: then.ty, span: then.span, kind: ExprKind::If(vec![(condition, then)], Box::new(otherwise)) }
}
