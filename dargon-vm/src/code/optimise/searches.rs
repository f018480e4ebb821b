//! Turns a long chain of tests into a binary search. Strings are first looked up in a table, which gives a number.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::RangeInclusive;

use dgm_format::IntType;
use foldhash::HashMap;

use super::chains::{Chain, Link, Subject};
use super::{back_edges, lay_out};
use crate::code::lower::Lowered;
use crate::code::op::{Block, BlockId, Exit, Input, Num, Op, Operand, Relation, Service, Slot, Test};
use crate::code::site::{NO_SITE, SiteId};
use crate::values::int_to_bits;

/// A shorter chain is as quick as it is.
const MIN_LINKS: usize = 8;
const MIN_TEXT_LINKS: usize = 4;

/// Values, and where they lead.
type Case = (RangeInclusive<i128>, BlockId);

/// The links stay, for a guard that fails to go on at.
pub fn search_chains(function: &mut Lowered) {
    if function.blocks.len() < MIN_TEXT_LINKS {
        return;
    }
    let (order, entries) = lay_out(function);
    let mut entered_by = HashMap::default();
    for &block in &order {
        if let Exit::Branch { test, then, otherwise } = function.blocks[block].exit.0 {
            let ways = [(then, test), (otherwise, test.negate())];
            entered_by.extend(ways.into_iter().filter(|way| entries[way.0] == 1));
        }
    }
    // A search that went past a loop's head would give the loop a second way in.
    let mut is_loop_head = vec![false; entries.len()];
    back_edges(function).into_iter().for_each(|(_, head)| is_loop_head[head] = true);
    let mut is_taken = vec![false; entries.len()];
    for head in order {
        let chain = Chain::starting_at(&function.blocks, head, entered_by.get(&head).copied());
        let Some(chain) = chain.filter(|_| !is_taken[head]) else { continue };
        let (mut links, mut members, mut next) = (Vec::new(), Vec::new(), head);
        while let Some(link) = chain.link(next) {
            is_taken[next] = true;
            members.push(std::mem::replace(&mut next, link.next));
            links.push(link);
            if is_taken.get(next) != Some(&false) || is_loop_head[next] || !chain.continues_at(next) {
                break;
            }
        }
        match chain.subject {
            Subject::Number(subject, int) if links.len() >= MIN_LINKS => {
                Search::new(function, head, subject, int, next)
                    .replace_test(&first_matches(&links), int.range())
            }
            Subject::Text { to, .. } if links.len() >= MIN_TEXT_LINKS => {
                look_up(function, head, to, &links, next)
            }
            _ => members.into_iter().for_each(|member| is_taken[member] = false),
        }
    }
}

/// The values that some link matches, in order, each with the first that does.
fn first_matches(links: &[Link]) -> Vec<Case> {
    let mut bounds: Vec<_> =
        links.iter().flat_map(|link| [*link.values.start(), link.values.end() + 1]).collect();
    bounds.sort_unstable();
    bounds.dedup();
    let mut ahead = Vec::from_iter(0..links.len());
    ahead.sort_by_key(|&index| Reverse(links[index].values.start()));
    let (mut open, mut cases) = (BinaryHeap::new(), Vec::<Case>::new());
    for pair in bounds.windows(2) {
        let (low, high) = (pair[0], pair[1] - 1);
        open.extend(
            std::iter::from_fn(|| ahead.pop_if(|index| *links[*index].values.start() <= low)).map(Reverse),
        );
        while open.peek().is_some_and(|&Reverse(index)| *links[index].values.end() < low) {
            open.pop();
        }
        let Some(then) = open.peek().map(|&Reverse(index)| links[index].then) else { continue };
        let before = cases.pop_if(|(values, target)| *target == then && values.end() + 1 == low);
        cases.push((before.map_or(low, |case| *case.0.start())..=high, then));
    }
    cases
}

