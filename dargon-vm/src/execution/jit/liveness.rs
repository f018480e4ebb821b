//! Liveness analysis. For each slot it finds whether it will be read, and whether as a real.
//!
//! The first decides what is written back to the frame on the way out of machine code. The second
//! decides which kind of register a slot has where paths meet, as slots have no types.

use cranelift_codegen::ir::Type;
use cranelift_codegen::ir::types::{F32, F64, I64};
use fixedbitset::FixedBitSet;

use crate::code::lower::Lowered;
use crate::code::op::{BlockId, Exit, Input, Loc, Op, Repr, Slot, Use, Uses};
use crate::code::site::{Scope, SiteId, Undo};
use crate::values::layout::Layouts;

/// Bounds the time and memory of the analysis.
const MAX_OPS_TIMES_SLOTS: usize = 20_000_000;
/// Each piece of deferred code can take the analysis another pass. A few cost a function nothing.
const CLEANUPS_PER_WEIGHT: usize = 8;

/// At one point of the code.
#[derive(Clone, PartialEq)]
pub struct LiveSlots {
    live: FixedBitSet,
    real64: FixedBitSet,
    real32: FixedBitSet,
}

impl LiveSlots {
    fn nothing(slots: u32) -> Self {
        let none = FixedBitSet::with_capacity(slots as usize);
        Self { live: none.clone(), real64: none.clone(), real32: none }
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.live.ones().map(|slot| slot as Slot)
    }

    pub fn reals(&self) -> impl Iterator<Item = Slot> {
        self.real64.union(&self.real32).map(|slot| slot as Slot)
    }

    /// `None` if nothing reads the slot before it is written.
    pub fn type_of(&self, slot: Slot) -> Option<Type> {
        let sets = [(&self.real64, F64), (&self.real32, F32), (&self.live, I64)];
        sets.into_iter().find_map(|(set, ty)| set.contains(slot as usize).then_some(ty))
    }

    fn add(&mut self, other: &Self) {
        self.live.union_with(&other.live);
        self.real64.union_with(&other.real64);
        self.real32.union_with(&other.real32);
    }
}

pub struct Liveness {
    /// At the start of each block.
    pub blocks: Vec<LiveSlots>,
    /// What deferred code and the unwinder may read, wherever there is such code to run.
    deferred: Vec<Slot>,
    /// Whether a slot that some path reads as a `real32` is sure to have no more bits on any other.
    narrows: bool,
    /// For each piece of deferred code, by its link: where it may return to.
    returns: Vec<(Slot, BlockId)>,
}

impl Liveness {
    pub fn of(function: &Lowered, layouts: &Layouts) -> Option<Self> {
        let order = crate::code::optimise::lay_out(function).0;
        let ops: usize = function.blocks.iter().map(|block| block.ops.len() + 1).sum();
        let weight = 1 + function.cleanups.len() / CLEANUPS_PER_WEIGHT;
        if (ops * function.frame_slots as usize).saturating_mul(weight) > MAX_OPS_TIMES_SLOTS {
            return None;
        }
        let mut liveness = Self {
            blocks: vec![LiveSlots::nothing(function.frame_slots); function.blocks.len()],
            deferred: Vec::new(),
            narrows: !layouts.has_union_of_real32(),
            returns: Vec::new(),
        };
        liveness.solve(function, &order);
        if !function.cleanups.is_empty() {
            liveness.add_deferred_code(function, &order);
            liveness.solve(function, &order);
        }
        Some(liveness)
    }

    fn add_deferred_code(&mut self, function: &Lowered, order: &[BlockId]) {
        let handlers = function.cleanups.iter().flat_map(|cleanup| self.blocks[cleanup.handler].slots());
        let mut deferred: Vec<_> =
            handlers.chain(function.cleanups.iter().map(|cleanup| cleanup.link)).collect();
        for &block in order {
            if let (Exit::Cleanup { link, then, .. }, site) = function.blocks[block].exit {
                deferred.extend(self.needed_by_fault(function, site));
                self.returns.push((link, then));
            }
        }
        deferred.sort_unstable();
        deferred.dedup();
        self.deferred = deferred;
    }

