//! A function's basic blocks, and which locals are live in them.

mod blocks;
mod liveness;
mod local_set;

use std::ops::Range;

use foldhash::HashSet;

use crate::{Id, Label, LocalId, Table, Variable};

pub(crate) use blocks::split;
pub(crate) use liveness::{Access, Mention, find_live_locals};
pub use local_set::LocalSet;

/// What the verifier learns of a function. Blocks that are not in `order` were not verified.
#[derive(Clone, Debug, Default)]
pub struct Flow {
    /// In code order. Each lies wholly inside or outside every region and handler.
    pub blocks: Vec<Block>,
    /// The reachable blocks in reverse postorder. A handler is a successor of its region's first block.
    pub order: Vec<usize>,
    /// For each bound reference local, the variable that its place starts at.
    pub roots: Table<LocalId, Option<Variable>>,
    /// For each cleanup, the next one around it within the same handler or body.
    pub parents: Vec<Option<usize>>,
    /// The `wrap` instructions that make a failure of an error. Specialised types do not tell them
    /// from those that make a success of a `T` that is an error.
    pub failures: HashSet<usize>,
    /// For each cleanup, the innermost handler that it is part of.
    pub(crate) outer_handlers: Vec<Option<usize>>,
    /// For each instruction, its block.
    block_of: Vec<u32>,
    /// For each instruction, its part of `dying`.
    last_uses: Vec<Range<u32>>,
    dying: Vec<LocalId>,
}

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub range: Range<usize>,
    /// A local that a handler shares with the code outside it is live throughout the handler and its region.
    pub live_in: LocalSet,
    /// The innermost cleanup that covers it, within the same handler or body.
    pub cleanup: Option<usize>,
    /// The cleanup of the innermost handler that it is part of.
    pub handler: Option<usize>,
}

impl Flow {
    pub fn block_at(&self, label: Label) -> usize {
        self.block_of[label.index()] as usize
    }

    /// The locals that this instruction names, or passes as captures, and that are not live after it.
    pub fn last_uses(&self, pc: usize) -> &[LocalId] {
        let range = &self.last_uses[pc];
        &self.dying[range.start as usize..range.end as usize]
    }
}
