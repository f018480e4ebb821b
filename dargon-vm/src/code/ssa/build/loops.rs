//! Loops. One may be built as it stands, unrolled, or in two versions; see the top of `ssa`.

use dgm_format::{IntType, Operator};
use fixedbitset::FixedBitSet;

use super::Builder;
use super::control::Header;
use super::opaque::{Reach, reach_of};
use crate::code::op::{BlockId, Exit, Input, Num, Op, Operand, Step, Use};
use crate::code::ssa::cfg::Loop;
use crate::code::ssa::{End, FastLoop, IntOp, Kind, Ty, Value};

const MAX_UNROLLED_PASSES: i64 = 8;
/// In ops, for all passes together.
const MAX_UNROLLED_SIZE: usize = 400;
const MAX_VERSIONED_SIZE: usize = 600;
/// A loop with more gains little, since its time goes into them.
const MAX_VERSIONED_SERVICES: usize = 4;
/// The most loops that may lie within one that is copied.
const MAX_INNER_LOOPS: usize = 6;
/// No loop is copied once the graph has this many values.
const MAX_VALUES: usize = 10_000;

/// A loop whose every way back is the same step, by a constant, of a narrow counter that nothing else changes.
#[derive(Clone, Copy)]
struct Counted {
    step: Step,
    by: i64,
    after: BlockId,
}

/// What the builder knows of a loop's ops.
struct Survey {
    body: Loop,
    written: FixedBitSet,
    /// Whether all its ways back are copies of one exit.
    has_one_latch: bool,
    counted: Option<Counted>,
    size: usize,
    inner_loops: usize,
}

impl Survey {
    fn head(&self) -> BlockId {
        self.body.blocks[0]
    }

    fn changes(&self) -> impl Fn(u32) -> bool {
        |slot| self.written.contains(slot as usize)
    }
}

