//! Tests, and the exits of blocks.

use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};

use super::Translator;
use super::slots::type_of;
use crate::base::raw::Addr;
use crate::code::op::{BlockId, Exit, Input, Loc, Num, Relation, Slot, Step, Test};
use crate::execution::jit::stubs::TRUSTED;

impl Translator<'_> {
    pub(super) fn exit(&mut self, exit: Exit) {
        match exit {
            Exit::Jump(target) => self.go_to(target),
            Exit::Branch { test, then, otherwise } => {
                let holds = self.relation(test);
                let (then, otherwise) = if test.negated { (otherwise, then) } else { (then, otherwise) };
                self.fork(holds, |this| this.go_to(then), |this| this.go_to(otherwise));
            }
            Exit::Step { step, then, otherwise } => self.step(step, then, otherwise),
            Exit::Return { from, slots, .. } => self.give(from, slots),
            Exit::Cleanup { handler, link, .. } => {
                let ip = self.word(self.ip.bits());
                self.set(link, ip);
                self.go_to(handler);
            }
            Exit::Resume { link } => self.resume(link),
            Exit::Never => self.leave(self.ip, []),
        }
    }

    /// Each side must end its block.
    fn fork(&mut self, condition: Value, then: impl FnOnce(&mut Self), otherwise: impl FnOnce(&mut Self)) {
        let (first, second, reals) =
            (self.builder.create_block(), self.builder.create_block(), self.reals.clone());
        self.ins().brif(condition, first, &[], second, &[]);
        self.enter(first);
        then(self);
        self.reals = reals;
        self.enter(second);
        otherwise(self);
    }

    pub(super) fn go_to(&mut self, target: BlockId) {
        let wanted = &self.plan.liveness.blocks[target];
        if !self.plan.region.blocks.contains(target) {
            self.builder.current_block().into_iter().for_each(|block| self.mark_cold_unless_first(block));
            return self.leave(self.plan.code.block(target), wanted.slots());
        }
        for (slot, ty) in self.misplaced(wanted) {
            let value = self.get(slot, ty);
            self.set(slot, value);
        }
        let target = self.blocks[&target];
        self.ins().jump(target, &[]);
    }

    fn mark_cold_unless_first(&mut self, block: Block) {
        if self.builder.func.layout.entry_block() != Some(block) {
            self.builder.set_cold_block(block);
        }
    }

    /// At a loop's head. After an interrupt the interpreter makes one more pass, and notices it.
    pub(super) fn poll(&mut self, head: BlockId) {
        let floor = self.floor();
        let is_interrupted = self.test_bits(IntCC::SignedLessThan, floor, 0);
        self.seldom(is_interrupted, |this| {
            this.leave(this.plan.code.op(head, 0), this.plan.liveness.blocks[head].slots())
        });
    }

    pub(super) fn floor(&mut self) -> Value {
        let address = self.word(self.plan.machine.floor.0.as_ptr().expose_provenance() as u64);
        self.ins().atomic_load(I64, TRUSTED, address)
    }

    /// Goes back to whichever exit has run this deferred code.
    fn resume(&mut self, link: Slot) {
        let (code, came_from) = (self.plan.code, self.get(link, I64));
        for &id in &self.plan.region.order {
            let block = &code.function.blocks[id];
            if let Exit::Cleanup { link: other, then, .. } = block.exit.0
                && other == link
            {
                let is_it = self.test_bits(IntCC::Equal, came_from, code.op(id, block.ops.len()).bits());
                self.fork(is_it, |this| this.go_to(then), |_| {});
            }
        }
        // Not reached: only the region's own exits lead here.
        self.leave(self.ip, []);
    }

    /// Whether the test holds, leaving aside whether it is negated.
    fn relation(&mut self, test: Test) -> Value {
        let ty = type_of(test.num.repr());
        let (left, right) = (self.operand(test.left, ty), self.operand(test.right, ty));
        let (real, signed) = match test.relation {
            Relation::Equal => (FloatCC::Equal, IntCC::Equal),
            Relation::Less => (FloatCC::LessThan, IntCC::SignedLessThan),
            Relation::AtMost => (FloatCC::LessThanOrEqual, IntCC::SignedLessThanOrEqual),
        };
        match test.num {
            Num::Real(_) => self.ins().fcmp(real, left, right),
            Num::Int(int) => self.ins().icmp(super::arithmetic::order(int, signed), left, right),
        }
    }

    pub(super) fn compare(&mut self, to: Slot, test: Test) {
        let holds = self.relation(test);
        let result = if test.negated { self.test_bits(IntCC::Equal, holds, 0) } else { holds };
        self.set(to, result);
    }

    pub(super) fn check(&mut self, at: Loc, bits: u64, negated: bool) {
        let value = self.load(at, I64);
        self.fault_when(if negated { IntCC::Equal } else { IntCC::NotEqual }, value, bits);
    }

    pub(super) fn take_step(&mut self) {
        let (base, offset) = self.fixed_address(Addr::of_cell(&self.plan.machine.heap.meter.steps_left));
        let left = self.load_at(base, offset, I64);
        self.fault_when(IntCC::Equal, left, 0);
        let left = self.ins().iadd_imm_s(left, -1);
        self.store_at(base, offset, left);
    }

    fn step(&mut self, step: Step, then: BlockId, otherwise: BlockId) {
        let ty = type_of(step.num.repr());
        let (counter, limit) = (self.get(step.counter, ty), self.input(step.limit, ty));
        let advance = |this: &mut Self, goes_on: Value, next: Value| {
            let go_on = |this: &mut Self| {
                this.set(step.counter, next);
                this.go_to(then);
            };
            this.fork(goes_on, go_on, |this| this.go_to(otherwise));
        };
        let Num::Int(int) = step.num else {
            let (by, zero) = (self.input(step.step, ty), self.constant(0, ty));
            let next = self.ins().fadd(counter, by);
            let (is_upward, has_moved) = (
                self.ins().fcmp(FloatCC::GreaterThan, by, zero),
                self.ins().fcmp(FloatCC::NotEqual, next, counter),
            );
            let [below, above] = [FloatCC::LessThanOrEqual, FloatCC::GreaterThanOrEqual]
                .map(|order| self.ins().fcmp(order, next, limit));
            let is_within = self.ins().select(is_upward, below, above);
            let goes_on = self.ins().band(is_within, has_moved);
            return advance(self, goes_on, next);
        };
        let step_int = if let Num::Int(step_int) = step.step_num { step_int } else { int };
        let by = self.input(step.step, type_of(Num::Int(step_int).repr()));
        let by = self.widen(by, step_int);
        let narrow = self.reinterpret(by, ty);
        let next = self.ins().iadd(counter, narrow);
        // The gap from `low` to `high` cannot overflow as an unsigned number, though `next` might.
        let cross = |this: &mut Self, low: Value, high: Value, distance: Option<Value>| {
            let has_gap = this.ins().icmp(super::arithmetic::order(int, IntCC::SignedLessThan), low, high);
            let Some(distance) = distance else { return advance(this, has_gap, next) };
            let measure = |this: &mut Self| {
                let gap = this.ins().isub(high, low);
                // A step of 0 wraps round, and is too long.
                let (gap, most) = (this.reinterpret(gap, I64), this.ins().iadd_imm_s(distance, -1));
                let fits = this.ins().icmp(IntCC::UnsignedLessThan, most, gap);
                advance(this, fits, next);
            };
            this.fork(has_gap, measure, |this| this.go_to(otherwise));
        };
        let upward = |this: &mut Self| cross(this, counter, limit, Some(by));
        let downward = |this: &mut Self| {
            let distance = this.ins().ineg(by);
            cross(this, limit, counter, Some(distance));
        };
        match step.step {
            Input::Const(1) => cross(self, counter, limit, None),
            Input::Const(u64::MAX) => cross(self, limit, counter, None),
            Input::Const(bits) if (bits as i64) < 0 => downward(self),
            Input::Slot(_) if step_int.is_signed() => {
                let is_downward = self.test_bits(IntCC::SignedLessThan, by, 0);
                self.fork(is_downward, downward, upward);
            }
            _ => upward(self),
        }
    }
}
