//! The blocks that are compiled together: a whole function, or one of its loops.
//!
//! Any choice of blocks would be right, as a jump to another one leaves for the interpreter.

use fixedbitset::FixedBitSet;

use super::ARGUMENT_REGISTERS;
use crate::code::lower::Lowered;
use crate::code::op::{BlockId, Exit, Loc, Op, Slot, Use};

/// Beyond this, a function's loops are compiled one by one, and a loop is left to the interpreter.
const MAX_OPS: usize = 10_000;

pub struct Region {
    /// The function's entry, or the loop's head.
    pub entry: BlockId,
    /// In the order in which they are laid out.
    pub order: Vec<BlockId>,
    pub blocks: FixedBitSet,
    /// The slots that it keeps in registers: those that it uses, unless their address is taken.
    pub registers: FixedBitSet,
    /// Those of them whose place in the frame may be out of date.
    pub written: FixedBitSet,
}

impl Region {
    pub fn starting_at(function: &Lowered, entry: BlockId) -> Option<Self> {
        let laid_out = crate::code::optimise::lay_out(function).0;
        let wanted = if entry == 0 {
            laid_out.iter().copied().collect()
        } else {
            loop_body(function, &laid_out, entry)
        };
        let mut blocks = FixedBitSet::with_capacity(function.blocks.len());
        let mut pending = vec![(entry, false)];
        while let Some((block, is_deferred)) = pending.pop() {
            let exit = function.blocks[block].exit.0;
            let is_wanted = (is_deferred || wanted.contains(block)) && !matches!(exit, Exit::Never);
            if (is_wanted || block == entry) && !blocks.put(block) {
                pending.extend(exit.successors().into_iter().map(|next| (next, is_deferred)));
                if let Exit::Cleanup { handler, .. } = exit {
                    pending.push((handler, true));
                }
            }
        }
        let order: Vec<_> = laid_out.into_iter().filter(|&block| blocks.contains(block)).collect();
        let size: usize = order.iter().map(|&block| function.blocks[block].ops.len() + 1).sum();
        let mut region =
            Self { entry, order, blocks, registers: FixedBitSet::new(), written: FixedBitSet::new() };
        (size <= MAX_OPS).then(|| {
            region.choose_registers(function);
            region
        })
    }

    pub fn is_function(&self) -> bool {
        self.entry == 0
    }

    fn choose_registers(&mut self, function: &Lowered) {
        let passed = if self.is_function() { function.link.min(ARGUMENT_REGISTERS) } else { 0 };
        let blocks = self.order.iter().map(|&block| &function.blocks[block]);
        let uses = blocks
            .flat_map(|block| block.ops.iter().flat_map(|(op, _)| op.uses()).chain(block.exit.0.uses()));
        for (slot, how) in uses.chain((0..passed).map(|slot| (slot, Use::Write))) {
            self.registers.grow_and_insert(slot as usize);
            if !matches!(how, Use::Read(_)) {
                self.written.grow_and_insert(slot as usize);
            }
        }
        let exposed: FixedBitSet = exposed_slots(function).map(|slot| slot as usize).collect();
        self.registers.difference_with(&exposed);
        self.written.difference_with(&exposed);
    }
}

/// The blocks that lead back to `head`.
fn loop_body(function: &Lowered, laid_out: &[BlockId], head: BlockId) -> FixedBitSet {
    let mut predecessors = vec![Vec::new(); function.blocks.len()];
    for &block in laid_out {
        function.blocks[block]
            .exit
            .0
            .successors()
            .into_iter()
            .for_each(|next| predecessors[next].push(block));
    }
    let mut body = FixedBitSet::with_capacity(function.blocks.len());
    body.insert(head);
    let back_edges = crate::code::optimise::back_edges(function).into_iter();
    let mut pending: Vec<_> = back_edges.filter_map(|(from, to)| (to == head).then_some(from)).collect();
    while let Some(block) = pending.pop() {
        if !body.put(block) {
            pending.extend(&predecessors[block]);
        }
    }
    body
}

fn exposed_slots(function: &Lowered) -> impl Iterator<Item = Slot> {
    function.blocks.iter().flat_map(|block| &block.ops).flat_map(|(op, _)| match *op {
        Op::Address { of: Loc::Frame(first), slots, .. } => first..first + slots,
        _ => 0..0,
    })
}
