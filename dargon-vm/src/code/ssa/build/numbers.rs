//! Arithmetic, conversions and tests.

use dgm_format::{IntType, Operator, RealType};

use super::Builder;
use crate::code::intrinsic::Intrinsic;
use crate::code::op::{Input, Loc, Num, Operand, Relation, Slot, Test};
use crate::code::ssa::{IntOp, Kind, Ty, Value};

/// The others are left to the interpreter's handlers.
pub fn has_instruction(operator: Operator, num: Num) -> bool {
    !matches!(
        (operator, num),
        (Operator::Pow, Num::Int(_)) | (Operator::Pow | Operator::Mod, Num::Real(RealType::F32))
    )
}

impl Builder<'_> {
    pub(super) fn binary(&mut self, operator: Operator, num: Num, to: Slot, left: Operand, right: Operand) {
        let left = self.read(left, num);
        let is_shift = matches!(operator, Operator::Shl | Operator::Shr);
        let right = if is_shift { self.count(right) } else { self.read(right, num) };
        let result = self.arithmetic(operator, num, left, right);
        self.write(to, result, num);
    }

    pub(super) fn update(&mut self, operator: Operator, num: Num, at: Loc, right: Input) {
        let (left, right) = (self.read_at(at, num), self.read(right, num));
        let result = self.arithmetic(operator, num, left, right);
        self.write_at(at, result, num);
    }

    fn arithmetic(&mut self, operator: Operator, num: Num, left: Value, right: Value) -> Value {
        let Num::Int(int) = num else { return self.real(Kind::Real(operator), &[left, right], num.into()) };
        let op = match operator {
            Operator::Add => IntOp::Add,
            Operator::Sub => IntOp::Sub,
            Operator::Mul | Operator::Pow => IntOp::Mul,
            Operator::Div => IntOp::Div,
            Operator::Mod => IntOp::Mod,
            Operator::And => return self.pure(Kind::Integer(IntOp::And, int), &[left, right]),
            Operator::Or => return self.pure(Kind::Integer(IntOp::Or, int), &[left, right]),
            Operator::Xor => return self.pure(Kind::Integer(IntOp::Xor, int), &[left, right]),
            Operator::Shl | Operator::Shr => {
                let count = self.within(right, 0, i128::from(int.bits()) - 1);
                let op = if operator == Operator::Shl { IntOp::Shl } else { IntOp::Shr };
                return self.pure(Kind::Integer(op, int), &[left, count]);
            }
        };
        self.checked(Kind::Checked(op, int), &[left, right], Ty::Int)
    }

    fn within(&mut self, value: Value, low: i128, high: i128) -> Value {
        self.checked(Kind::Within(low as i64, high.min(i64::MAX.into()) as i64), &[value], Ty::Int)
    }

    pub(super) fn negate(&mut self, num: Num, to: Slot, from: Slot) {
        let (value, zero) = (self.read(Input::Slot(from), num), self.graph.int(0));
        let result = match num {
            Num::Real(_) => self.real(Kind::Negate, &[value], num.into()),
            Num::Int(_) => self.arithmetic(Operator::Sub, num, zero, value),
        };
        self.write(to, result, num);
    }

    pub(super) fn math(&mut self, function: Intrinsic, num: Num, to: Slot, left: Slot, right: Slot) {
        let left = self.read(Input::Slot(left), num);
        let right = self.read(Input::Slot(right), if function.takes_count() { Num::I32 } else { num });
        let result = match num {
            Num::Real(_) => self.real(Kind::Math(function), &[left, right], num.into()),
            Num::Int(int) => self.integer_math(function, int, left, right),
        };
        self.write(to, result, num);
    }

    fn integer_math(&mut self, function: Intrinsic, int: IntType, left: Value, right: Value) -> Value {
        let op = match function {
            Intrinsic::Abs if int.is_signed() => {
                let (value, zero) =
                    (self.within(left, int.range().start() + 1, i64::MAX.into()), self.graph.int(0));
                let negated = self.pure(Kind::Integer(IntOp::Sub, int), &[zero, value]);
                let larger = self.pure(Kind::Integer(IntOp::Max, int), &[value, negated]);
                // It changes nothing, but tells the range.
                let all_but_sign = self.graph.int(*int.range().end() as i64);
                return self.pure(Kind::Integer(IntOp::And, int), &[larger, all_but_sign]);
            }
            Intrinsic::Rem => return self.checked(Kind::Checked(IntOp::Rem, int), &[left, right], Ty::Int),
            Intrinsic::Min => IntOp::Min,
            Intrinsic::Max => IntOp::Max,
            Intrinsic::WrapAdd => IntOp::Add,
            Intrinsic::WrapSub => IntOp::Sub,
            Intrinsic::WrapMul => IntOp::Mul,
            Intrinsic::RotateLeft => IntOp::RotateLeft,
            Intrinsic::RotateRight => IntOp::RotateRight,
            Intrinsic::PopCount => IntOp::PopCount,
            Intrinsic::LeadingZeros => IntOp::LeadingZeros,
            Intrinsic::TrailingZeros => IntOp::TrailingZeros,
            _ => return left,
        };
        self.pure(Kind::Integer(op, int), &[left, right])
    }

    pub(super) fn convert(&mut self, to: Slot, from: Slot, source: Num, target: Num) {
        let value = self.read(Input::Slot(from), source);
        let result = match (source, target) {
            _ if source == target => value,
            (Num::Int(source), Num::Int(target)) => {
                let low = if source.is_signed() { *target.range().start() } else { 0 };
                self.within(value, low, *target.range().end())
            }
            (Num::Int(source), Num::Real(_)) => self.real(Kind::ToReal(source), &[value], target.into()),
            (Num::Real(_), Num::Int(target)) => self.checked(Kind::Truncate(target), &[value], Ty::Int),
            (Num::Real(_), Num::Real(RealType::F64)) => self.real(Kind::Resize, &[value], target.into()),
            (Num::Real(_), Num::Real(RealType::F32)) => self.checked(Kind::Resize, &[value], target.into()),
        };
        self.write(to, result, target);
    }

    pub(super) fn convert_to_char(&mut self, to: Slot, from: Slot, source: IntType) {
        const SURROGATES: std::ops::Range<i64> = 0xD800..0xE000;
        let value = self.read(Input::Slot(from), Num::Int(source));
        let code = self.within(value, 0, u32::from(char::MAX).into());
        let [start, count] =
            [SURROGATES.start, SURROGATES.end - SURROGATES.start].map(|it| self.graph.int(it));
        let offset = self.pure(Kind::Integer(IntOp::Sub, IntType::I64), &[code, start]);
        let is_surrogate = self.pure(Kind::CompareUnsigned(Relation::Less), &[offset, count]);
        self.checked(Kind::Guard(false), &[is_surrogate], Ty::Int);
        self.write(to, code, Num::U64);
    }

    pub(super) fn test(&mut self, test: Test) -> Value {
        let (left, right) = (self.read(test.left, test.num), self.read(test.right, test.num));
        let kind = match test.relation {
            // A value that has a narrow type is no wrapper.
            _ if test.is_case() && !self.graph[left].range.fits(IntType::U32) => Kind::Holds,
            Relation::Less | Relation::AtMost if test.num == Num::U64 => Kind::CompareUnsigned(test.relation),
            relation => Kind::Compare(relation),
        };
        let (holds, flip) = (self.pure(kind, &[left, right]), self.graph.int(test.negated.into()));
        self.pure(Kind::Integer(IntOp::Xor, IntType::I64), &[holds, flip])
    }

    pub(super) fn check(&mut self, at: Loc, bits: u64, negated: bool) {
        let (value, bits) = (self.read_at(at, Num::U64), self.graph.int(bits as i64));
        let holds = self.pure(Kind::Holds, &[value, bits]);
        self.checked(Kind::Guard(!negated), &[holds], Ty::Int);
    }
}
