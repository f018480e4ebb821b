//! `eq`, `<` and their kin.

use dgm_format::{Instruction, IntType, Operator, TypeId};

use super::Lowering;
use super::stack::Value;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::op::{Input, Num, Op, Relation, Service, Test};
use crate::values::layout::{Kind, Layout};
use crate::values::{int_from_bits, int_to_bits};

/// Wider values are compared by a service.
const MAX_SLOTS_COMPARED_IN_LINE: u32 = 3;

impl Lowering<'_> {
    pub(super) fn compare(&mut self, instruction: &Instruction) -> Result<(), Trap> {
        let (first, second) = (self.below(1), self.below(0));
        let (relation, left, right) = match instruction {
            Instruction::Lt => (Relation::Less, first, second),
            Instruction::Le => (Relation::AtMost, first, second),
            Instruction::Gt => (Relation::Less, second, first),
            Instruction::Ge => (Relation::AtMost, second, first),
            _ => (Relation::Equal, first, second),
        };
        let (layout, boolean) = (self.peek(0).layout, self.program.layout(TypeId::BOOL)?);
        if is_scalar(&layout) {
            let test = self.test(relation, left, right);
            self.give_test(first, boolean, test);
        } else if relation == Relation::Equal
            && layout.is_bitwise
            && layout.width <= MAX_SLOTS_COMPARED_IN_LINE
            && self.program.optimises
        {
            let test = self.same_bits(first, second);
            self.give_test(first, boolean, test);
        } else {
            let (left, right) = (self.state.values[left].argument(), self.state.values[right].argument());
            self.serve_result(first, boolean, Service::Compare { relation, left, right });
        }
        if *instruction == Instruction::Neq {
            self.not();
        }
        Ok(())
    }

    fn same_bits(&mut self, first: usize, second: usize) -> Test {
        let (left, right, differences) = (self.in_slot(first), self.in_slot(second), self.scratch(2));
        let combine = |operator, to, left, right| Op::Binary {
            operator,
            num: Num::U64,
            to,
            left: Input::Slot(left).into(),
            right: Input::Slot(right).into(),
        };
        self.emit(combine(Operator::Xor, differences, left, right));
        for index in 1..self.peek(0).layout.width {
            self.emit(combine(Operator::Xor, differences + 1, left + index, right + index));
            self.emit(combine(Operator::Or, differences, differences, differences + 1));
        }
        Test::holds(differences, 0)
    }

    /// False, with nothing done, if the type has no order.
    pub(super) fn precedes(&mut self, boolean: Ptr<Layout>) -> bool {
        let (first, layout) = (self.below(1), self.peek(0).layout);
        if is_scalar(&layout) && !matches!(layout.kind(), Kind::Type) {
            let test = match layout.kind() {
                Kind::Real(_) => self.real_precedes(first, first + 1),
                _ => self.test(Relation::Less, first, first + 1),
            };
            self.give_test(first, boolean, test);
            return true;
        }
        if let Some(test) = self.integers_precede(first, layout) {
            self.give_test(first, boolean, test);
            return true;
        }
        let has_order = !layout.sort_keys().is_empty();
        if has_order {
            self.serve_result(
                first,
                boolean,
                Service::Precedes { left: self.argument(1), right: self.argument(0) },
            );
        }
        has_order
    }

    /// For a small record or tuple of integers, as the entries of a heap often are. It takes no branch, since
    /// the outcome is hard to predict.
    fn integers_precede(&mut self, first: usize, layout: Ptr<Layout>) -> Option<Test> {
        if !(self.program.optimises && layout.is_plain() && layout.width <= MAX_SLOTS_COMPARED_IN_LINE) {
            return None;
        }
        let as_integer = |(offset, key): (u32, Ptr<Layout>)| match Num::of(&key) {
            Some(num @ (Num::I32 | Num::I64)) => Some((offset, num)),
            Some(Num::Real(_) | Num::Int(IntType::I8 | IntType::I16)) => None,
            _ => Some((offset, Num::U64)),
        };
        let mut keys: Vec<_> = layout.sort_keys().into_iter().map(as_integer).collect::<Option<_>>()?;
        let last = keys.pop()?;
        let (sides, outcome) = ([self.in_slot(first), self.in_slot(first + 1)], self.scratch(2));
        let compare = |to, relation, (offset, num): (u32, Num)| {
            let [left, right] = sides.map(|side| Input::Slot(side + offset).into());
            Op::Compare { to, test: Test { relation, negated: false, num, left, right } }
        };
        self.emit(compare(outcome, Relation::Less, last));
        for key in keys.into_iter().rev() {
            for (relation, operator) in [(Relation::Equal, Operator::And), (Relation::Less, Operator::Or)] {
                let [left, right] = [outcome, outcome + 1].map(|slot| Input::Slot(slot).into());
                self.emit(compare(outcome + 1, relation, key));
                self.emit(Op::Binary { operator, num: Num::U64, to: outcome, left, right });
            }
        }
        Some(Test::holds(outcome, 0).negate())
    }

    /// `NaN` comes last: the first is a number, and the second is not at most that.
    fn real_precedes(&mut self, first: usize, second: usize) -> Test {
        let (_, _, outcomes) = (self.in_slot(first), self.in_slot(second), self.scratch(2));
        for (to, relation, left) in
            [(outcomes, Relation::AtMost, second), (outcomes + 1, Relation::Equal, first)]
        {
            let test = self.test(relation, left, first);
            self.emit(Op::Compare { to, test });
        }
        let [left, right] = [outcomes, outcomes + 1].map(|slot| Input::Slot(slot).into());
        Test { relation: Relation::Less, negated: false, num: Num::U64, left, right }
    }

    /// Compares two simple values, given by their indexes on the stack.
    pub(super) fn test(&mut self, relation: Relation, left: usize, right: usize) -> Test {
        let num = match Num::of(&self.state.values[left].layout) {
            Some(source @ Num::Int(int @ (IntType::I8 | IntType::I16))) => {
                for index in [left, right] {
                    if let Input::Const(bits) = &mut self.state.values[index].at {
                        *bits = int_to_bits(int_from_bits(*bits, int), IntType::I32);
                        continue;
                    }
                    let (from, to) = (self.in_slot(index), self.state.values[index].home);
                    self.emit(Op::Convert { to, from, source, target: Num::I32 });
                    self.state.values[index].at = Input::Slot(to);
                }
                Num::I32
            }
            Some(num @ (Num::I32 | Num::I64 | Num::Real(_))) => num,
            // A test of all 64 bits for a constant is taken for one of a wrapper's case.
            Some(Num::Int(int)) if int.bits() < 64 => Num::I64,
            _ if matches!(self.state.values[left].layout.kind(), Kind::Bool | Kind::Char | Kind::Enum(_)) => {
                Num::I32
            }
            _ => Num::U64,
        };
        if matches!(self.state.values[right].at, Input::Const(_)) {
            self.in_slot(left);
        }
        let (left, right) = (self.state.values[left].at.into(), self.state.values[right].at.into());
        Test { relation, negated: false, num, left, right }
    }

    /// Replaces the values from `first` on by a `bool`.
    pub(super) fn test_result(&mut self, first: usize, test: Test) -> Result<(), Trap> {
        let boolean = self.program.layout(TypeId::BOOL)?;
        self.give_test(first, boolean, test);
        Ok(())
    }

    fn give_test(&mut self, first: usize, boolean: Ptr<Layout>, test: Test) {
        let to = self.result_slot(first, 1);
        self.emit(Op::Compare { to, test });
        if !self.state.values[first..].iter().any(Value::owns_object) {
            self.absorb_loads();
        }
        self.replace_operands(first, boolean, to);
    }
}

fn is_scalar(layout: &Layout) -> bool {
    layout.is_plain() && layout.width == 1 && layout.fields().is_empty()
}
