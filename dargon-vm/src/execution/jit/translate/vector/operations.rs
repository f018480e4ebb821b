//! Arithmetic on lanes, with its checks.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F32X4, F64X2, I32X4};
use dgm_format::IntType;

use super::Round;
use super::lanes::{Lanes, Shape};
use crate::code::intrinsic::Intrinsic;
use crate::code::ssa::{IntOp, Kind, Range, Ty, Value};
use crate::execution::jit::translate::control::conditions;
use crate::execution::jit::translate::division::inverse;

/// A product of `int`s that is below this as a `real32` is sure to fit.
const SAFE_PRODUCT: f32 = 2.147e9;

impl Round<'_, '_> {
    /// For what `ssa::kernel` has found to have a vector form.
    pub(super) fn operation(&mut self, value: Value) -> Lanes {
        let (inst, shape) = (&self.graph[value], self.shape_of(value));
        match (inst.kind, &inst.args[..]) {
            (Kind::Param, _) => self.merge(value, shape),
            (Kind::Load(_), _) => self.load(value),
            (Kind::Bounds, &[index, _]) => self.lanes(index, shape),
            (Kind::Select, &[condition, then, otherwise]) => {
                let (mask, then, otherwise) =
                    (self.own_mask(condition), self.lanes(then, shape), self.lanes(otherwise, shape));
                self.blend(&mask, &then, &otherwise)
            }
            (Kind::Compare(relation), &[left, right]) => {
                let both = Shape::holding(self.graph[left].range.join(self.graph[right].range));
                let shape = if self.graph[left].ty == Ty::Int { both } else { self.shape_of(left) };
                let ((real, signed), left, right) =
                    (conditions(relation), self.lanes(left, shape), self.lanes(right, shape));
                match shape {
                    Shape::F32 | Shape::F64 => self.compare_reals(real, &left, &right),
                    _ => self.compare(
                        if shape == Shape::U32 { signed.unsigned() } else { signed },
                        &left,
                        &right,
                    ),
                }
            }
            (Kind::Extend(int), &[bits]) => {
                let lanes = self.lanes(bits, Shape::of_int(int));
                self.extend(lanes, int)
            }
            (Kind::Within(low, high), &[operand]) => {
                let lanes = self.lanes(operand, self.shape_of(operand));
                self.fail_outside(value, &lanes, Range::new(low.into(), high.into()));
                lanes
            }
            (Kind::Integer(op, int), &[left, right]) => self.integer(value, op, int, left, right),
            (Kind::Checked(op @ (IntOp::Div | IntOp::Mod), _), &[left, right]) => {
                self.divide(op, left, right)
            }
            (Kind::Checked(op, int), &[left, right]) => self.checked(value, op, int, left, right),
            (Kind::ToReal(_), &[integer]) if !self.graph[integer].range.fits(IntType::I32) => {
                self.convert_wide(value, integer)
            }
            (Kind::ToReal(_), &[integer]) => {
                let lanes = self.lanes(integer, Shape::I32);
                match shape {
                    Shape::F32 => {
                        self.map(&lanes, |out, part| out.ins().fcvt_from_sint(F32X4, part)).with_shape(shape)
                    }
                    _ => self.promote(&lanes),
                }
            }
            (Kind::Resize, &[real]) => {
                let lanes = self.lanes(real, Shape::F32);
                self.promote(&lanes)
            }
            (kind, args) => {
                let (left, right) = (self.lanes(args[0], shape), self.lanes(args[args.len() - 1], shape));
                self.real(kind, &left, &right)
            }
        }
    }

    /// Each lane takes what its way into the block has brought.
    fn merge(&mut self, param: Value, shape: Shape) -> Lanes {
        let cfg = self.out.cfg;
        let mut merged: Option<Lanes> = None;
        for (from, brought) in
            cfg.predecessors[self.graph[param].block].iter().zip(self.graph.incoming(cfg, param))
        {
            let brought = self.lanes(brought, shape);
            merged = Some(match (merged, self.masks.get(from).cloned()) {
                (Some(others), Some(mask)) => self.blend(&mask, &brought, &others),
                _ => brought,
            });
        }
        merged.unwrap_or_else(|| self.constant(0, shape))
    }

    fn apply(&mut self, op: IntOp, is_signed: bool, left: &Lanes, right: &Lanes) -> Lanes {
        self.zip(left, right, |out, left, right| out.wrapping(op, is_signed, left, right))
    }

    fn shift(&mut self, op: IntOp, is_signed: bool, lanes: &Lanes, count: u32) -> Lanes {
        let count = self.out.word(count.into());
        self.map(lanes, |out, part| out.wrapping(op, is_signed, part, count))
    }

    /// Makes numbers of a narrow type from the lanes' low bits.
    fn extend(&mut self, lanes: Lanes, int: IntType) -> Lanes {
        match int.bits() {
            32.. => lanes,
            bits if int.is_signed() => {
                let high = self.shift(IntOp::Shl, true, &lanes, 32 - bits);
                self.shift(IntOp::Shr, true, &high, 32 - bits)
            }
            _ => {
                let ones = self.constant(*int.range().end() as i64, lanes.shape);
                self.apply(IntOp::And, false, &lanes, &ones)
            }
        }
    }

