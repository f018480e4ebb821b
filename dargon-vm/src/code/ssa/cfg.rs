//! The shape of a control-flow graph: an order for its blocks, their dominators, and its loops.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

const UNREACHED: usize = usize::MAX;

/// Blocks that cannot be reached are left out of everything.
pub struct Cfg {
    /// Reverse postorder: only an edge that closes a cycle goes backwards.
    pub order: Vec<usize>,
    /// Each block's, in that order.
    pub predecessors: Vec<SmallVec<[usize; 2]>>,
    /// The dominator tree from the top down, with each block's depth in it. Again only an edge that closes a cycle goes backwards.
    pub tree: Vec<(usize, usize)>,
    positions: Vec<usize>,
    dominators: Vec<usize>,
    /// The part of `tree` that each block dominates.
    subtrees: Vec<std::ops::Range<usize>>,
}

/// A cycle that is entered only through its header.
pub struct Loop {
    /// In reverse postorder, so the header is first.
    pub blocks: Vec<usize>,
    /// The blocks that jump back to the header.
    pub latches: Vec<usize>,
    members: FixedBitSet,
}

impl Loop {
    pub fn contains(&self, block: usize) -> bool {
        self.members.contains(block)
    }
}

impl Cfg {
    pub fn new(entry: usize, count: usize, successors: impl Fn(usize) -> SmallVec<[usize; 2]>) -> Self {
        let (mut order, mut seen) = (Vec::new(), FixedBitSet::with_capacity(count));
        let mut path = vec![(entry, successors(entry))];
        seen.insert(entry);
        while let Some((block, rest)) = path.last_mut() {
            match rest.pop() {
                Some(next) if !seen.put(next) => path.push((next, successors(next))),
                Some(_) => {}
                None => {
                    order.push(*block);
                    path.pop();
                }
            }
        }
        order.reverse();
        let (mut positions, mut predecessors) = (vec![UNREACHED; count], vec![SmallVec::new(); count]);
        for (position, &block) in order.iter().enumerate() {
            positions[block] = position;
            successors(block).into_iter().for_each(|next| predecessors[next].push(block));
        }
        let (dominators, subtrees) = (vec![UNREACHED; count], vec![0..0; count]);
        let mut cfg = Self { order, predecessors, tree: Vec::new(), positions, dominators, subtrees };
        cfg.find_dominators();
        cfg.grow_tree();
        cfg
    }

    /// The iterative algorithm of Cooper, Harvey and Kennedy.
    fn find_dominators(&mut self) {
        self.dominators[self.order[0]] = self.order[0];
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &block in &self.order[1..] {
                let known =
                    self.predecessors[block].iter().filter(|&&from| self.dominators[from] != UNREACHED);
                let common = known.copied().reduce(|a, b| self.common_dominator(a, b)).unwrap_or(UNREACHED);
                has_changed |= std::mem::replace(&mut self.dominators[block], common) != common;
            }
        }
    }

    fn common_dominator(&self, mut a: usize, mut b: usize) -> usize {
        while a != b {
            let later = if self.positions[a] > self.positions[b] { &mut a } else { &mut b };
            *later = self.dominators[*later];
        }
        a
    }

    fn grow_tree(&mut self) {
        let mut sizes = vec![1; self.positions.len()];
        self.order[1..].iter().rev().for_each(|&block| sizes[self.dominators[block]] += sizes[block]);
        // Where each block's next child goes.
        let mut free = vec![1; sizes.len()];
        self.tree = vec![(self.order[0], 0); self.order.len()];
        self.subtrees[self.order[0]] = 0..self.order.len();
        for &block in &self.order[1..] {
            let parent = self.dominators[block];
            let start = free[parent];
            (free[parent], free[block]) = (start + sizes[block], start + 1);
            self.tree[start] = (block, self.tree[self.subtrees[parent].start].1 + 1);
            self.subtrees[block] = start..start + sizes[block];
        }
    }

    pub fn dominates(&self, upper: usize, lower: usize) -> bool {
        self.subtrees[upper].contains(&self.subtrees[lower].start)
    }

    /// The block itself, and then each that dominates it, upwards.
    pub fn dominators_of(&self, block: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(block), |&block| Some(self.dominators[block]).filter(|&up| up != block))
    }

    pub fn goes_back(&self, from: usize, to: usize) -> bool {
        self.positions[to] <= self.positions[from]
    }

    /// Whether an edge comes back to the block.
    pub fn is_header(&self, block: usize) -> bool {
        self.predecessors[block].last().is_some_and(|&from| self.goes_back(from, block))
    }

    /// Whether every cycle has one way in. Only hand-written bytecode and deferred code make others.
    pub fn is_reducible(&self) -> bool {
        let is_proper = |from, to| !self.goes_back(from, to) || self.dominates(to, from);
        self.order.iter().all(|&block| self.predecessors[block].iter().all(|&from| is_proper(from, block)))
    }

    /// `None` unless the block is a header, and the only way into its cycles.
    pub fn loop_at(&self, header: usize) -> Option<Loop> {
        let latches: Vec<_> =
            self.predecessors[header].iter().copied().filter(|&from| self.goes_back(from, header)).collect();
        if latches.is_empty() || !latches.iter().all(|&latch| self.dominates(header, latch)) {
            return None;
        }
        let (mut members, mut pending) = (FixedBitSet::with_capacity(self.positions.len()), latches.clone());
        members.insert(header);
        while let Some(block) = pending.pop() {
            if !members.put(block) {
                pending.extend(&self.predecessors[block]);
            }
        }
        let mut blocks: Vec<_> = members.ones().collect();
        blocks.sort_unstable_by_key(|&block| self.positions[block]);
        Some(Loop { blocks, latches, members })
    }
}
