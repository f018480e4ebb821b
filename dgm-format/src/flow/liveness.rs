//! Which locals are live where. Each local is traced backwards from its uses, so the work is in
//! proportion to the answer and not to locals times blocks.

use foldhash::HashSet;

use super::Flow;
use crate::{Code, Id, Label, LocalId, Table, VerifyError};

/// Bounds the time and memory that a function can cost.
const MAX_LIVE_ENTRIES: usize = 1 << 26;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Mention {
    pub pc: usize,
    pub local: LocalId,
    pub access: Access,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Access {
    Use,
    /// `next`: a use that also starts the variable anew.
    Step,
    /// `store` to a `Var`.
    Overwrite,
    /// `init` and `bind`.
    Start,
}

impl Mention {
    fn defines(self) -> bool {
        matches!(self.access, Access::Overwrite | Access::Start)
    }
}

/// Fills in `live_in` and the last uses, and checks that nothing is used before it has a value.
///
/// `mentions` are those of reachable code, in code order. The first `inputs` locals come from the caller.
pub(crate) fn find_live_locals(
    flow: &mut Flow,
    code: &Code,
    inputs: usize,
    mentions: &[Mention],
) -> Result<(), VerifyError> {
    let mut by_local: Vec<Mention> = mentions.to_vec();
    by_local.sort_by_key(|mention| mention.local);
    let mut tracer = Tracer::new(flow, code, inputs);
    for mentions in by_local.chunk_by(|a, b| a.local == b.local) {
        tracer.trace(mentions)?;
    }
    let guarded = tracer.guarded;
    flow.find_last_uses(code, mentions, &guarded);
    Ok(())
}

struct Tracer<'a> {
    flow: &'a mut Flow,
    code: &'a Code,
    inputs: usize,
    reachable: Vec<bool>,
    predecessors: Vec<Vec<usize>>,
    /// For each block, the last local traced that it defines.
    defined: Vec<Option<LocalId>>,
    /// For each block, the last local traced that is live throughout it for a handler's sake.
    last_guarded: Vec<Option<LocalId>>,
    /// All such locals of each block that mentions them.
    guarded: HashSet<(usize, LocalId)>,
    entries: usize,
}

impl<'a> Tracer<'a> {
    fn new(flow: &'a mut Flow, code: &'a Code, inputs: usize) -> Self {
        let count = flow.blocks.len();
        let (mut reachable, mut predecessors) = (vec![false; count], vec![Vec::new(); count]);
        for &block in &flow.order {
            reachable[block] = true;
            flow.successors(code, block).for_each(|next| predecessors[next].push(block));
        }
        let (defined, last_guarded, guarded) = (vec![None; count], vec![None; count], HashSet::default());
        Self { flow, code, inputs, reachable, predecessors, defined, last_guarded, guarded, entries: 0 }
    }

    /// Takes all the mentions of one local.
    fn trace(&mut self, mentions: &[Mention]) -> Result<(), VerifyError> {
        let local = mentions[0].local;
        let owner = self.owner(mentions);
        let mut pending = Vec::new();
        let mut sharing_handlers = HashSet::default();
        // The regions of later `defer`s lie within that of the first, and need no second pass.
        let mut covered = 0..0;
        for &mention in mentions {
            let block = self.flow.block_of[mention.pc] as usize;
            if mention.defines() {
                self.defined[block] = Some(local);
            } else if self.defined[block] != Some(local) {
                pending.push((block, mention.pc));
            }

            let mut handler = self.flow.blocks[block].handler;
            if handler != owner && matches!(mention.access, Access::Start | Access::Step) {
                let name = self.code.local_text(local);
                let message = format!("deferred code cannot start {name}, which other code uses");
                return Err(VerifyError::at(mention.pc, message));
            }
            while let Some(cleanup) = handler.filter(|&h| handler != owner && sharing_handlers.insert(h)) {
                let ranges = &self.code.cleanups[cleanup];
                for range in [&ranges.handler, &ranges.covers] {
                    if covered.start <= range.start.0 && range.end.0 <= covered.end {
                        continue;
                    }
                    covered = range.start.0..range.end.0;
                    let blocks = self.flow.block_at(range.start)..=self.flow.block_at(Label(range.end.0 - 1));
                    let new = blocks
                        .filter(|&b| self.reachable[b] && self.last_guarded[b].replace(local) != Some(local));
                    pending.extend(new.map(|block| (block, mention.pc)));
                }
                handler = self.flow.outer_handlers[cleanup];
            }
        }

        let blocks = mentions.iter().map(|mention| self.flow.block_of[mention.pc] as usize);
        self.guarded.extend(blocks.filter(|&b| self.last_guarded[b] == Some(local)).map(|b| (b, local)));

        let entry = owner.map_or(0, |cleanup| self.flow.block_at(self.code.cleanups[cleanup].handler.start));
        while let Some((block, used_at)) = pending.pop() {
            if !self.flow.blocks[block].live_in.insert(local) {
                continue;
            }
            self.entries += 1;
            if self.entries > MAX_LIVE_ENTRIES {
                return Err(VerifyError::new("the function is too large: split it into smaller ones"));
            }
            if block == entry && local.index() >= self.inputs {
                let name = self.code.local_text(local);
                return Err(VerifyError::at(used_at, format!("{name} may be used before it has a value")));
            }
            let before = self.predecessors[block].iter().filter(|&&b| self.defined[b] != Some(local));
            pending.extend(before.map(|&block| (block, used_at)));
        }
        Ok(())
    }

    /// The innermost handler that holds all these mentions of a local.
    fn owner(&self, mentions: &[Mention]) -> Option<usize> {
        let (first, last) = (mentions.first()?, mentions.last()?);
        if first.local.index() < self.inputs {
            return None;
        }
        let innermost = self.flow.blocks[self.flow.block_of[first.pc] as usize].handler;
        std::iter::successors(innermost, |&cleanup| self.flow.outer_handlers[cleanup])
            .find(|&cleanup| last.pc < self.code.cleanups[cleanup].handler.end.index())
    }
}

impl Flow {
    fn find_last_uses(&mut self, code: &Code, mentions: &[Mention], guarded: &HashSet<(usize, LocalId)>) {
        self.last_uses = vec![0..0; code.instructions.len()];
        let mut next_mentions: Table<LocalId, Option<Mention>> = code.locals.iter().map(|_| None).collect();
        for &mention in mentions.iter().rev() {
            let Mention { pc, local, .. } = mention;
            let block = self.block_of[pc] as usize;
            let live = match next_mentions[local].replace(mention) {
                Some(next) if self.block_of[next.pc] as usize == block => !next.defines(),
                _ => (self.successors(code, block)).any(|next| self.blocks[next].live_in.contains(local)),
            };
            if !live && !guarded.contains(&(block, local)) {
                let range = &mut self.last_uses[pc];
                if range.start == range.end {
                    range.start = self.dying.len() as u32;
                }
                self.dying.push(local);
                range.end = self.dying.len() as u32;
            }
        }
    }
}