    fn integer(&mut self, value: Value, op: IntOp, int: IntType, left: Value, right: Value) -> Lanes {
        let operands = Shape::holding(self.graph[left].range.join(self.graph[right].range));
        let shape = match op {
            _ if self.reduction_type(value).is_some() => self.shape_of(value),
            IntOp::Min | IntOp::Max if int == IntType::U64 => Shape::I64,
            IntOp::Min | IntOp::Max => operands,
            IntOp::Shl | IntOp::Shr | IntOp::RotateLeft | IntOp::RotateRight => Shape::of_int(int),
            _ => self.shape_of(value),
        };
        let is_signed = shape == Shape::I32 || shape == Shape::I64 && int != IntType::U64;
        let left = self.lanes(left, shape);
        let result = match op {
            IntOp::Shl | IntOp::Shr => {
                let count = self.out.value(right);
                self.map(&left, |out, part| out.wrapping(op, is_signed, part, count))
            }
            IntOp::RotateLeft | IntOp::RotateRight => {
                // A shift takes its count modulo the width.
                let count = self.out.value(right);
                let rest = match self.graph.as_int(right) {
                    Some(count) => self.out.word(count.wrapping_neg() as u64),
                    None => self.out.ins().ineg(count),
                };
                let (up, down) = if op == IntOp::RotateLeft { (count, rest) } else { (rest, count) };
                self.map(&left, |out, part| {
                    let (high, low) = (out.ins().ishl(part, up), out.ins().ushr(part, down));
                    out.ins().bor(high, low)
                })
            }
            _ => {
                let right = self.lanes(right, shape);
                self.apply(op, is_signed, &left, &right)
            }
        };
        if matches!(op, IntOp::Add | IntOp::Sub | IntOp::Mul | IntOp::Shl) {
            self.extend(result, int)
        } else {
            result
        }
    }

    fn checked(&mut self, value: Value, op: IntOp, int: IntType, left: Value, right: Value) -> Lanes {
        let (first, second) = (self.graph[left].range, self.graph[right].range);
        let is_settled = !self.graph[value].can_fail() || self.reduction_type(value).is_some();
        let has_own_width = int == IntType::I64 || int == IntType::I32 && first.join(second).fits(int);
        let shape = match first.exact(op, second) {
            _ if is_settled => self.shape_of(value),
            _ if has_own_width => Shape::of_int(int),
            exact => Shape::holding(exact.unwrap_or(Range::ALL)),
        };
        let (left, right) = (self.lanes(left, shape), self.lanes(right, shape));
        let result = self.apply(op, true, &left, &right);
        match op {
            _ if is_settled => self.check_total(value, &result),
            _ if !has_own_width => self.fail_outside(value, &result, Range::of(int)),
            // With 64 bits it cannot overflow, since both factors are `int`s.
            IntOp::Mul if shape == Shape::I64 => {}
            IntOp::Mul => {
                let [left, right] =
                    [left, right].map(|it| self.map(&it, |out, part| out.ins().fcvt_from_sint(F32X4, part)));
                let product = self.zip(&left, &right, |out, left, right| out.ins().fmul(left, right));
                // As integers, the bits of reals without their signs are in the same order.
                let bits = self.map(&product, |out, part| out.as_vector(part, I32X4));
                let all_but_sign = self.constant(i32::MAX.into(), shape);
                let size = self.apply(IntOp::And, true, &bits, &all_but_sign);
                let limit = self.constant(SAFE_PRODUCT.to_bits().into(), shape);
                let is_large = self.compare(IntCC::SignedGreaterThan, &size, &limit);
                self.fail_in(value, is_large);
            }
            _ => {
                // The result's sign differs from that of both addends, or from a minuend's whose sign differs from the other's.
                let changed = self.apply(IntOp::Xor, true, &left, &result);
                let other =
                    self.apply(IntOp::Xor, true, &right, if op == IntOp::Add { &result } else { &left });
                let (signs, zero) = (self.apply(IntOp::And, true, &changed, &other), self.constant(0, shape));
                let overflows = self.compare(IntCC::SignedGreaterThan, &zero, &signs);
                self.fail_in(value, overflows);
            }
        }
        result
    }

    fn fail_outside(&mut self, inst: Value, lanes: &Lanes, limits: Range) {
        if !self.graph[inst].can_fail() {
            return;
        }
        let lanes = if lanes.shape == Shape::I32 { lanes.clone() } else { self.resize(lanes, Shape::I64) };
        let whole = Range::of(if lanes.shape == Shape::I32 { IntType::I32 } else { IntType::I64 });
        for (order, limit, is_needed) in [
            (IntCC::SignedLessThan, limits.low, limits.low > whole.low),
            (IntCC::SignedGreaterThan, limits.high, limits.high < whole.high),
        ] {
            if is_needed {
                let limit = self.constant(limit as i64, lanes.shape);
                let is_beyond = self.compare(order, &lanes, &limit);
                self.fail_in(inst, is_beyond);
            }
        }
    }

