//! Where paths meet. Each brings its own state; they are made to agree on the way in.

use dgm_format::{Code, Flow};

use super::Lowering;
use super::stack::{Hold, State, Value};
use crate::code::op::{Block, BlockId, Exit, Input, Test};
use crate::code::site::Scope;

/// A path whose last block is not finished until its target is reached.
struct Edge {
    block: BlockId,
    state: State,
}

/// All but `current` are by the index of a portable block.
pub struct Joins {
    pub current: usize,
    waiting: Vec<Vec<Edge>>,
    /// Whether a later path comes back to it.
    is_loop_head: Vec<bool>,
    /// For a loop head that has been lowered, its entry and the stack that it expects.
    started: Vec<Option<(BlockId, Vec<Value>)>>,
    /// Whether no path gets beyond it without going through it.
    is_unavoidable: Vec<bool>,
    /// Whether a jump goes back over it.
    is_in_loop: Vec<bool>,
}

impl Joins {
    pub fn new(code: &Code, flow: &Flow) -> Self {
        let count = flow.blocks.len();
        let mut turn = vec![usize::MAX; count];
        for (index, &block) in flow.order.iter().enumerate() {
            turn[block] = index;
        }
        let (mut is_loop_head, mut furthest, mut last_back) =
            (vec![false; count], vec![0; count], vec![None; count]);
        for &block in &flow.order {
            let last = &code.instructions[flow.blocks[block].range.end - 1];
            let next = last.falls_through().then_some(block + 1);
            for target in last.target().map(|label| flow.block_at(label)).into_iter().chain(next) {
                is_loop_head[target] |= turn[target] <= turn[block];
                furthest[block] = furthest[block].max(target);
                last_back[target] = last_back[target].max((target <= block).then_some(block));
            }
        }
        // A block that comes earlier in the code but is lowered later would take too much for granted.
        let (mut reach, mut latest_turn) = (0, 0);
        let is_unavoidable = (0..count).map(|block| {
            let unavoidable =
                reach <= block && latest_turn <= turn[block] && flow.blocks[block].handler.is_none();
            if turn[block] != usize::MAX && flow.blocks[block].handler.is_none() {
                latest_turn = latest_turn.max(turn[block]);
            }
            reach = reach.max(furthest[block]);
            unavoidable
        });
        let mut loop_end = None;
        let is_in_loop = (0..count).map(|block| {
            loop_end = loop_end.max(last_back[block]);
            loop_end >= Some(block)
        });
        Self {
            current: 0,
            is_in_loop: is_in_loop.collect(),
            is_unavoidable: is_unavoidable.collect(),
            waiting: (0..count).map(|_| Vec::new()).collect(),
            started: vec![None; count],
            is_loop_head,
        }
    }

    pub fn is_in_loop(&self) -> bool {
        self.is_in_loop[self.current]
    }

    pub fn is_on_every_path(&self) -> bool {
        self.is_unavoidable[self.current]
    }
}

impl Lowering<'_> {
    /// Ends the current path at a portable block.
    pub(super) fn go_to(&mut self, target: usize) {
        match self.joins.started[target].clone() {
            Some((entry, values)) => {
                self.conform(target, &values);
                self.end_block(Exit::Jump(entry));
            }
            None => self.joins.waiting[target]
                .push(Edge { block: self.current, state: std::mem::take(&mut self.state) }),
        }
    }

    /// Lowers a side path, which `side` must end, and then goes on with the state as it was.
    pub(super) fn fork<T>(
        &mut self,
        exit: impl FnOnce(BlockId, BlockId) -> Exit,
        side: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (then, otherwise) = (self.new_block(Block::COLD), self.next_block());
        self.end_block(exit(then, otherwise));
        let state = self.state.clone();
        self.current = then;
        let result = side(self);
        (self.current, self.state) = (otherwise, state);
        result
    }

    pub(super) fn when<T>(&mut self, test: Test, side: impl FnOnce(&mut Self) -> T) -> T {
        self.fork(|then, otherwise| Exit::Branch { test, then, otherwise }, side)
    }

    /// Ends a side path that has left the state as the main one has it.
    pub(super) fn rejoin(&mut self, side: BlockId) {
        let joined = self.next_block();
        for block in [self.current, side] {
            self.out.blocks[block].exit.0 = Exit::Jump(joined);
        }
        self.current = joined;
    }

    /// False if nothing leads to the block after all.
    pub(super) fn start_block(&mut self, block: usize) -> bool {
        let info = &self.flow.blocks[block];
        let scope = Scope { cleanup: info.cleanup, handler: info.handler };
        let mut edges = std::mem::take(&mut self.joins.waiting[block]);
        if let Some(handler) = info
            .handler
            .filter(|&handler| self.code.cleanups[handler].handler.start.0 as usize == info.range.start)
        {
            edges.push(Edge {
                block: self.out.cleanups[handler].handler,
                state: State { scope, ..State::default() },
            });
        }
        if edges.is_empty() {
            return false;
        }
        self.joins.current = block;
        self.position = self.code.positions[info.range.start];
        let values = self.agree(block, &edges);
        let entry = self.new_block(block + 1);
        let is_only_edge = edges.len() == 1;
        for edge in edges {
            (self.current, self.state) = (edge.block, edge.state);
            if is_only_edge && self.out.blocks[edge.block].rank == Block::COLD {
                self.out.blocks[edge.block].rank = block + 1;
            }
            self.conform(block, &values);
            self.end_block(Exit::Jump(entry));
        }
        self.current = entry;
        self.state.scope = scope;
        if self.joins.is_loop_head[block] {
            self.joins.started[block] = Some((entry, values));
            self.take_step();
        }
        true
    }

    /// The stack that all the edges can be brought to at the least cost.
    fn agree(&mut self, block: usize, edges: &[Edge]) -> Vec<Value> {
        let first = &edges[0].state;
        self.state = State { scope: first.scope, ..State::default() };
        let is_loop_head = self.joins.is_loop_head[block];
        let mut is_same_so_far = !is_loop_head;
        for (index, &value) in first.values.iter().enumerate() {
            let mut others = edges.iter().map(|edge| edge.state.values[index]);
            is_same_so_far &= others.clone().all(|other| other == value);
            let same_hold = !is_loop_head && others.clone().all(|other| other.hold == value.hold);
            let function = value
                .function
                .filter(|_| !is_loop_head && others.clone().all(|other| other.function == value.function));
            let (home, value) = (self.base(index), Value { function, ..value });
            self.state.values.push(if is_same_so_far {
                value
            } else if same_hold && others.all(|other| other.at == value.at && !other.is_at_home()) {
                Value { home, ..value }
            } else {
                let hold = if same_hold && !value.layout.is_plain() { value.hold } else { Hold::Owned };
                Value { home, at: Input::Slot(home), hold, ..value }
            });
        }
        std::mem::take(&mut self.state.values)
    }

    fn conform(&mut self, target: usize, values: &[Value]) {
        let live = &self.flow.blocks[target].live_in;
        self.keep_only(|local| live.contains(local));
        for (index, wanted) in values.iter().enumerate() {
            let value = self.state.values[index];
            if value.is_at_home() && index + 1 == values.len() && value.home != wanted.home {
                self.transfer_last(wanted.home, value.at, value.layout.width);
                self.state.values[index] = Value { home: wanted.home, at: Input::Slot(wanted.home), ..value };
            }
            self.state.values[index].function = wanted.function;
            self.move_home(index, wanted.home);
            if wanted.hold == Hold::Owned {
                self.own(index);
            } else if wanted.is_at_home() {
                self.bring_home(index);
            }
        }
        self.sweep();
    }
}
