//! The exits of blocks, and the parameters that are needed where paths meet.

use std::collections::BTreeMap;

use dgm_format::{IntType, Operator};
use smallvec::SmallVec;

use super::Builder;
use crate::code::lower::Lowered;
use crate::code::op::{Argument, BlockId, Exit, Input, Num, Op, Operand, Relation, Slot, Step};
use crate::code::ssa::liveness::LiveSlots;
use crate::code::ssa::{End, Failure, Held, IntOp, Kind, Label, Point, Region, Ty, Value};

/// How many tests and jumps a path may pass on the strength of the constants that it brings.
const MAX_THREADED: usize = 8;

/// A path whose last block stays open until its target is built.
pub struct Edge {
    from: Label,
    slots: BTreeMap<Slot, Held>,
}

/// A block that later paths come back to.
#[derive(Clone)]
pub struct Header {
    pub label: Label,
    pub params: Vec<(Slot, Num)>,
    /// An argument that follows those.
    pub extra: Option<Value>,
}

/// Within the region. Deferred code goes back to any exit that runs it.
pub fn successors(function: &Lowered, region: &Region, block: BlockId) -> SmallVec<[BlockId; 2]> {
    let all = match function.blocks[block].exit.0 {
        Exit::Cleanup { handler, .. } => vec![handler],
        Exit::Resume { link } => callers(function, region, link).map(|(_, then)| then).collect(),
        exit => exit.successors(),
    };
    all.into_iter().filter(|&next| region.blocks.contains(next)).collect()
}

/// The blocks that run a piece of deferred code, and where each goes on.
fn callers<'a>(
    function: &'a Lowered,
    region: &'a Region,
    link: Slot,
) -> impl Iterator<Item = (BlockId, BlockId)> + 'a {
    region.order.iter().filter_map(move |&block| match function.blocks[block].exit.0 {
        Exit::Cleanup { link: other, then, .. } if other == link => Some((block, then)),
        _ => None,
    })
}

