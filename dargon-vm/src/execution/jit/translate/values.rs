//! The graph's values as Cranelift's, constants, and memory.

use std::cell::Cell;

use cranelift_codegen::ir::immediates::{Ieee32, Ieee64};
use cranelift_codegen::ir::types::{F32, F64, I8, I16, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Opcode, Type, Value};
use dgm_format::IntType;

use super::Translator;
use crate::base::raw::{Addr, address_of};
use crate::code::op::{Num, Repr};
use crate::code::ssa::{self, Kind, Ty};
use crate::execution::jit::isolate::immediate;
use crate::execution::jit::stubs::TRUSTED;

pub fn type_of(repr: Repr) -> Type {
    [I8, I16, I32, I64, F32, F64, I64][repr as usize]
}

pub fn type_of_ty(ty: Ty) -> Type {
    if let Ty::Real(real) = ty { type_of(Num::Real(real).repr()) } else { I64 }
}

impl Translator<'_> {
    /// A constant or an element's address is made anew for each use, so that a way out costs the usual path nothing.
    pub(super) fn value(&mut self, value: ssa::Value) -> Value {
        match self.graph[value].kind {
            Kind::Const(bits) => self.constant(bits, type_of_ty(self.graph[value].ty)),
            Kind::Element(_) => {
                let (base, offset) = self.address_of(value, 0);
                self.ins().iadd_imm_s(base, i64::from(offset))
            }
            _ => self.values[value.index()].expect("a value is defined before it is used"),
        }
    }

    /// In a register of its type's own width.
    pub(super) fn narrowed(&mut self, value: ssa::Value, int: IntType) -> Value {
        let value = self.value(value);
        self.reinterpret(value, type_of(Num::Int(int).repr()))
    }

    /// The same number in 64 bits.
    pub(super) fn widen(&mut self, value: Value, int: IntType) -> Value {
        if int.is_signed() && self.type_of_value(value) != I64 {
            self.ins().sextend(I64, value)
        } else {
            self.reinterpret(value, I64)
        }
    }

    pub(super) fn type_of_value(&self, value: Value) -> Type {
        self.builder.func.dfg.value_type(value)
    }

    /// The value of this type from which another has been widened, or bit-cast.
    fn before_widening(&self, value: Value, ty: Type) -> Option<Value> {
        let dfg = &self.builder.func.dfg;
        let inst = dfg.value_def(value).inst()?;
        let is_lossless =
            matches!(dfg.insts[inst].opcode(), Opcode::Uextend | Opcode::Sextend | Opcode::Bitcast);
        dfg.inst_args(inst).first().copied().filter(|&source| is_lossless && dfg.value_type(source) == ty)
    }

    /// It wraps round.
    pub(super) fn times(&mut self, value: Value, factor: u64) -> Value {
        match factor {
            1 => value,
            _ if factor.is_power_of_two() => self.ins().ishl_imm_u(value, i64::from(factor.ilog2())),
            _ => self.ins().imul_imm_s(value, factor as i64),
        }
    }

    /// The same low bits as another type, with zeros above them.
    pub(super) fn reinterpret(&mut self, value: Value, to: Type) -> Value {
        let from = self.type_of_value(value);
        let step = match () {
            _ if from == to => return value,
            _ if let Some(bits) = immediate(self.builder.func, value) => {
                return self.constant(bits as u64, to);
            }
            _ if let Some(narrow) = self.before_widening(value, to) => return narrow,
            _ if from.is_float() => self.ins().bitcast(from.as_int(), MemFlagsData::new(), value),
            _ if from.bits() < to.bits() => self.ins().uextend(to.as_int(), value),
            _ if from.bits() > to.bits() => self.ins().ireduce(to.as_int(), value),
            _ => self.ins().bitcast(to, MemFlagsData::new(), value),
        };
        self.reinterpret(step, to)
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

    /// It stays the same while code runs.
    pub(super) fn globals(&mut self) -> Value {
        let (base, offset) = self.fixed_address(Addr::of_cell(&self.plan.machine.globals));
        self.ins().load(I64, TRUSTED, base, offset as i32)
    }

    pub(super) fn address_of(&mut self, base: ssa::Value, offset: u32) -> (Value, i32) {
        let (base, own) = if let Kind::Element(stride) = self.graph[base].kind {
            self.element(base, stride)
        } else {
            (self.value(base), 0)
        };
        (base, own + offset as i32)
    }

    pub(super) fn load_access(&mut self, base: ssa::Value, access: ssa::Access) -> Value {
        let (base, offset) = self.address_of(base, access.offset);
        let ins = self.ins();
        match access.num {
            Num::Int(IntType::I8) => ins.sload8(I64, TRUSTED, base, offset),
            Num::Int(IntType::U8) => ins.uload8(I64, TRUSTED, base, offset),
            Num::Int(IntType::I16) => ins.sload16(I64, TRUSTED, base, offset),
            Num::Int(IntType::U16) => ins.uload16(I64, TRUSTED, base, offset),
            Num::I32 => ins.sload32(TRUSTED, base, offset),
            Num::U32 => ins.uload32(TRUSTED, base, offset),
            num => ins.load(type_of(num.repr()), TRUSTED, base, offset),
        }
    }

    pub(super) fn store_access(&mut self, base: ssa::Value, access: ssa::Access, value: Value) {
        let (base, offset) = self.address_of(base, access.offset);
        let is_whole = self.type_of_value(value) != I64;
        let value = if is_whole { value } else { self.reinterpret(value, type_of(access.num.repr())) };
        self.ins().store(TRUSTED, value, base, offset);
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
}
