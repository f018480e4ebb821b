//! Value-range analysis. It finds the numbers that each integer can be, from types, constants and the
//! tests that lead to it, and removes the checks that those settle.

use dgm_format::IntType;

use crate::code::op::Relation;
use crate::code::ssa::{Cfg, Failure, Graph, IntOp, Kind, Label, Range, Ty, Value};

/// After that many, what goes round a loop is taken to be anything of its type.
const MAX_ROUNDS: usize = 8;

/// Each value's range where it is defined.
pub fn ranges_of(graph: &Graph, cfg: &Cfg) -> Vec<Range> {
    Analysis::of(graph, cfg).defined
}

pub fn remove_proven_checks(graph: &mut Graph, cfg: &Cfg) {
    let Analysis { defined, proven, unsigned, .. } = Analysis::of(graph, cfg);
    proven.into_iter().for_each(|inst| graph[inst].failure = Failure::Never);
    unsigned.into_iter().for_each(|(inst, kind)| graph[inst].kind = kind);
    for &block in &cfg.order {
        for value in [graph.blocks[block].params.clone(), graph.blocks[block].insts.clone()].concat() {
            let range = defined[value.index()];
            graph[value].range = range;
            if let Some(number) =
                range.as_point().filter(|_| !graph[value].has_effect() && graph[value].kind != Kind::Param)
            {
                let constant = graph.int(number);
                graph.replace(value, constant);
            }
        }
    }
}

struct Analysis<'a> {
    graph: &'a Graph,
    cfg: &'a Cfg,
    defined: Vec<Range>,
    /// At the point that the walk has reached, with what is needed to go back.
    current: Vec<Range>,
    undo: Vec<(Value, Range)>,
    /// For each parameter: what the jumps so far bring, and what those that come back are assumed to.
    brought: Vec<Option<Range>>,
    assumed: Vec<Option<Range>>,
    proven: Vec<Value>,
    /// Divisions of natural numbers, in the quicker form that they can take.
    unsigned: Vec<(Value, Kind)>,
}

impl<'a> Analysis<'a> {
    /// It widens what loops are assumed to bring until that holds, and then narrows it once.
    fn of(graph: &'a Graph, cfg: &'a Cfg) -> Self {
        let defined: Vec<_> = graph.values().map(|value| graph[value].range).collect();
        let (brought, assumed) = (vec![None; defined.len()], vec![None; defined.len()]);
        let (current, undo, proven, unsigned) = (defined.clone(), Vec::new(), Vec::new(), Vec::new());
        let mut analysis = Self { graph, cfg, defined, current, undo, brought, assumed, proven, unsigned };
        let headers = cfg.order.iter().filter(|&&block| cfg.is_header(block));
        let carried: Vec<_> = headers.flat_map(|&block| graph.blocks[block].params.iter().copied()).collect();
        for round in 0.. {
            analysis.walk();
            if carried.iter().filter(|&&param| analysis.widen(param)).count() == 0 {
                break;
            }
            if round == MAX_ROUNDS {
                carried.iter().for_each(|&param| analysis.assumed[param.index()] = Some(graph[param].range));
            }
        }
        if !carried.is_empty() {
            analysis.assumed = analysis.brought.clone();
            analysis.walk();
        }
        analysis
    }

    /// False if the parameter's range holds all that comes to it.
    fn widen(&mut self, param: Value) -> bool {
        let (used, whole) = (self.defined[param.index()], self.graph[param].range);
        let Some(brought) =
            self.brought[param.index()].map(|it| it.meet(whole)).filter(|it| !it.is_within(used))
        else {
            return false;
        };
        let low = if brought.low < used.low { whole.low } else { used.low };
        self.assumed[param.index()] =
            Some(Range::new(low, if brought.high > used.high { whole.high } else { used.high }));
        true
    }

    fn walk(&mut self) {
        self.brought.fill(None);
        (self.proven, self.unsigned) = Default::default();
        let mut marks: Vec<usize> = Vec::new();
        for &(block, depth) in &self.cfg.tree {
            self.go_back(marks.get(depth).copied().unwrap_or(self.undo.len()));
            marks.truncate(depth);
            marks.push(self.undo.len());
            self.block(block);
        }
        self.go_back(0);
    }

