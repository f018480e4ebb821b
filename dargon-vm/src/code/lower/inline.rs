//! Inlining. A small callee is lowered on its own, and its blocks are moved into the caller with
//! their slots shifted to where its frame would be. Its sites remember the call, so traces and
//! unwinding are as without it.

use dgm_format::Body;

use super::{InlineContext, Lowered, Lowering, lower_within};
use crate::base::raw::Ptr;
use crate::code::instance::Instance;
use crate::code::op::{Block, Exit, Input, Op, Slot};
use crate::code::site::NO_SITE;
use crate::values::layout::Layout;

/// The most ops that are inlined into one function.
pub const BUDGET: usize = 1500;
const MAX_INSTRUCTIONS: usize = 90;
const MAX_OPS: usize = 48;
const MAX_DEPTH: u32 = 2;

impl Lowering<'_> {
    /// Pops the arguments from `first` on and leaves the result where the frame would start; or
    /// does nothing, and gives false.
    pub(super) fn inline(&mut self, callee: Ptr<Instance>, first: usize, result: Ptr<Layout>) -> bool {
        let Some(mut body) = self.small_body(callee) else { return false };
        let frame = self.base(first);
        let sources = self.bind_arguments(&body, first);
        let call = self.site();
        let first_site = self.out.sites.graft(std::mem::take(&mut body.sites), callee, call, frame);
        self.out.frame_slots = self.out.frame_slots.max(frame + body.frame_slots);

        let shift = |slot: &mut Slot| *slot = sources.get(*slot as usize).copied().unwrap_or(frame + *slot);
        let resite = |site| if site == NO_SITE { site } else { site + first_site };
        let order = crate::code::optimise::lay_out(&body).0;
        let mut ids = vec![self.current; body.blocks.len()];
        for &block in &order {
            ids[block] = if body.blocks[block].rank == Block::COLD {
                self.new_block(Block::COLD)
            } else {
                self.next_block()
            };
        }
        self.out.blocks[self.current].exit = (Exit::Jump(ids[0]), call);
        let after = self.next_block();
        let mut returns = Vec::new();
        for block in order {
            self.current = ids[block];
            for (mut op, site) in std::mem::take(&mut body.blocks[block].ops) {
                op.for_each_slot(frame, shift);
                self.out.blocks[self.current].ops.push((op, resite(site)));
            }
            let (mut exit, site) = body.blocks[block].exit;
            exit.for_each_slot(shift);
            exit.targets().into_iter().for_each(|target| *target = ids[*target]);
            if let Exit::Return { from, .. } = exit {
                self.transfer_last(frame, from, result.width);
                exit = Exit::Jump(after);
                returns.push(self.current);
            }
            self.out.blocks[self.current].exit = (exit, resite(site));
        }
        // Going on in the returning block lets its last op write straight to where the result goes.
        self.current = if returns == [after - 1] { after - 1 } else { after };
        self.out.blocks[self.current].exit = (Exit::Never, NO_SITE);
        true
    }

    fn small_body(&mut self, callee: Ptr<Instance>) -> Option<Lowered> {
        let Body::Code(code) = &self.program.catalog.functions[callee.callee.function].body else {
            return None;
        };
        let runs_once = self.is_top_level() && !self.joins.is_in_loop();
        let is_small = code.instructions.len() <= MAX_INSTRUCTIONS && code.cleanups.is_empty();
        if !self.program.optimises
            || !is_small
            || runs_once
            || self.around.depth >= MAX_DEPTH
            || self.inline_budget < MAX_OPS
        {
            return None;
        }
        let mut around = InlineContext { depth: self.around.depth + 1, ready: self.around.ready.clone() };
        if self.state.scope.handler.is_some() {
            around.ready = Default::default();
        }
        // If the body is too large with its own callees inlined, it may still do without them.
        loop {
            let mut body = lower_within(self.heap, self.program, callee, &around).ok()?;
            crate::code::optimise::optimise(&mut body);
            let order = crate::code::optimise::lay_out(&body).0;
            let size = |block: &Block| block.ops.len() + usize::from(!matches!(block.exit.0, Exit::Jump(_)));
            let ops: usize = order.into_iter().map(|block| size(&body.blocks[block])).sum();
            self.inline_budget = self.inline_budget.saturating_sub(ops.min(MAX_OPS));
            if ops <= MAX_OPS {
                return Some(body);
            }
            if around.depth == MAX_DEPTH {
                return None;
            }
            around.depth = MAX_DEPTH;
        }
    }

    /// Pops the arguments, and gives the slot that stands for each slot of the parameters. One that
    /// the body only reads is left in the local where it is.
    fn bind_arguments(&mut self, body: &Lowered, first: usize) -> Vec<Slot> {
        // A service has its slots built in, so it can only read a copy.
        let has_services =
            body.blocks.iter().flat_map(|block| &block.ops).any(|(op, _)| matches!(op, Op::Service { .. }));
        let mut sources = Vec::new();
        for (argument, index) in (first..self.state.values.len()).enumerate() {
            self.move_home(index, self.base(index));
            let value = self.state.values[index];
            let source = match value.at {
                Input::Slot(slot)
                    if slot < self.stack_start && body.fixed_inputs[argument] && !has_services =>
                {
                    slot
                }
                _ => self.bring_home(index),
            };
            sources.extend(source..source + value.layout.width);
        }
        self.forget(first);
        sources
    }
}
