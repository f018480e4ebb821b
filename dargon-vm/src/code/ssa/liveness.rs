//! Liveness analysis. For each slot it finds whether it will be read, and as which type.
//!
//! The first decides what is written back to the frame on the way out of machine code. The second
//! decides the type of a slot's value where paths meet, as slots have no types.

use dgm_format::{IntType, Operator, RealType};
use fixedbitset::FixedBitSet;

use crate::code::lower::Lowered;
use crate::code::op::{BlockId, Exit, Input, Loc, Num, Op, Operand, Repr, Slot, Test, Use, Uses};
use crate::code::site::{FaultDetail, Scope, SiteId, Undo};
use crate::values::layout::MAX_INLINE_SLOTS;

/// Bounds the time and memory of the analysis.
const MAX_OPS_TIMES_SLOTS: usize = 20_000_000;
/// Each piece of deferred code can take the analysis another pass. A few cost a function nothing.
const CLEANUPS_PER_WEIGHT: usize = 8;

/// The types that are worth knowing. The first has all of a slot's bits, and so is right for any value.
const TYPES: [Num; 3] = [Num::Real(RealType::F64), Num::Real(RealType::F32), Num::I32];

/// At one point of the code.
#[derive(Clone, PartialEq)]
pub struct LiveSlots {
    live: FixedBitSet,
    /// The slots that some path reads as each of `TYPES`.
    typed: [FixedBitSet; 3],
}

impl LiveSlots {
    fn nothing(slots: u32) -> Self {
        let none = FixedBitSet::with_capacity(slots as usize);
        Self { typed: [none.clone(), none.clone(), none.clone()], live: none }
    }

    pub fn slots(&self) -> impl Iterator<Item = Slot> {
        self.live.ones().map(|slot| slot as Slot)
    }

    /// `None` if nothing reads the slot before it is written.
    pub fn type_of(&self, slot: Slot) -> Option<Num> {
        let mut sets = self.typed.iter().zip(TYPES).chain([(&self.live, Num::U64)]);
        sets.find_map(|(set, num)| set.contains(slot as usize).then_some(num))
    }

    fn add(&mut self, other: &Self) {
        self.live.union_with(&other.live);
        self.typed.iter_mut().zip(&other.typed).for_each(|(set, other)| set.union_with(other));
    }

    fn read_as(&mut self, slot: Slot, num: Num) {
        TYPES
            .iter()
            .zip(&mut self.typed)
            .filter(|(it, _)| **it == num)
            .for_each(|(_, set)| set.insert(slot as usize));
    }

    /// Before a union's tag is tested, a narrow read of its member says nothing of what the slots hold.
    fn forget_member(&mut self, tag: Slot, bits: u64) {
        let slots = tag as usize + 1..self.live.len().min((tag + 1 + MAX_INLINE_SLOTS) as usize);
        if bits > u64::from(u8::MAX) && !slots.is_empty() {
            self.typed[1..].iter_mut().for_each(|set| set.remove_range(slots.clone()));
        }
    }
}

pub struct Liveness {
    /// At the start of each block.
    pub blocks: Vec<LiveSlots>,
    /// What deferred code and the unwinder may read, wherever there is such code to run.
    deferred: Vec<Slot>,
    /// For each piece of deferred code, by its link: where it may return to.
    returns: Vec<(Slot, BlockId)>,
}

