//! Constant folding and algebra, on one instruction at a time.

use dgm_format::{IntType, RealType};
use smallvec::SmallVec;

use super::{Access, End, Failure, Graph, IntOp, Kind, Label, Range, Ty, Value};
use crate::code::op::Relation;

/// Offsets are added up only while they are small, so that no sum of them overflows.
const MAX_OFFSET: u64 = 1 << 20;

impl Graph {
    /// Gives a value that can stand for the instruction; or else simplifies it where it is, and sets its range.
    pub(super) fn fold(&mut self, value: Value) -> Option<Value> {
        while self.rewrite(value).is_some() {}
        let (range, cannot_fail) = self.range_with(value, |arg| self[arg].range);
        let range = range.meet(self[value].range);
        self[value].range = range;
        if cannot_fail {
            self[value].failure = Failure::Never;
        }
        match range.as_point() {
            Some(number) if self[value].ty == Ty::Int && !self[value].has_effect() => Some(self.int(number)),
            _ => self.identity(value),
        }
    }

    /// An instruction's range, given those of its arguments, and whether it is then sure not to fail.
    pub(super) fn range_with(&self, value: Value, range_of: impl Fn(Value) -> Range) -> (Range, bool) {
        let inst = &self[value];
        let integers = inst.args.iter().filter(|&&arg| self[arg].ty == Ty::Int);
        Range::of_inst(inst.kind, &integers.map(|&arg| range_of(arg)).collect::<SmallVec<[_; 3]>>())
    }

    /// A value as another one plus a constant, exactly.
    pub fn split_offset(&self, mut value: Value) -> (Value, i64) {
        let mut offset = 0;
        loop {
            match (self[value].kind, &self[value].args[..]) {
                (Kind::Bounds, &[index, _]) => value = index,
                (Kind::Checked(IntOp::Add, int), &[base, amount]) if int != IntType::U64 => {
                    let Some(amount) = self.small(amount) else { return (value, offset) };
                    (value, offset) = (base, offset + amount);
                }
                _ => return (value, offset),
            }
        }
    }

    fn small(&self, value: Value) -> Option<i64> {
        self.as_int(value).filter(|number| number.unsigned_abs() < MAX_OFFSET)
    }

    /// One step towards an instruction's usual form.
    fn rewrite(&mut self, value: Value) -> Option<()> {
        use {IntOp::*, Kind::*};
        let args = self[value].args.clone();
        let (kind, args): (Kind, &[Value]) = match (self[value].kind, &args[..]) {
            (
                kind @ (Integer(Add | Mul | And | Or | Xor, _)
                | Checked(Add | Mul, _)
                | Compare(Relation::Equal)),
                &[a, b],
            ) if self.as_int(a).is_some() && self.as_int(b).is_none() => (kind, &[b, a]),
            (Checked(Sub, int), &[a, b]) if int != IntType::U64 => {
                (Checked(Add, int), &[a, self.int(-self.small(b)?)])
            }
            // The inner sum stays for as long as it can fail.
            (kind @ Checked(Add, int), &[a, b]) if int != IntType::U64 => {
                let (Checked(Add, inner), &[base, first]) = (self[a].kind, &self[a].args[..]) else {
                    return None;
                };
                let total = self.small(first).filter(|_| inner != IntType::U64)? + self.small(b)?;
                (kind, &[base, self.int(total)])
            }
            (kind @ Extend(outer), &[a]) => match self[a].kind {
                Extend(inner) if inner.bits() >= outer.bits() && !self[a].range.fits(outer) => {
                    (kind, &[self[a].args[0]])
                }
                _ => return None,
            },
            (CompareUnsigned(relation), &[a, b]) if self[a].range.join(self[b].range).is_natural() => {
                (Compare(relation), &[a, b])
            }
            (Compare(Relation::Equal), &[a, b])
                if self.as_int(b) == Some(0) && self[a].range == Range::BOOL =>
            {
                (Integer(Xor, IntType::I64), &[a, self.int(1)])
            }
            (Integer(Or | Xor, int), &[a, b]) if !int.is_signed() => {
                let (bits, count) = self.as_rotation(a, b, int).or_else(|| self.as_rotation(b, a, int))?;
                (Integer(RotateLeft, int), &[bits, count])
            }
            (Guard(wanted), &[condition]) => (Guard(!wanted), &[self.negated(condition)?]),
            (Select, &[condition, then, otherwise]) => match self.negated(condition) {
                Some(condition) => (Select, &[condition, otherwise, then]),
                None => (self.as_extreme(condition, then, otherwise)?, &[then, otherwise]),
            },
            (Load(access), &[address]) => {
                let (base, access) = self.displaced(address, access)?;
                (Load(access), &[base])
            }
            (Store(access), &[address, stored]) => {
                let (base, access) = self.displaced(address, access)?;
                (Store(access), &[base, stored])
            }
            _ => return None,
        };
        (self[value].kind, self[value].args) = (kind, args.into());
        Some(())
    }

