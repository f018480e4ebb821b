//! The elements of arrays and the characters of strings.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I8, I32, I64};
use cranelift_codegen::ir::{InstBuilder, Type, Value};

use super::Translator;
use super::exits::SlowPath;
use super::slots::type_of;
use crate::code::op::{Access, Element, Input, Loc, Repr, Slot};
use crate::values::heap::{Array, LEN, MAX_LEN, string};

impl Translator<'_> {
    /// One of an object's 32-bit counts, widened.
    fn count_at(&mut self, object: Value, offset: usize) -> Value {
        let count = self.load_at(object, offset, I32);
        self.ins().uextend(I64, count)
    }

    fn set_count_at(&mut self, object: Value, offset: usize, count: Value, change: i64) {
        let count = self.ins().iadd_imm_s(count, change);
        let count = self.ins().ireduce(I32, count);
        self.store_at(object, offset, count);
    }

    /// Gives the container, the address of the element less `Array::DATA`, and whether there is none.
    fn locate(&mut self, element: Element) -> (Value, Value, Value) {
        let (container, index) = (self.load(element.array, I64), self.input(element.index, I64));
        let (position, len) = (self.ins().iadd_imm_s(index, -1), self.count_at(container, LEN));
        let is_missing = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, position, len);
        (container, self.offset_by(container, position, element.stride), is_missing)
    }

    fn offset_by(&mut self, base: Value, position: Value, stride: u32) -> Value {
        let offset = self.ins().imul_imm_s(position, i64::from(stride));
        self.ins().iadd(base, offset)
    }

    /// Like `locate`, for an element that must be there.
    fn find(&mut self, element: Element) -> (Value, Value) {
        let (container, address, is_missing) = self.locate(element);
        self.fault_if(is_missing);
        (container, address)
    }

    fn find_to_write(&mut self, element: Element) -> (Value, SlowPath) {
        let (array, address) = self.find(element);
        (address, self.unless_shared(array).1)
    }

    pub(super) fn element_address(&mut self, to: Slot, element: Element, access: Access) {
        let data = |this: &mut Self, address| this.ins().iadd_imm_s(address, Array::DATA as i64);
        match access {
            Access::Read => {
                let address = self.find(element).1;
                let address = data(self, address);
                self.set(to, address);
            }
            Access::Write => {
                let (address, slow) = self.find_to_write(element);
                let address = data(self, address);
                self.set(to, address);
                self.join(slow);
            }
            Access::Probe => {
                let (_, address, is_missing) = self.locate(element);
                let (null, address) = (self.word(0), data(self, address));
                let address = self.ins().select(is_missing, null, address);
                self.set(to, address);
            }
        }
    }

    pub(super) fn load_element(&mut self, to: Slot, element: Element, offset: u32, repr: Repr) {
        let address = self.find(element).1;
        let value = self.load_at(address, Array::DATA + offset as usize * 8, type_of(repr));
        self.set(to, value);
    }

    pub(super) fn store_element(&mut self, element: Element, from: Input, repr: Repr) {
        let (address, slow) = self.find_to_write(element);
        let value = self.input(from, type_of(repr));
        self.store_at(address, Array::DATA, value);
        self.join(slow);
    }

    pub(super) fn append(&mut self, array: Loc, from: Slot, size: u32) {
        let (array, slow) = (self.load(array, I64), self.slow_path());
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
        let (array, slow) = (self.load(array, I64), self.slow_path());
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

    pub(super) fn char_at(&mut self, to: Slot, string: Loc, index: Input) {
        let ((string, address), slow) =
            (self.find(Element { array: string, index, stride: 1 }), self.slow_path());
        let (len, bytes) = (self.count_at(string, LEN), self.count_at(string, string::BYTES));
        let is_beyond_ascii = self.ins().icmp(IntCC::NotEqual, len, bytes);
        self.slow_if(&slow, is_beyond_ascii);
        let character = self.load_at(address, string::TEXT, I8);
        self.set(to, character);
        self.join(slow);
    }

    /// The fast path is `Str::push_ascii`.
    pub(super) fn append_char(&mut self, string: Loc, from: Input) {
        let (string, code) = (self.load(string, I64), self.input(from, I32));
        let slow = self.unless_shared(string).1;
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
