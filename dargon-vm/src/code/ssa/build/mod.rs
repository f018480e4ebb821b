//! From a region's ops to a graph. The builder runs the ops on a table of what each slot holds, in an
//! order that reaches a block after every block that leads to it, other than round a loop.

mod control;
mod loops;
mod memory;
mod numbers;
mod opaque;
mod slots;

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use foldhash::HashMap;

use self::control::{Edge, Header};
use super::liveness::LiveSlots;
use super::{
    ARGUMENT_REGISTERS, Cfg, Failure, Graph, Held, Kind, Label, Liveness, Point, Region, State, Ty, Value,
};
use crate::code::lower::Lowered;
use crate::code::op::{Access, BlockId, Exit, Loc, Num, Op, Service, Slot, Use};
use crate::code::site::{NO_SITE, SiteId};

/// Ways out write back many slots each, so a region of few ops can still grow beyond reason.
const MAX_SIZE: usize = 200_000;

pub fn build(function: &Lowered, region: &Region, liveness: &Liveness, optimises: bool) -> Option<Graph> {
    let cfg =
        Cfg::new(region.entry, function.blocks.len(), |block| control::successors(function, region, block));
    let mut graph = Graph::default();
    let entry = graph.add_block();
    let mut builder = Builder {
        frame: graph.add_pure(entry, Kind::Frame, &[]),
        globals: graph.add_pure(entry, Kind::Globals, &[]),
        polls: crate::code::optimise::back_edges(function).into_iter().map(|(_, head)| head).collect(),
        is_reducible: cfg.is_reducible(),
        copies_loops: optimises && cfg.is_reducible(),
        function,
        region,
        liveness,
        cfg: &cfg,
        graph,
        current: entry,
        slots: BTreeMap::new(),
        block: region.entry,
        index: 0,
        site: NO_SITE,
        pending: HashMap::default(),
        headers: HashMap::default(),
        latches: Vec::new(),
        loops_built: 0,
        saved_slots: 0,
    };
    builder.enter();
    builder.blocks(&cfg.order);
    builder.leave_pending();
    builder.graph.site = None;
    (builder.size() <= MAX_SIZE).then_some(builder.graph)
}

struct Builder<'a> {
    function: &'a Lowered,
    region: &'a Region,
    liveness: &'a Liveness,
    /// Of the ops' blocks.
    cfg: &'a Cfg,
    /// The blocks at which the interpreter looks for an interrupt. Every cycle has one.
    polls: FixedBitSet,
    is_reducible: bool,
    /// Whether loops may be unrolled and versioned.
    copies_loops: bool,

    graph: Graph,
    frame: Value,
    globals: Value,
    current: Label,
    /// What the region's registers hold here.
    slots: BTreeMap<Slot, Held>,

    /// The op that is being built.
    block: BlockId,
    index: usize,
    site: SiteId,

    /// The paths that wait for each block.
    pending: HashMap<BlockId, Vec<Edge>>,
    headers: HashMap<BlockId, Header>,
    /// For each loop that is being copied: the exit by which it goes back, and the paths that have reached that.
    latches: Vec<(Exit, Vec<Edge>)>,
    loops_built: usize,
    /// The total length of all states.
    saved_slots: usize,
}

