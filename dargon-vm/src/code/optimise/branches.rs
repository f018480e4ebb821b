//! Skips a test on the paths that have just set what it tests, as where an inlined function returns a maybe.

use crate::code::op::{Block, BlockId, Exit, Input, Loc, Num, Op, Operand, Relation, Slot, Test};
use crate::code::site::SiteId;

/// A `T!?` takes two tests, and there may be jumps between them.
const MAX_HOPS: usize = 6;
/// Keeps the pass linear.
const MAX_OPS_BACK: usize = 12;

pub fn skip_settled_branches(blocks: &mut [Block]) {
    for index in 0..blocks.len() {
        let Exit::Jump(mut target) = blocks[index].exit.0 else { continue };
        for _ in 0..MAX_HOPS {
            let Some(next) = settled_exit(&blocks[target], &blocks[index].ops) else { break };
            if let (Exit::Branch { .. }, site) = blocks[target].exit {
                blocks[index].exit = (Exit::Jump(next), site);
            }
            target = next;
        }
    }
}

/// Goes past a test of a case that has just been made, as each arm of a `when` over a maybe starts with one.
/// Later blocks come first, so that one hop gets past a whole chain.
pub fn skip_repeated_tests(blocks: &mut [Block], order: &[BlockId]) {
    for &index in order.iter().rev() {
        let Exit::Branch { test, then, otherwise } = blocks[index].exit.0 else { continue };
        let past = |target: BlockId, known: Test| match blocks[target].exit.0 {
            _ if !blocks[target].ops.is_empty() || known.relation != Relation::Equal => target,
            Exit::Branch { test, then, .. } if test == known => then,
            Exit::Branch { test, otherwise, .. } if test.negate() == known => otherwise,
            _ => target,
        };
        blocks[index].exit.0 =
            Exit::Branch { test, then: past(then, test), otherwise: past(otherwise, test.negate()) };
    }
}

/// Where a block leads after these ops, if it does nothing else.
fn settled_exit(block: &Block, before: &[(Op, SiteId)]) -> Option<BlockId> {
    match block.exit.0 {
        _ if !block.ops.is_empty() => None,
        Exit::Jump(target) => Some(target),
        Exit::Branch {
            test:
                Test {
                    relation: Relation::Equal,
                    num: Num::U64,
                    negated,
                    left: Operand::Input(Input::Slot(slot)),
                    right: Operand::Input(Input::Const(bits)),
                },
            then,
            otherwise,
        } => Some(if (constant_in(slot, before)? == bits) != negated { then } else { otherwise }),
        _ => None,
    }
}

/// What a slot holds after these ops, if the last few of them tell.
fn constant_in(mut slot: Slot, ops: &[(Op, SiteId)]) -> Option<u64> {
    for (op, _) in ops.iter().rev().take(MAX_OPS_BACK) {
        match *op {
            Op::Move { to, from } | Op::Pad { to, first: from, .. } if to == slot => match from {
                Input::Const(bits) => return Some(bits),
                Input::Slot(source) => slot = source,
            },
            Op::Pad { to, slots, .. } if (to..to + slots).contains(&slot) => return Some(0),
            Op::Copy { to: Loc::Frame(to), from, slots } if (to..to + slots).contains(&slot) => {
                let Loc::Frame(from) = from else { return None };
                slot = from + (slot - to);
            }
            Op::Move { .. } | Op::Pad { .. } | Op::Copy { to: Loc::Frame(_), .. } | Op::Release { .. } => {}
            _ => return None,
        }
    }
    None
}
