//! Loads, stores, elements, and making an object unique.

use dgm_format::IntType;

use super::Builder;
use crate::code::op::{self, Element, Input, Loc, Num, Relation, Repr, Slot};
use crate::code::ssa::liveness::{LiveSlots, count_type};
use crate::code::ssa::{Access, Class, Held, IntOp, Kind, Owner, Ty, Value};

/// A base, and an offset in bytes.
type Address = (Value, u32);

impl Builder<'_> {
    pub(super) fn address(&mut self, loc: Loc) -> Address {
        match loc {
            Loc::Frame(slot) => (self.frame, slot * 8),
            Loc::Global(offset) => (self.globals, offset * 8),
            Loc::Via(pointer, offset) => {
                let address = self.read(Input::Slot(pointer), Num::U64);
                match (self.graph[address].kind, &self.graph[address].args[..]) {
                    (Kind::Integer(IntOp::Add, _), &[base, more])
                        if let Some(more) = self.graph.as_int(more) =>
                    {
                        (base, (offset * 8).wrapping_add(more as u32))
                    }
                    _ => (address, offset * 8),
                }
            }
        }
    }

    pub(super) fn address_op(&mut self, to: Slot, of: Loc) {
        let (base, offset) = self.address(of);
        let offset = self.graph.int(offset.into());
        let address = self.pure(Kind::Integer(IntOp::Add, IntType::I64), &[base, offset]);
        self.write(to, address, Num::U64);
    }

    /// Bits as they are could be anything.
    pub(super) fn load(&mut self, address: Address, num: Num) -> Value {
        self.load_as(address, num, if num == Num::U64 { Class::Any } else { Class::Number })
    }

    fn load_as(&mut self, (base, offset): Address, num: Num, class: Class) -> Value {
        self.real(Kind::Load(Access { offset, num, class }), &[base], num.into())
    }

    /// The slot, if the place is one that is not in memory.
    pub(super) fn register_at(&self, loc: Loc) -> Option<Slot> {
        if let Loc::Frame(slot) = loc { self.is_register(slot).then_some(slot) } else { None }
    }

    pub(super) fn read_at(&mut self, loc: Loc, num: Num) -> Value {
        match self.register_at(loc) {
            Some(slot) => self.read(Input::Slot(slot), num),
            None => {
                let address = self.address(loc);
                self.load(address, num)
            }
        }
    }

    pub(super) fn write_at(&mut self, loc: Loc, value: Value, num: Num) {
        match self.register_at(loc) {
            Some(slot) => self.write(slot, value, num),
            None => {
                let (base, offset) = self.address(loc);
                self.pure(Kind::Store(Access { offset, num, class: Class::Number }), &[base, value]);
            }
        }
    }

    /// The object whose pointer is at a place.
    pub(super) fn pointer(&mut self, loc: Loc) -> Value {
        match self.register_at(loc) {
            Some(slot) => self.read(Input::Slot(slot), Num::U64),
            None => {
                let address = self.address(loc);
                self.load_as(address, Num::U64, Class::Pointer)
            }
        }
    }

    pub(super) fn load_op(&mut self, to: Slot, from: Loc, repr: Repr, after: Option<&LiveSlots>) {
        match self.register_at(from) {
            Some(slot) => self.move_slot(to, Input::Slot(slot)),
            None => {
                let address = self.address(from);
                self.load_to(to, address, repr, after);
            }
        }
    }

    /// An `int` gets its sign as it is loaded.
    pub(super) fn load_to(&mut self, to: Slot, address: Address, repr: Repr, after: Option<&LiveSlots>) {
        let wanted = after.and_then(|after| after.type_of(to)).filter(|num| num.repr() == repr);
        let num = wanted.unwrap_or(repr.num());
        let value =
            self.load_as(address, num, if repr == Repr::Object { Class::Pointer } else { Class::Number });
        self.write(to, value, num);
    }

    pub(super) fn store_op(&mut self, to: Loc, from: Input, repr: Repr) {
        match self.register_at(to) {
            Some(slot) => self.move_slot(slot, from),
            None => {
                let address = self.address(to);
                self.store_from(address, from, repr);
            }
        }
    }

    pub(super) fn store_from(&mut self, (base, offset): Address, from: Input, repr: Repr) {
        let held = self.held(from);
        let num = if held.num.repr() == repr { held.num } else { repr.num() };
        let value = self.reinterpret(held, num);
        self.pure(Kind::Store(Access { offset, num, class: Class::Number }), &[base, value]);
    }

    /// Slots that nothing will read are left out. What is copied into memory holds no object.
    pub(super) fn copy(&mut self, to: Loc, from: Loc, slots: u32, after: Option<&LiveSlots>) {
        let mut values = Vec::new();
        for index in 0..slots {
            let wanted = match (self.register_at(to.offset(index)), after) {
                (Some(slot), Some(after)) => after.type_of(slot),
                _ => Some(Num::U64),
            };
            values.push(wanted.map(|num| match self.register_at(from.offset(index)) {
                Some(slot) => self.held(Input::Slot(slot)),
                None => {
                    let address = self.address(from.offset(index));
                    // A union's slot may be read as a `real` on one path, and hold an object on another.
                    let class = if num == Num::I32 { Class::Number } else { Class::Any };
                    Held { value: self.load_as(address, num, class), num }
                }
            }));
        }
        let (base, offset) = self.address(to);
        for (index, held) in (0..).zip(values).filter_map(|(index, held)| Some((index, held?))) {
            match to {
                Loc::Frame(first) => self.write(first + index, held.value, held.num),
                _ => self.store_whole((base, offset + index * 8), held, Class::Number),
            }
        }
    }

    pub(super) fn unique(&mut self, at: Loc) -> Value {
        let object = self.pointer(at);
        let Some(slot) = self.register_at(at) else {
            let (base, offset) = self.address(at);
            return self.checked(Kind::Unique(Owner::Memory(offset)), &[object, base], Ty::Int);
        };
        let unique = self.checked(Kind::Unique(Owner::Register(slot)), &[object], Ty::Int);
        self.write(slot, unique, Num::U64);
        unique
    }

    /// An index or a shift's count. A negative one is out of range whichever way it is read.
    pub(super) fn count(&mut self, operand: impl Into<op::Operand>) -> Value {
        let is_int = count_type(self.function, self.site) == IntType::I32;
        self.read(operand, if is_int { Num::I32 } else { Num::U64 })
    }

    pub(super) fn element(&mut self, element: Element, access: op::Access) -> Value {
        let array = if access == op::Access::Write {
            self.unique(element.array)
        } else {
            self.pointer(element.array)
        };
        let (index, len) = (self.count(element.index), self.pure(Kind::Length, &[array]));
        if access != op::Access::Probe {
            let index = self.checked(Kind::Bounds, &[index, len], Ty::Int);
            return self.pure(Kind::Element(element.stride), &[array, index]);
        }
        let (one, null) = (self.graph.int(1), self.graph.int(0));
        let position = self.pure(Kind::Integer(IntOp::Sub, IntType::I64), &[index, one]);
        let is_there = self.pure(Kind::CompareUnsigned(Relation::Less), &[position, len]);
        let address = self.pure(Kind::Element(element.stride), &[array, index]);
        self.pure(Kind::Select, &[is_there, address, null])
    }

    pub(super) fn char_at(&mut self, to: Slot, string: Loc, index: Input) {
        let (string, index) = (self.pointer(string), self.count(index));
        let len = self.pure(Kind::Length, &[string]);
        let is_ascii = self.pure(Kind::IsAscii, &[string, len]);
        let index = self.checked(Kind::Bounds, &[index, len], Ty::Int);
        let character = self.pure(Kind::Char, &[string, index, is_ascii]);
        self.write(to, character, Num::U64);
    }
}
