//! Tests, and the ends of blocks.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{BlockArg, InstBuilder, Value};
use dgm_format::IntType;

use super::Translator;
use super::arithmetic::order;
use crate::base::raw::Addr;
use crate::code::op::Relation;
use crate::code::ssa::{self, End, Failure, Kind, Label, Ty};
use crate::execution::jit::stubs::TRUSTED;

/// For reals, and for signed integers.
pub fn conditions(relation: Relation) -> (FloatCC, IntCC) {
    match relation {
        Relation::Equal => (FloatCC::Equal, IntCC::Equal),
        Relation::Less => (FloatCC::LessThan, IntCC::SignedLessThan),
        Relation::AtMost => (FloatCC::LessThanOrEqual, IntCC::SignedLessThanOrEqual),
    }
}

pub fn block_args(values: impl IntoIterator<Item = Value>) -> Vec<BlockArg> {
    values.into_iter().map(BlockArg::from).collect()
}

impl Translator<'_> {
    pub(super) fn end(&mut self, label: Label) {
        match self.graph.blocks[label].end {
            End::Jump(target, ref args) => {
                let mut args: Vec<_> = args.iter().map(|&arg| self.value(arg)).collect();
                if let Some(kernel) = self.graph.kernels.get(&label) {
                    self.run_kernel(kernel, &mut args);
                }
                let target = self.blocks[&target];
                self.ins().jump(target, &block_args(args));
            }
            End::Branch { condition, then, otherwise } => {
                let condition = self.value(condition);
                self.branch(condition, then, otherwise);
            }
            End::Choose { attempts, fast, checked } => {
                let attempts = self.value(attempts);
                let fewer = self.ins().iadd_imm_s(attempts, -1);
                let other_bits = self.ins().band(attempts, fewer);
                self.branch(other_bits, checked, fast);
            }
            End::Return(ref result) => self.give(result),
            End::Leave(ref state) => self.leave(state, |_| true),
            End::Open => unreachable!("every block that is reached has been ended"),
        }
    }

    fn branch(&mut self, condition: Value, then: Label, otherwise: Label) {
        let (then, otherwise) = (self.blocks[&then], self.blocks[&otherwise]);
        self.ins().brif(condition, then, &[], otherwise, &[]);
    }

    pub(super) fn guard(&mut self, condition: ssa::Value, wanted: bool) {
        let condition = self.value(condition);
        if !wanted || matches!(self.failure, Failure::Never) {
            return self.fail_if(condition);
        }
        let (holds, fails) = (self.builder.create_block(), self.cold_block());
        self.ins().brif(condition, holds, &[], fails, &[]);
        self.enter(fails);
        self.fail(|_| true);
        self.enter(holds);
    }

    pub(super) fn poll(&mut self) {
        let floor = self.floor();
        self.fail_when(IntCC::SignedLessThan, floor, 0);
    }

    pub(super) fn floor(&mut self) -> Value {
        let address = self.word(self.plan.machine.floor.0.as_ptr().expose_provenance() as u64);
        self.ins().atomic_load(I64, TRUSTED, address)
    }

    pub(super) fn compare(&mut self, kind: Kind, left: ssa::Value, right: ssa::Value) -> Value {
        let (is_real, left, right) = (self.graph[left].ty != Ty::Int, self.value(left), self.value(right));
        let holds = match kind {
            Kind::Compare(relation) if is_real => self.ins().fcmp(conditions(relation).0, left, right),
            Kind::Compare(relation) => self.ins().icmp(conditions(relation).1, left, right),
            Kind::CompareUnsigned(relation) => {
                self.ins().icmp(conditions(relation).1.unsigned(), left, right)
            }
            _ => self.ins().icmp(IntCC::Equal, left, right),
        };
        self.ins().uextend(I64, holds)
    }

    pub(super) fn take_step(&mut self) {
        let (base, offset) = self.fixed_address(Addr::of_cell(&self.plan.machine.heap.meter.steps_left));
        let left = self.load_at(base, offset, I64);
        // Leaving would keep only what a fault needs, and a task may draw more steps and go on.
        let path = self.slow_path();
        self.slow_when(&path, IntCC::Equal, left, 0);
        let left = self.ins().iadd_imm_s(left, -1);
        self.store_at(base, offset, left);
        self.join(path);
    }

    /// The gap to the limit cannot overflow as an unsigned number, though the next value might.
    pub(super) fn steps(
        &mut self,
        int: IntType,
        step_int: IntType,
        [counter, limit, step]: [Value; 3],
    ) -> Value {
        let (mut low, mut high, mut distance) = (counter, limit, step);
        if step_int.is_signed() {
            let is_downward = self.test_bits(IntCC::SignedLessThan, step, 0);
            (low, high) = (
                self.ins().select(is_downward, limit, counter),
                self.ins().select(is_downward, counter, limit),
            );
            distance = self.ins().iabs(step);
        }
        let has_gap = self.ins().icmp(order(int, IntCC::SignedLessThan), low, high);
        // A step of 0 wraps round, and is too long.
        let (gap, most) = (self.ins().isub(high, low), self.ins().iadd_imm_s(distance, -1));
        let fits = self.ins().icmp(IntCC::UnsignedLessThan, most, gap);
        let goes_on = self.ins().band(has_gap, fits);
        self.ins().uextend(I64, goes_on)
    }

    /// A counter after it has moved so far, or its limit if that comes first.
    pub(super) fn strip_end(&mut self, counter: Value, distance: i64, limit: Value) -> Value {
        let end = self.ins().iadd_imm_s(counter, distance);
        if distance > 0 { self.ins().smin(end, limit) } else { self.ins().smax(end, limit) }
    }
}
