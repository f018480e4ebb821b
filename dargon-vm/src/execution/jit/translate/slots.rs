//! The slots that an op reads and sets. One that is in a register has its value in the op's state.

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{Type, Value};

use super::Translator;
use super::values::type_of;
use crate::code::op::{Input, Loc, Op, Slot, Use, Uses};
use crate::code::ssa::{self, Failure, Held, Point, State};

impl<'a> Translator<'a> {
    /// Of the instruction that is being translated.
    pub(super) fn state(&self) -> Option<&'a State> {
        if let Failure::Leave(state) = self.failure { Some(state) } else { None }
    }

    pub(super) fn current_op(&self) -> Option<&'a Op> {
        let Point::Op(block, index) = self.state()?.point else { return None };
        self.plan.code.function.blocks[block].ops.get(index).map(|(op, _)| op)
    }

    pub(super) fn uses(&self) -> Uses {
        self.current_op().map(Op::uses).unwrap_or_default()
    }

    /// Translates a `Kind::Op`. The slots that it sets are Cranelift's variables, as its slow path sets them too.
    pub(super) fn on_slots(&mut self, inst: ssa::Value, translate: impl FnOnce(&mut Self, &Op)) {
        let mut outputs = self.uses();
        outputs.retain(|&(slot, how)| !matches!(how, Use::Read(_)) && self.is_register(slot));
        self.variables.clear();
        for &(slot, how) in &outputs {
            self.variables.entry(slot).or_insert_with(|| self.builder.declare_var(I64));
            if how == Use::Change {
                let value = self.get(slot, I64);
                self.set(slot, value);
            }
        }
        if let Some(op) = self.current_op() {
            translate(self, op);
        }
        for (slot, _) in outputs {
            self.outputs.insert((inst, slot), self.builder.use_var(self.variables[&slot]));
        }
    }

    fn is_register(&self, slot: Slot) -> bool {
        self.plan.region.registers.contains(slot as usize)
    }

    /// All of the slot's bits, as an integer or a `real`.
    fn bits_of(&mut self, Held { value, num }: Held) -> Value {
        let value = self.value(value);
        let own = self.reinterpret(value, type_of(num.repr()));
        if self.type_of_value(own) == F64 { own } else { self.reinterpret(own, I64) }
    }

    /// As it was before the op.
    pub(super) fn get_as_it_is(&mut self, slot: Slot) -> Value {
        match self.state().and_then(|state| state.slots.iter().find(|(other, _)| *other == slot)) {
            Some(&(_, held)) => self.bits_of(held),
            None => self.load_at(self.frame, slot as usize * 8, I64),
        }
    }

    pub(super) fn get(&mut self, slot: Slot, ty: Type) -> Value {
        let value = self.get_as_it_is(slot);
        self.reinterpret(value, ty)
    }

    pub(super) fn set(&mut self, slot: Slot, value: Value) {
        match self.variables.get(&slot) {
            Some(&variable) => self.builder.def_var(variable, value),
            None => self.store_slot(self.frame, slot as usize * 8, value),
        }
    }

    /// Brings the frame up to date in those of a state's slots that are wanted.
    pub(super) fn write_back(&mut self, state: Option<&State>, is_wanted: impl Fn(Slot) -> bool) {
        for &(slot, held) in state.into_iter().flat_map(|state| &state.slots) {
            if self.plan.region.written.contains(slot as usize) && is_wanted(slot) {
                let value = self.bits_of(held);
                self.store_at(self.frame, slot as usize * 8, value);
            }
        }
    }

    /// Takes a slot's value from the frame.
    pub(super) fn fetch(&mut self, slot: Slot) {
        if self.is_register(slot) {
            let value = self.load_at(self.frame, slot as usize * 8, I64);
            self.set(slot, value);
        }
    }

    pub(super) fn input(&mut self, input: Input, ty: Type) -> Value {
        match input {
            Input::Slot(slot) => self.get(slot, ty),
            Input::Const(bits) => self.constant(bits, ty),
        }
    }

    /// A base and an offset in bytes.
    fn address(&mut self, loc: Loc) -> (Value, usize) {
        match loc {
            Loc::Frame(slot) => (self.frame, slot as usize * 8),
            Loc::Via(pointer, offset) => (self.get(pointer, I64), offset as usize * 8),
            Loc::Global(offset) => (self.globals(), offset as usize * 8),
        }
    }

    pub(super) fn load(&mut self, loc: Loc) -> Value {
        if let Loc::Frame(slot) = loc {
            return self.get(slot, I64);
        }
        let (base, offset) = self.address(loc);
        self.load_at(base, offset, I64)
    }

    pub(super) fn store(&mut self, loc: Loc, value: Value) {
        if let Loc::Frame(slot) = loc {
            return self.set(slot, value);
        }
        let (base, offset) = self.address(loc);
        self.store_at(base, offset, value);
    }
}
