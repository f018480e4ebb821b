//! Removes the jumps that joins leave behind.

use crate::code::op::{Block, BlockId, Exit};

/// Bounds the search, as an empty endless loop is a cycle of jumps.
const MAX_HOPS: usize = 16;

pub fn thread_jumps(blocks: &mut [Block]) {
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
            (exit, site) = blocks[target].exit;
            for target in exit.targets() {
                *target = destination(blocks, *target);
            }
        }
        blocks[index].exit = (exit, site);
    }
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
