//! `as`, between numbers and to `char`.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use dgm_format::{IntType, RealType};

use super::Translator;
use super::arithmetic::order;
use super::slots::type_of;
use crate::code::op::{Num, Slot};

impl Translator<'_> {
    /// The same number in 64 bits.
    pub(super) fn widen(&mut self, value: Value, int: IntType) -> Value {
        if int.is_signed() && int.bits() < 64 {
            self.ins().sextend(I64, value)
        } else {
            self.reinterpret(value, I64)
        }
    }

    pub(super) fn convert(&mut self, to: Slot, from: Slot, source: Num, target: Num) {
        let (value, ty) = (self.get(from, type_of(source.repr())), type_of(target.repr()));
        let result = match (source, target) {
            _ if source == target => value,
            (Num::Int(source), Num::Int(target)) => {
                let wide = self.within(value, source, *target.range().start(), *target.range().end());
                self.reinterpret(wide, ty)
            }
            (Num::Int(IntType::U64), Num::Real(_)) => self.ins().fcvt_from_uint(ty, value),
            (Num::Int(source), Num::Real(_)) => {
                let wide = self.widen(value, source);
                self.ins().fcvt_from_sint(ty, wide)
            }
            (Num::Real(_), Num::Int(target)) => {
                let whole = self.truncate(value, target);
                self.reinterpret(whole, ty)
            }
            (Num::Real(_), Num::Real(RealType::F64)) => self.ins().fpromote(F64, value),
            (Num::Real(_), Num::Real(RealType::F32)) => self.demote(value),
        };
        self.set(to, result);
    }

    pub(super) fn convert_to_char(&mut self, to: Slot, from: Slot, source: IntType) {
        const SURROGATES: std::ops::Range<i64> = 0xD800..0xE000;
        let value = self.get(from, type_of(Num::Int(source).repr()));
        let code = self.within(value, source, 0, u32::from(char::MAX).into());
        let offset = self.ins().iadd_imm_s(code, -SURROGATES.start);
        self.fault_when(IntCC::UnsignedLessThan, offset, (SURROGATES.end - SURROGATES.start) as u64);
        self.set(to, code);
    }

    /// Widens an integer, which must lie from `least` to `most`.
    fn within(&mut self, value: Value, int: IntType, least: i128, most: i128) -> Value {
        let wide = self.widen(value, int);
        if *int.range().start() < least {
            self.fault_when(IntCC::SignedLessThan, wide, least as u64);
        }
        if *int.range().end() > most {
            self.fault_when(order(int, IntCC::SignedGreaterThan), wide, most as u64);
        }
        wide
    }

    fn truncate(&mut self, value: Value, int: IntType) -> Value {
        let value = if self.type_of_value(value) == F32 { self.ins().fpromote(F64, value) } else { value };
        let (least, most) = (*int.range().start() as f64, *int.range().end() as f64);
        let (below, above) =
            (self.ins().f64const((least - 1.0).min(least.next_down())), self.ins().f64const(most + 1.0));
        for (low, high) in [(below, value), (value, above)] {
            let is_outside = self.ins().fcmp(FloatCC::UnorderedOrGreaterThanOrEqual, low, high);
            self.fault_if(is_outside);
        }
        if int == IntType::U64 {
            self.ins().fcvt_to_uint_sat(I64, value)
        } else {
            self.ins().fcvt_to_sint_sat(I64, value)
        }
    }

    fn demote(&mut self, value: Value) -> Value {
        let near = self.ins().fdemote(F32, value);
        let (size, near_size) = (self.ins().fabs(value), self.ins().fabs(near));
        let (infinity, near_infinity) =
            (self.ins().f64const(f64::INFINITY), self.ins().f32const(f32::INFINITY));
        let was_finite = self.ins().fcmp(FloatCC::LessThan, size, infinity);
        let is_infinite = self.ins().fcmp(FloatCC::GreaterThanOrEqual, near_size, near_infinity);
        let overflows = self.ins().band(was_finite, is_infinite);
        self.fault_if(overflows);
        near
    }
}