    /// Of `int`s by a constant. Their signs are taken off first; for `mod`, by a complement, which rounds the quotient down.
    fn divide(&mut self, op: IntOp, left: Value, right: Value) -> Lanes {
        let (divisor, is_natural) =
            (self.graph.as_int(right).unwrap_or(1) as u64, self.graph[left].range.is_natural());
        let dividend = self.lanes(left, Shape::I32);
        let signs = self.shift(IntOp::Shr, true, &dividend, 31);
        let flip = |this: &mut Self, lanes: &Lanes| {
            if is_natural {
                return lanes.clone();
            }
            let flipped = this.apply(IntOp::Xor, true, lanes, &signs);
            if op == IntOp::Mod { flipped } else { this.apply(IntOp::Sub, true, &flipped, &signs) }
        };
        let size = flip(self, &dividend);
        let quotient = if divisor.is_power_of_two() {
            self.shift(IntOp::Shr, false, &size, divisor.ilog2())
        } else {
            let wide = self.resize(&size.with_shape(Shape::U32), Shape::I64);
            let (factor, scale) = inverse(divisor, 31);
            let factor = self.constant(factor as i64, Shape::U32);
            let factor = self.resize(&factor, Shape::I64);
            let product = self.apply(IntOp::Mul, false, &wide, &factor);
            let quotient = self.shift(IntOp::Shr, false, &product, scale);
            self.resize(&quotient, Shape::I32)
        };
        let quotient = flip(self, &quotient);
        if op == IntOp::Div {
            return quotient;
        }
        let divisor = self.constant(divisor as i64, Shape::I32);
        let whole = self.apply(IntOp::Mul, true, &quotient, &divisor);
        self.apply(IntOp::Sub, true, &dividend, &whole)
    }

    /// Older processors cannot convert 64-bit lanes. A small enough number is added to the bits of a real whose
    /// last digit is worth 1, and that real is taken off again. A larger one gives the round up.
    fn convert_wide(&mut self, inst: Value, integer: Value) -> Lanes {
        const EDGE: i64 = 1 << 51;
        let (lanes, bias) = (self.lanes(integer, Shape::I64), (3 * EDGE) as f64);
        let (edge, zero) = (self.constant(EDGE, Shape::I64), self.constant(0, Shape::I64));
        let natural = self.apply(IntOp::Add, true, &lanes, &edge);
        let excess = self.shift(IntOp::Shr, false, &natural, 52);
        let is_large = self.compare(IntCC::SignedGreaterThan, &excess, &zero);
        self.fail_in(inst, is_large);
        let [bits, bias] = [Shape::I64, Shape::F64].map(|shape| self.constant(bias.to_bits() as i64, shape));
        let biased = self.apply(IntOp::Add, true, &lanes, &bits);
        let exact = self.zip(&biased, &bias, |out, biased, bias| {
            let biased = out.as_vector(biased, F64X2);
            out.ins().fsub(biased, bias)
        });
        exact.with_shape(Shape::F64)
    }

    /// From `int`s or `real32`s to `real`s. The instructions take the lower two lanes.
    fn promote(&mut self, lanes: &Lanes) -> Lanes {
        let (out, ty) = (&mut *self.out, lanes.shape.vector());
        let halves: Vec<_> = lanes
            .parts
            .iter()
            .flat_map(|&part| [part, out.shuffle([part; 2], ty, |byte| byte % 8 + 8)])
            .collect();
        let parts = halves.into_iter().map(|half| match lanes.shape {
            Shape::F32 => out.ins().fvpromote_low(half),
            _ => {
                let wide = out.ins().swiden_low(half);
                out.ins().fcvt_from_sint(F64X2, wide)
            }
        });
        Lanes { shape: Shape::F64, parts: parts.collect() }
    }

    fn compare_reals(&mut self, order: FloatCC, left: &Lanes, right: &Lanes) -> Lanes {
        self.zip(left, right, |out, left, right| out.ins().fcmp(order, left, right))
            .with_shape(left.shape.mask())
    }

    fn real(&mut self, kind: Kind, left: &Lanes, right: &Lanes) -> Lanes {
        match kind {
            Kind::Real(operator) => {
                self.zip(left, right, |out, left, right| out.real_operator(operator, left, right))
            }
            Kind::Math(function @ (Intrinsic::Min | Intrinsic::Max)) => {
                let order = if function == Intrinsic::Min { FloatCC::LessThan } else { FloatCC::GreaterThan };
                let (wins, is_nan) = (
                    self.compare_reals(order, right, left),
                    self.compare_reals(FloatCC::Unordered, right, right),
                );
                let takes_right = self.apply(IntOp::Or, false, &wins, &is_nan);
                self.blend(&takes_right, right, left)
            }
            Kind::Math(function) => self.map(left, |out, part| out.real_math(function, part, part)),
            _ => self.map(left, |out, part| out.ins().fneg(part)),
        }
    }
}
