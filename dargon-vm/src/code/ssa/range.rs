//! Interval arithmetic: the numbers that an instruction can give, from those that its arguments can be.

use dgm_format::IntType;

use super::{IntOp, Kind};
use crate::code::op::{Num, Relation};
use crate::values::heap::MAX_LEN;

/// Of a value's 64 bits as a signed number, so a `uint64` in its upper half counts as negative.
/// The ends are wider than that, to hold an exact result before it is checked.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: i128,
    pub high: i128,
}

impl Range {
    pub const ALL: Self = Self::new(i64::MIN as i128, i64::MAX as i128);
    pub const BOOL: Self = Self::new(0, 1);

    pub const fn new(low: i128, high: i128) -> Self {
        Self { low, high }
    }

    pub fn point(number: i64) -> Self {
        Self::new(number.into(), number.into())
    }

    pub fn of(int: IntType) -> Self {
        if int.bits() == 64 { Self::ALL } else { Self::new(*int.range().start(), *int.range().end()) }
    }

    pub fn of_num(num: Num) -> Self {
        if let Num::Int(int) = num { Self::of(int) } else { Self::ALL }
    }

    pub fn as_point(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low as i64)
    }

    pub fn is_within(self, other: Self) -> bool {
        self.low >= other.low && self.high <= other.high
    }

    pub fn fits(self, int: IntType) -> bool {
        self.is_within(Self::of(int))
    }

    pub fn is_natural(self) -> bool {
        self.low >= 0
    }

    pub fn join(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// If they share nothing the code is never reached, and `other` will do.
    pub fn meet(self, other: Self) -> Self {
        Some(Self::new(self.low.max(other.low), self.high.min(other.high)))
            .filter(|both| both.low <= both.high)
            .unwrap_or(other)
    }

    fn corners(self, other: Self, apply: impl Fn(i128, i128) -> i128) -> Self {
        let all = [self.low, self.high].map(|a| [other.low, other.high].map(|b| apply(a, b)));
        all.as_flattened()
            .iter()
            .fold(Self::new(all[0][0], all[0][0]), |range, &end| range.join(Self::new(end, end)))
    }

    /// The least range of whole bits that holds it.
    fn in_bits(self) -> Self {
        let size = (self.high.max(!self.low).max(0) as u128 + 1).next_power_of_two() as i128;
        Self::new(if self.is_natural() { 0 } else { -size }, size - 1)
    }

    /// The result before it wraps or is checked, where the operands are taken as signed.
    pub fn exact(self, op: IntOp, right: Self) -> Option<Self> {
        let (left, is_count) = (self, right.meet(Self::new(0, 63)) == right);
        Some(match op {
            IntOp::Add => left.corners(right, |a, b| a + b),
            IntOp::Sub => left.corners(right, |a, b| a - b),
            IntOp::Mul => left.corners(right, |a, b| a * b),
            IntOp::Min => left.corners(right, i128::min),
            IntOp::Max => left.corners(right, i128::max),
            IntOp::Div if right.low > 0 => left.corners(right, |a, b| a / b),
            IntOp::Mod | IntOp::Rem if right.low > 0 && left.is_natural() => {
                Self::new(0, left.high.min(right.high - 1))
            }
            IntOp::Mod if right.low > 0 => Self::new(0, right.high - 1),
            IntOp::Rem if right.low > 0 => Self::new(1 - right.high, right.high - 1),
            IntOp::Shl if is_count => left.corners(right, |a, b| a << b),
            IntOp::Shr if is_count => left.corners(right, |a, b| a >> b),
            IntOp::And if left.is_natural() || right.is_natural() => {
                Self::new(0, [left, right].iter().filter(|it| it.is_natural()).map(|it| it.high).min()?)
            }
            IntOp::And | IntOp::Or | IntOp::Xor => left.join(right).in_bits(),
            IntOp::PopCount | IntOp::LeadingZeros | IntOp::TrailingZeros => Self::new(0, 64),
            _ => return None,
        })
    }

    fn wrapped(self, op: IntOp, int: IntType, right: Self) -> Self {
        let has_upper_half = int == IntType::U64 && !(self.is_natural() && right.is_natural());
        match op {
            IntOp::Shr if has_upper_half && (1..64).contains(&right.low) => {
                Self::new(0, (u64::MAX >> right.low).into())
            }
            IntOp::Shr | IntOp::Min | IntOp::Max if has_upper_half => Self::ALL,
            _ => self.exact(op, right).filter(|exact| exact.fits(int)).unwrap_or(Self::of(int)),
        }
    }

    fn checked(self, op: IntOp, int: IntType, right: Self) -> (Self, bool) {
        if int != IntType::U64 {
            return self
                .exact(op, right)
                .map_or((Self::of(int), false), |exact| exact.limited(Self::of(int)));
        }
        let exact = self.exact(op, right).filter(|exact| exact.is_natural() && exact.fits(int));
        match (exact, op) {
            (Some(exact), _) if self.is_natural() && right.is_natural() => (exact, true),
            (_, IntOp::Mod | IntOp::Rem) if right.low > 0 => (Self::new(0, right.high - 1), true),
            _ => (Self::ALL, op == IntOp::Div && right.low > 0),
        }
    }

    fn limited(self, limits: Self) -> (Self, bool) {
        (self.meet(limits), self.is_within(limits))
    }

    fn compared(self, relation: Relation, right: Self) -> Self {
        let (always, never) = match relation {
            Relation::Equal => {
                (self == right && self.low == self.high, self.high < right.low || right.high < self.low)
            }
            Relation::Less => (self.high < right.low, self.low >= right.high),
            Relation::AtMost => (self.high <= right.low, self.low > right.high),
        };
        Self::new(always.into(), (!never).into())
    }

    /// The range of an instruction whose arguments are integers, and whether it is sure not to fail.
    pub fn of_inst(kind: Kind, args: &[Self]) -> (Self, bool) {
        let range = match (kind, args) {
            (Kind::Checked(op, int), &[left, right]) => return left.checked(op, int, right),
            (Kind::Within(low, high), &[value]) => return value.limited(Self::new(low.into(), high.into())),
            (Kind::Bounds, &[index, len]) => {
                return (index.meet(Self::new(1, len.high.max(1))), index.low >= 1 && index.high <= len.low);
            }
            (Kind::Guard(wanted), &[condition]) => {
                return (Self::ALL, condition == Self::point(wanted.into()));
            }

            (Kind::Extend(int), &[value]) if value.fits(int) => value,
            (Kind::Extend(int) | Kind::Truncate(int), _) => Self::of(int),
            (Kind::Integer(op, int), &[left, right]) => left.wrapped(op, int, right),
            (Kind::Compare(relation), &[left, right]) => left.compared(relation, right),
            (Kind::CompareUnsigned(relation), &[left, right]) if left.join(right).is_natural() => {
                left.compared(relation, right)
            }
            (Kind::Holds, &[left, right]) => left.compared(Relation::Equal, right),
            (Kind::Compare(_) | Kind::CompareUnsigned(_) | Kind::Steps(..) | Kind::IsAscii, _) => Self::BOOL,
            (Kind::Select, &[_, then, otherwise]) => then.join(otherwise),
            (Kind::Last(1..), &[counter, limit]) => Self::new(counter.low.min(limit.low), limit.high),
            (Kind::Last(_), &[counter, limit]) => Self::new(limit.low, counter.high.max(limit.high)),
            (Kind::Length, _) => Self::new(0, MAX_LEN as i128),
            (Kind::Char, _) => Self::new(0, u32::from(char::MAX).into()),
            (Kind::Load(access), _) => Self::of_num(access.num),
            _ => Self::ALL,
        };
        (range, false)
    }
}
