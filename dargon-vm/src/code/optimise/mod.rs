//! Passes over a function's lowered blocks. None changes a result, a fault or its line.

mod branches;
mod chains;
mod checks;
mod jumps;
mod loops;
mod searches;

pub use self::jumps::thread_jumps;
pub use self::loops::back_edges;
use crate::code::lower::Lowered;
use crate::code::op::BlockId;

pub fn optimise(function: &mut Lowered) {
    thread_jumps(&mut function.blocks);
    branches::skip_settled_branches(&mut function.blocks);
    checks::remove_known_checks(function);
    let order = lay_out(function).0;
    branches::skip_repeated_tests(&mut function.blocks, &order);
    searches::search_chains(function);
}

/// The blocks that can be reached, in the order in which they are laid out; and for each block, how
/// many ways lead to it.
pub fn lay_out(function: &Lowered) -> (Vec<BlockId>, Vec<u32>) {
    let blocks = &function.blocks;
    let mut entries = vec![0; blocks.len()];
    let mut pending: Vec<_> = function.roots().collect();
    while let Some(block) = pending.pop() {
        entries[block] += 1;
        if entries[block] == 1 {
            pending.extend(blocks[block].exit.0.successors());
        }
    }
    let mut order: Vec<_> = (0..blocks.len()).filter(|&block| entries[block] > 0).collect();
    order.sort_by_key(|&block| blocks[block].rank);
    (order, entries)
}
