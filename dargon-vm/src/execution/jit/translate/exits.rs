//! The ways from machine code to the interpreter: leaving for good, and replaying one op.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, Type, Value};
use cranelift_codegen::isa::CallConv;
use foldhash::HashMap;

use super::Translator;
use crate::code::op::{Op, Service, Slot, Use, Uses};
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::interpreter::encode_alone;
use crate::execution::jit::{runtime, stubs};
use crate::execution::service::{FAILED, Routine};

/// An op's slow path, while its fast one is translated.
pub struct SlowPath {
    start: Block,
    reals: HashMap<Slot, Type>,
}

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

    /// Ends the block. The interpreter goes on at `ip`, and needs `slots`.
    pub(super) fn leave(&mut self, ip: InstrPtr, slots: impl IntoIterator<Item = Slot>) {
        self.write_back(slots);
        let (ip, way_out) = (self.word(ip.bits()), self.way_out);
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

    pub(super) fn needed_by_fault(&self) -> Vec<Slot> {
        self.plan.liveness.needed_by_fault(&self.plan.code.function, self.site)
    }

    fn uses(&self) -> Uses {
        self.op.map(Op::uses).unwrap_or_default()
    }

    fn operands(&self) -> impl Iterator<Item = Slot> + use<> {
        self.uses().into_iter().filter_map(|(slot, how)| (how != Use::Write).then_some(slot))
    }

    /// For a condition under which the op is sure to trap when the interpreter runs it. As the frame
    /// is about to go, little of it is written back.
    pub(super) fn fault_if(&mut self, condition: Value) {
        self.seldom(condition, |this| this.leave(this.ip, this.operands().chain(this.needed_by_fault())));
    }

    pub(super) fn fault_when(&mut self, relation: IntCC, value: Value, bits: u64) {
        let condition = self.test_bits(relation, value, bits);
        self.fault_if(condition);
    }

    pub(super) fn test_bits(&mut self, relation: IntCC, value: Value, bits: u64) -> Value {
        let other = self.constant(bits, self.type_of_value(value));
        self.ins().icmp(relation, value, other)
    }

    pub(super) fn slow_path(&mut self) -> SlowPath {
        SlowPath { start: self.cold_block(), reals: self.reals.clone() }
    }

    /// The op must have changed nothing yet.
    pub(super) fn slow_when(&mut self, path: &SlowPath, relation: IntCC, value: Value, bits: u64) {
        let condition = self.test_bits(relation, value, bits);
        self.slow_if(path, condition);
    }

    pub(super) fn slow_if(&mut self, path: &SlowPath, condition: Value) {
        self.jump_if(condition, path.start);
    }

    /// Ends a fast path whose result, if it has one, is an integer.
    pub(super) fn join(&mut self, path: SlowPath) {
        let done = self.builder.create_block();
        self.ins().jump(done, &[]);
        self.enter(path.start);
        let reals = std::mem::replace(&mut self.reals, path.reals);
        self.replay();
        for (slot, _) in self.uses().into_iter().filter(|(_, how)| *how == Use::Change) {
            let value = self.get(slot, reals.get(&slot).copied().unwrap_or(I64));
            self.set(slot, value);
        }
        self.ins().jump(done, &[]);
        self.enter(done);
    }

    /// Has the interpreter run the op. It must not trap with a message that needs its site.
    pub(super) fn replay(&mut self) {
        let (Some(op), machine) = (self.op, self.plan.machine) else { return };
        let tier = &machine.jit;
        self.write_back(self.operands());
        let code = InstrPtr::start_of(&*machine.arena.add(encode_alone(machine, op)));
        let (replayer, arguments) =
            (self.load_cell(&tier.backend.replayer), [self.word(code.bits()), self.frame]);
        stubs::call(&mut self.builder, stubs::signature(CallConv::PreserveAll, 2, 0), replayer, &arguments);
        let status = self.load_cell(&tier.leaving.status);
        self.take_over(status, None);
    }

    pub(super) fn serve(&mut self, to: Option<Slot>, frame: Slot, service: &Service) {
        self.write_back(self.operands());
        let (own_frame, routine) = (self.frame, Routine::of(self.plan.machine, service));
        let arguments = [self.word(routine.closure), self.ins().iadd_imm_s(own_frame, i64::from(frame) * 8)];
        let given = self.call_runtime(routine.entry as *const (), &arguments);
        self.take_over(given, to);
    }

    /// Takes in what the runtime has done to the frame; the slot `to` gets what it has given.
    fn take_over(&mut self, given: Value, to: Option<Slot>) {
        let uses = self.uses();
        for &(slot, _) in uses.iter().filter(|(_, how)| *how == Use::Change) {
            self.fetch(slot, I64);
        }
        let has_failed = self.test_bits(IntCC::Equal, given, FAILED);
        self.seldom(has_failed, |this| {
            // The operands are in the frame already, and their registers need not outlast the call.
            let is_there = |slot: &Slot| uses.iter().any(|&(other, how)| other == *slot && how != Use::Write);
            this.leave(this.ip, this.needed_by_fault().into_iter().filter(|slot| !is_there(slot)));
        });
        for &(slot, _) in uses.iter().filter(|(_, how)| *how == Use::Write) {
            if to == Some(slot) { self.set(slot, given) } else { self.fetch(slot, I64) }
        }
    }
}
