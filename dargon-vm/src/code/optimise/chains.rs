//! Finds a chain of tests of one value against constants, which is what a `when` comes to.

use std::ops::RangeInclusive;

use dgm_format::IntType;

use crate::code::op::{
    Argument, Block, BlockId, Exit, Input, Loc, Num, Op, Operand, Relation, Service, Slot, Test, Use,
};
use crate::code::site::SiteId;
use crate::values::int_from_bits;
use crate::values::layout::Kind;

/// Fetching the subject anew for each test takes no more ops than this.
const MAX_RELOADS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Subject {
    Number(Operand, IntType),
    /// A string, which a service compares. The outcome goes to `to`.
    Text {
        at: Input,
        frame: Slot,
        to: Slot,
    },
}

/// Goes to `then` for these values, and to `next` for all others. A string's value is its constant's address.
#[derive(Clone)]
pub struct Link {
    pub values: RangeInclusive<i128>,
    pub then: BlockId,
    pub next: BlockId,
}

pub struct Chain<'b> {
    blocks: &'b [Block],
    pub subject: Subject,
    /// The ops of the first block, before its test.
    start: &'b [(Op, SiteId)],
    /// A test that is known to hold throughout, such as that a maybe has the value that is the subject.
    known: Option<Test>,
}

impl<'b> Chain<'b> {
    /// `entered_by` is the test that is the only way to `head`, if there is one.
    pub fn starting_at(blocks: &'b [Block], head: BlockId, entered_by: Option<Test>) -> Option<Self> {
        let (subject, start, _) = comparison(&blocks[head])?;
        let lasts = |test: &Test| {
            let is_outcome = |slot| matches!(subject, Subject::Text { to, .. } if to == slot);
            let exit = Exit::Branch { test: *test, then: head, otherwise: head };
            start.is_empty() && !exit.uses().into_iter().any(|(slot, _)| is_outcome(slot))
        };
        Some(Self { blocks, subject, start, known: entered_by.filter(lasts) })
    }

    /// The two tests of a range make one link.
    pub fn link(&self, block: BlockId) -> Option<Link> {
        let readings = self.readings(block);
        let range = readings.iter().filter(|first| self.continues_at(first.then)).find_map(|first| {
            let second = self.readings(first.then).into_iter().find(|second| second.next == first.next)?;
            let (one, other) = (&first.values, &second.values);
            Some(Link { values: *one.start().max(other.start())..=*one.end().min(other.end()), ..second })
        });
        let onward =
            || readings.iter().find(|link| self.continues_at(link.next)).or(readings.first()).cloned();
        range.filter(|_| readings.len() > 1).or_else(onward)
    }

    /// Whether a block only tests the same subject again.
    pub fn continues_at(&self, block: BlockId) -> bool {
        let block = &self.blocks[block];
        block.ops.len() <= MAX_RELOADS
            && comparison(block).is_some_and(|(subject, reloads, _)| {
                let mut pairs = reloads.iter().rev().zip(self.start.iter().rev());
                subject == self.subject
                    && reloads.len() <= self.start.len()
                    && pairs.all(|(again, first)| is_same_load(&again.0, &first.0))
                    && is_repeatable(&block.ops)
            })
    }

    /// A test of order can be read either way round.
    fn readings(&self, block: BlockId) -> Vec<Link> {
        let Some((subject, _, link)) = comparison(&self.blocks[block]) else { return Vec::new() };
        let link = Link { next: self.past_known(link.next), then: self.past_known(link.then), ..link };
        let is_order = matches!(self.blocks[block].exit.0, Exit::Branch { test, .. } if test.relation != Relation::Equal);
        let (Subject::Number(_, int), true) = (subject, is_order) else { return vec![link] };
        let (all, values) = (int.range(), &link.values);
        let is_lower = values.start() == all.start();
        let rest = if is_lower { values.end() + 1..=*all.end() } else { *all.start()..=values.start() - 1 };
        vec![Link { values: rest, then: link.next, next: link.then }, link]
    }

    fn past_known(&self, block: BlockId) -> BlockId {
        match self.blocks[block].exit.0 {
            _ if !self.blocks[block].ops.is_empty() => block,
            Exit::Branch { test, then, .. } if Some(test) == self.known => then,
            Exit::Branch { test, otherwise, .. } if Some(test.negate()) == self.known => otherwise,
            _ => block,
        }
    }
}

type Comparison<'b> = (Subject, &'b [(Op, SiteId)], Link);

/// What a block ends by comparing with a constant, and the ops that come before that.
fn comparison(block: &Block) -> Option<Comparison<'_>> {
    let Exit::Branch { test, then, otherwise } = block.exit.0 else { return None };
    let (then, next) = if test.negated { (otherwise, then) } else { (then, otherwise) };
    if let Some(((Op::Service { to: Some(to), frame, service }, _), before)) = block.ops.split_last()
        && let Service::Compare {
            relation: Relation::Equal,
            left,
            right: Argument { at: Input::Const(text), .. },
        } = **service
        && matches!(left.layout.kind(), Kind::Str)
        && (Test { negated: false, num: Num::U64, ..test }) == Test::holds(*to, 0)
    {
        let link = Link { values: text.into()..=text.into(), then: next, next: then };
        return Some((Subject::Text { at: left.at, frame: *frame, to: *to }, before, link));
    }
    let Num::Int(int) = test.num else { return None };
    let (least, most) = int.range().into_inner();
    let strictness = i128::from(test.relation == Relation::Less);
    let (subject, bits, is_upper_bound) = match (test.left, test.right) {
        (subject, Operand::Input(Input::Const(bits))) => (subject, bits, true),
        (Operand::Input(Input::Const(bits)), subject) => (subject, bits, false),
        _ => return None,
    };
    let values = match (test.relation, int_from_bits(bits, int)) {
        (Relation::Equal, value) => value..=value,
        (_, bound) if is_upper_bound => least..=bound - strictness,
        (_, bound) => bound + strictness..=most,
    };
    Some((Subject::Number(subject, int), &block.ops, Link { values, then, next }))
}

fn is_same_load(one: &Op, other: &Op) -> bool {
    match (one, other) {
        (Op::Load { to, from, repr }, Op::Load { to: t, from: f, repr: r }) => (to, from, repr) == (t, f, r),
        (Op::Copy { to: to @ Loc::Frame(_), from, slots }, Op::Copy { to: t, from: f, slots: s }) => {
            (to, from, slots) == (t, f, s)
        }
        (Op::Check { at, bits, negated }, Op::Check { at: a, bits: b, negated: n }) => {
            (at, bits, negated) == (a, b, n)
        }
        (Op::Convert { to, from, source, target }, Op::Convert { to: t, from: f, source: s, target: n }) => {
            (to, from, source, target) == (t, f, s, n)
        }
        _ => false,
    }
}

/// Whether the ops do the same a second time: they write one value over and over, and none of what they start from.
fn is_repeatable(ops: &[(Op, SiteId)]) -> bool {
    let (mut inputs, mut written) = (Vec::new(), Vec::new());
    for (op, _) in ops {
        let (writes, reads): (Vec<_>, Vec<_>) = op.uses().into_iter().partition(|it| it.1 == Use::Write);
        if writes.first().zip(written.first()).is_some_and(|(new, first)| new.0 != *first) {
            return false;
        }
        inputs.extend(reads.into_iter().map(|it| it.0).filter(|slot| !written.contains(slot)));
        written.extend(writes.into_iter().map(|it| it.0));
    }
    inputs.iter().all(|slot| !written.contains(slot))
}
