//! Operators and the functions of `math`.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32, F64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Value};
use dgm_format::{IntType, Operator};

use super::Translator;
use crate::code::intrinsic::{Intrinsic, RealFunction};
use crate::code::ssa::{self, Failure, IntOp, Range};
use crate::execution::jit::{runtime, stubs};

/// The comparison for this type that is like a signed one.
pub fn order(int: IntType, signed: IntCC) -> IntCC {
    if int.is_signed() { signed } else { signed.unsigned() }
}

impl Translator<'_> {
    pub(super) fn integer(&mut self, op: IntOp, int: IntType, left: ssa::Value, right: ssa::Value) -> Value {
        // These keep a number in its type at any width. A processor widens a `uint` for nothing.
        let stays = matches!(op, IntOp::And | IntOp::Or | IntOp::Xor | IntOp::Shr | IntOp::Min | IntOp::Max);
        let width = if stays && int != IntType::U32 { IntType::I64 } else { int };
        let (left, right) = (self.narrowed(left, width), self.narrowed(right, width));
        let result = self.wrapping(op, int.is_signed(), left, right);
        self.widen(result, int)
    }

    /// On integers of any width, or on vectors of them.
    pub(super) fn wrapping(&mut self, op: IntOp, is_signed: bool, left: Value, right: Value) -> Value {
        let ins = self.ins();
        match (op, is_signed) {
            (IntOp::Add, _) => ins.iadd(left, right),
            (IntOp::Sub, _) => ins.isub(left, right),
            (IntOp::Mul, _) => ins.imul(left, right),
            (IntOp::Div, true) => ins.sdiv(left, right),
            (IntOp::Div, false) => ins.udiv(left, right),
            (IntOp::Mod | IntOp::Rem, true) => ins.srem(left, right),
            (IntOp::Mod | IntOp::Rem, false) => ins.urem(left, right),
            (IntOp::And, _) => ins.band(left, right),
            (IntOp::Or, _) => ins.bor(left, right),
            (IntOp::Xor, _) => ins.bxor(left, right),
            (IntOp::Shl, _) => ins.ishl(left, right),
            (IntOp::Shr, true) => ins.sshr(left, right),
            (IntOp::Shr, false) => ins.ushr(left, right),
            (IntOp::Min, true) => ins.smin(left, right),
            (IntOp::Min, false) => ins.umin(left, right),
            (IntOp::Max, true) => ins.smax(left, right),
            (IntOp::Max, false) => ins.umax(left, right),
            (IntOp::RotateLeft, _) => ins.rotl(left, right),
            (IntOp::RotateRight, _) => ins.rotr(left, right),
            (IntOp::PopCount, _) => ins.popcnt(left),
            (IntOp::LeadingZeros, _) => ins.clz(left),
            (IntOp::TrailingZeros, _) => ins.ctz(left),
        }
    }

    pub(super) fn checked(&mut self, op: IntOp, int: IntType, left: ssa::Value, right: ssa::Value) -> Value {
        if matches!(op, IntOp::Div | IntOp::Mod | IntOp::Rem) {
            return self.divide(op, int, left, right);
        }
        let (exact, amount) =
            (self.graph[left].range.exact(op, self.graph[right].range), self.graph.as_int(right));
        let (left, right) = (self.value(left), self.value(right));
        if int.bits() < 64 || matches!(self.failure, Failure::Never) {
            let result = match (op, amount) {
                (IntOp::Mul, Some(factor)) => self.times(left, factor as u64),
                _ => self.wrapping(op, true, left, right),
            };
            if int.bits() < 64 {
                // The product of two `uint`s can look negative.
                self.fail_outside(
                    result,
                    exact.filter(|it| it.fits(IntType::I64)).unwrap_or(Range::ALL),
                    Range::of(int),
                );
            }
            return result;
        }
        let (result, overflows) = match (op, amount, int.is_signed()) {
            // A comparison beforehand is cheaper than asking for the overflow flag.
            (IntOp::Add, Some(amount), true) => {
                let (beyond, edge) = match amount {
                    0.. => (IntCC::SignedGreaterThan, i64::MAX - amount),
                    _ => (IntCC::SignedLessThan, i64::MIN - amount),
                };
                (self.ins().iadd(left, right), self.test_bits(beyond, left, edge as u64))
            }
            (IntOp::Add, _, true) => self.ins().sadd_overflow(left, right),
            (IntOp::Add, _, false) => self.ins().uadd_overflow(left, right),
            (IntOp::Sub, _, true) => self.ins().ssub_overflow(left, right),
            (IntOp::Sub, _, false) => self.ins().usub_overflow(left, right),
            (_, _, true) => self.ins().smul_overflow(left, right),
            (_, _, false) => self.ins().umul_overflow(left, right),
        };
        self.fail_if(overflows);
        result
    }

    pub(super) fn real(&mut self, operator: Operator, left: ssa::Value, right: ssa::Value) -> Value {
        let (left, right) = (self.value(left), self.value(right));
        self.real_operator(operator, left, right)
    }

    /// On reals, or for the first four operators on vectors of them.
    pub(super) fn real_operator(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        match operator {
            Operator::Add => self.ins().fadd(left, right),
            Operator::Sub => self.ins().fsub(left, right),
            Operator::Mul => self.ins().fmul(left, right),
            Operator::Div => self.ins().fdiv(left, right),
            Operator::Mod => self.call_real(runtime::modulo, left, right),
            _ => self.call_real(runtime::power, left, right),
        }
    }

    /// A `real32` is widened, and the result rounded back.
    fn call_real(&mut self, function: RealFunction, left: Value, right: Value) -> Value {
        let is_narrow = self.type_of_value(left) == F32;
        let arguments =
            [left, right].map(|real| if is_narrow { self.ins().fpromote(F64, real) } else { real });
        let (real, call_conv) = (AbiParam::new(F64), self.plan.isa.default_call_conv());
        let code = self.word((function as *const ()).expose_provenance() as u64);
        let signature = Signature { params: vec![real; 2], returns: vec![real], call_conv };
        let result = stubs::call(&mut self.builder, signature, code, &arguments)[0];
        if is_narrow { self.ins().fdemote(F32, result) } else { result }
    }

    pub(super) fn real_math(&mut self, function: Intrinsic, left: Value, right: Value) -> Value {
        match function {
            Intrinsic::Sqrt => self.ins().sqrt(left),
            Intrinsic::Floor => self.ins().floor(left),
            Intrinsic::Ceil => self.ins().ceil(left),
            Intrinsic::Trunc => self.ins().trunc(left),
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
            _ => {
                function.in_library().map_or(left, |it| self.call_real(Intrinsic::LIBRARY[it].1, left, right))
            }
        }
    }
}
