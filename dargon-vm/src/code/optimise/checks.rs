//! Removes a check of a wrapper's case where a test or another check has just settled it, as in
//! `if(node exists) { use(node.value); }`.

use foldhash::HashSet;

use super::lay_out;
use crate::code::lower::Lowered;
use crate::code::op::{Exit, Input, Loc, Num, Op, Operand, Relation, Slot, Test};

/// Keeps the pass linear.
const MAX_FACTS: usize = 16;

/// What a `Check` asks for.
#[derive(Clone, Copy, PartialEq)]
struct Fact {
    at: Loc,
    bits: u64,
    negated: bool,
}

/// Facts flow down to blocks that have one way in.
pub fn remove_known_checks(function: &mut Lowered) {
    let (order, entries) = lay_out(function);
    let ops = function.blocks.iter().flat_map(|block| &block.ops);
    let first_exposed = ops
        .filter_map(
            |(op, _)| if let Op::Address { of: Loc::Frame(slot), .. } = op { Some(*slot) } else { None },
        )
        .min();
    let mut pending: Vec<_> = order
        .into_iter()
        .filter(|&block| entries[block] > 1)
        .chain([0])
        .map(|block| (block, Vec::new()))
        .collect();
    let mut done = HashSet::default();
    while let Some((index, mut facts)) = pending.pop() {
        if !done.insert(index) {
            continue;
        }
        let block = &mut function.blocks[index];
        block.ops.retain_mut(|(op, _)| keep(op, &mut facts, first_exposed.unwrap_or(Slot::MAX)));
        let mut follow = |target: usize, new: Option<Fact>| {
            if entries[target] == 1 {
                pending.push((target, facts.iter().copied().chain(new).rev().take(MAX_FACTS).collect()));
            }
        };
        match block.exit.0 {
            Exit::Jump(target) => follow(target, None),
            Exit::Branch { test, then, otherwise } => {
                follow(then, fact_of(test));
                follow(otherwise, fact_of(test.negate()));
            }
            Exit::Step { otherwise: next, .. } | Exit::Cleanup { then: next, .. } if entries[next] == 1 => {
                pending.push((next, Vec::new()))
            }
            _ => {}
        }
        if let Exit::Step { then, .. } = block.exit.0 {
            pending.push((then, Vec::new()));
        }
    }
}

fn fact_of(test: Test) -> Option<Fact> {
    let Test {
        relation: Relation::Equal,
        num: Num::U64,
        negated,
        left,
        right: Operand::Input(Input::Const(bits)),
    } = test
    else {
        return None;
    };
    match left {
        Operand::Input(Input::Slot(slot)) => Some(Fact { at: Loc::Frame(slot), bits, negated }),
        Operand::Field(pointer, offset) => Some(Fact { at: Loc::Via(pointer, offset), bits, negated }),
        _ => None,
    }
}

/// Whether the op is needed. Slots from `first_exposed` on may be written through a reference.
fn keep(op: &mut Op, facts: &mut Vec<Fact>, first_exposed: Slot) -> bool {
    let mut forget_memory = |first: Slot| {
        facts.retain(|fact| matches!(fact.at, Loc::Frame(slot) if slot < first.min(first_exposed)))
    };
    match *op {
        Op::Check { at, bits, negated } => {
            let fact = Fact { at, bits, negated };
            let is_new = !facts.contains(&fact);
            if is_new && facts.len() < MAX_FACTS {
                facts.push(fact);
            }
            return is_new;
        }
        // None of these changes a case. Making an object unique moves its fields, but to no slot that
        // a fact goes through, other than the result's.
        Op::Move { .. }
        | Op::Load { .. }
        | Op::Pad { .. }
        | Op::Address { .. }
        | Op::Binary { .. }
        | Op::Update { .. }
        | Op::Negate { .. }
        | Op::Math { .. }
        | Op::Convert { .. }
        | Op::ToChar { .. }
        | Op::Compare { .. }
        | Op::ElementAddress { .. }
        | Op::LoadElement { .. }
        | Op::StoreElement { .. }
        | Op::CharAt { .. }
        | Op::New { .. }
        | Op::Share { .. }
        | Op::ShareTagged { .. }
        | Op::Release { .. }
        | Op::ReleaseTagged { .. }
        | Op::Unpin { .. }
        | Op::Step
        | Op::Copy { to: Loc::Frame(_), .. } => {}
        Op::Unique { to, .. } | Op::Pin { to, .. } => facts.retain(|fact| !mentions(fact, to..to + 1)),
        Op::Store { to: Loc::Via(..) | Loc::Global(_), .. }
        | Op::Copy { .. }
        | Op::Replace { at: Loc::Via(..) | Loc::Global(_), .. } => {
            forget_memory(Slot::MAX);
        }
        Op::Call { frame, .. } | Op::Invoke { frame, .. } => forget_memory(frame),
        _ => facts.clear(),
    }
    if let Some((&mut to, slots)) = op.result() {
        // An exposed slot may be what a fact reaches through a pointer.
        facts.retain(|fact| {
            !mentions(fact, to..to + slots)
                && (to + slots <= first_exposed || !matches!(fact.at, Loc::Via(_, _)))
        });
    }
    true
}

fn mentions(fact: &Fact, slots: std::ops::Range<Slot>) -> bool {
    matches!(fact.at, Loc::Frame(slot) | Loc::Via(slot, _) if slots.contains(&slot))
}