impl Liveness {
    pub fn of(function: &Lowered) -> Option<Self> {
        let order = crate::code::optimise::lay_out(function).0;
        let ops: usize = function.blocks.iter().map(|block| block.ops.len() + 1).sum();
        let weight = 1 + function.cleanups.len() / CLEANUPS_PER_WEIGHT;
        if (ops * function.frame_slots as usize).saturating_mul(weight) > MAX_OPS_TIMES_SLOTS {
            return None;
        }
        let mut liveness = Self {
            blocks: vec![LiveSlots::nothing(function.frame_slots); function.blocks.len()],
            deferred: Vec::new(),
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

    /// What is wanted after each of a block's ops that needs to know: calls, loads and copies. The last is first.
    pub fn after_ops(&self, function: &Lowered, block: BlockId) -> Vec<Option<LiveSlots>> {
        let mut wanted = self.at_exit(function, block);
        let step = |(op, site): &(Op, SiteId)| {
            let is_load = matches!(op, Op::Copy { .. } | Op::Load { .. } | Op::LoadElement { .. });
            let after =
                (is_load || matches!(op, Op::Call { .. } | Op::Invoke { .. })).then(|| wanted.clone());
            self.step_back(function, &mut wanted, op, *site);
            after
        };
        function.blocks[block].ops.iter().rev().map(step).collect()
    }

    /// Just before the block's exit.
    pub fn at_exit(&self, function: &Lowered, block: BlockId) -> LiveSlots {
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
        match exit {
            Exit::Branch { test, .. } => {
                if let (Some(tag), Operand::Input(Input::Const(bits))) = (slot_of(test.left), test.right)
                    && test.is_case()
                {
                    wanted.forget_member(tag, bits);
                }
                [test.left, test.right]
                    .into_iter()
                    .filter_map(slot_of)
                    .for_each(|slot| wanted.read_as(slot, test.num));
            }
            Exit::Step { step, .. } => wanted.read_as(step.counter, step.num),
            _ => {}
        }
        wanted
    }

    fn step_back(&self, function: &Lowered, wanted: &mut LiveSlots, op: &Op, site: SiteId) {
        // A copy wants of its source what is wanted of it.
        let (to, from, slots) = match *op {
            Op::Move { to, from: Input::Slot(from) } => (to, from, 1),
            Op::Copy { to: Loc::Frame(to), from: Loc::Frame(from), slots } => (to, from, slots),
            _ => (0, 0, 0),
        };
        let copied: Vec<_> =
            (0..slots).filter_map(|index| Some((from + index, wanted.type_of(to + index)?))).collect();
        self.apply(function, wanted, op.uses(), site);
        copied.into_iter().for_each(|(slot, num)| wanted.read_as(slot, num));
        int_operands(function, op, site)
            .into_iter()
            .flatten()
            .filter_map(slot_of)
            .for_each(|slot| wanted.read_as(slot, Num::I32));
        if let Op::Check { at: Loc::Frame(tag), bits, .. } = *op {
            wanted.forget_member(tag, bits);
        }
    }

    fn apply(&self, function: &Lowered, wanted: &mut LiveSlots, uses: Uses, site: SiteId) {
        for &(slot, _) in uses.iter().filter(|(_, how)| *how == Use::Write) {
            wanted.typed.iter_mut().chain([&mut wanted.live]).for_each(|set| set.remove(slot as usize));
        }
        for (slot, how) in uses.into_iter().filter(|(_, how)| *how != Use::Write) {
            wanted.live.insert(slot as usize);
            match how {
                Use::Read(Repr::F64) => wanted.read_as(slot, Num::Real(RealType::F64)),
                Use::Read(Repr::F32) => wanted.read_as(slot, Num::Real(RealType::F32)),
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

fn slot_of(operand: Operand) -> Option<Slot> {
    if let Operand::Input(Input::Slot(slot)) = operand { Some(slot) } else { None }
}

/// The type of an index or a shift's count.
pub fn count_type(function: &Lowered, site: SiteId) -> IntType {
    match function.sites.get(site).and_then(|site| site.detail.as_ref()) {
        Some(&FaultDetail::Integer(int)) => int,
        _ => IntType::U64,
    }
}

/// The operands that are an `int`. `Use` knows their width, but not that they have a sign.
fn int_operands(function: &Lowered, op: &Op, site: SiteId) -> [Option<Operand>; 2] {
    let one = |input: Input| [Some(input.into()), None];
    match *op {
        Op::Binary { operator: Operator::Shl | Operator::Shr, num: Num::I32, left, .. } => [Some(left), None],
        Op::Binary { num: Num::I32, left, right, .. }
        | Op::Compare { test: Test { num: Num::I32, left, right, .. }, .. } => [Some(left), Some(right)],
        Op::Math { num: Num::I32, left, right, .. } => {
            [left, right].map(|slot| Some(Input::Slot(slot).into()))
        }
        Op::Update { num: Num::I32, right, .. } => one(right),
        Op::Negate { num: Num::I32, from, .. } | Op::Convert { source: Num::I32, from, .. } => {
            one(Input::Slot(from))
        }
        Op::ElementAddress { element, .. }
        | Op::LoadElement { element, .. }
        | Op::StoreElement { element, .. }
            if count_type(function, site) == IntType::I32 =>
        {
            one(element.index)
        }
        _ => [None; 2],
    }
}
