//! Inlining. A small callee is lowered on its own, and its blocks are moved into the caller with
//! their slots shifted to where its frame would be. Its sites remember the call, so traces and
//! unwinding are as without it.

use dgm_format::{Body, Id, Instruction};

use super::{InlineContext, Lowered, Lowering, lower_within};
use crate::base::raw::Ptr;
use crate::code::instance::{Convention, Instance};
use crate::code::op::{Block, Exit, Input, Op, Slot};
use crate::code::site::NO_SITE;

/// The most ops that are inlined into one function.
pub const BUDGET: usize = 1500;

/// How large a callee may be, and within how many others.
#[derive(PartialEq)]
struct Limits {
    instructions: usize,
    ops: usize,
    depth: u32,
}

const NAMED: Limits = Limits { instructions: 90, ops: 48, depth: 2 };
const IN_LOOP: Limits = Limits { instructions: 250, ops: 120, depth: 3 };
/// A closure is seldom called in more than one place, and often wraps another.
const CLOSURE: Limits = Limits { instructions: 200, ops: 120, depth: 4 };

impl Lowered {
    /// A service has its slots built in, so they cannot be moved one by one.
    pub(super) fn has_services(&self) -> bool {
        self.blocks.iter().flat_map(|block| &block.ops).any(|(op, _)| matches!(op, Op::Service { .. }))
    }
}

impl Lowering<'_> {
    /// Pops the arguments from `first` on and leaves the result where the frame would start; or
    /// does nothing, and gives false.
    pub(super) fn inline(&mut self, callee: Ptr<Instance>, first: usize) -> bool {
        let Some(body) = self.small_body(callee) else { return false };
        let frame = self.base(first);
        let sources = self.bind_arguments(&body, first);
        self.graft(body, callee, frame, &sources, |_| {});
        true
    }

    /// Moves a body's blocks here, with its first slots at `sources` and the others, and its result, at `frame`.
    pub(super) fn graft(
        &mut self,
        mut body: Lowered,
        callee: Ptr<Instance>,
        frame: Slot,
        sources: &[Slot],
        before_return: impl Fn(&mut Self),
    ) {
        self.out.has_inlined = true;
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
            let (mut exit, mut site) = body.blocks[block].exit;
            exit.for_each_slot(shift);
            exit.targets().into_iter().for_each(|target| *target = ids[*target]);
            if let Exit::Return { from, slots, .. } = exit {
                before_return(self);
                self.transfer_last(frame, from, slots);
                // A return's site lists no holdings, so no interrupt may be noticed there.
                (exit, site) = (Exit::Jump(after), NO_SITE);
                returns.push(self.current);
            }
            self.out.blocks[self.current].exit = (exit, resite(site));
        }
        // Going on in the returning block lets its last op write straight to where the result goes.
        self.current = if returns == [after - 1] { after - 1 } else { after };
        self.out.blocks[self.current].exit = (Exit::Never, NO_SITE);
    }

    fn small_body(&mut self, callee: Ptr<Instance>) -> Option<Lowered> {
        let runs_once = self.is_top_level() && !self.joins.is_in_loop();
        let is_closure = callee.convention == Convention::Closure;
        let limits = match (is_closure, self.joins.is_in_loop()) {
            (true, _) => CLOSURE,
            (_, true) if self.inline_budget >= IN_LOOP.ops => IN_LOOP,
            _ => NAMED,
        };
        let mut around = self.context_for(callee, &limits).filter(|_| !runs_once)?;
        loop {
            let mut body = lower_within(self.heap, self.program, callee, &around).ok()?;
            crate::code::optimise::optimise(&mut body);
            if self.affords(&body, &limits) {
                return Some(body);
            }
            // If the body is too large with its own callees inlined, it may still do without them.
            if is_closure || !body.has_inlined {
                return None;
            }
            around.depth = CLOSURE.depth;
        }
    }

    /// It is not optimised alone, where what it leaves in its captures would seem to be of no use.
    pub(super) fn generator_body(&mut self, generator: Ptr<Instance>) -> Option<Lowered> {
        let around = InlineContext { is_generator: true, ..self.context_for(generator, &CLOSURE)? };
        let mut body = lower_within(self.heap, self.program, generator, &around).ok()?;
        crate::code::optimise::thread_jumps(&mut body.blocks);
        self.affords(&body, &CLOSURE).then_some(body)
    }

    /// `None` if the callee is not worth trying.
    fn context_for(&self, callee: Ptr<Instance>, limits: &Limits) -> Option<InlineContext> {
        let Body::Code(code) = &self.program.catalog.functions[callee.callee.function].body else {
            return None;
        };
        let is_small = code.instructions.len() <= limits.instructions && code.cleanups.is_empty();
        // A loop that calls a known function gains more from having room to inline that.
        let goes_back = |(pc, it): (usize, &Instruction)| it.target().is_some_and(|to| to.index() <= pc);
        let is_worth_it = self.program.optimises
            && is_small
            && self.around.depth < limits.depth
            && self.inline_budget >= limits.ops
            && !(*limits != CLOSURE
                && !callee.known.0.is_empty()
                && code.instructions.iter().enumerate().any(goes_back));
        let ready =
            if self.state.scope.handler.is_some() { Default::default() } else { self.around.ready.clone() };
        is_worth_it.then(|| InlineContext { depth: self.around.depth + 1, ready, is_generator: false })
    }

    /// Whether a body is small enough. Having lowered it counts against the budget either way.
    fn affords(&mut self, body: &Lowered, limits: &Limits) -> bool {
        let order = crate::code::optimise::lay_out(body).0;
        let size = |block: &Block| block.ops.len() + usize::from(!matches!(block.exit.0, Exit::Jump(_)));
        let ops: usize = order.into_iter().map(|block| size(&body.blocks[block])).sum();
        // Two tries are all that the deepest levels get, as the work multiplies from one to the next.
        let cost = if self.around.depth < NAMED.depth { ops.min(limits.ops) } else { BUDGET / 2 };
        self.inline_budget = self.inline_budget.saturating_sub(cost);
        ops <= limits.ops
    }

    /// Pops the arguments, and gives the slot that stands for each slot of the parameters. One that
    /// the body only reads is left in the local where it is.
    fn bind_arguments(&mut self, body: &Lowered, first: usize) -> Vec<Slot> {
        let has_services = body.has_services();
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