impl Builder<'_> {
    /// Starts at the head, where the paths from before the loop have met.
    pub(super) fn build_loop(&mut self, head: BlockId) {
        let survey = self.cfg.loop_at(head).filter(|_| self.is_reducible).map(|body| self.survey(body));
        let may_copy = self.copies_loops && self.graph.value_count() < MAX_VALUES;
        if let Some(survey) =
            survey.as_ref().filter(|survey| may_copy && survey.inner_loops <= MAX_INNER_LOOPS)
        {
            if let Some((counted, passes)) = self.known_passes(survey) {
                return self.unroll(survey, counted, passes);
            }
            if self.is_worth_versioning(survey) {
                return self.version(survey);
            }
        }
        self.loops_built += 1;
        let header =
            self.open_header(head, |slot| survey.as_ref().is_none_or(|survey| survey.changes()(slot)));
        self.headers.insert(head, header);
        self.plain_block(head);
    }

    fn survey(&self, body: Loop) -> Survey {
        let blocks = || body.blocks.iter().map(|&block| &self.function.blocks[block]);
        let is_write = |(slot, how): (u32, Use)| (!matches!(how, Use::Read(_))).then_some(slot as usize);
        let exit_of = |block: BlockId| self.function.blocks[block].exit.0;
        let mut written: FixedBitSet = blocks()
            .flat_map(|block| &block.ops)
            .flat_map(|(op, _)| op.uses())
            .filter_map(is_write)
            .collect();
        let others = body.blocks.iter().filter(|block| !body.latches.contains(block));
        written.extend(others.flat_map(|&block| exit_of(block).uses()).filter_map(is_write));

        let is_fixed = |input| match input {
            Input::Slot(slot) => self.is_register(slot) && !written.contains(slot as usize),
            Input::Const(_) => true,
        };
        let latch = body.latches[0];
        let has_one_latch = body.latches.iter().all(|&other| exit_of(other) == exit_of(latch))
            && matches!(exit_of(latch), Exit::Jump(_) | Exit::Branch { .. } | Exit::Step { .. })
            && exit_of(latch).successors().iter().all(|&next| next == body.blocks[0] || !body.contains(next));
        let counted = match exit_of(latch) {
            Exit::Step {
                step: step @ Step { num: Num::Int(int), step: Input::Const(by @ 1..), .. },
                then,
                otherwise,
            } if int.bits() < 64
                && then == body.blocks[0]
                && !body.contains(otherwise)
                && is_fixed(Input::Slot(step.counter))
                && is_fixed(step.limit)
                && has_one_latch =>
            {
                Some(Counted { step, by: by as i64, after: otherwise })
            }
            _ => None,
        };
        written.extend(body.latches.iter().flat_map(|&block| exit_of(block).uses()).filter_map(is_write));
        let size = blocks().map(|block| block.ops.len() + 1).sum();
        let inner_loops = body.blocks[1..].iter().filter(|&&block| self.cfg.is_header(block)).count();
        Survey { body, written, has_one_latch, counted, size, inner_loops }
    }

    /// How many passes a loop makes, if they are few enough to unroll.
    fn known_passes(&mut self, survey: &Survey) -> Option<(Counted, i64)> {
        let counted @ Counted { step, by, .. } = survey.counted?;
        let (first, limit) =
            (self.read(Input::Slot(step.counter), step.num), self.read(step.limit, step.num));
        let distance = match (self.graph.as_int(first), self.graph.as_int(limit)) {
            (Some(first), Some(limit)) => limit - first,
            _ => {
                let ((first, start), (limit, end)) =
                    (self.graph.split_offset(first), self.graph.split_offset(limit));
                (first == limit).then_some(end - start)?
            }
        };
        let passes = (distance / by).max(0) + 1;
        // Its inner loops may be unrolled as well.
        let size = passes as usize * survey.size * if survey.inner_loops > 0 { 3 } else { 1 };
        (passes <= MAX_UNROLLED_PASSES && size <= MAX_UNROLLED_SIZE && self.has_short_loops_only(survey))
            .then_some((counted, passes))
    }

    /// Whether each loop within it looks as if it will be unrolled: its limit is a constant, or near some other number.
    fn has_short_loops_only(&self, survey: &Survey) -> bool {
        let mut heads = survey.body.blocks[1..].iter().filter_map(|&block| self.cfg.loop_at(block));
        heads.all(|inner| match self.function.blocks[inner.latches[0]].exit.0 {
            Exit::Step { step: Step { limit: Input::Const(limit), .. }, .. } => {
                i64::from(limit as i32).abs() <= MAX_UNROLLED_PASSES
            }
            Exit::Step { step: Step { limit: Input::Slot(limit), .. }, .. } => {
                let mut ops = survey.body.blocks.iter().flat_map(|&block| &self.function.blocks[block].ops);
                ops.any(|(op, _)| match *op {
                    Op::Binary {
                        operator: Operator::Add,
                        to,
                        right: Operand::Input(Input::Const(more)),
                        ..
                    } => to == limit && more < MAX_UNROLLED_PASSES as u64,
                    _ => false,
                })
            }
            _ => false,
        })
    }

    fn is_worth_versioning(&self, survey: &Survey) -> bool {
        let ops = || {
            survey.body.blocks.iter().flat_map(|&block| &self.function.blocks[block].ops).map(|(op, _)| op)
        };
        survey.size <= MAX_VERSIONED_SIZE
            && self.has_short_loops_only(survey)
            && !ops().any(|op| matches!(reach_of(op), Reach::Anything))
            && ops().filter(|op| matches!(op, Op::Service { .. })).count() <= MAX_VERSIONED_SERVICES
    }

    fn pass(&mut self, survey: &Survey) {
        self.body(survey.head());
        self.blocks(&survey.body.blocks[1..]);
    }

    /// Builds one pass up to the exit that all of the loop's latches have, so that it gets a single one. False if no path gets there.
    fn pass_to_latch(&mut self, survey: &Survey, latch: BlockId) -> bool {
        self.latches.push((self.function.blocks[latch].exit.0, Vec::new()));
        self.pass(survey);
        let Some((_, edges)) = self.latches.pop().filter(|(_, edges)| !edges.is_empty()) else {
            return false;
        };
        self.merge(edges, &self.liveness.at_exit(self.function, latch));
        self.block = latch;
        true
    }

    fn advanced(&mut self, Counted { step, by, .. }: Counted) -> Value {
        let (counter, by) = (self.read(Input::Slot(step.counter), step.num), self.graph.int(by));
        self.exact_sum(counter, by)
    }

    fn unroll(&mut self, survey: &Survey, counted: Counted, passes: i64) {
        for pass in 1..=passes {
            if !self.pass_to_latch(survey, survey.body.latches[0]) {
                return;
            }
            if pass < passes {
                let next = self.advanced(counted);
                self.write(counted.step.counter, next, counted.step.num);
            }
        }
        self.go_to(counted.after);
    }

    fn version(&mut self, survey: &Survey) {
        let (head, entry, zero) = (survey.head(), self.current, self.graph.int(0));
        if let Some(Counted { step, by, .. }) = survey.counted {
            // Only hand-written code comes in beyond the limit, and then the interpreter makes the one pass.
            let (first, limit) =
                (self.read(Input::Slot(step.counter), step.num), self.read(step.limit, step.num));
            let (is_in_order, failure) = (self.has_not_passed(first, limit, by), self.failure_at_head(head));
            self.graph.add(entry, Kind::Guard(true), &[is_in_order], Ty::Int, failure);
        }
        let mut choice = self.open_header(head, survey.changes());
        let attempts = self.graph.add_param(choice.label, Num::U64);
        if let End::Jump(_, args) = &mut self.graph.blocks[entry].end {
            args.push(zero);
        }
        let (preheader, checked, slots) =
            (self.graph.add_block(), self.graph.add_block(), self.slots.clone());
        self.end(End::Jump(preheader, Vec::new()));

        self.current = preheader;
        let strip = survey.counted.map(|Counted { step, by, .. }| {
            let args = [self.read(Input::Slot(step.counter), step.num), self.read(step.limit, step.num)];
            self.pure(Kind::Last(by), &args)
        });
        let header = self.open_header(head, survey.changes());
        self.headers.insert(head, header.clone());
        let (poll, loops_before) = (self.poll(head), self.loops_built);
        let latch = survey.body.latches[0];
        let goes_back = survey.has_one_latch && self.pass_to_latch(survey, latch);
        if !survey.has_one_latch {
            self.pass(survey);
        }
        let is_innermost = self.loops_built == loops_before;
        self.loops_built += 1;
        match survey.counted.zip(strip) {
            _ if !goes_back => {}
            Some((counted, last)) if is_innermost => {
                self.graph.blocks[header.label].insts.retain(|&inst| Some(inst) != poll);
                self.end_strip(head, counted, last, &header, &Header { extra: Some(zero), ..choice.clone() });
            }
            _ => self.exit(latch),
        }
        if !is_innermost {
            return;
        }

        self.graph.blocks[choice.label].end = End::Choose { attempts, fast: preheader, checked };
        let fast =
            FastLoop { choice: choice.label, preheader, header: header.label, checked, promoted: Vec::new() };
        self.graph.fast_loops.push(fast);
        (self.current, self.slots) = (checked, slots);
        self.graph.blocks[checked].is_cold = true;
        let (first_cold, one) = (self.graph.blocks.len(), self.graph.int(1));
        choice.extra = Some(self.pure(Kind::Integer(IntOp::Add, IntType::I64), &[attempts, one]));
        self.headers.insert(head, choice);
        self.poll(head);
        self.copies_loops = false;
        self.pass(survey);
        self.copies_loops = true;
        self.graph.blocks[first_cold..].iter_mut().for_each(|block| block.is_cold = true);
    }

    /// A counted loop runs in strips, and looks for an interrupt only between them.
    fn end_strip(&mut self, head: BlockId, counted: Counted, last: Value, header: &Header, choice: &Header) {
        let Counted { step, by, after, .. } = counted;
        let next = self.advanced(counted);
        let in_strip = self.has_not_passed(next, last, by);
        let go_on = |this: &mut Self| {
            this.write(step.counter, next, step.num);
            this.jump_back(header);
        };
        self.fork(in_strip, go_on, |this| {
            let limit = this.read(step.limit, step.num);
            let has_more = this.has_not_passed(next, limit, by);
            let next_strip = |this: &mut Self| {
                this.write(step.counter, next, step.num);
                this.poll(head);
                this.jump_back(choice);
            };
            this.fork(has_more, next_strip, |this| this.go_to(after));
        });
    }
}
