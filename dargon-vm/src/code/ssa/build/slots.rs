//! Reading and writing slots. One whose address is taken lives in the frame; any other is only a name for a value.

use dgm_format::IntType;

use super::Builder;
use crate::code::op::{Input, Loc, Num, Operand, Repr, Slot};
use crate::code::ssa::{Access, Class, Held, Kind, Value};

impl Builder<'_> {
    pub(super) fn is_register(&self, slot: Slot) -> bool {
        self.region.registers.contains(slot as usize)
    }

    /// The same bits as another type.
    pub(super) fn reinterpret(&mut self, held: Held, num: Num) -> Value {
        let bits = match held.num {
            _ if held.num == num => return held.value,
            Num::Int(int) if int.is_signed() && held.num.repr().size() < num.repr().size() => {
                self.pure(Kind::Extend(IntType::ALL[int as usize + 4]), &[held.value])
            }
            _ => held.value,
        };
        self.graph.add_reading(self.current, bits, num)
    }

    pub(super) fn bits(&mut self, bits: u64) -> Held {
        Held { value: self.graph.int(bits as i64), num: Num::U64 }
    }

    /// A slot that has no value here is read only on a path that is never taken.
    pub(super) fn held(&mut self, input: Input) -> Held {
        match input {
            Input::Const(bits) => self.bits(bits),
            Input::Slot(slot) if self.is_register(slot) => {
                self.slots.get(&slot).copied().unwrap_or_else(|| self.bits(0))
            }
            Input::Slot(slot) => self.load_slot(slot, Num::U64),
        }
    }

    pub(super) fn load_slot(&mut self, slot: Slot, num: Num) -> Held {
        Held { value: self.load((self.frame, slot * 8), num), num }
    }

    pub(super) fn read(&mut self, operand: impl Into<Operand>, num: Num) -> Value {
        match operand.into() {
            Operand::Field(pointer, offset) => {
                let address = self.address(Loc::Via(pointer, offset));
                self.load(address, num)
            }
            Operand::Input(Input::Slot(slot)) if !self.is_register(slot) => self.load_slot(slot, num).value,
            Operand::Input(input) => {
                let held = self.held(input);
                let value = self.reinterpret(held, num);
                // The read shows the slot's type, and ways out need not keep its bits in a register as well.
                if let (Input::Slot(slot), Num::I32 | Num::Real(_)) = (input, num) {
                    self.slots.insert(slot, Held { value, num });
                }
                value
            }
        }
    }

    pub(super) fn write(&mut self, slot: Slot, value: Value, num: Num) {
        if self.is_register(slot) {
            self.slots.insert(slot, Held { value, num });
        } else {
            self.store_whole((self.frame, slot * 8), Held { value, num }, Class::Any);
        }
    }

    /// Fills all of a slot in memory.
    pub(super) fn store_whole(&mut self, (base, offset): (Value, u32), held: Held, class: Class) {
        let value = if held.num.repr() == Repr::F64 { held.value } else { self.reinterpret(held, Num::U64) };
        self.pure(Kind::Store(Access { offset, num: Num::U64, class }), &[base, value]);
    }

    pub(super) fn move_slot(&mut self, to: Slot, from: Input) {
        let Held { value, num } = self.held(from);
        self.write(to, value, num);
    }

    pub(super) fn pad(&mut self, to: Slot, first: Input, slots: u32) {
        self.move_slot(to, first);
        (to + 1..to + slots).for_each(|slot| self.move_slot(slot, Input::Const(0)));
    }
}