    fn solve(&mut self, function: &Lowered, order: &[BlockId]) {
        let mut has_changed = true;
        while std::mem::take(&mut has_changed) {
            for &block in order.iter().rev() {
                let mut wanted = self.at_exit(function, block);
                for (op, site) in function.blocks[block].ops.iter().rev() {
                    self.step_back(function, &mut wanted, op, *site);
                }
                wanted.add(&self.blocks[block]);
                has_changed |= wanted != self.blocks[block];
                self.blocks[block] = wanted;
            }
        }
    }

    /// What is wanted after each of a block's ops that needs to know: calls and copies. The last is first.
    pub fn after_ops(&self, function: &Lowered, block: BlockId) -> Vec<Option<LiveSlots>> {
        let mut wanted = self.at_exit(function, block);
        let step = |(op, site): &(Op, SiteId)| {
            let after =
                matches!(op, Op::Call { .. } | Op::Invoke { .. } | Op::Copy { .. }).then(|| wanted.clone());
            self.step_back(function, &mut wanted, op, *site);
            after
        };
        function.blocks[block].ops.iter().rev().map(step).collect()
    }

    /// Just before the block's exit.
    fn at_exit(&self, function: &Lowered, block: BlockId) -> LiveSlots {
        let (exit, site) = function.blocks[block].exit;
        let mut wanted = LiveSlots::nothing(function.frame_slots);
        let successors = match exit {
            Exit::Cleanup { handler, then, .. } => vec![handler, then],
            Exit::Resume { link } => {
                self.returns.iter().filter(|way| way.0 == link).map(|way| way.1).collect()
            }
            _ => exit.successors(),
        };
        successors.into_iter().for_each(|next| wanted.add(&self.blocks[next]));
        self.apply(function, &mut wanted, exit.uses(), site);
        wanted
    }

    fn step_back(&self, function: &Lowered, wanted: &mut LiveSlots, op: &Op, site: SiteId) {
        let mut uses = op.uses();
        // A copy wants of its source what is wanted of it.
        let (to, from, slots) = match *op {
            Op::Move { to, from: Input::Slot(from) } => (to, from, 1),
            Op::Copy { to: Loc::Frame(to), from: Loc::Frame(from), slots } => (to, from, slots),
            _ => (0, 0, 0),
        };
        uses.extend((0..slots).filter_map(|index| match wanted.type_of(to + index)? {
            F64 => Some((from + index, Use::Read(Repr::F64))),
            F32 => Some((from + index, Use::Read(Repr::F32))),
            _ => None,
        }));
        self.apply(function, wanted, uses, site);
    }

    fn apply(&self, function: &Lowered, wanted: &mut LiveSlots, uses: Uses, site: SiteId) {
        for &(slot, _) in uses.iter().filter(|(_, how)| *how == Use::Write) {
            for set in [&mut wanted.live, &mut wanted.real64, &mut wanted.real32] {
                set.remove(slot as usize);
            }
        }
        for (slot, how) in uses.into_iter().filter(|(_, how)| *how != Use::Write) {
            wanted.live.insert(slot as usize);
            match how {
                Use::Read(Repr::F64) => wanted.real64.insert(slot as usize),
                Use::Read(Repr::F32) if self.narrows => wanted.real32.insert(slot as usize),
                _ => {}
            }
        }
        wanted.live.extend(self.needed_by_fault(function, site).into_iter().map(|slot| slot as usize));
    }

    /// The slots that are read on the way out, if the program stops at a site.
    pub fn needed_by_fault(&self, function: &Lowered, site: SiteId) -> Vec<Slot> {
        let Some(site) = function.sites.get(site) else { return Vec::new() };
        let mut slots = if site.scope == Scope::default() { Vec::new() } else { self.deferred.clone() };
        for holding in function.sites.holdings(site) {
            match holding.undo {
                Undo::Release(owned) => slots.extend(owned.offset - u32::from(owned.tagged)..=owned.offset),
                Undo::Unpin(slot) | Undo::Unguard(slot, _) | Undo::EmptyCell(slot) => slots.push(slot),
            }
        }
        slots
    }
}
