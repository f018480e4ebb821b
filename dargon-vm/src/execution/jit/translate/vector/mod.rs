//! A kernel: several passes of a fast loop at a time, in 128-bit vectors. See `ssa::kernel`.
//!
//! ```text
//! preheader ─▶ tests ─▶ kernel ◀─┐ ─▶ totals ─▶ fast loop
//!                │        └──────┘                 ▲
//!                └─────────────────────────────────┘
//! ```

mod lanes;
mod memory;
mod operations;
mod reductions;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32X4, I64};
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use foldhash::HashMap;

use self::lanes::Lanes;
use super::Translator;
use super::control::block_args;
use crate::code::ssa::kernel::Kernel;
use crate::code::ssa::{self, Graph, IntOp, Kind, Label};

/// Translates one round of a kernel.
struct Round<'t, 'a> {
    out: &'t mut Translator<'a>,
    graph: &'a Graph,
    kernel: &'a Kernel,
    /// The counter in the first lane. Lanes ascend, whichever way the loop counts.
    lowest: Value,
    values: HashMap<ssa::Value, Lanes>,
    /// The lanes in which each block runs, unless that is all of them.
    masks: HashMap<Label, Lanes>,
    /// For each checked reduction, how far from 0 a lane's total may get.
    allowances: HashMap<ssa::Value, Value>,
    /// The lanes in which a check has failed.
    failed: Option<Value>,
}

impl<'a> Translator<'a> {
    /// `args` are for the loop's header, and become what is left for it to do.
    pub(super) fn run_kernel(&mut self, kernel: &'a Kernel, args: &mut [Value]) {
        let (counter, params) = (kernel.counter, &self.graph.blocks[kernel.blocks[0]].params);
        let position = |param| params.iter().position(|&other| other == param).unwrap_or(0);
        let carried = [counter.value].into_iter().chain(kernel.reductions.iter().map(|it| it.param));
        let positions: Vec<_> = carried.map(position).collect();
        let entry: Vec<_> = positions.iter().map(|&position| args[position]).collect();
        let (first, last, advance) =
            (entry[0], self.value(counter.last), counter.step * i64::from(kernel.lanes));
        // Each takes the end of the strip, the counter, and then the reductions: by lanes, or as totals.
        let (head, totals, done) =
            (self.builder.create_block(), self.builder.create_block(), self.builder.create_block());

        let end = self.enter_kernel(kernel, &entry, last, done);
        let mut round = Round {
            graph: self.graph,
            out: self,
            kernel,
            lowest: first,
            values: HashMap::default(),
            masks: HashMap::default(),
            allowances: HashMap::default(),
            failed: None,
        };
        let start = [vec![first], round.start_reductions(&entry[1..])].concat();
        round.out.ins().jump(head, &block_args(start.clone()));

        let current = round.out.switch_with(head, &start);
        round.lowest =
            if advance > 0 { current[0] } else { round.out.ins().iadd_imm_s(current[0], advance + 1) };
        round.take_reductions(&current[1..]);
        for has_failed in round.compute() {
            round.out.seldom(has_failed, |out| {
                let soon = out.strip_end(current[0], 2 * advance, last);
                out.ins().jump(totals, &block_args([soon].into_iter().chain(current.clone())));
            });
        }
        round.store_all();
        let next = [vec![round.out.ins().iadd_imm_s(current[0], advance)], round.next_reductions()].concat();
        let goes_on = round.out.ins().icmp(IntCC::NotEqual, next[0], end);
        let (finished, out) = ([vec![last], next.clone()].concat(), round.out.builder.create_block());
        round.out.ins().brif(goes_on, head, &block_args(next), out, &[]);
        round.out.enter(out);
        round.out.ins().jump(totals, &block_args(finished.clone()));

        let mut left = round.out.switch_with(totals, &finished);
        round.take_reductions(&left.split_off(2));
        left.extend(round.finish_reductions(&entry[1..]));
        self.ins().jump(done, &block_args(left.clone()));

        let left = self.switch_with(done, &left);
        if counter.has_strips {
            self.values[counter.last.index()] = Some(left[0]);
        }
        positions.into_iter().zip(&left[1..]).for_each(|(position, &value)| args[position] = value);
    }

    /// Goes on in a block whose parameters are like these values, and gives them.
    fn switch_with(&mut self, block: Block, like: &[Value]) -> Vec<Value> {
        self.builder.switch_to_block(block);
        let types: Vec<_> = like.iter().map(|&value| self.type_of_value(value)).collect();
        types.into_iter().map(|ty| self.builder.append_block_param(block, ty)).collect()
    }

