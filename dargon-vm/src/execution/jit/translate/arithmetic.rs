//! Operators and the functions of `math`. What needs a library's function is replayed.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use dgm_format::{IntType, Operator};

use super::Translator;
use super::slots::type_of;
use crate::code::intrinsic::Intrinsic;
use crate::code::op::{Input, Loc, Num, Operand, Slot};
use crate::values::{int_from_bits, int_to_bits};

/// The comparison for this type that is like a signed one.
pub fn order(int: IntType, signed: IntCC) -> IntCC {
    if int.is_signed() { signed } else { signed.unsigned() }
}

impl Translator<'_> {
    pub(super) fn binary(&mut self, operator: Operator, num: Num, to: Slot, left: Operand, right: Operand) {
        use Operator::*;
        let result = match (operator, num) {
            (Pow, _) | (Mod, Num::Real(_)) => return self.replay(),
            (And | Or | Xor, _) => {
                let (left, right) = (self.operand(left, I64), self.operand(right, I64));
                match operator {
                    And => self.ins().band(left, right),
                    Or => self.ins().bor(left, right),
                    _ => self.ins().bxor(left, right),
                }
            }
            (Shl | Shr, Num::Int(int)) => {
                let (left, count) = (self.operand(left, type_of(num.repr())), self.operand(right, I64));
                self.fault_when(IntCC::UnsignedGreaterThanOrEqual, count, int.bits().into());
                match operator {
                    Shl => self.ins().ishl(left, count),
                    _ if int.is_signed() => self.ins().sshr(left, count),
                    _ => self.ins().ushr(left, count),
                }
            }
            _ => {
                let left = self.operand(left, type_of(num.repr()));
                self.arithmetic(operator, num, left, right)
            }
        };
        self.set(to, result);
    }

    pub(super) fn update(&mut self, operator: Operator, num: Num, at: Loc, right: Input) {
        let left = self.load(at, type_of(num.repr()));
        let result = self.arithmetic(operator, num, left, right.into());
        self.store(at, result);
    }

    fn arithmetic(&mut self, operator: Operator, num: Num, left: Value, operand: Operand) -> Value {
        let right = self.operand(operand, type_of(num.repr()));
        let Num::Int(int) = num else {
            return match operator {
                Operator::Add => self.ins().fadd(left, right),
                Operator::Sub => self.ins().fsub(left, right),
                Operator::Mul => self.ins().fmul(left, right),
                _ => self.ins().fdiv(left, right),
            };
        };
        let known = if let Operand::Input(Input::Const(bits)) = operand {
            Some(int_from_bits(bits, int))
        } else {
            None
        };
        let (result, overflows) = match (operator, known, int.is_signed()) {
            (Operator::Div | Operator::Mod, ..) => return self.divide(operator, int, left, right, known),
            (Operator::Add, Some(amount), _) => return self.add_constant(int, left, amount),
            (Operator::Sub, Some(amount), _) => return self.add_constant(int, left, -amount),
            (Operator::Add, _, true) => self.ins().sadd_overflow(left, right),
            (Operator::Add, _, false) => self.ins().uadd_overflow(left, right),
            (Operator::Sub, _, true) => self.ins().ssub_overflow(left, right),
            (Operator::Sub, _, false) => self.ins().usub_overflow(left, right),
            (_, _, true) => self.ins().smul_overflow(left, right),
            (_, _, false) => self.ins().umul_overflow(left, right),
        };
        self.fault_if(overflows);
        result
    }

    /// A comparison beforehand is cheaper than asking for the overflow flag.
    fn add_constant(&mut self, int: IntType, left: Value, amount: i128) -> Value {
        let (beyond, edge) = match amount {
            0.. => (IntCC::SignedGreaterThan, int.range().end() - amount),
            _ => (IntCC::SignedLessThan, int.range().start() - amount),
        };
        self.fault_when(order(int, beyond), left, int_to_bits(edge, int));
        let amount = self.constant(amount as u64, self.type_of_value(left));
        self.ins().iadd(left, amount)
    }

    fn divide(
        &mut self,
        operator: Operator,
        int: IntType,
        left: Value,
        right: Value,
        known: Option<i128>,
    ) -> Value {
        let is_positive = known > Some(0);
        if !is_positive {
            self.fault_when(IntCC::Equal, right, 0);
        }
        match (operator, int.is_signed()) {
            (Operator::Div, false) => self.ins().udiv(left, right),
            (_, false) => self.ins().urem(left, right),
            (Operator::Div, true) => {
                if !is_positive {
                    let is_least = self.test_bits(IntCC::Equal, left, int_to_bits(*int.range().start(), int));
                    let negates = self.test_bits(IntCC::Equal, right, u64::MAX);
                    let overflows = self.ins().band(is_least, negates);
                    self.fault_if(overflows);
                }
                self.ins().sdiv(left, right)
            }
            (_, true) => self.modulo(left, right, is_positive),
        }
    }

    /// Operands that are not negative are the usual case, and unsigned division is the quicker.
    fn modulo(&mut self, left: Value, right: Value, is_positive: bool) -> Value {
        let (signed, done) = (self.cold_block(), self.builder.create_block());
        let result = self.builder.append_block_param(done, self.type_of_value(left));
        let signs = if is_positive { left } else { self.ins().bor(left, right) };
        let has_sign = self.test_bits(IntCC::SignedLessThan, signs, 0);
        self.jump_if(has_sign, signed);
        let rest = self.ins().urem(left, right);
        self.ins().jump(done, &[rest.into()]);

        self.enter(signed);
        let rest = self.ins().srem(left, right);
        let signs = self.ins().bxor(rest, right);
        let (differs, is_some) =
            (self.test_bits(IntCC::SignedLessThan, signs, 0), self.test_bits(IntCC::NotEqual, rest, 0));
        let (is_short, whole) = (self.ins().band(differs, is_some), self.ins().iadd(rest, right));
        let rest = self.ins().select(is_short, whole, rest);
        self.ins().jump(done, &[rest.into()]);
        self.enter(done);
        result
    }

    pub(super) fn negate(&mut self, num: Num, to: Slot, from: Slot) {
        let value = self.get(from, type_of(num.repr()));
        let result = match num {
            Num::Real(_) => self.ins().fneg(value),
            Num::Int(int) => {
                let relation = if int.is_signed() { IntCC::Equal } else { IntCC::NotEqual };
                self.fault_when(relation, value, int_to_bits(*int.range().start(), int));
                self.ins().ineg(value)
            }
        };
        self.set(to, result);
    }

    pub(super) fn math(&mut self, function: Intrinsic, num: Num, to: Slot, left: Slot, right: Slot) {
        let ty = type_of(num.repr());
        let (left, right) = (self.get(left, ty), self.get(right, ty));
        let result = match num {
            Num::Int(int) => self.integer_math(function, int, left, right),
            Num::Real(_) if function == Intrinsic::Rem => return self.replay(),
            Num::Real(_) => self.real_math(function, left, right),
        };
        self.set(to, result);
    }

    fn integer_math(&mut self, function: Intrinsic, int: IntType, left: Value, right: Value) -> Value {
        match (function, int.is_signed()) {
            (Intrinsic::Abs, true) => {
                self.fault_when(IntCC::Equal, left, int_to_bits(*int.range().start(), int));
                self.ins().iabs(left)
            }
            (Intrinsic::Min, true) => self.ins().smin(left, right),
            (Intrinsic::Min, false) => self.ins().umin(left, right),
            (Intrinsic::Max, true) => self.ins().smax(left, right),
            (Intrinsic::Max, false) => self.ins().umax(left, right),
            (Intrinsic::Rem, is_signed) => {
                self.fault_when(IntCC::Equal, right, 0);
                if is_signed { self.ins().srem(left, right) } else { self.ins().urem(left, right) }
            }
            (Intrinsic::WrapAdd, _) => self.ins().iadd(left, right),
            (Intrinsic::WrapSub, _) => self.ins().isub(left, right),
            (Intrinsic::WrapMul, _) => self.ins().imul(left, right),
            (Intrinsic::PopCount, _) => self.ins().popcnt(left),
            _ => left,
        }
    }

    fn real_math(&mut self, function: Intrinsic, left: Value, right: Value) -> Value {
        match function {
            Intrinsic::Sqrt => self.ins().sqrt(left),
            Intrinsic::Floor => self.ins().floor(left),
            Intrinsic::Ceil => self.ins().ceil(left),
            Intrinsic::Abs => self.ins().fabs(left),
            Intrinsic::Round => {
                // Adding a whole half would round up the last number below it.
                let ty = self.type_of_value(left);
                let bits = if ty == F32 {
                    0.5f32.next_down().to_bits().into()
                } else {
                    0.5f64.next_down().to_bits()
                };
                let nearly_half = self.constant(bits, ty);
                let push = self.ins().fcopysign(nearly_half, left);
                let pushed = self.ins().fadd(left, push);
                self.ins().trunc(pushed)
            }
            Intrinsic::Min | Intrinsic::Max => {
                let order = if function == Intrinsic::Min { FloatCC::LessThan } else { FloatCC::GreaterThan };
                let (wins, is_nan) =
                    (self.ins().fcmp(order, right, left), self.ins().fcmp(FloatCC::Unordered, right, right));
                let takes_right = self.ins().bor(wins, is_nan);
                self.ins().select(takes_right, right, left)
            }
            _ => left,
        }
    }
}