impl Builder<'_> {
    pub(super) fn exit(&mut self, id: BlockId) {
        let block = &self.function.blocks[id];
        (self.block, self.index, self.site) = (id, block.ops.len(), block.exit.1);
        self.graph.site = Some(self.site);
        match block.exit.0 {
            exit if self.latches.last().is_some_and(|(shared, _)| *shared == exit) => {
                let (edge, innermost) = (self.take_edge(), self.latches.len() - 1);
                self.latches[innermost].1.push(edge);
            }
            Exit::Jump(target) => self.go_to(target),
            Exit::Branch { test, then, otherwise } => {
                let holds = self.test(test);
                self.fork(holds, |this| this.go_to(then), |this| this.go_to(otherwise));
            }
            Exit::Step { step, then, otherwise } => {
                self.step(step, |this| this.go_to(then), |this| this.go_to(otherwise))
            }
            Exit::Return { from, slots, .. } => {
                let parts = (0..slots).map(|index| {
                    if let Input::Slot(first) = from { Input::Slot(first + index) } else { from }
                });
                let values = parts.map(|part| self.read(part, Num::U64)).collect();
                self.end(End::Return(values));
            }
            Exit::Cleanup { handler, link, .. } => {
                let address = self.pure(Kind::ReturnAddress(id), &[]);
                self.write(link, address, Num::U64);
                self.go_to(handler);
            }
            Exit::Resume { link } => self.resume(link),
            Exit::Never => self.leave(Point::Op(id, block.ops.len()), []),
        }
    }

    pub(super) fn end(&mut self, end: End) {
        self.graph.blocks[self.current].end = end;
    }

    fn leave(&mut self, point: Point, slots: impl IntoIterator<Item = Slot>) {
        let state = self.state(point, slots);
        self.end(End::Leave(state));
    }

    /// Each side must end its path. One that is never taken is not built.
    pub(super) fn fork(
        &mut self,
        condition: Value,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        if let Some(holds) = self.graph.as_int(condition) {
            return if holds != 0 { then(self) } else { otherwise(self) };
        }
        let (first, second, slots) = (self.graph.add_block(), self.graph.add_block(), self.slots.clone());
        self.end(End::Branch { condition, then: first, otherwise: second });
        self.graph.fold_end(self.current);
        self.current = first;
        then(self);
        (self.current, self.slots) = (second, slots);
        otherwise(self);
    }

    fn resume(&mut self, link: Slot) {
        let came_from = self.read(Input::Slot(link), Num::U64);
        for (caller, then) in callers(self.function, self.region, link) {
            let address = self.pure(Kind::ReturnAddress(caller), &[]);
            let is_it = self.pure(Kind::Holds, &[came_from, address]);
            self.fork(is_it, |this| this.go_to(then), |_| {});
        }
        // Not reached: only the region's own exits lead here.
        self.leave(Point::Op(self.block, self.index), []);
    }

    /// After an interrupt the interpreter makes one more pass, and notices it.
    pub(super) fn poll(&mut self, head: BlockId) -> Option<Value> {
        (head != 0 && self.polls.contains(head)).then(|| {
            let failure = self.failure_at_head(head);
            self.graph.add(self.current, Kind::Poll, &[], Ty::Int, failure)
        })
    }

    /// It goes on after the loop's gate.
    pub(super) fn failure_at_head(&mut self, head: BlockId) -> Failure {
        Failure::Leave(Box::new(self.state(Point::Op(head, 0), self.liveness.blocks[head].slots())))
    }

    pub(super) fn go_to(&mut self, mut target: BlockId) {
        let mut from = self.block;
        for threaded in 0.. {
            if !self.region.blocks.contains(target) {
                return self.leave(Point::Gate(target), self.liveness.blocks[target].slots());
            }
            if let Some(header) = self.headers.get(&target).filter(|_| self.cfg.goes_back(from, target)) {
                return self.jump_back(&header.clone());
            }
            match (threaded < MAX_THREADED).then(|| self.pass_through(target)).flatten() {
                Some(next) => (from, target) = (target, next),
                None => return self.wait_for(target),
            }
        }
    }

    /// Jump threading: where a block leads this path, if that is known and the block only moves values.
    fn pass_through(&mut self, id: BlockId) -> Option<BlockId> {
        let block = &self.function.blocks[id];
        let mut moves = Vec::new();
        for (op, _) in &block.ops {
            let &Op::Move { to, from } = op else { return None };
            moves.push((to, from));
        }
        let is_latch = self.latches.last().is_some_and(|(shared, _)| *shared == block.exit.0);
        if is_latch
            || self.cfg.is_header(id)
            || self.polls.contains(id)
            || moves.iter().any(|&(to, _)| !self.is_register(to))
        {
            return None;
        }
        let before = (!moves.is_empty()).then(|| self.slots.clone());
        moves.into_iter().for_each(|(to, from)| self.move_slot(to, from));
        let next = match block.exit.0 {
            Exit::Jump(next) => Some(next),
            Exit::Branch { test, then, otherwise }
                if self.is_constant(test.left) && self.is_constant(test.right) =>
            {
                let holds = self.test(test);
                self.graph.as_int(holds).map(|holds| if holds != 0 { then } else { otherwise })
            }
            _ => None,
        };
        if let (None, Some(before)) = (next, before) {
            self.slots = before;
        }
        next
    }

    fn is_constant(&self, operand: Operand) -> bool {
        match operand {
            Operand::Input(Input::Slot(slot)) => {
                self.slots.get(&slot).is_some_and(|held| self.graph.as_int(held.value).is_some())
            }
            operand => matches!(operand, Operand::Input(Input::Const(_))),
        }
    }

    fn take_edge(&mut self) -> Edge {
        Edge { from: self.current, slots: std::mem::take(&mut self.slots) }
    }

    pub(super) fn wait_for(&mut self, target: BlockId) {
        let edge = self.take_edge();
        self.pending.entry(target).or_default().push(edge);
    }

    /// A cycle with two ways in may be entered by the second alone, when its head has been passed over.
    pub(super) fn leave_pending(&mut self) {
        for (target, edges) in std::mem::take(&mut self.pending) {
            self.merge(edges, &self.liveness.blocks[target]);
            self.leave(Point::Gate(target), self.liveness.blocks[target].slots());
        }
    }

    /// Goes on where the paths meet. A slot gets a parameter only if they bring different values.
    pub(super) fn merge(&mut self, mut edges: Vec<Edge>, wanted: &LiveSlots) {
        if let [Edge { from, slots }] = &mut edges[..] {
            slots.retain(|&slot, _| wanted.type_of(slot).is_some());
            return (self.current, self.slots) = (*from, std::mem::take(slots));
        }
        let (label, nothing) = (self.graph.add_block(), self.bits(0));
        let (mut merged, mut args) = (BTreeMap::new(), vec![Vec::new(); edges.len()]);
        for slot in wanted.slots().filter(|slot| edges.iter().any(|edge| edge.slots.contains_key(slot))) {
            let brought: Vec<_> =
                edges.iter().map(|edge| edge.slots.get(&slot).copied().unwrap_or(nothing)).collect();
            if brought.iter().all(|held| *held == brought[0]) {
                merged.insert(slot, brought[0]);
                continue;
            }
            let num = match wanted.type_of(slot) {
                Some(Num::U64) | None if brought.iter().all(|held| held.num == brought[0].num) => {
                    brought[0].num
                }
                num => num.unwrap_or(Num::U64),
            };
            for ((edge, held), args) in edges.iter().zip(brought).zip(&mut args) {
                self.current = edge.from;
                args.push(self.reinterpret(held, num));
            }
            merged.insert(slot, Held { value: self.graph.add_param(label, num), num });
        }
        edges
            .iter()
            .zip(args)
            .for_each(|(edge, args)| self.graph.blocks[edge.from].end = End::Jump(label, args));
        (self.current, self.slots) = (label, merged);
    }

    /// Goes on in a new block for the head of a loop, which has a parameter for each live slot that may change.
    pub(super) fn open_header(&mut self, head: BlockId, changes: impl Fn(Slot) -> bool) -> Header {
        let (label, wanted) = (self.graph.add_block(), &self.liveness.blocks[head]);
        let (mut params, mut args) = (Vec::new(), Vec::new());
        for slot in wanted.slots().filter(|&slot| self.region.registers.contains(slot as usize)) {
            let (num, held) = (wanted.type_of(slot).unwrap_or(Num::U64), self.held(Input::Slot(slot)));
            if changes(slot) {
                params.push((slot, num));
                args.push(self.reinterpret(held, num));
                self.slots.insert(slot, Held { value: self.graph.add_param(label, num), num });
            } else if num != Num::U64 {
                self.read(Input::Slot(slot), num);
            }
        }
        self.end(End::Jump(label, args));
        self.current = label;
        Header { label, params, extra: None }
    }

    pub(super) fn jump_back(&mut self, header: &Header) {
        let args = header.params.iter().map(|&(slot, num)| self.read(Input::Slot(slot), num));
        let args = args.chain(header.extra).collect();
        self.end(End::Jump(header.label, args));
    }

    /// `then` finds the counter advanced.
    pub(super) fn step(
        &mut self,
        step: Step,
        then: impl FnOnce(&mut Self),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let (counter, limit) =
            (self.read(Input::Slot(step.counter), step.num), self.read(step.limit, step.num));
        let by = self.read(step.step, step.step_num);
        let (next, goes_on) = match (step.num, step.step_num) {
            (Num::Int(int), Num::Int(step_int)) => self.integer_step(int, step_int, [counter, limit, by]),
            _ => self.real_step([counter, limit, by], step.num.into()),
        };
        let advance = |this: &mut Self| {
            // On this path the sum is known to fit.
            let next = next.unwrap_or_else(|| match step.num {
                Num::U64 => this.pure(Kind::Integer(IntOp::Add, IntType::U64), &[counter, by]),
                _ if step.step_num == Num::U64 => {
                    this.pure(Kind::Integer(IntOp::Add, IntType::I64), &[counter, by])
                }
                _ => this.exact_sum(counter, by),
            });
            this.write(step.counter, next, step.num);
            then(this);
        };
        self.fork(goes_on, advance, otherwise);
    }

    pub(super) fn exact_sum(&mut self, left: Value, right: Value) -> Value {
        self.pure(Kind::Checked(IntOp::Add, IntType::I64), &[left, right])
    }

    /// Whether a counter that moves this way has not passed a limit.
    pub(super) fn has_not_passed(&mut self, counter: Value, limit: Value, step: i64) -> Value {
        self.pure(
            Kind::Compare(Relation::AtMost),
            &if step > 0 { [counter, limit] } else { [limit, counter] },
        )
    }

    /// Gives the next value if that cannot overflow, and whether there is another pass.
    fn integer_step(&mut self, int: IntType, step_int: IntType, args: [Value; 3]) -> (Option<Value>, Value) {
        let [counter, limit, by] = args;
        match self
            .graph
            .as_int(by)
            .filter(|&step| step != 0 && i32::try_from(step).is_ok() && step_int != IntType::U64)
        {
            Some(step) if int.bits() < 64 => {
                let next = self.exact_sum(counter, by);
                (Some(next), self.has_not_passed(next, limit, step))
            }
            Some(1) if int.is_signed() => (None, self.pure(Kind::Compare(Relation::Less), &[counter, limit])),
            Some(-1) if int.is_signed() => {
                (None, self.pure(Kind::Compare(Relation::Less), &[limit, counter]))
            }
            _ => {
                let is_narrow = int.bits() < 64 && step_int.bits() < 64;
                (is_narrow.then(|| self.exact_sum(counter, by)), self.pure(Kind::Steps(int, step_int), &args))
            }
        }
    }

    fn real_step(&mut self, [counter, limit, by]: [Value; 3], ty: Ty) -> (Option<Value>, Value) {
        let (next, zero) =
            (self.real(Kind::Real(Operator::Add), &[counter, by], ty), self.graph.constant(0, ty));
        let is_upward = self.pure(Kind::Compare(Relation::Less), &[zero, by]);
        let [below, above] = [1, -1].map(|direction| self.has_not_passed(next, limit, direction));
        let is_within = self.pure(Kind::Select, &[is_upward, below, above]);
        let (is_stuck, no) = (self.pure(Kind::Compare(Relation::Equal), &[next, counter]), self.graph.int(0));
        (Some(next), self.pure(Kind::Select, &[is_stuck, no, is_within]))
    }

    /// `Service::EntersLoop`, for signed integers.
    pub(super) fn enters_loop(&mut self, arguments: [Argument; 3], frame: Slot) -> Option<Value> {
        let is_signed = |num: &Num| matches!(num, Num::Int(int) if int.is_signed());
        let nums: Vec<_> =
            arguments.iter().map(|it| Num::of(&it.layout).filter(is_signed)).collect::<Option<_>>()?;
        let [counter, limit, step] = [0, 1, 2].map(|index| match arguments[index].at {
            Input::Slot(slot) => self.read(Input::Slot(frame + slot), nums[index]),
            constant => self.read(constant, nums[index]),
        });
        let zero = self.graph.int(0);
        let is_zero = self.pure(Kind::Compare(Relation::Equal), &[step, zero]);
        self.checked(Kind::Guard(false), &[is_zero], Ty::Int);
        let is_upward = self.pure(Kind::Compare(Relation::Less), &[zero, step]);
        let [below, above] = [1, -1].map(|direction| self.has_not_passed(counter, limit, direction));
        Some(self.pure(Kind::Select, &[is_upward, below, above]))
    }
}
