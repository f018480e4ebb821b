//! Splits code into blocks, and checks that jumps respect regions and handlers.

use std::cmp::Reverse;
use std::ops::Range;

use super::{Block, Flow};
use crate::{Cleanup, Code, Id, Instruction, Label, VerifyError};

/// Fills in all of a `Flow` but liveness and roots.
pub(crate) fn split(code: &Code) -> Result<Flow, VerifyError> {
    let mut flow = Flow::default();
    for (pc, starts_block) in block_starts(code)?.into_iter().enumerate() {
        match flow.blocks.last_mut() {
            Some(block) if !starts_block => block.range.end += 1,
            _ => flow.blocks.push(Block { range: pc..pc + 1, ..Block::default() }),
        }
        flow.block_of.push(flow.blocks.len() as u32 - 1);
    }
    flow.nest(&code.cleanups)?;
    if flow.blocks[0].handler.is_some() {
        return Err(VerifyError::at(0, "a function cannot start in deferred code"));
    }
    for (index, cleanup) in code.cleanups.iter().enumerate() {
        if flow.blocks[flow.block_at(cleanup.handler.start)].handler != Some(index) {
            return Err(VerifyError::at(cleanup.handler.start.index(), "two handlers cannot start together"));
        }
    }
    flow.order = flow.reverse_postorder(code)?;
    Ok(flow)
}

fn block_starts(code: &Code) -> Result<Vec<bool>, VerifyError> {
    let len = code.instructions.len();
    if len == 0 {
        return Err(VerifyError::new("the function has no instructions"));
    }
    let mut starts = vec![false; len + 1];
    for (pc, instruction) in code.instructions.iter().enumerate() {
        if let Some(target) = instruction.target() {
            if target.index() >= len {
                return Err(VerifyError::at(pc, "this jump goes past the end of the code"));
            }
            starts[target.index()] = true;
        }
        starts[pc + 1] |= instruction.target().is_some() || !instruction.falls_through();
    }
    for range in code.cleanups.iter().flat_map(|cleanup| [&cleanup.covers, &cleanup.handler]) {
        if range.is_empty() || range.end.index() > len {
            return Err(VerifyError::new("a cleanup's range is empty, or goes past the end of the code"));
        }
        starts[range.start.index()] = true;
        starts[range.end.index()] = true;
    }
    starts.pop();
    Ok(starts)
}

/// Where code lies: a `Block`'s `cleanup` and `handler`.
type Nesting = (Option<usize>, Option<usize>);

impl Flow {
    fn nest(&mut self, cleanups: &[Cleanup]) -> Result<(), VerifyError> {
        let outer_first = |range: &Range<Label>| (range.start, Reverse(range.end));
        if !cleanups.is_sorted_by_key(|cleanup| outer_first(&cleanup.covers)) {
            return Err(VerifyError::new("the cleanups are not in the order of their starts"));
        }
        let mut ranges: Vec<_> = (cleanups.iter().enumerate())
            .flat_map(|(index, cleanup)| [(&cleanup.covers, index, false), (&cleanup.handler, index, true)])
            .collect();
        ranges.sort_by_key(|(range, ..)| outer_first(range));
        let mut ranges = ranges.into_iter().peekable();

        let mut surroundings: Vec<Option<Nesting>> = vec![None; cleanups.len()];
        let mut open: Vec<(Label, Nesting)> = Vec::new();
        let innermost = |open: &[(Label, Nesting)]| open.last().map_or((None, None), |&(_, nesting)| nesting);
        for block in &mut self.blocks {
            let start = Label::from_index(block.range.start);
            while open.pop_if(|(end, _)| *end <= start).is_some() {}
            while let Some((range, index, is_handler)) = ranges.next_if(|(range, ..)| range.start == start) {
                if open.last().is_some_and(|&(end, _)| end < range.end) {
                    return Err(VerifyError::at(start.index(), "the ranges of two cleanups overlap"));
                }
                let around = innermost(&open);
                if *surroundings[index].get_or_insert(around) != around {
                    return Err(VerifyError::at(start.index(), "deferred code must lie beside its region"));
                }
                open.push((
                    range.end,
                    if is_handler { (None, Some(index)) } else { (Some(index), around.1) },
                ));
            }
            (block.cleanup, block.handler) = innermost(&open);
        }
        (self.parents, self.outer_handlers) = surroundings.into_iter().flatten().unzip();
        Ok(())
    }

    fn reverse_postorder(&self, code: &Code) -> Result<Vec<usize>, VerifyError> {
        enum Visit {
            Enter(usize),
            Finish(usize),
        }
        let mut order = Vec::with_capacity(self.blocks.len());
        let mut seen = vec![false; self.blocks.len()];
        let mut pending = vec![Visit::Enter(0)];
        while let Some(visit) = pending.pop() {
            match visit {
                Visit::Finish(block) => order.push(block),
                Visit::Enter(block) if seen[block] => {}
                Visit::Enter(block) => {
                    seen[block] = true;
                    self.check_exits(code, &self.blocks[block])?;
                    pending.push(Visit::Finish(block));
                    // The last one pushed comes last in the order, so straight code stays together.
                    pending.extend(self.successors(code, block).map(Visit::Enter));
                    let handlers = self.regions_opened(code, block).map(|c| code.cleanups[c].handler.start);
                    pending.extend(handlers.map(|start| Visit::Enter(self.block_at(start))));
                }
            }
        }
        order.reverse();
        Ok(order)
    }

    /// The blocks that this reachable one falls or jumps into.
    pub fn successors(&self, code: &Code, block: usize) -> impl Iterator<Item = usize> + use<> {
        let last = &code.instructions[self.blocks[block].range.end - 1];
        let jumped_to = last.target().map(|target| self.block_at(target));
        last.falls_through().then_some(block + 1).into_iter().chain(jumped_to)
    }

    /// The cleanups whose regions start with this block, the innermost first.
    pub fn regions_opened(&self, code: &Code, block: usize) -> impl Iterator<Item = usize> {
        let block = &self.blocks[block];
        std::iter::successors(block.cleanup, |&cleanup| self.parents[cleanup])
            .take_while(|&cleanup| code.cleanups[cleanup].covers.start.index() == block.range.start)
    }

    fn check_exits(&self, code: &Code, block: &Block) -> Result<(), VerifyError> {
        let pc = block.range.end - 1;
        let last = &code.instructions[pc];
        let refuse = |message| Err(VerifyError::at(pc, message));
        match last {
            Instruction::Ret if block.handler.is_some() => return refuse("deferred code cannot return"),
            Instruction::Resume if block.handler.is_none() || block.cleanup.is_some() => {
                return refuse("`resume` can only end deferred code");
            }
            _ if last.falls_through() && pc + 1 == code.instructions.len() => {
                return refuse("control runs past the end of the code");
            }
            _ => {}
        }
        let next = last.falls_through().then(|| Label::from_index(pc + 1));
        for label in next.into_iter().chain(last.target()) {
            let target = &self.blocks[self.block_at(label)];
            if target.handler != block.handler {
                return refuse("control cannot pass into or out of deferred code");
            }
            let mut shared = target.cleanup;
            while let Some(entered) = shared {
                let covers = &code.cleanups[entered].covers;
                if covers.contains(&Label::from_index(pc)) {
                    break;
                } else if covers.start != label {
                    return refuse("a region can be entered only at its start");
                }
                shared = self.parents[entered];
            }
            if shared != block.cleanup && !matches!(last, Instruction::Leave(_)) {
                return refuse("only `leave` can go out of a region");
            }
        }
        Ok(())
    }
}