    /// The condition of which this one is the opposite.
    fn negated(&self, condition: Value) -> Option<Value> {
        match (self[condition].kind, &self[condition].args[..]) {
            (Kind::Integer(IntOp::Xor, _), &[inner, one]) if self.as_int(one) == Some(1) => {
                self[inner].range.is_within(Range::BOOL).then_some(inner)
            }
            _ => None,
        }
    }

    fn as_extreme(&self, condition: Value, then: Value, otherwise: Value) -> Option<Kind> {
        let is_order = matches!(self[condition].kind, Kind::Compare(Relation::Less | Relation::AtMost));
        let op = match self[condition].args[..] {
            [a, b] if (a, b) == (then, otherwise) => IntOp::Min,
            [a, b] if (b, a) == (then, otherwise) => IntOp::Max,
            _ => return None,
        };
        (is_order && self[then].ty == Ty::Int).then_some(Kind::Integer(op, IntType::I64))
    }

    /// The bits and the count, if these are the two halves of a rotation to the left.
    fn as_rotation(&self, high: Value, low: Value, int: IntType) -> Option<(Value, Value)> {
        let (&[bits, up], &[same, down]) = (&self[high].args[..], &self[low].args[..]) else { return None };
        let are_shifts =
            [self[high].kind, self[low].kind] == [IntOp::Shl, IntOp::Shr].map(|op| Kind::Integer(op, int));
        (are_shifts && bits == same && self.small(up)? + self.small(down)? == int.bits().into())
            .then_some((bits, up))
    }

    /// The same access from the address that a reference was made from.
    fn displaced(&self, address: Value, access: Access) -> Option<(Value, Access)> {
        let (Kind::Integer(IntOp::Add, _), &[base, offset]) = (self[address].kind, &self[address].args[..])
        else {
            return None;
        };
        let offset = access.offset.checked_add(self.as_int(offset)?.try_into().ok()?)?;
        Some((base, Access { offset, ..access }))
    }