/// Replaces the comparison that `head` ends with, whose outcome still goes to `to`.
fn look_up(function: &mut Lowered, head: BlockId, to: Slot, links: &[Link], otherwise: BlockId) {
    let (mut numbers, mut cases) = (HashMap::default(), Vec::new());
    let mut number_of = |target| {
        *numbers.entry(target).or_insert_with(|| {
            let number = cases.len() as i128 + 1;
            cases.push((number..=number, target));
            number as u64
        })
    };
    let texts = links.iter().map(|link| (*link.values.start() as u64, number_of(link.then))).collect();
    let (number, ops) = (function.frame_slots, &mut function.blocks[head].ops);
    let Some((Op::Service { to: result, service, .. }, _)) = ops.last_mut() else { return };
    let Service::Compare { left: subject, .. } = **service else { return };
    (*result, **service) = (Some(number), Service::Select { subject, texts });
    ops.push((Op::Compare { to, test: Test::holds(number, 0).negate() }, NO_SITE));
    function.frame_slots += 1;
    Search::new(function, head, Input::Slot(number).into(), IntType::I32, otherwise)
        .replace_test(&cases, 0..=cases.len() as i128);
}

struct Search<'b> {
    blocks: &'b mut Vec<Block>,
    head: BlockId,
    site: SiteId,
    subject: Operand,
    int: IntType,
    otherwise: BlockId,
}

impl<'b> Search<'b> {
    fn new(
        function: &'b mut Lowered,
        head: BlockId,
        subject: Operand,
        int: IntType,
        otherwise: BlockId,
    ) -> Self {
        Self {
            site: function.blocks[head].exit.1,
            blocks: &mut function.blocks,
            head,
            subject,
            int,
            otherwise,
        }
    }

    fn replace_test(&mut self, cases: &[Case], possible: RangeInclusive<i128>) {
        let first_new = self.blocks.len();
        let root = self.among(cases, possible);
        self.blocks[self.head].exit.0 =
            if root >= first_new { self.blocks[root].exit.0 } else { Exit::Jump(root) };
    }

    /// Gives the block to go to for a subject that is known to be among the `possible` values.
    fn among(&mut self, cases: &[Case], possible: RangeInclusive<i128>) -> BlockId {
        let (least, most) = possible.clone().into_inner();
        let Some(((values, then), rest)) = cases.split_first() else { return self.otherwise };
        let (low, high) = values.clone().into_inner();
        // Later passes learn a union's case from the test of its tag, so that is never left out.
        let is_sure = *values == possible && !(low == high && self.int == IntType::U64);
        match cases.len() {
            _ if is_sure => *then,
            ..=2 if low == high => self.branch(Relation::Equal, low, |this| {
                (*then, this.among(rest, least + i128::from(least == low)..=most))
            }),
            1 if low > least => {
                self.branch(Relation::Less, low, |this| (this.otherwise, this.among(cases, low..=most)))
            }
            1 => self.branch(Relation::AtMost, high, |this| (*then, this.otherwise)),
            count => {
                let (lower, upper) = cases.split_at(count / 2);
                let middle = *upper[0].0.start();
                self.branch(Relation::Less, middle, |this| {
                    (this.among(lower, least..=middle - 1), this.among(upper, middle..=most))
                })
            }
        }
    }

    /// The block comes before those of its `targets`, so that it falls into one of them.
    fn branch(
        &mut self,
        relation: Relation,
        bound: i128,
        targets: impl FnOnce(&mut Self) -> (BlockId, BlockId),
    ) -> BlockId {
        let (block, rank) = (self.blocks.len(), self.blocks[self.head].rank);
        self.blocks.push(Block { ops: Vec::new(), exit: (Exit::Never, self.site), rank });
        let right = Input::Const(int_to_bits(bound, self.int)).into();
        let test = Test { relation, negated: false, num: Num::Int(self.int), left: self.subject, right };
        let (then, otherwise) = targets(self);
        self.blocks[block].exit.0 = Exit::Branch { test, then, otherwise };
        block
    }
}
