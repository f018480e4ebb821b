//! Finds the loops among a function's blocks.

use crate::code::lower::Lowered;
use crate::code::op::BlockId;

/// Each jump that closes a cycle, as its block and the loop's head. Every cycle has one.
pub fn back_edges(function: &Lowered) -> Vec<(BlockId, BlockId)> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        Ahead,
        Open,
        Done,
    }
    let blocks = &function.blocks;
    let (mut visits, mut edges) = (vec![Visit::Ahead; blocks.len()], Vec::new());
    for root in function.roots() {
        visits[root] = Visit::Open;
        let mut path = vec![(root, blocks[root].exit.0.successors())];
        while let Some((block, successors)) = path.last_mut() {
            match successors.pop().map(|next| (next, visits[next])) {
                Some((next, Visit::Ahead)) => {
                    visits[next] = Visit::Open;
                    path.push((next, blocks[next].exit.0.successors()));
                }
                Some((head, Visit::Open)) => edges.push((*block, head)),
                Some((_, Visit::Done)) => {}
                None => {
                    visits[*block] = Visit::Done;
                    path.pop();
                }
            }
        }
    }
    edges
}
