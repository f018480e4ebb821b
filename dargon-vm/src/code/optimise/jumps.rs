//! Removes the jumps that joins leave behind.

use crate::code::op::{Block, BlockId, Exit};

/// Bounds the search, as an empty endless loop is a cycle of jumps.
const MAX_HOPS: usize = 16;

pub fn thread_jumps(blocks: &mut Vec<Block>) {
    let mut is_rotated = vec![false; blocks.len()];
    for index in 0..blocks.len() {
        let (mut exit, mut site) = blocks[index].exit;
        for target in exit.targets() {
            *target = destination(blocks, *target);
        }
        // A jump to a bare test or return may as well be that test or return.
        if let Exit::Jump(target) = exit
            && blocks[target].ops.is_empty()
            && !matches!(blocks[target].exit.0, Exit::Jump(_) | Exit::Cleanup { .. })
            && !follows(blocks, index, target)
        {
            is_rotated[target] |=
                matches!(blocks[target].exit.0, Exit::Branch { .. }) && goes_back(blocks, index, target);
            (exit, site) = blocks[target].exit;
            for target in exit.targets() {
                *target = destination(blocks, *target);
            }
        }
        blocks[index].exit = (exit, site);
    }
    // If one way back has a copy of a loop's test, all need one, or it would become two loops within each other.
    for index in 0..is_rotated.len() {
        let mut exit = blocks[index].exit.0;
        for target in exit.targets() {
            if is_rotated[*target] && goes_back(blocks, index, *target) && index != *target {
                blocks.push(Block { ops: Vec::new(), exit: blocks[*target].exit, rank: blocks[index].rank });
                *target = blocks.len() - 1;
                is_rotated.push(false);
            }
        }
        blocks[index].exit.0 = exit;
    }
}

fn goes_back(blocks: &[Block], from: BlockId, to: BlockId) -> bool {
    (blocks[to].rank, to) <= (blocks[from].rank, from) && blocks[from].rank != Block::COLD
}

/// Whether the jump is likely to vanish anyway, when the blocks are laid out.
fn follows(blocks: &[Block], from: BlockId, to: BlockId) -> bool {
    !matches!(blocks[to].exit.0, Exit::Return { .. }) && blocks[to].rank.wrapping_sub(blocks[from].rank) <= 1
}

fn destination(blocks: &[Block], mut target: BlockId) -> BlockId {
    for _ in 0..MAX_HOPS {
        match blocks[target].exit.0 {
            Exit::Jump(next) if blocks[target].ops.is_empty() => target = next,
            _ => break,
        }
    }
    target
}
