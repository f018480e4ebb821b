//! Making objects and keeping their counts; see `crate::values::heap`.

use std::ops::Range;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Value};

use super::Translator;
use super::exits::SlowPath;
use crate::base::raw::Ptr;
use crate::code::op::{Loc, Slot};
use crate::code::ssa::{self, Owner};
use crate::execution::jit::runtime;
use crate::execution::service::FAILED;
use crate::values::heap::HEADER;
use crate::values::layout::Layout;

impl Translator<'_> {
    pub(super) fn store_slots(&mut self, base: Value, offset: usize, slots: Range<Slot>) {
        for (index, slot) in slots.enumerate() {
            let value = self.get_as_it_is(slot);
            self.store_slot(base, offset + index * 8, value);
        }
    }

    /// The fast path is `Allocator::reuse`.
    pub(super) fn allocate(&mut self, to: Slot, layout: Ptr<Layout>, from: Slot, slots: u32) {
        let bytes = HEADER + slots as usize * 8;
        let Some((list, total)) = self.plan.machine.heap.allocator.free_list(bytes) else {
            return self.replay();
        };
        let ((base, list), slow) = (self.fixed_address(list), self.slow_path());
        let object = self.load_at(base, list, I64);
        self.slow_when(&slow, IntCC::Equal, object, 0);
        let next = self.load_at(object, 0, I64);
        self.store_at(base, list, next);
        let (base, total) = self.fixed_address(total);
        let so_far = self.load_at(base, total, I64);
        let so_far = self.ins().iadd_imm_s(so_far, bytes as i64);
        self.store_at(base, total, so_far);
        for (offset, bits) in [(0, 1), (8, layout.bits())] {
            let word = self.word(bits);
            self.store_at(object, offset, word);
        }
        self.store_slots(object, HEADER, from..from + slots);
        self.set(to, object);
        self.join(slow);
    }

    fn set_owners(&mut self, object: Value, count: Value, change: i64) {
        let count = self.ins().iadd_imm_s(count, change);
        self.store_at(object, 0, count);
    }

    /// `then` must set no slot.
    fn only_if(&mut self, condition: Value, then: impl FnOnce(&mut Self)) {
        let (side, done) = (self.builder.create_block(), self.builder.create_block());
        self.ins().brif(condition, side, &[], done, &[]);
        self.enter(side);
        then(self);
        self.ins().jump(done, &[]);
        self.enter(done);
    }

    fn holds_object(&mut self, tag: Slot) -> Value {
        let tag = self.get(tag, I64);
        self.ins().band_imm_u(tag, 1)
    }

    /// Gives the count.
    fn unless_pinned(&mut self, object: Value, slow: &SlowPath) -> Value {
        let count = self.load_at(object, 0, I64);
        self.slow_when(slow, IntCC::SignedLessThan, count, 1);
        count
    }

    pub(super) fn is_shared(&mut self, object: Value) -> Value {
        let count = self.load_at(object, 0, I64);
        self.test_bits(IntCC::SignedGreaterThan, count, 1)
    }

    fn retain_if(&mut self, is_object: Value, object: Value, slow: &SlowPath) {
        self.only_if(is_object, |this| {
            let count = this.unless_pinned(object, slow);
            this.set_owners(object, count, 1);
        });
    }

    pub(super) fn share(&mut self, to: Slot, from: Loc) {
        let (object, slow) = (self.load(from), self.slow_path());
        self.retain_if(object, object, &slow);
        self.set(to, object);
        self.join(slow);
    }

    pub(super) fn share_tagged(&mut self, tag: Slot) {
        let (is_object, object, slow) = (self.holds_object(tag), self.get(tag + 1, I64), self.slow_path());
        // A member that is a function may be null.
        self.only_if(is_object, |this| this.retain_if(object, object, &slow));
        self.join(slow);
    }

    /// `object` may be null.
    fn release(&mut self, object: Value) {
        let (counted, last, done) =
            (self.builder.create_block(), self.cold_block(), self.builder.create_block());
        self.ins().brif(object, counted, &[], done, &[]);
        self.enter(counted);
        let count = self.load_at(object, 0, I64);
        let is_last = self.test_bits(IntCC::SignedLessThan, count, 2);
        self.jump_if(is_last, last);
        self.set_owners(object, count, -1);
        self.ins().jump(done, &[]);
        self.enter(last);
        self.call_runtime(runtime::free as *const (), &[object]);
        self.ins().jump(done, &[]);
        self.enter(done);
    }

    pub(super) fn release_slot(&mut self, slot: Slot) {
        let object = self.get(slot, I64);
        self.release(object);
    }

    pub(super) fn release_tagged(&mut self, tag: Slot) {
        let is_object = self.holds_object(tag);
        self.only_if(is_object, |this| this.release_slot(tag + 1));
    }

    pub(super) fn replace(&mut self, at: Loc, from: Slot) {
        let (guards, slow) =
            (self.load_fixed(self.plan.machine.heap.guards.address_of_count()), self.slow_path());
        self.slow_if(&slow, guards);
        let (old, new) = (self.load(at), self.get(from, I64));
        self.only_if(old, |this| {
            this.unless_pinned(old, &slow);
        });
        self.store(at, new);
        self.release(old);
        self.join(slow);
    }

    /// `args` are the object, and the base of an owner in memory.
    pub(super) fn unique(&mut self, owner: Owner, args: &[ssa::Value]) -> Value {
        let (object, copy, done) = (self.value(args[0]), self.cold_block(), self.builder.create_block());
        let (unique, is_shared) = (self.builder.append_block_param(done, I64), self.is_shared(object));
        self.ins().brif(is_shared, copy, &[], done, &[object.into()]);
        self.enter(copy);
        let (base, offset) = match owner {
            Owner::Register(slot) => {
                self.store_at(self.frame, slot as usize * 8, object);
                (self.frame, slot as i32 * 8)
            }
            Owner::Memory(offset) => self.address_of(args[1], offset),
        };
        let place = self.ins().iadd_imm_s(base, i64::from(offset));
        let given = self.call_seldom(runtime::unique as *const (), [place, place]);
        self.fail_when(IntCC::Equal, given, FAILED);
        self.ins().jump(done, &[given.into()]);
        self.enter(done);
        unique
    }

    pub(super) fn assert_unique(&mut self, object: ssa::Value) {
        let object = self.value(object);
        let is_shared = self.is_shared(object);
        self.fail_if(is_shared);
    }

    pub(super) fn add_to_count(&mut self, object: ssa::Value, change: i8) {
        let object = self.value(object);
        let count = self.load_at(object, 0, I64);
        self.set_owners(object, count, change.into());
    }
}