    fn go_back(&mut self, mark: usize) {
        self.undo.drain(mark..).rev().for_each(|(value, range)| self.current[value.index()] = range);
    }

    fn define(&mut self, value: Value, range: Range) {
        (self.defined[value.index()], self.current[value.index()]) = (range, range);
    }

    fn block(&mut self, label: Label) {
        let (graph, block) = (self.graph, &self.graph.blocks[label]);
        for &param in &block.params {
            let sources = self.brought[param.index()].into_iter().chain(self.assumed[param.index()]);
            let range = sources.reduce(Range::join).filter(|_| graph[param].ty == Ty::Int);
            self.define(param, range.unwrap_or(Range::ALL).meet(graph[param].range));
        }
        if let Some((condition, holds)) = graph.condition_of(self.cfg, label) {
            self.assume(condition, holds);
        }
        block.insts.iter().for_each(|&inst| self.inst(inst));
        if let [target] = block.end.successors()[..] {
            for (param, arg) in graph.blocks[target].params.iter().zip(graph.passed(label)) {
                let (brought, range) = (&mut self.brought[param.index()], self.current[arg.index()]);
                *brought = Some(brought.map_or(range, |others| others.join(range)));
            }
        }
    }

    fn inst(&mut self, value: Value) {
        let (range, cannot_fail) = self.graph.range_with(value, |arg| self.current[arg.index()]);
        self.define(value, range);
        self.proven.extend(cannot_fail.then_some(value));
        match (self.graph[value].kind, &self.graph[value].args[..]) {
            (Kind::Guard(holds), &[condition]) => self.assume(condition, holds),
            (Kind::Within(..), &[operand]) => self.narrow(operand, range),
            (Kind::Bounds, &[index, len]) => {
                self.narrow(index, range);
                self.narrow(len, Range::new(range.low, Range::ALL.high));
            }
            (Kind::Checked(op @ (IntOp::Div | IntOp::Mod | IntOp::Rem), _), &[left, right]) => {
                let both = self.current[left.index()].join(self.current[right.index()]);
                let int = if both.fits(IntType::U32) { IntType::U32 } else { IntType::U64 };
                self.unsigned.extend(both.is_natural().then_some((value, Kind::Checked(op, int))));
            }
            _ => {}
        }
    }

    fn narrow(&mut self, value: Value, range: Range) {
        let (base, offset) = self.graph.split_offset(value);
        let shifted = Range::new(range.low - i128::from(offset), range.high - i128::from(offset));
        for (value, range) in [(value, range), (base, shifted)] {
            let old = self.current[value.index()];
            self.undo.push((value, old));
            self.current[value.index()] = range.meet(old);
        }
    }

    fn assume(&mut self, condition: Value, holds: bool) {
        self.narrow(condition, Range::point(holds.into()));
        let [left, right] = self.graph[condition].args[..] else { return };
        let (first, second) = (self.current[left.index()], self.current[right.index()]);
        let relation = match self.graph[condition].kind {
            Kind::Compare(relation) if self.graph[left].ty == Ty::Int => relation,
            Kind::CompareUnsigned(relation) if first.join(second).is_natural() => relation,
            _ => return,
        };
        match (relation, holds) {
            (Relation::Equal, true) => {
                [(left, second), (right, first)].into_iter().for_each(|(it, range)| self.narrow(it, range))
            }
            (Relation::Equal, false) if second.as_point().is_some() => {
                let (low, high) = (first.low == second.low, first.high == second.low);
                self.narrow(left, Range::new(first.low + i128::from(low), first.high - i128::from(high)));
            }
            (Relation::Equal, false) => {}
            _ => {
                let (lesser, greater) = if holds { (left, right) } else { (right, left) };
                let gap = i128::from((relation == Relation::Less) == holds);
                let (low, high) = (self.current[lesser.index()].low, self.current[greater.index()].high);
                self.narrow(lesser, Range::new(low, high - gap));
                self.narrow(greater, Range::new(low + gap, high));
            }
        }
    }
}
