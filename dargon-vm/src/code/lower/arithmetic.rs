//! Operators and `as`.

use dgm_format::{Instruction, IntType, Length, Operator, TypeId};

use super::Lowering;
use super::paths::Purpose;
use super::stack::Hold;
use crate::base::raw::Ptr;
use crate::base::stop::Trap;
use crate::code::intrinsic::Intrinsic;
use crate::code::op::{Input, Loc, Num, Op, Service, Slot, Test};
use crate::code::site::FaultDetail;
use crate::values;
use crate::values::layout::{Kind, Layout};

impl Lowering<'_> {
    pub(super) fn binary(&mut self, operator: Operator) -> Result<(), Trap> {
        let (first, left) = (self.below(1), self.peek(1));
        match left.layout.kind() {
            Kind::Char => return self.concat(2),
            Kind::Str | Kind::Array(..) => return self.join(),
            _ => {}
        }
        let is_rare = Num::of(&left.layout).is_some_and(Num::is_small) || operator == Operator::Pow;
        let needs_slot = is_rare || matches!(self.peek(0).at, Input::Const(_));
        let at = if needs_slot { Input::Slot(self.in_slot(first)) } else { left.at };
        let to = self.base(first);
        self.arithmetic(operator, left.layout, to, at, first + 1);
        self.absorb_loads();
        self.replace_operands(first, left.layout, to);
        Ok(())
    }

    /// `right` is an index of the stack. `left` is a slot, unless handlers take a constant there.
    pub(super) fn arithmetic(
        &mut self,
        operator: Operator,
        layout: Ptr<Layout>,
        to: Slot,
        left: Input,
        right: usize,
    ) {
        let num = Num::of(&layout).unwrap_or(Num::U64);
        let count = self.state.values[right];
        let constant = match (count.at, Num::of(&count.layout)) {
            (Input::Const(bits), Some(Num::Int(int))) => Some(values::int_from_bits(bits, int) as f64),
            (Input::Const(bits), Some(Num::Real(real))) => Some(values::real_from_bits(bits, real)),
            _ => None,
        };
        let (operator, right) = match (operator, count.at, num) {
            (Operator::Pow, ..) if constant == Some(2.0) => (Operator::Mul, left),
            // `mod` takes the divisor's sign, so this holds for negative numbers too.
            (Operator::Mod, Input::Const(bits), Num::Int(_))
                if !num.is_small() && constant > Some(0.0) && bits.is_power_of_two() =>
            {
                (Operator::And, Input::Const(bits - 1))
            }
            _ if num.is_small() || operator == Operator::Pow => (operator, Input::Slot(self.in_slot(right))),
            _ => (operator, count.at),
        };
        let op = Op::Binary { operator, num, to, left: left.into(), right: right.into() };
        match Num::of(&count.layout) {
            Some(Num::Int(int)) if matches!(operator, Operator::Shl | Operator::Shr) => {
                self.emit_with_detail(op, FaultDetail::Integer(int))
            }
            _ => self.emit(op),
        }
    }

    /// `+` on strings or arrays, which appends to the left one if nothing shares it.
    fn join(&mut self) -> Result<(), Trap> {
        let (first, left) = (self.below(1), self.peek(1));
        let slot = self.own(first);
        match self.destination(first)? {
            Some(place) => {
                self.serve(Service::AppendBack { destination: place, head: slot, tail: self.argument(0) })
            }
            None => self.append(Loc::Frame(slot), left.layout, first + 1),
        }
        let joined = match *left.layout.kind() {
            Kind::Array(element, _) => self.program.catalog.types.array(element.ty, Length::Resizable),
            _ => TypeId::STR,
        };
        self.state.values[first].layout = self.program.layout(joined)?;
        self.discard(first + 1);
        Ok(())
    }

    /// In `p = p + x`, where `p` is: it is the other owner of the left operand, and need not be.
    fn destination(&mut self, first: usize) -> Result<Option<Loc>, Trap> {
        match self.following() {
            Some(&Instruction::Store(variable))
                if self.is_aliased(variable)
                    || self.state.scope.cleanup.is_some()
                    || self.state.scope.handler.is_some() =>
            {
                self.prepare_to_write(variable);
                let pointer = self.scratch(1);
                let (loc, layout) = self.root(variable, pointer)?;
                Ok((layout.is_pointer() && self.is_set(variable)).then_some(loc))
            }
            Some(Instruction::Write) if self.place_ending_at(first).is_some() => {
                let place = self.target()?;
                // Where `p` is not yet there, following it would insert a default before its time.
                let is_simple =
                    !place.steps.iter().any(|step| step.kind == super::paths::StepKind::AnyLength);
                is_simple.then(|| self.walk(&place, &place.steps, Purpose::Write)).transpose()
            }
            _ => Ok(None),
        }
    }

    pub(super) fn negate(&mut self) {
        let (top, layout) = (self.below(0), self.peek(0).layout);
        let (from, to) = (self.in_slot(top), self.base(top));
        self.emit(Op::Negate { num: Num::of(&layout).unwrap_or(Num::U64), to, from });
        self.replace_operands(top, layout, to);
    }

    /// False, with nothing done, if the intrinsic does not suit the arguments' type.
    pub(super) fn intrinsic(&mut self, function: Intrinsic, result: Ptr<Layout>) -> bool {
        if matches!(function, Intrinsic::Precedes | Intrinsic::Less) {
            let layout = self.peek(0).layout;
            let suits = function == Intrinsic::Precedes
                || layout.fields().is_empty()
                || layout.is_tuple && layout.is_all_keys();
            return suits && self.precedes(result);
        }
        let Some(num) = Num::of(&self.peek(function.arity() - 1).layout) else { return false };
        let first = self.below(function.arity() - 1);
        let (left, right, to) = (self.in_slot(first), self.in_slot(self.below(0)), self.base(first));
        self.emit(Op::Math { function, num, to, left, right });
        self.replace_operands(first, result, to);
        true
    }

    pub(super) fn not(&mut self) {
        let (top, value) = (self.below(0), self.peek(0));
        if let Some(Op::Compare { to, test }) = self.last_op()
            && *to == value.home
            && value.is_at_home()
        {
            *test = test.negate();
            return;
        }
        let (from, to) = (self.in_slot(top), self.base(top));
        self.emit(match *value.layout.kind() {
            Kind::Int(int) => {
                let ones = Input::Const(values::int_to_bits(-1, int));
                Op::Binary {
                    operator: Operator::Xor,
                    num: Num::U64,
                    to,
                    left: Input::Slot(from).into(),
                    right: ones.into(),
                }
            }
            _ => Op::Compare { to, test: Test { num: Num::I32, ..Test::holds(from, 0) } },
        });
        self.replace_operands(top, value.layout, to);
    }

    pub(super) fn convert(&mut self, target: Ptr<Layout>) -> Result<(), Trap> {
        let (top, value) = (self.below(0), self.peek(0));
        let source = match value.layout.kind() {
            Kind::Char => Some(Num::U32),
            _ => Num::of(&value.layout),
        };
        if target.ty == value.layout.ty
            || matches!(value.layout.kind(), Kind::Array(..))
            || keeps_bits(&value.layout, &target)
        {
            self.state.values[top].layout = target;
            return Ok(());
        }
        if let (Input::Const(bits), 1) = (value.at, target.width)
            && let Some(bits) = values::convert_bits(bits, &value.layout, &target)
        {
            self.forget(top);
            self.push(target, Input::Const(bits), Hold::Constant);
            return Ok(());
        }
        let (from, to) = (self.in_slot(top), self.base(top));
        match (source, Num::of(&target), target.kind()) {
            (Some(source), Some(target), _) => self.emit(Op::Convert { to, from, source, target }),
            (None, Some(Num::Int(int)), _)
                if int.bits() >= 32 && matches!(value.layout.kind(), Kind::Enum(_)) =>
            {
                let (left, right) = (Input::Slot(from).into(), Input::Const(1).into());
                self.emit(Op::Binary { operator: Operator::Add, num: Num::U64, to, left, right });
            }
            (Some(Num::Int(source)), _, Kind::Char) => self.emit(Op::ToChar { to, from, source }),
            _ => {
                let origin = self.origin();
                self.serve_wide(top, target, |to| Service::Convert {
                    to,
                    from,
                    source: value.layout,
                    result: target,
                    origin,
                });
                return Ok(());
            }
        }
        self.replace_operands(top, target, to);
        Ok(())
    }

    pub(super) fn type_value(&mut self, of: Ptr<Layout>) -> Result<(), Trap> {
        let layout = self.program.layout(TypeId::TYPE)?;
        self.push(layout, Input::Const(of.ty.0.into()), Hold::Constant);
        Ok(())
    }
}

/// Whether every value of `source` is a value of `target` with the same bits.
fn keeps_bits(source: &Layout, target: &Layout) -> bool {
    match (source.kind(), target.kind()) {
        (Kind::Int(from), Kind::Int(to)) => !from.is_signed() && from.bits() < to.bits(),
        (Kind::Char, Kind::Int(to)) => to.bits() >= 32,
        (Kind::Int(IntType::U8), Kind::Char) => true,
        _ => false,
    }
}
