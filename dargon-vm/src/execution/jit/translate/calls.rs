//! Entering, calling and returning.

use std::mem::offset_of;
use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::{Translator, result_registers};
use crate::code::instance::Instance;
use crate::code::op::{Op, Slot};
use crate::code::ssa::{self, ARGUMENT_REGISTERS};
use crate::execution::jit::stubs;
use crate::execution::service::FAILED;
use crate::values::heap::HEADER;

impl Translator<'_> {
    pub(super) fn prologue(&mut self) {
        if self.plan.region.is_function() {
            self.decline_without_room(&self.arguments.clone());
        }
        let entry = self.blocks[&0];
        self.ins().jump(entry, &[]);
    }

    /// The interpreter then makes the call, after it has raised the stack's limit, or found an
    /// interrupt, or merely got back to the top of the native stack.
    fn decline_without_room(&mut self, arguments: &[Value]) {
        let (function, frame, decline) = (&self.plan.code.function, self.frame, self.cold_block());
        let limit = self.load_cell(&self.plan.machine.stack_limit);
        let end = self.ins().iadd_imm_s(frame, i64::from(function.frame_slots) * 8);
        let is_full = self.ins().icmp(IntCC::UnsignedGreaterThan, end, limit);
        self.jump_if(is_full, decline);
        let mut ops = self.plan.region.order.iter().flat_map(|&block| &function.blocks[block].ops);
        if ops.any(|(op, _)| matches!(op, Op::Call { .. } | Op::Invoke { .. })) {
            let (floor, stack) = (self.floor(), self.ins().get_stack_pointer(I64));
            let is_deep = self.ins().icmp(IntCC::UnsignedLessThan, stack, floor);
            self.jump_if(is_deep, decline);
        }
        let body = self.builder.create_block();
        self.ins().jump(body, &[]);
        self.enter(decline);
        for (slot, &argument) in arguments.iter().enumerate() {
            self.store_at(frame, slot * 8, argument);
        }
        let status = self.word(FAILED);
        self.give_up(status);
        self.enter(body);
    }

    pub(super) fn code_of_closure(&mut self, slot: Slot) -> Value {
        let closure = self.get(slot, I64);
        self.fail_when(IntCC::Equal, closure, 0);
        let instance = self.load_at(closure, HEADER, I64);
        self.load_at(instance, offset_of!(Instance, entry.compiled), I64)
    }

    /// The callee's frame starts at its arguments.
    pub(super) fn call(&mut self, code: Value, arguments: Range<Slot>, result: Range<Slot>) {
        let (start, own_frame) = (arguments.start, self.frame);
        let passed = start..arguments.end.min(start + ARGUMENT_REGISTERS);
        self.write_back(self.state(), |slot| (passed.end..arguments.end).contains(&slot));
        let frame = self.ins().iadd_imm_s(own_frame, i64::from(start) * 8);
        let mut values = vec![frame];
        values.extend(passed.clone().map(|slot| self.get(slot, I64)));
        let signature = stubs::dargon_signature(passed.len() as u32, result_registers(result.len() as u32));
        let mut given = stubs::call(&mut self.builder, signature, code, &values);

        self.fail_with(given.remove(0), |slot| slot < start);
        if given.is_empty() {
            given = (0..result.len())
                .map(|index| self.load_at(own_frame, (start as usize + index) * 8, I64))
                .collect();
        }
        result.zip(given).for_each(|(slot, value)| self.set(slot, value));
    }

    pub(super) fn give(&mut self, result: &[ssa::Value]) {
        let mut values: Vec<_> = result.iter().map(|&part| self.value(part)).collect();
        if result_registers(result.len() as u32) == 0 {
            values.drain(..).enumerate().for_each(|(slot, value)| self.store_at(self.frame, slot * 8, value));
        }
        values.insert(0, self.word(0));
        self.ins().return_(&values);
    }
}
