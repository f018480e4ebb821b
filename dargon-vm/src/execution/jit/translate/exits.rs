//! The ways from machine code to the interpreter: leaving for good, and replaying one op.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use cranelift_codegen::isa::CallConv;

use super::Translator;
use crate::code::op::{Service, Slot, Use};
use crate::code::ssa::{Failure, Point, State};
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::interpreter::encode_alone;
use crate::execution::jit::{runtime, stubs};
use crate::execution::service::{FAILED, Routine};

/// An op's slow path, while its fast one is translated.
pub struct SlowPath(Block);

impl Translator<'_> {
    /// Goes on in a block that is reached from here alone.
    pub(super) fn enter(&mut self, block: Block) {
        self.builder.seal_block(block);
        self.builder.switch_to_block(block);
    }

    pub(super) fn cold_block(&mut self) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    /// Branches to `target` if `condition` is not zero, and otherwise goes on.
    pub(super) fn jump_if(&mut self, condition: Value, target: Block) {
        let rest = self.builder.create_block();
        self.ins().brif(condition, target, &[], rest, &[]);
        self.enter(rest);
    }

    /// `side` must end its block, and set no slot.
    pub(super) fn seldom(&mut self, condition: Value, side: impl FnOnce(&mut Self)) {
        let (cold, rest) = (self.cold_block(), self.builder.create_block());
        self.ins().brif(condition, cold, &[], rest, &[]);
        self.enter(cold);
        side(self);
        self.enter(rest);
    }

    pub(super) fn ip_of(&self, point: Point) -> InstrPtr {
        match point {
            Point::Gate(block) => self.plan.code.block(block),
            Point::Op(block, index) => self.plan.code.op(block, index),
        }
    }

    /// Ends the block. The interpreter goes on from the state, of whose slots it needs some.
    pub(super) fn leave(&mut self, state: &State, is_wanted: impl Fn(Slot) -> bool) {
        state.pins.iter().for_each(|&object| self.add_to_count(object, -1));
        self.write_back(Some(state), is_wanted);
        let (ip, way_out) = (self.word(self.ip_of(state.point).bits()), self.way_out);
        self.ins().jump(way_out, &[ip.into()]);
    }

    pub(super) fn epilogue(&mut self) {
        let ip = self.builder.append_block_param(self.way_out, I64);
        self.builder.set_cold_block(self.way_out);
        self.builder.switch_to_block(self.way_out);
        let status = self.call_runtime(runtime::leave as *const (), &[ip, self.frame]);
        self.give_up(status);
    }

    /// Returns with a status that is not 0, and so with no result.
    pub(super) fn give_up(&mut self, status: Value) {
        let results = vec![status; self.builder.func.signature.returns.len()];
        self.ins().return_(&results);
    }

    pub(super) fn call_runtime(&mut self, function: *const (), arguments: &[Value]) -> Value {
        stubs::call_runtime(&mut self.builder, self.plan.isa, self.plan.machine, function, arguments)
    }

    /// Has the current instruction fail if `condition` is not zero.
    pub(super) fn fail_if(&mut self, condition: Value) {
        self.fail_with(condition, |_| true);
    }

    pub(super) fn fail_with(&mut self, condition: Value, is_wanted: impl Fn(Slot) -> bool) {
        if !matches!(self.failure, Failure::Never) {
            self.seldom(condition, |this| this.fail(is_wanted));
        }
    }

    /// Ends the block, for an instruction that can fail.
    pub(super) fn fail(&mut self, is_wanted: impl Fn(Slot) -> bool) {
        match self.failure {
            Failure::Never => unreachable!("only a check that can fail is translated"),
            Failure::Leave(state) => self.leave(state, is_wanted),
            Failure::FallBack(checked) => {
                let checked = self.blocks[checked];
                self.ins().jump(checked, &[]);
            }
        }
    }

    pub(super) fn fail_when(&mut self, relation: IntCC, value: Value, bits: u64) {
        let condition = self.test_bits(relation, value, bits);
        self.fail_if(condition);
    }

    pub(super) fn test_bits(&mut self, relation: IntCC, value: Value, bits: u64) -> Value {
        let other = self.constant(bits, self.type_of_value(value));
        self.ins().icmp(relation, value, other)
    }

    pub(super) fn slow_path(&mut self) -> SlowPath {
        SlowPath(self.cold_block())
    }

    /// The op must have changed nothing yet.
    pub(super) fn slow_when(&mut self, path: &SlowPath, relation: IntCC, value: Value, bits: u64) {
        let condition = self.test_bits(relation, value, bits);
        self.slow_if(path, condition);
    }

    pub(super) fn slow_if(&mut self, path: &SlowPath, condition: Value) {
        self.jump_if(condition, path.0);
    }

    /// Ends a fast path.
    pub(super) fn join(&mut self, path: SlowPath) {
        let done = self.builder.create_block();
        self.ins().jump(done, &[]);
        self.enter(path.0);
        self.replay();
        self.ins().jump(done, &[]);
        self.enter(done);
    }

    /// Calls a function of `runtime` that takes two words, and keeps every register across it.
    pub(super) fn call_seldom(&mut self, function: *const (), [first, second]: [Value; 2]) -> Value {
        let tier = &self.plan.machine.jit;
        let (stub, function) =
            (self.load_cell(&tier.backend.preserver), self.word(function.expose_provenance() as u64));
        stubs::call(
            &mut self.builder,
            stubs::signature(CallConv::PreserveAll, 3, 0),
            stub,
            &[function, first, second],
        );
        self.load_cell(&tier.leaving.status)
    }

    fn write_back_operands(&mut self) {
        let uses = self.uses();
        self.write_back(self.state(), |slot| {
            uses.iter().any(|&(other, how)| other == slot && how != Use::Write)
        });
    }

    /// Has the interpreter run the op. It must not trap with a message that needs its site.
    pub(super) fn replay(&mut self) {
        let (Some(op), machine) = (self.current_op(), self.plan.machine) else { return };
        self.write_back_operands();
        let code = InstrPtr::start_of(&*machine.arena.add(encode_alone(machine, op)));
        let arguments = [self.word(code.bits()), self.frame];
        let status = self.call_seldom(runtime::replay as *const (), arguments);
        self.take_over(status, None);
    }

    pub(super) fn serve(&mut self, to: Option<Slot>, frame: Slot, service: &Service) {
        self.write_back_operands();
        let (own_frame, routine) = (self.frame, Routine::of(self.plan.machine, service));
        let arguments = [self.word(routine.closure), self.ins().iadd_imm_s(own_frame, i64::from(frame) * 8)];
        let given = self.call_runtime(routine.entry as *const (), &arguments);
        self.take_over(given, to);
    }

    /// Takes in what the runtime has done to the frame; the slot `to` gets what it has given.
    fn take_over(&mut self, given: Value, to: Option<Slot>) {
        let (uses, has_failed) = (self.uses(), self.test_bits(IntCC::Equal, given, FAILED));
        // The operands are in the frame already, and their registers need not outlast the call.
        self.fail_with(has_failed, |slot| {
            !uses.iter().any(|&(other, how)| other == slot && how != Use::Write)
        });
        for &(slot, _) in uses.iter().filter(|&&(slot, how)| !matches!(how, Use::Read(_)) && to != Some(slot))
        {
            self.fetch(slot);
        }
        to.into_iter().for_each(|slot| self.set(slot, given));
    }
}
