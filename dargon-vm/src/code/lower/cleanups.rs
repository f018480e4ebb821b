//! Running deferred code on the way out of its regions.

use std::ops::ControlFlow;

use dgm_format::{Label, Variable};
use foldhash::HashMap;

use super::{Cleanup, Lowering};
use crate::code::op::{Block, BlockId, Exit, Slot};

/// Exits to the same place share all that follows their first deferred code, so `n` of them among `n`
/// `defer`s do not take `n²` blocks. They hold the same locals by then, as paths that join do.
pub type WaysOut = HashMap<WayOut, BlockId>;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct WayOut {
    after_cleanup: usize,
    /// `None` for a return.
    target: Option<Label>,
    /// The usual path is not laid out among those of errors.
    is_cold: bool,
}

impl Lowering<'_> {
    /// Gives each piece of deferred code a block and a slot; returns the first free slot.
    pub(super) fn place_cleanups(&mut self, first: Slot) -> Slot {
        for (index, cleanup) in self.code.cleanups.iter().enumerate() {
            let entry = self.flow.block_at(cleanup.handler.start);
            let live = &self.flow.blocks[entry].live_in;
            let mut needs = live.clone();
            for mut local in live.iter() {
                while let Some(Variable::Local(root)) = self.flow.roots[local]
                    && needs.insert(root)
                {
                    local = root;
                }
            }
            let (handler, link) = (self.new_block(entry + 1), first + index as u32);
            self.out.cleanups.push(Cleanup { handler, link, parent: self.flow.parents[index], needs });
        }
        first + self.code.cleanups.len() as u32
    }

    /// Runs the deferred code between here and `target`, or all of it for a return. It breaks if the path
    /// has joined an earlier exit's, which does the rest.
    pub(super) fn run_cleanups(&mut self, target: Option<Label>) -> ControlFlow<()> {
        let cleanups = &self.code.cleanups;
        let is_left = |&index: &usize| target.is_none_or(|it| !cleanups[index].covers.contains(&it));
        while let Some(cleanup) = self.state.scope.cleanup.filter(is_left) {
            self.keep_for(cleanup, target);
            let Cleanup { handler, link, parent, .. } = self.out.cleanups[cleanup];
            self.state.scope.cleanup = parent;
            let is_cold = self.out.blocks[self.current].rank == Block::COLD;
            let way = WayOut { after_cleanup: cleanup, target, is_cold };
            if let Some(&then) = self.ways_out.get(&way) {
                self.end_block(Exit::Cleanup { handler, link, then });
                return ControlFlow::Break(());
            }
            let then = self.next_block();
            self.ways_out.insert(way, then);
            self.end_block(Exit::Cleanup { handler, link, then });
            self.current = then;
        }
        ControlFlow::Continue(())
    }

    /// Lets go of what neither the target needs, nor this deferred code or that around it.
    fn keep_for(&mut self, cleanup: usize, target: Option<Label>) {
        let live = target.map(|target| &self.flow.blocks[self.flow.block_at(target)].live_in);
        let cleanups = std::mem::take(&mut self.out.cleanups);
        let pending = std::iter::successors(Some(&cleanups[cleanup]), |inner| {
            inner.parent.map(|outer| &cleanups[outer])
        });
        self.keep_only(|local| {
            live.is_some_and(|live| live.contains(local))
                || pending.clone().any(|cleanup| cleanup.needs.contains(local))
        });
        self.out.cleanups = cleanups;
        self.sweep();
    }
}