    /// Goes to `done` unless a round can run, and gives the counter's value after the last one that can.
    fn enter_kernel(&mut self, kernel: &Kernel, entry: &[Value], last: Value, done: Block) -> Value {
        let (first, step, lanes) = (entry[0], kernel.counter.step, i64::from(kernel.lanes));
        let skip_if = |this: &mut Self, condition: Value, last: Value| {
            let rest = this.builder.create_block();
            this.ins().brif(
                condition,
                done,
                &block_args([last].into_iter().chain(entry.to_vec())),
                rest,
                &[],
            );
            this.enter(rest);
        };
        let mut passes = if step > 0 { self.ins().isub(last, first) } else { self.ins().isub(first, last) };
        if kernel.counter.is_exclusive {
            passes = self.ins().iadd_imm_s(passes, -1);
        }
        let is_short = self.test_bits(IntCC::SignedLessThan, passes, lanes as u64);
        skip_if(self, is_short, last);
        for conflict in self.conflicts(kernel) {
            skip_if(self, conflict, last);
        }

        for (&bounds, offset) in
            kernel.offsets.iter().filter(|(value, _)| self.graph[**value].kind == Kind::Bounds)
        {
            let (terms, len) = (self.sum_of(offset, |_| true), self.value(self.graph[bounds].args[1]));
            let index = terms.map_or(first, |terms| self.ins().iadd(first, terms));
            let position = self.ins().iadd_imm_s(index, offset.constant.wrapping_sub(1));
            let is_outside = self.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, position, len);
            // An index that a test keeps away at first may come into range, so the strip ends where it does.
            self.seldom(is_outside, |this| {
                let gap = if step > 0 { this.ins().bnot(position) } else { this.ins().isub(position, len) };
                let most = this.word(ssa::STRIP as u64);
                let gap = this.ins().umin(gap, most);
                let soon = this.wrapping(if step > 0 { IntOp::Add } else { IntOp::Sub }, true, first, gap);
                let soon = this.wrapping(if step > 0 { IntOp::Min } else { IntOp::Max }, true, soon, last);
                this.ins().jump(done, &block_args([soon].into_iter().chain(entry.to_vec())));
            });
            let room =
                if step > 0 { self.ins().isub(len, position) } else { self.ins().iadd_imm_s(position, 1) };
            passes = self.ins().smin(passes, room);
        }
        let is_short = self.test_bits(IntCC::SignedLessThan, passes, lanes as u64);
        skip_if(self, is_short, last);
        let whole_rounds = self.constant(-lanes as u64, I64);
        let passes = self.ins().band(passes, whole_rounds);
        if step > 0 { self.ins().iadd(first, passes) } else { self.ins().isub(first, passes) }
    }
}

impl Round<'_, '_> {
    /// Does all but the stores, and gives the conditions on which the round is given up.
    fn compute(&mut self) -> Vec<Value> {
        for (position, &label) in self.kernel.blocks.iter().enumerate() {
            let block = &self.graph.blocks[label];
            self.enter(label);
            for &value in block.params.iter().filter(|_| position > 0).chain(&block.insts) {
                let is_later =
                    matches!(self.graph[value].kind, Kind::Store(_)) || self.is_summed_in_order(value);
                if self.kernel.wanted.contains(&value) && !is_later {
                    self.out.locate_value(value);
                    let lanes = self.operation(value);
                    self.values.insert(value, lanes);
                }
            }
        }
        let mut reasons = self.overwrites();
        reasons.extend(self.failed.map(|lanes| self.out.ins().vany_true(lanes)));
        reasons
    }

    /// Works out the lanes in which a block runs.
    fn enter(&mut self, label: Label) {
        if self.out.cfg.dominates(label, self.kernel.blocks[self.kernel.blocks.len() - 1]) {
            return;
        }
        let mut ways = self.out.cfg.predecessors[label]
            .iter()
            .filter_map(|from| self.masks.get(from).cloned())
            .collect::<Vec<_>>();
        let mask = match self.graph.condition_of(self.out.cfg, label) {
            Some((condition, holds)) => {
                let mask = self.mask_of(condition);
                let mask = if holds { mask } else { self.map(&mask, |out, part| out.ins().bnot(part)) };
                ways.pop()
                    .map_or(mask.clone(), |outer| self.zip(&outer, &mask, |out, a, b| out.ins().band(a, b)))
            }
            None => match ways
                .into_iter()
                .reduce(|all, way| self.zip(&all, &way, |out, a, b| out.ins().bor(a, b)))
            {
                Some(mask) => mask,
                None => return,
            },
        };
        self.masks.insert(label, mask);
    }

    /// Notes the lanes in which an instruction fails, of those that run it.
    fn fail_in(&mut self, inst: ssa::Value, mut mask: Lanes) {
        if let Some(running) = self.masks.get(&self.graph[inst].block).cloned() {
            let running = self.mask_for(&running, mask.shape);
            mask = self.zip(&mask, &running, |out, a, b| out.ins().band(a, b));
        }
        for part in mask.parts {
            let part = self.out.as_vector(part, I32X4);
            self.failed = Some(self.failed.map_or(part, |others| self.out.ins().bor(others, part)));
        }
    }
}
