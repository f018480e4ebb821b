//! Totals, least and greatest values, and the like: what a kernel carries from round to round.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};
use dgm_format::IntType;

use super::Round;
use super::lanes::{Lanes, Shape};
use crate::code::ssa::kernel::{Combining, Reduction};
use crate::code::ssa::{self, IntOp};

impl<'a> Round<'_, 'a> {
    fn reduction_of(&self, value: ssa::Value) -> Option<&'a Reduction> {
        self.kernel.reductions.iter().find(|reduction| reduction.chain.contains(&value))
    }

    /// The type of the lanes' totals, if the value is one of those.
    pub(super) fn reduction_type(&self, value: ssa::Value) -> Option<IntType> {
        if let Combining::Lanes { int, .. } = self.reduction_of(value)?.combining { Some(int) } else { None }
    }

    /// What the first round is given, from the values before the loop.
    pub(super) fn start_reductions(&mut self, entry: &[Value]) -> Vec<Value> {
        let mut start = Vec::new();
        for (reduction, &before) in self.kernel.reductions.iter().zip(entry) {
            let Combining::Lanes { op, int, is_checked } = reduction.combining else {
                start.push(before);
                continue;
            };
            let seed = if matches!(op, IntOp::Add | IntOp::Xor) { self.out.word(0) } else { before };
            start.extend(self.splat(seed, Shape::of_int(int)).parts);
            if is_checked {
                // The lanes share the room between the total so far and the nearer end of its type.
                let (sign, most) = (
                    self.out.ins().sshr_imm_u(before, 63),
                    self.out.constant(*int.range().end() as u64, I64),
                );
                let size = self.out.ins().bxor(before, sign);
                let room = self.out.ins().isub(most, size);
                let allowance = self.out.ins().ushr_imm_u(room, i64::from(self.kernel.lanes.ilog2()));
                self.allowances.insert(reduction.param, allowance);
            }
        }
        start
    }

    /// Takes in what `start_reductions` or `next_reductions` has given.
    pub(super) fn take_reductions(&mut self, mut carried: &[Value]) {
        for reduction in &self.kernel.reductions {
            let shape = self.shape_of(reduction.param);
            let (own, rest) = carried.split_at(if reduction.combining == Combining::InOrder {
                1
            } else {
                self.part_count(shape)
            });
            self.values.insert(reduction.param, Lanes { shape, parts: own.into() });
            carried = rest;
        }
    }

    /// An addition that has wrapped round cannot land within the allowance, which is small.
    pub(super) fn check_total(&mut self, step: ssa::Value, total: &Lanes) {
        let Some(&allowance) = self.reduction_of(step).and_then(|it| self.allowances.get(&it.param)) else {
            return;
        };
        let least = self.out.ins().ineg(allowance);
        for (order, limit) in [(IntCC::SignedGreaterThan, allowance), (IntCC::SignedLessThan, least)] {
            let limit = self.splat(limit, total.shape);
            let is_beyond = self.compare(order, total, &limit);
            self.fail_in(step, is_beyond);
        }
    }

    pub(super) fn is_summed_in_order(&self, value: ssa::Value) -> bool {
        self.reduction_of(value).is_some_and(|reduction| reduction.combining == Combining::InOrder)
    }

    pub(super) fn next_reductions(&mut self) -> Vec<Value> {
        let mut next = Vec::new();
        for &Reduction { param, next: after, combining, .. } in &self.kernel.reductions {
            let shape = self.shape_of(param);
            if combining != Combining::InOrder {
                next.extend(self.lanes(after, shape).parts);
                continue;
            }
            self.out.locate_value(after);
            let (is_left, args) = (self.graph[after].args[0] == param, &self.graph[after].args);
            let terms = self.lanes(args[usize::from(is_left)], shape);
            let mut terms = self.scalars(&terms);
            if self.kernel.counter.step < 0 {
                terms.reverse();
            }
            let add = |sum, term| {
                if is_left { self.out.ins().fadd(sum, term) } else { self.out.ins().fadd(term, sum) }
            };
            next.push(terms.into_iter().fold(self.values[&param].parts[0], add));
        }
        next
    }

    fn scalars(&mut self, lanes: &Lanes) -> Vec<Value> {
        let each = lanes
            .parts
            .iter()
            .flat_map(|&part| (0..lanes.shape.vector().lane_count() as u8).map(move |lane| (part, lane)));
        each.map(|(part, lane)| self.out.ins().extractlane(part, lane)).collect()
    }

    /// Combines each reduction's lanes with its value before the loop, and brings its place in memory up to date.
    pub(super) fn finish_reductions(&mut self, entry: &[Value]) -> Vec<Value> {
        let mut totals = Vec::new();
        for (reduction, &before) in self.kernel.reductions.iter().zip(entry) {
            let lanes = self.values[&reduction.param].clone();
            let total = match reduction.combining {
                Combining::InOrder => lanes.parts[0],
                Combining::Lanes { op, int, .. } => {
                    let before = self.out.reinterpret(before, lanes.shape.vector().lane_type());
                    let scalars = self.scalars(&lanes).into_iter();
                    let total = scalars
                        .fold(before, |total, lane| self.out.wrapping(op, int.is_signed(), total, lane));
                    self.out.widen(total, int)
                }
            };
            if let Some(place) = reduction.place {
                self.out.store_access(place.base, place.access, total);
            }
            totals.push(total);
        }
        totals
    }
}