    fn identity(&mut self, value: Value) -> Option<Value> {
        use {IntOp::*, Kind::*};
        let (inst, ty) = (&self[value], self[value].ty);
        let right = inst.args.get(1).and_then(|&right| self.as_int(right));
        match (inst.kind, &inst.args[..]) {
            (Extend(int), &[a]) if self[a].range.fits(int) => Some(a),
            (Extend(int), &[a]) => Some(self.int(wrap(self.as_int(a)?, int))),
            (Integer(Add | Sub | Or | Xor | Shl | Shr, int) | Checked(Add | Sub, int), &[a, _])
                if right == Some(0) =>
            {
                self[a].range.fits(int).then_some(a)
            }
            (Checked(Mul | Div, _), &[a, _]) if right == Some(1) => Some(a),
            (Integer(Min | Max | And | Or, _), &[a, b]) if a == b => Some(a),
            (Integer(op, int), &[a, _]) => Some(self.int(wrap(apply(op, self.as_int(a)?, right?)?, int))),
            (Checked(Mod, _), &[a, _]) if self[a].range.is_natural() && right > Some(0) => {
                Some(self.int(self.as_int(a)? % right?))
            }
            (Within(..), &[a]) if !inst.can_fail() => Some(a),
            (Select, &[condition, then, otherwise]) => match self.as_int(condition) {
                Some(holds) => Some(if holds != 0 { then } else { otherwise }),
                None => {
                    (self.as_int(then) == Some(1) && right.is_some() && self.as_int(otherwise) == Some(0))
                        .then_some(condition)
                }
            },
            (Compare(Relation::AtMost), &[a, b]) if self.is_within_limit(a, b) => Some(self.int(1)),
            (Compare(relation), &[a, b]) if self[a].ty == Ty::Int => {
                let ((a, left), (b, right)) = (self.split_offset(a), self.split_offset(b));
                let holds = Range::of_inst(Compare(relation), &[Range::point(left), Range::point(right)]).0;
                holds.as_point().filter(|_| a == b).map(|holds| self.int(holds))
            }
            (Bitcast, &[a]) => match self[a].kind {
                _ if self[a].ty == ty => Some(a),
                Const(bits) if ty == Ty::Real(RealType::F32) => {
                    Some(self.constant(bits & u64::from(u32::MAX), ty))
                }
                Const(bits) => Some(self.constant(bits, ty)),
                // Through a `real32`, an integer loses its upper half.
                Bitcast if self[a].ty != Ty::Real(RealType::F32) => {
                    Some(self[a].args[0]).filter(|&it| self[it].ty == ty)
                }
                _ => None,
            },
            (ToReal(int), &[a]) if int != IntType::U64 && ty == Ty::Real(RealType::F64) => {
                Some(self.constant((self.as_int(a)? as f64).to_bits(), ty))
            }
            _ => None,
        }
    }

    /// Whether one number is at most another because a strip ends no later than its loop.
    fn is_within_limit(&self, lesser: Value, greater: Value) -> bool {
        let through = |value, direction: i64| match self.split_offset(value) {
            (last, offset) if matches!(self[last].kind, Kind::Last(step) if step.signum() == direction) => {
                let (limit, more) = self.split_offset(self[last].args[1]);
                (limit, offset + more)
            }
            other => other,
        };
        let ((a, left), (b, right)) = (through(lesser, 1), through(greater, -1));
        self[a].ty == Ty::Int && a == b && left <= right
    }

    /// Takes a `not` out of a branch's condition, and makes a jump of one whose way is known.
    pub(super) fn fold_end(&mut self, block: Label) {
        while let End::Branch { condition, then, otherwise } = self.blocks[block].end {
            self.blocks[block].end = match (self.as_int(condition), self.negated(condition)) {
                (Some(holds), _) => End::Jump(if holds != 0 { then } else { otherwise }, Vec::new()),
                (_, Some(condition)) => End::Branch { condition, then: otherwise, otherwise: then },
                _ => return,
            };
        }
    }
}

fn wrap(number: i64, int: IntType) -> i64 {
    let unused = 64 - int.bits();
    if int.is_signed() { number << unused >> unused } else { ((number as u64) << unused >> unused) as i64 }
}

/// The operations whose low bits do not depend on the type.
fn apply(op: IntOp, left: i64, right: i64) -> Option<i64> {
    Some(match op {
        IntOp::Add => left.wrapping_add(right),
        IntOp::Sub => left.wrapping_sub(right),
        IntOp::Mul => left.wrapping_mul(right),
        IntOp::And => left & right,
        IntOp::Or => left | right,
        IntOp::Xor => left ^ right,
        _ => return None,
    })
}
