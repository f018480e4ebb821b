//! `as`, between numbers.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};
use dgm_format::IntType;

use super::Translator;
use crate::code::ssa::{self, Range};

impl Translator<'_> {
    pub(super) fn within(&mut self, value: ssa::Value, low: i64, high: i64) -> Value {
        let (known, value) = (self.graph[value].range, self.value(value));
        self.fail_outside(value, known, Range::new(low.into(), high.into()));
        value
    }

    /// It makes one comparison, for the ends of `limits` that the value could pass.
    pub(super) fn fail_outside(&mut self, value: Value, known: Range, limits: Range) {
        let narrow = IntType::ALL.into_iter().find(|&int| int.bits() < 64 && Range::of(int) == limits);
        match (known.low < limits.low, known.high > limits.high, narrow) {
            (false, false, _) => {}
            (true, false, _) => self.fail_when(IntCC::SignedLessThan, value, limits.low as u64),
            (false, true, _) if limits.high <= i32::MAX.into() => {
                self.fail_when(IntCC::SignedGreaterThan, value, limits.high as u64)
            }
            (.., Some(int)) if int.is_signed() || int.bits() == 32 => {
                let low_bits = self.ins().ireduce(Type::int(int.bits() as u16).unwrap_or(I64), value);
                let extended = self.widen(low_bits, int);
                let differs = self.ins().icmp(IntCC::NotEqual, extended, value);
                self.fail_if(differs);
            }
            _ => {
                let above_low = self.ins().iadd_imm_s(value, (limits.low as i64).wrapping_neg());
                self.fail_when(IntCC::UnsignedGreaterThan, above_low, (limits.high - limits.low) as u64);
            }
        }
    }

    pub(super) fn convert_to_real(&mut self, value: ssa::Value, int: IntType, ty: Type) -> Value {
        let (is_signed, value) =
            (int != IntType::U64 || self.graph[value].range.is_natural(), self.value(value));
        if is_signed { self.ins().fcvt_from_sint(ty, value) } else { self.ins().fcvt_from_uint(ty, value) }
    }

    pub(super) fn truncate(&mut self, value: ssa::Value, int: IntType) -> Value {
        let value = self.value(value);
        let value = if self.type_of_value(value) == F32 { self.ins().fpromote(F64, value) } else { value };
        let (least, most) = (*int.range().start() as f64, *int.range().end() as f64);
        let (below, above) =
            (self.ins().f64const((least - 1.0).min(least.next_down())), self.ins().f64const(most + 1.0));
        for (low, high) in [(below, value), (value, above)] {
            let is_outside = self.ins().fcmp(FloatCC::UnorderedOrGreaterThanOrEqual, low, high);
            self.fail_if(is_outside);
        }
        if int == IntType::U64 {
            self.ins().fcvt_to_uint_sat(I64, value)
        } else {
            self.ins().fcvt_to_sint_sat(I64, value)
        }
    }

    pub(super) fn resize(&mut self, value: ssa::Value, ty: Type) -> Value {
        let value = self.value(value);
        if ty == F64 {
            return self.ins().fpromote(F64, value);
        }
        let near = self.ins().fdemote(F32, value);
        let (size, near_size) = (self.ins().fabs(value), self.ins().fabs(near));
        let (infinity, near_infinity) =
            (self.ins().f64const(f64::INFINITY), self.ins().f32const(f32::INFINITY));
        let was_finite = self.ins().fcmp(FloatCC::LessThan, size, infinity);
        let is_infinite = self.ins().fcmp(FloatCC::GreaterThanOrEqual, near_size, near_infinity);
        let overflows = self.ins().band(was_finite, is_infinite);
        self.fail_if(overflows);
        near
    }
}
