//! Integer division. By a constant it is a multiplication, as Granlund and Montgomery describe.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use dgm_format::IntType;

use super::Translator;
use crate::code::ssa::{self, Failure, IntOp, Range};

/// For dividends up to 2 to the power of `bits`: what to multiply by, and how far to shift the product.
/// The factor has no more than `bits + 1` bits. The divisor is no power of two.
pub fn inverse(divisor: u64, bits: u32) -> (u64, u32) {
    let scale = bits + divisor.ilog2() + 1;
    ((1u128 << scale).div_ceil(divisor.into()) as u64, scale)
}

impl Translator<'_> {
    pub(super) fn divide(&mut self, op: IntOp, int: IntType, left: ssa::Value, right: ssa::Value) -> Value {
        if let Some(divisor @ 1..) = self.graph.as_int(right) {
            let (range, dividend) = (self.graph[left].range.meet(Range::of(int)), self.value(left));
            return self.divide_by(
                op,
                int.is_signed() && !range.is_natural(),
                range,
                dividend,
                divisor as u64,
            );
        }
        let is_positive = matches!(self.failure, Failure::Never);
        let [left, right] = [left, right].map(|operand| {
            let operand = self.value(operand);
            self.reinterpret(operand, if int.bits() < 64 { I32 } else { I64 })
        });
        self.fail_when(IntCC::Equal, right, 0);
        if (op, int.is_signed(), is_positive) == (IntOp::Div, true, false) {
            let is_least = self.test_bits(IntCC::Equal, left, *int.range().start() as u64);
            let negates = self.test_bits(IntCC::Equal, right, u64::MAX);
            let overflows = self.ins().band(is_least, negates);
            self.fail_if(overflows);
        }
        let result = match (op, int.is_signed()) {
            (IntOp::Mod, true) => {
                let signs = if is_positive { left } else { self.ins().bor(left, right) };
                self.by_sign(signs, |this| this.ins().urem(left, right), |this| this.modulo(left, right))
            }
            _ => self.wrapping(op, int.is_signed(), left, right),
        };
        self.widen(result, int)
    }

    /// The operands of `mod` are seldom negative, and unsigned division is the quicker.
    fn by_sign(
        &mut self,
        signs: Value,
        natural: impl FnOnce(&mut Self) -> Value,
        signed: impl FnOnce(&mut Self) -> Value,
    ) -> Value {
        let (done, has_sign) = (self.builder.create_block(), self.test_bits(IntCC::SignedLessThan, signs, 0));
        let result = self.builder.append_block_param(done, self.type_of_value(signs));
        self.seldom(has_sign, |this| {
            let rest = signed(this);
            this.ins().jump(done, &[rest.into()]);
        });
        let rest = natural(self);
        self.ins().jump(done, &[rest.into()]);
        self.enter(done);
        result
    }

    fn modulo(&mut self, left: Value, right: Value) -> Value {
        let rest = self.ins().srem(left, right);
        let signs = self.ins().bxor(rest, right);
        let (differs, is_some) =
            (self.test_bits(IntCC::SignedLessThan, signs, 0), self.test_bits(IntCC::NotEqual, rest, 0));
        let (is_short, whole) = (self.ins().band(differs, is_some), self.ins().iadd(rest, right));
        self.ins().select(is_short, whole, rest)
    }

    fn divide_by(&mut self, op: IntOp, has_sign: bool, range: Range, dividend: Value, divisor: u64) -> Value {
        let bits = match range {
            _ if !has_sign && !range.is_natural() => 64,
            _ if range.fits(IntType::I32) => 31,
            _ => 63,
        };
        let rest = |this: &mut Self, quotient| {
            let whole = this.times(quotient, divisor);
            this.ins().isub(dividend, whole)
        };
        if has_sign && op == IntOp::Mod {
            let natural = |this: &mut Self| {
                let quotient = this.quotient(dividend, bits, divisor);
                rest(this, quotient)
            };
            // The quotient is rounded down, which makes it the complement of the complement's.
            let negative = |this: &mut Self| {
                let size = this.ins().bnot(dividend);
                let quotient = this.quotient(size, bits, divisor);
                let quotient = this.ins().bnot(quotient);
                rest(this, quotient)
            };
            return self.by_sign(dividend, natural, negative);
        }
        let quotient = if has_sign {
            self.signed_quotient(dividend, bits, divisor)
        } else {
            self.quotient(dividend, bits, divisor)
        };
        if op == IntOp::Div { quotient } else { rest(self, quotient) }
    }

    /// Rounded towards zero.
    fn signed_quotient(&mut self, dividend: Value, bits: u32, divisor: u64) -> Value {
        let (signs, whole_bits) = (self.ins().sshr_imm_u(dividend, 63), divisor.ilog2());
        if divisor.is_power_of_two() {
            let bias = self.ins().band_imm_u(signs, divisor as i64 - 1);
            let biased = self.ins().iadd(dividend, bias);
            return self.ins().sshr_imm_u(biased, i64::from(whole_bits));
        }
        let (scaled, scale) = if bits == 31 && whole_bits < 32 {
            let (factor, scale) = inverse(divisor, bits);
            (self.times(dividend, factor), scale)
        } else {
            // The factor's first bit is taken for a sign, which adding the dividend makes up for.
            let factor = self.word(inverse(divisor, 63).0);
            let high = self.ins().smulhi(dividend, factor);
            (self.ins().iadd(high, dividend), whole_bits)
        };
        let floor = self.ins().sshr_imm_u(scaled, i64::from(scale));
        self.ins().isub(floor, signs)
    }

    /// Of an unsigned number, which is at most 2 to the power of `bits`.
    fn quotient(&mut self, dividend: Value, bits: u32, divisor: u64) -> Value {
        let whole_bits = divisor.ilog2();
        let (scaled, scale) = match bits {
            _ if divisor.is_power_of_two() => (dividend, whole_bits),
            31 if whole_bits < 32 => {
                let (factor, scale) = inverse(divisor, bits);
                (self.times(dividend, factor), scale)
            }
            ..64 => {
                let factor = self.word(inverse(divisor, 63).0);
                (self.ins().umulhi(dividend, factor), whole_bits)
            }
            // The factor has 65 bits, so the dividend is added for its first.
            _ => {
                let factor = self.word(inverse(divisor, bits).0);
                let high = self.ins().umulhi(dividend, factor);
                let rest = self.ins().isub(dividend, high);
                let half = self.ins().ushr_imm_u(rest, 1);
                (self.ins().iadd(half, high), whole_bits)
            }
        };
        self.ins().ushr_imm_u(scaled, i64::from(scale))
    }
}