impl Builder<'_> {
    fn size(&self) -> usize {
        self.graph.value_count() + self.saved_slots
    }

    /// A function's first slots come in registers; its others, and all of a loop's, are in the frame.
    fn enter(&mut self) {
        let (wanted, link) = (&self.liveness.blocks[self.region.entry], self.function.link);
        let in_frame =
            if self.region.is_function() { link.min(ARGUMENT_REGISTERS)..link } else { 0..Slot::MAX };
        for slot in 0..in_frame.start {
            let value = self.pure(Kind::Argument(slot), &[]);
            self.write(slot, value, Num::U64);
        }
        for slot in wanted.slots().filter(|slot| in_frame.contains(slot)) {
            if self.is_register(slot) {
                let held = self.load_slot(slot, wanted.type_of(slot).unwrap_or(Num::U64));
                self.slots.insert(slot, held);
            }
        }
        self.wait_for(self.region.entry);
    }

    /// Builds each of them that some path waits for.
    fn blocks(&mut self, blocks: &[BlockId]) {
        for &block in blocks {
            let Some(edges) = self.pending.remove(&block) else { continue };
            if self.size() > MAX_SIZE {
                return;
            }
            self.merge(edges, &self.liveness.blocks[block]);
            if self.cfg.is_header(block) { self.build_loop(block) } else { self.plain_block(block) }
        }
    }

    fn plain_block(&mut self, block: BlockId) {
        self.poll(block);
        self.body(block);
    }

    fn body(&mut self, id: BlockId) {
        let block = &self.function.blocks[id];
        let wanted = self.liveness.after_ops(self.function, id).into_iter().rev();
        for (index, ((op, site), after)) in block.ops.iter().zip(wanted).enumerate() {
            (self.block, self.index, self.site) = (id, index, *site);
            self.graph.site = Some(*site);
            self.op(op, after.as_ref());
        }
        self.exit(id);
    }

    fn op(&mut self, op: &Op, after: Option<&LiveSlots>) {
        match *op {
            Op::Move { to, from } => self.move_slot(to, from),
            Op::Load { to, from, repr } => self.load_op(to, from, repr, after),
            Op::Store { to, from, repr } => self.store_op(to, from, repr),
            Op::Copy { to, from, slots } => self.copy(to, from, slots, after),
            Op::Pad { to, first, slots } => self.pad(to, first, slots),
            Op::Address { to, of, .. } => self.address_op(to, of),
            Op::Check { at, bits, negated } => self.check(at, bits, negated),

            Op::Binary { operator, num, to, left, right } if numbers::has_instruction(operator, num) => {
                self.binary(operator, num, to, left, right)
            }
            Op::Update { operator, num, at, right } => self.update(operator, num, at, right),
            Op::Negate { num, to, from } => self.negate(num, to, from),
            Op::Math { function, num, to, left, right } => self.math(function, num, to, left, right),
            Op::Convert { to, from, source, target } => self.convert(to, from, source, target),
            Op::ToChar { to, from, source } => self.convert_to_char(to, from, source),
            Op::Compare { to, test } => {
                let holds = self.test(test);
                self.write(to, holds, Num::U64);
            }

            Op::ElementAddress { to, element, access } => {
                let address = self.element(element, access);
                self.write(to, address, Num::U64);
            }
            Op::LoadElement { to, element, offset, repr } => {
                let address = self.element(element, Access::Read);
                self.load_to(to, (address, offset * 8), repr, after);
            }
            Op::StoreElement { element, from, repr } => {
                let address = self.element(element, Access::Write);
                self.store_from((address, 0), from, repr);
            }
            Op::CharAt { to, string, index } => self.char_at(to, string, index),
            Op::Unique { to, at } | Op::Pin { to, at } => {
                let object = self.unique(at);
                if matches!(op, Op::Pin { .. }) {
                    self.pure(Kind::Count(-1), &[object]);
                }
                self.write(to, object, Num::U64);
            }
            Op::Unpin { slot } => {
                let object = self.pointer(Loc::Frame(slot));
                self.pure(Kind::Count(1), &[object]);
            }
            Op::Service { to: Some(to), frame, ref service }
                if let Service::EntersLoop { counter, limit, step } = **service
                    && let Some(enters) = self.enters_loop([counter, limit, step], frame) =>
            {
                self.write(to, enters, Num::U64)
            }
            _ => self.opaque(op, after),
        }
    }

    fn pure(&mut self, kind: Kind, args: &[Value]) -> Value {
        self.graph.add_pure(self.current, kind, args)
    }

    fn real(&mut self, kind: Kind, args: &[Value], ty: Ty) -> Value {
        self.graph.add(self.current, kind, args, ty, Failure::Never)
    }

    /// For an instruction that fails only if the op is sure to trap when the interpreter runs it. As the
    /// frame is then about to go, little of it is written back.
    fn checked(&mut self, kind: Kind, args: &[Value], ty: Ty) -> Value {
        let failure = self.failure([]);
        self.graph.add(self.current, kind, args, ty, failure)
    }

    /// The way out at this op, with its operands, what a fault needs, and `more`.
    fn failure(&mut self, more: impl IntoIterator<Item = Slot>) -> Failure {
        let uses = self.function.blocks[self.block].ops.get(self.index).map(|(op, _)| op.uses());
        let operands =
            uses.into_iter().flatten().filter_map(|(slot, how)| (how != Use::Write).then_some(slot));
        let slots = operands.chain(self.liveness.needed_by_fault(self.function, self.site)).chain(more);
        Failure::Leave(Box::new(self.state(Point::Op(self.block, self.index), slots)))
    }

    fn state(&mut self, point: Point, slots: impl IntoIterator<Item = Slot>) -> State {
        let mut slots: Vec<_> =
            slots.into_iter().filter_map(|slot| Some((slot, *self.slots.get(&slot)?))).collect();
        slots.sort_unstable_by_key(|&(slot, _)| slot);
        slots.dedup_by_key(|&mut (slot, _)| slot);
        self.saved_slots += slots.len();
        State { point, slots, pins: Vec::new() }
    }
}
