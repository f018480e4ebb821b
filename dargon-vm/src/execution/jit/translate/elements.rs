//! The elements of arrays and the characters of strings.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::Translator;
use crate::code::op::{Input, Loc, Slot};
use crate::code::ssa::{self, IntOp, Linear};
use crate::execution::jit::runtime;
use crate::execution::jit::stubs::TRUSTED;
use crate::values::heap::{Array, LEN, MAX_LEN, string};

impl Translator<'_> {
    /// One of an object's 32-bit counts, widened.
    fn count_at(&mut self, object: Value, offset: usize) -> Value {
        self.ins().uload32(TRUSTED, object, offset as i32)
    }

    fn set_count_at(&mut self, object: Value, offset: usize, count: Value, change: i64) {
        let count = self.ins().iadd_imm_s(count, change);
        let count = self.ins().ireduce(I32, count);
        self.store_at(object, offset, count);
    }

    pub(super) fn length(&mut self, container: ssa::Value) -> Value {
        let container = self.value(container);
        self.count_at(container, LEN)
    }

    pub(super) fn bounds(&mut self, index: ssa::Value, len: ssa::Value) -> Value {
        let (is_natural, index, len) = (self.graph[index].range.low >= 1, self.value(index), self.value(len));
        let is_missing = if is_natural {
            self.ins().icmp(IntCC::SignedGreaterThan, index, len)
        } else {
            // Index 0 wraps round, so one test does.
            let position = self.ins().iadd_imm_s(index, -1);
            self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, position, len)
        };
        self.fail_if(is_missing);
        index
    }

    pub(super) fn offset_by(&mut self, base: Value, position: Value, stride: u32) -> Value {
        let offset = self.times(position, stride.into());
        self.ins().iadd(base, offset)
    }

    /// Adds up the terms that are chosen, if there are any.
    pub(super) fn sum_of(&mut self, index: &Linear, is_chosen: impl Fn(ssa::Value) -> bool) -> Option<Value> {
        index.terms.iter().filter(|(term, _)| is_chosen(*term)).fold(None, |sum, &(term, is_added)| {
            let term = self.value(term);
            Some(match sum {
                Some(sum) => self.wrapping(if is_added { IntOp::Add } else { IntOp::Sub }, true, sum, term),
                None if is_added => term,
                None => self.ins().ineg(term),
            })
        })
    }

    /// Where the element with a constant index lies from `base`, as a base and a displacement.
    pub(super) fn displace(&mut self, base: Value, index: i64, stride: u32) -> (Value, i32) {
        let offset = index.wrapping_sub(1).wrapping_mul(stride.into()).wrapping_add(Array::DATA as i64);
        match i16::try_from(offset) {
            Ok(offset) => (base, offset.into()),
            Err(_) => (self.ins().iadd_imm_s(base, offset), 0),
        }
    }

    /// In a fast loop, what does not change of an index goes into the base, which `isolate` then hoists.
    pub(super) fn split_element(&mut self, value: ssa::Value, stride: u32) {
        let (graph, cfg, inst) = (self.graph, self.cfg, &self.graph[value]);
        let mut headers = graph
            .fast_loops
            .iter()
            .map(|fast| fast.header)
            .filter(|&header| cfg.dominates(header, inst.block));
        let header = headers.rfind(|&header| !cfg.dominates(header, graph[inst.args[0]].block));
        let is_fixed =
            |term: ssa::Value| header.is_some_and(|header| !cfg.dominates(header, graph[term].block));
        let index = Linear::of(graph, inst.args[1], |term| header.is_none() || is_fixed(term));
        let (array, fixed, moving) = (
            self.value(inst.args[0]),
            self.sum_of(&index, is_fixed),
            self.sum_of(&index, |it| !is_fixed(it)),
        );
        let row = fixed.map_or(array, |fixed| self.offset_by(array, fixed, stride));
        // A processor scales an index only by up to 8, so a larger stride is applied once for all uses.
        let (row, moving) = match moving {
            Some(moving) if stride > 8 => (self.offset_by(row, moving, stride), None),
            _ => (row, moving),
        };
        self.elements.insert(value, (row, moving, index.constant));
    }

    pub(super) fn element(&mut self, value: ssa::Value, stride: u32) -> (Value, i32) {
        let (row, moving, constant) = self.elements[&value];
        let base = moving.map_or(row, |moving| self.offset_by(row, moving, stride));
        self.displace(base, constant, stride)
    }

    pub(super) fn append(&mut self, array: Loc, from: Slot, size: u32) {
        let (array, slow) = (self.load(array), self.slow_path());
        let owners = self.load_at(array, 0, I64);
        self.slow_when(&slow, IntCC::NotEqual, owners, 1);
        let (len, capacity) = (self.count_at(array, LEN), self.count_at(array, Array::CAPACITY));
        let is_full = self.ins().icmp(IntCC::Equal, len, capacity);
        self.slow_if(&slow, is_full);
        let end = self.offset_by(array, len, size);
        match Type::int_with_byte_size(size as u16).filter(|_| size < 8) {
            Some(ty) => {
                let value = self.get(from, ty);
                self.store_at(end, Array::DATA, value);
            }
            None => self.store_slots(end, Array::DATA, from..from + size / 8),
        }
        self.set_count_at(array, LEN, len, 1);
        self.join(slow);
    }

    pub(super) fn pop(&mut self, to: Slot, array: Loc, stride: u32) {
        let (array, slow) = (self.load(array), self.slow_path());
        let (len, done) = (self.count_at(array, LEN), self.builder.create_block());
        let (address, some) = (self.builder.append_block_param(done, I64), self.builder.create_block());
        self.ins().brif(len, some, &[], done, &[len.into()]);
        self.enter(some);
        let owners = self.load_at(array, 0, I64);
        self.slow_when(&slow, IntCC::NotEqual, owners, 1);
        self.set_count_at(array, LEN, len, -1);
        let end = self.offset_by(array, len, stride);
        let last = self.ins().iadd_imm_s(end, Array::DATA as i64 - i64::from(stride));
        self.ins().jump(done, &[last.into()]);
        self.enter(done);
        self.set(to, address);
        self.join(slow);
    }

    pub(super) fn is_ascii(&mut self, string: ssa::Value, len: ssa::Value) -> Value {
        let (string, len) = (self.value(string), self.value(len));
        let bytes = self.count_at(string, string::BYTES);
        let is_ascii = self.ins().icmp(IntCC::Equal, len, bytes);
        self.ins().uextend(I64, is_ascii)
    }

    pub(super) fn character(&mut self, [string, index, is_ascii]: [Value; 3]) -> Value {
        let (byte, decode, done) =
            (self.builder.create_block(), self.cold_block(), self.builder.create_block());
        let character = self.builder.append_block_param(done, I64);
        self.ins().brif(is_ascii, byte, &[], decode, &[]);
        self.enter(byte);
        let address = self.ins().iadd(string, index);
        let code = self.ins().uload8(I64, TRUSTED, address, string::TEXT as i32 - 1);
        self.ins().jump(done, &[code.into()]);
        self.enter(decode);
        let code = self.call_seldom(runtime::character as *const (), [string, index]);
        self.ins().jump(done, &[code.into()]);
        self.enter(done);
        character
    }

    /// The fast path is `Str::push_ascii`.
    pub(super) fn append_char(&mut self, string: Loc, from: Input) {
        let (string, code) = (self.load(string), self.input(from, I32));
        let (is_shared, slow) = (self.is_shared(string), self.slow_path());
        self.slow_if(&slow, is_shared);
        self.slow_when(&slow, IntCC::UnsignedGreaterThanOrEqual, code, 128);
        let (bytes, capacity) =
            (self.count_at(string, string::BYTES), self.count_at(string, string::CAPACITY));
        let is_full = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, bytes, capacity);
        self.slow_if(&slow, is_full);
        self.slow_when(&slow, IntCC::Equal, bytes, MAX_LEN as u64);
        let (end, byte) = (self.ins().iadd(string, bytes), self.ins().ireduce(I8, code));
        let (len, no_hash) = (self.count_at(string, LEN), self.constant(0, I32));
        self.store_at(end, string::TEXT, byte);
        self.set_count_at(string, string::BYTES, bytes, 1);
        self.set_count_at(string, LEN, len, 1);
        self.store_at(string, string::HASH, no_hash);
        self.join(slow);
    }
}
