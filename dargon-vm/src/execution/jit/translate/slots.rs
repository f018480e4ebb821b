//! Reading and writing slots, which are Cranelift's variables wherever they can be, and memory.

use std::cell::Cell;

use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use cranelift_frontend::Variable;

use super::Translator;
use crate::base::raw::{Addr, address_of};
use crate::code::op::{Input, Loc, Operand, Repr, Slot};
use crate::execution::jit::liveness::LiveSlots;
use crate::execution::jit::stubs::TRUSTED;

pub fn type_of(repr: Repr) -> Type {
    [I8, I16, I32, I64, F32, F64][repr as usize]
}

impl Translator<'_> {
    pub(super) fn is_register(&self, slot: Slot) -> bool {
        self.plan.region.registers.contains(slot as usize)
    }

    pub(super) fn type_now(&self, slot: Slot) -> Type {
        self.reals.get(&slot).copied().unwrap_or(I64)
    }

    pub(super) fn type_of_value(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    fn variable(&mut self, slot: Slot, ty: Type) -> Variable {
        *self.variables.entry((slot, ty)).or_insert_with(|| self.builder.declare_var(ty))
    }

    pub(super) fn get(&mut self, slot: Slot, ty: Type) -> Value {
        if !self.is_register(slot) {
            return self.load_at(self.frame, slot as usize * 8, ty);
        }
        let variable = self.variable(slot, self.type_now(slot));
        let value = self.builder.use_var(variable);
        self.reinterpret(value, ty)
    }

    pub(super) fn get_as_it_is(&mut self, slot: Slot) -> Value {
        self.get(slot, self.type_now(slot))
    }

    pub(super) fn set(&mut self, slot: Slot, value: Value) {
        if !self.is_register(slot) {
            return self.store_slot(self.frame, slot as usize * 8, value);
        }
        let ty = Some(self.type_of_value(value)).filter(|ty| ty.is_float());
        let value = self.reinterpret(value, ty.unwrap_or(I64));
        let variable = self.variable(slot, ty.unwrap_or(I64));
        self.builder.def_var(variable, value);
        match ty {
            Some(ty) => self.reals.insert(slot, ty),
            None => self.reals.remove(&slot),
        };
    }

    /// The same low bits as another type, with zeros above them.
    pub(super) fn reinterpret(&mut self, value: Value, to: Type) -> Value {
        let from = self.type_of_value(value);
        let step = match () {
            _ if from == to => return value,
            _ if from.is_float() => self.ins().bitcast(from.as_int(), MemFlagsData::new(), value),
            _ if from.bits() < to.bits() => self.ins().uextend(to.as_int(), value),
            _ if from.bits() > to.bits() => self.ins().ireduce(to.as_int(), value),
            _ => self.ins().bitcast(to, MemFlagsData::new(), value),
        };
        self.reinterpret(step, to)
    }

    /// Takes the slots to be in the registers that a block's liveness asks for.
    pub(super) fn assume(&mut self, wanted: &LiveSlots) {
        let reals = wanted.reals().filter(|&slot| self.is_register(slot));
        self.reals = reals.filter_map(|slot| Some((slot, wanted.type_of(slot)?))).collect();
    }

    /// The slots that must change registers before `assume` holds.
    pub(super) fn misplaced(&self, wanted: &LiveSlots) -> Vec<(Slot, Type)> {
        let mut slots: Vec<_> = wanted.reals().chain(self.reals.keys().copied()).collect();
        slots.sort_unstable();
        slots.dedup();
        let typed = slots.into_iter().filter_map(|slot| Some((slot, wanted.type_of(slot)?)));
        typed.filter(|&(slot, ty)| self.is_register(slot) && ty != self.type_now(slot)).collect()
    }

    /// Brings the frame up to date in these slots.
    pub(super) fn write_back(&mut self, slots: impl IntoIterator<Item = Slot>) {
        let written = &self.plan.region.written;
        let mut slots: Vec<_> = slots.into_iter().filter(|&slot| written.contains(slot as usize)).collect();
        slots.sort_unstable();
        slots.dedup();
        for slot in slots {
            let value = self.get_as_it_is(slot);
            self.store_slot(self.frame, slot as usize * 8, value);
        }
    }

    /// Takes a slot's value from the frame.
    pub(super) fn fetch(&mut self, slot: Slot, ty: Type) {
        if self.is_register(slot) {
            let value = self.load_at(self.frame, slot as usize * 8, ty);
            self.set(slot, value);
        }
    }

    pub(super) fn word(&mut self, bits: u64) -> Value {
        self.constant(bits, I64)
    }

    pub(super) fn constant(&mut self, bits: u64, ty: Type) -> Value {
        match ty {
            F32 => self.ins().f32const(Ieee32::with_bits(bits as u32)),
            F64 => self.ins().f64const(Ieee64::with_bits(bits)),
            _ => self.ins().iconst(ty, (bits & u64::MAX >> (64 - ty.bits())) as i64),
        }
    }

    pub(super) fn input(&mut self, input: Input, ty: Type) -> Value {
        match input {
            Input::Slot(slot) => self.get(slot, ty),
            Input::Const(bits) => self.constant(bits, ty),
        }
    }

    pub(super) fn input_as_it_is(&mut self, input: Input) -> Value {
        if let Input::Slot(slot) = input { self.get_as_it_is(slot) } else { self.input(input, I64) }
    }

    pub(super) fn operand(&mut self, operand: Operand, ty: Type) -> Value {
        match operand {
            Operand::Input(input) => self.input(input, ty),
            Operand::Field(pointer, offset) => self.load(Loc::Via(pointer, offset), ty),
        }
    }

    /// A base and an offset in bytes.
    pub(super) fn address(&mut self, loc: Loc) -> (Value, u32) {
        match loc {
            Loc::Frame(slot) => (self.frame, slot * 8),
            Loc::Via(pointer, offset) => (self.get(pointer, I64), offset * 8),
            Loc::Global(offset) => (self.load_cell(&self.plan.machine.globals), offset * 8),
        }
    }

    pub(super) fn load(&mut self, loc: Loc, ty: Type) -> Value {
        if let Loc::Frame(slot) = loc {
            return self.get(slot, ty);
        }
        let (base, offset) = self.address(loc);
        self.load_at(base, offset as usize, ty)
    }

    pub(super) fn store(&mut self, loc: Loc, value: Value) {
        if let Loc::Frame(slot) = loc {
            return self.set(slot, value);
        }
        let (base, offset) = self.address(loc);
        self.store_at(base, offset as usize, value);
    }

    pub(super) fn load_at(&mut self, base: Value, offset: usize, ty: Type) -> Value {
        self.ins().load(ty, TRUSTED, base, offset as i32)
    }

    pub(super) fn store_at(&mut self, base: Value, offset: usize, value: Value) {
        self.ins().store(TRUSTED, value, base, offset as i32);
    }

    /// Like `store_at`, but fills all of a slot.
    pub(super) fn store_slot(&mut self, base: Value, offset: usize, value: Value) {
        let value = if self.type_of_value(value) == F64 { value } else { self.reinterpret(value, I64) };
        self.store_at(base, offset, value);
    }

    /// An address that never changes. Those within the machine share one base.
    pub(super) fn fixed_address(&mut self, address: Addr) -> (Value, usize) {
        let machine = address_of(self.plan.machine);
        match address
            .bits()
            .checked_sub(machine)
            .filter(|&offset| offset < size_of_val(self.plan.machine) as u64)
        {
            Some(offset) => (self.word(machine), offset as usize),
            None => (self.word(address.bits()), 0),
        }
    }

    /// The cell is 64 bits wide.
    pub(super) fn load_cell<T: Copy>(&mut self, cell: &Cell<T>) -> Value {
        self.load_fixed(Addr::of_cell(cell))
    }

    pub(super) fn load_fixed(&mut self, address: Addr) -> Value {
        let (base, offset) = self.fixed_address(address);
        self.load_at(base, offset, I64)
    }

    /// Slots that nothing will read are left out.
    pub(super) fn copy(&mut self, to: Loc, from: Loc, slots: u32, after: Option<&LiveSlots>) {
        let mut values = Vec::new();
        for index in 0..slots {
            let wanted = match (to.offset(index), after) {
                (Loc::Frame(slot), Some(after)) if self.is_register(slot) => after.type_of(slot),
                _ => Some(I64),
            };
            values.push(wanted.map(|ty| match from.offset(index) {
                Loc::Frame(slot) => self.get_as_it_is(slot),
                source => self.load(source, ty),
            }));
        }
        let (base, offset) = self.address(to);
        for (index, value) in (0..).zip(values) {
            match (to, value) {
                (Loc::Frame(first), Some(value)) => self.set(first + index, value),
                (_, Some(value)) => self.store_slot(base, (offset + index * 8) as usize, value),
                (_, None) => {}
            }
        }
    }
}
