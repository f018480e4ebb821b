//! Symbolic bounds: code in a fast loop's preheader that works out how small or large a value in the loop can get.
//!
//! That code checks its own arithmetic in 64 bits, and falls back if it overflows.

use dgm_format::IntType;
use foldhash::HashMap;

use crate::code::op::Relation;
use crate::code::ssa::cfg::Loop;
use crate::code::ssa::{Cfg, Counter, Failure, FastLoop, Graph, IntOp, Kind, Label, Range, STRIP, Ty, Value};

/// The most values that are visited for one bound.
const FUEL: u32 = 48;

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Low,
    High,
}

impl Side {
    fn other(self) -> Self {
        if self == Self::Low { Self::High } else { Self::Low }
    }

    fn sign(self) -> i64 {
        if self == Self::Low { -1 } else { 1 }
    }

    fn of(self, range: Range) -> i128 {
        if self == Self::Low { range.low } else { range.high }
    }

    /// What picks the one of two numbers that lies further to this side.
    fn outer(self) -> Kind {
        Kind::Integer(if self == Self::Low { IntOp::Min } else { IntOp::Max }, IntType::I64)
    }
}

/// How one bound is sought.
#[derive(Clone, Copy)]
struct Query {
    /// The tests that lead to this block apply.
    at: Option<Label>,
    /// Data may be bounded by its type, if that is no larger than this. The bound is then seldom reached.
    max_data: i128,
    /// A parameter whose own bound is being sought.
    unknown: Option<Value>,
}

pub struct Bounder<'a> {
    pub graph: &'a mut Graph,
    pub cfg: &'a Cfg,
    pub body: &'a Loop,
    pub preheader: Label,
    checked: Label,
    ranges: &'a [Range],
    /// Ranges that the preheader has made sure of.
    pub overrides: HashMap<Value, Range>,
    counter: Option<Counter>,
    /// The values that are a parameter of the header plus something: that parameter, and the range of the difference.
    drifts: HashMap<Value, (Value, Range)>,
    fuel: u32,
}

impl<'a> Bounder<'a> {
    pub fn new(
        graph: &'a mut Graph,
        cfg: &'a Cfg,
        body: &'a Loop,
        fast: &FastLoop,
        ranges: &'a [Range],
    ) -> Self {
        let (counter, preheader, checked) =
            (Counter::of(graph, cfg, body).filter(|it| it.has_strips), fast.preheader, fast.checked);
        let (overrides, drifts) = Default::default();
        Self { graph, cfg, body, preheader, checked, ranges, overrides, counter, drifts, fuel: 0 }
    }

    pub fn is_invariant(&self, value: Value) -> bool {
        !self.body.contains(self.graph[value].block)
    }

    pub fn range(&self, value: Value) -> Range {
        *self.overrides.get(&value).or(self.ranges.get(value.index())).unwrap_or(&self.graph[value].range)
    }

    pub fn emit(&mut self, kind: Kind, args: &[Value]) -> Value {
        self.graph.add(self.preheader, kind, args, Ty::Int, Failure::FallBack(self.checked))
    }

    fn exact(&mut self, op: IntOp, left: Value, right: Value) -> Value {
        self.emit(Kind::Checked(op, IntType::I64), &[left, right])
    }

    fn plus(&mut self, value: Value, amount: i64) -> Value {
        let amount = self.graph.int(amount);
        self.exact(IntOp::Add, value, amount)
    }

    fn outer(&mut self, side: Side, one: Value, other: Value) -> Value {
        self.graph.add_pure(self.preheader, side.outer(), &[one, other])
    }

    /// Takes back what a search has added, if it finds nothing.
    pub fn attempt<T>(&mut self, search: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.graph.blocks[self.preheader].insts.len();
        let found = search(self);
        if found.is_none() {
            self.graph.blocks[self.preheader].insts.truncate(before);
        }
        found
    }

    pub fn find_inductions(&mut self) {
        let header = &self.graph.blocks[self.body.blocks[0]];
        let integers = header.params.iter().filter(|&&param| self.graph[param].ty == Ty::Int);
        self.drifts = integers.map(|&param| (param, (param, Range::point(0)))).collect();
        for (position, block) in self.body.blocks.iter().map(|&block| &self.graph.blocks[block]).enumerate() {
            for &value in block.params.iter().filter(|_| position > 0).chain(&block.insts) {
                if let Some(drift) = self.drift_of(value).filter(|(_, range)| range.is_within(Range::ALL)) {
                    self.drifts.insert(value, drift);
                }
            }
        }
    }

    fn drift_of(&self, value: Value) -> Option<(Value, Range)> {
        let moved = |base: Value, op, amount| {
            let (param, drift) = *self.drifts.get(&base)?;
            Some((param, drift.exact(op, self.range(amount))?))
        };
        // In `total + i`, the counter is the amount.
        let is_counter = |value| {
            self.drifts
                .get(&value)
                .is_some_and(|it| self.counter.is_some_and(|counter| counter.value == it.0))
        };
        match (self.graph[value].kind, &self.graph[value].args[..]) {
            (Kind::Checked(_, IntType::U64), _) => None,
            (Kind::Checked(IntOp::Add, _), &[a, b]) if is_counter(a) => {
                moved(b, IntOp::Add, a).or(moved(a, IntOp::Add, b))
            }
            (Kind::Checked(IntOp::Add, _), &[a, b]) => moved(a, IntOp::Add, b).or(moved(b, IntOp::Add, a)),
            (Kind::Checked(IntOp::Sub, _), &[a, b]) => moved(a, IntOp::Sub, b),
            (Kind::Param, _) => self.common_drift(self.graph.incoming(self.cfg, value)),
            _ => None,
        }
    }

    fn common_drift(&self, values: impl Iterator<Item = Value>) -> Option<(Value, Range)> {
        let drifts = values.map(|value| self.drifts.get(&value).copied());
        drifts.reduce(|a, b| a.zip(b).filter(|(a, b)| a.0 == b.0).map(|(a, b)| (a.0, a.1.join(b.1))))?
    }

    /// How much one pass changes a parameter of the header, if it only adds to it.
    fn step_of(&self, param: Value) -> Option<Range> {
        self.common_drift(self.graph.incoming(self.cfg, param).skip(1))
            .filter(|it| it.0 == param)
            .map(|it| it.1)
    }

    pub fn is_induction(&self, param: Value) -> bool {
        self.graph.blocks[self.body.blocks[0]].params.contains(&param) && self.step_of(param).is_some()
    }

    /// The tests within the loop that lead to a block.
    pub fn conditions(&self, block: Label) -> Vec<(Value, bool)> {
        let within = self.cfg.dominators_of(block).take_while(|&upper| upper != self.body.blocks[0]);
        within.filter_map(|upper| self.graph.condition_of(self.cfg, upper)).collect()
    }

    /// Those of them that look at more than counters and invariants.
    pub fn tests_of_data(&self, block: Label) -> Vec<(Value, bool)> {
        self.conditions(block).into_iter().filter(|&(condition, _)| !self.is_affine(condition, 4)).collect()
    }

    fn is_affine(&self, value: Value, depth: u32) -> bool {
        let is_open =
            matches!(self.graph[value].kind, Kind::Compare(_) | Kind::Checked(IntOp::Add | IntOp::Sub, _));
        self.is_invariant(value)
            || self.is_induction(value)
            || is_open
                && depth > 0
                && self.graph[value].args.iter().all(|&arg| self.is_affine(arg, depth - 1))
    }

    /// A bound that the value is likely to reach.
    pub fn tight_bound(&mut self, value: Value, side: Side, at: Label) -> Option<Value> {
        self.fuel = FUEL;
        self.bound(value, side, Query { at: Some(at), max_data: 0, unknown: None })
    }

    /// A bound on a checked instruction's exact result, before its check.
    pub fn result_bound(&mut self, inst: Value, side: Side) -> Option<Value> {
        let Kind::Checked(_, int) = self.graph[inst].kind else { return None };
        self.fuel = FUEL;
        // A strip of such data cannot take a total far towards the end of its type.
        let max_data = int.range().end() / i128::from(STRIP) / 2 + 1;
        self.by_definition(inst, side, Query { at: Some(self.graph[inst].block), max_data, unknown: None })
    }

    fn bound(&mut self, value: Value, side: Side, query: Query) -> Option<Value> {
        if self.is_invariant(value) {
            return Some(value);
        }
        self.fuel = self.fuel.checked_sub(1)?;
        if let (base, offset) = self.graph.split_offset(value)
            && base != value
        {
            return self.bound(base, side, query).map(|bound| self.plus(bound, offset));
        }
        let mut bound = self.attempt(|this| this.by_definition(value, side, query)).or_else(|| {
            let end = side.of(self.range(value));
            (query.max_data > 0 && end.abs() <= query.max_data).then(|| self.graph.int(end as i64))
        });
        for (condition, holds) in query.at.map(|at| self.conditions(at)).unwrap_or_default() {
            bound = self
                .attempt(|this| this.by_condition(value, bound, side, (condition, holds), query))
                .or(bound);
        }
        bound
    }

    fn by_definition(&mut self, value: Value, side: Side, query: Query) -> Option<Value> {
        let args = self.graph[value].args.clone();
        let constant = args.get(1).and_then(|&right| self.graph.as_int(right));
        match (self.graph[value].kind, &args[..]) {
            (Kind::Param, _) if query.unknown == Some(value) => None,
            (Kind::Param, _) if self.is_induction(value) => self.by_induction(value, side, query),
            (Kind::Param, _) => {
                let (param, drift) = *self.drifts.get(&value).filter(|it| it.0 != value)?;
                let amount = self.amount(drift, side, query)?;
                let bound = self.bound(param, side, query)?;
                Some(self.plus(bound, amount))
            }
            (Kind::Checked(_, IntType::U64) | Kind::Integer(_, IntType::U64), _) => None,
            (Kind::Within(..), _) => self.bound(args[0], side, query),
            (Kind::Checked(op @ (IntOp::Add | IntOp::Sub), _), &[left, right]) => {
                let left = self.bound(left, side, query)?;
                let right = self.bound(right, if op == IntOp::Add { side } else { side.other() }, query)?;
                Some(self.exact(op, left, right))
            }
            (Kind::Checked(IntOp::Mul, _), &[left, right]) => self.product(left, right, side, query),
            (Kind::Checked(IntOp::Div, _), &[left, right]) if constant > Some(0) => {
                let left = self.bound(left, side, query)?;
                Some(self.exact(IntOp::Div, left, right))
            }
            (Kind::Integer(IntOp::Shr, _), &[left, right]) if constant.is_some() => {
                let left = self.bound(left, side, query)?;
                Some(self.graph.add_pure(
                    self.preheader,
                    Kind::Integer(IntOp::Shr, IntType::I64),
                    &[left, right],
                ))
            }
            (Kind::Integer(op @ (IntOp::Min | IntOp::Max), _), &[left, right]) => {
                let kind = Kind::Integer(op, IntType::I64);
                let bounds = [left, right].map(|arg| self.attempt(|this| this.bound(arg, side, query)));
                match bounds {
                    [Some(left), Some(right)] => {
                        Some(self.graph.add_pure(self.preheader, kind, &[left, right]))
                    }
                    [left, right] => left.or(right).filter(|_| kind != side.outer()),
                }
            }
            (Kind::Checked(IntOp::Mod, _), &[_, divisor])
                if self.is_invariant(divisor) && !self.graph[value].can_fail() =>
            {
                Some(if side == Side::Low { self.graph.int(0) } else { self.plus(divisor, -1) })
            }
            (Kind::Integer(IntOp::And, _), &[_, mask]) if constant >= Some(0) => {
                Some(if side == Side::Low { self.graph.int(0) } else { mask })
            }
            _ => None,
        }
    }

    /// One end of a drift, unless the query would not have it.
    fn amount(&self, drift: Range, side: Side, query: Query) -> Option<i64> {
        let end = side.of(drift);
        (drift.as_point().is_some() || query.max_data > 0 && end.abs() <= query.max_data)
            .then_some(end as i64)
    }

    fn product(&mut self, left: Value, right: Value, side: Side, query: Query) -> Option<Value> {
        let is_monotone = self.range(left).is_natural() && self.range(right).is_natural();
        let mut ends = |factor: Value| -> Option<Vec<Value>> {
            let sides =
                if is_monotone || self.is_invariant(factor) { &[side][..] } else { &[Side::Low, Side::High] };
            let bounds =
                sides.iter().map(|&side| self.bound(factor, side, query)).collect::<Option<Vec<_>>>()?;
            // A bound may lie outside the range that makes the product monotone.
            let zero = self.graph.int(0);
            Some(if is_monotone { vec![self.outer(Side::High, bounds[0], zero)] } else { bounds })
        };
        let (lefts, rights) = (ends(left)?, ends(right)?);
        let mut bound = None;
        for (left, right) in lefts.iter().flat_map(|&left| rights.iter().map(move |&right| (left, right))) {
            let corner = self.exact(IntOp::Mul, left, right);
            bound = Some(bound.map_or(corner, |others| self.outer(side, others, corner)));
        }
        bound
    }

    fn by_induction(&mut self, param: Value, side: Side, query: Query) -> Option<Value> {
        if let Some(counter) = self.counter.filter(|counter| counter.value == param) {
            let is_ahead = counter.step.signum() == side.sign();
            return Some(if is_ahead {
                self.aligned(counter.first, counter.last, counter.step)
            } else {
                counter.first
            });
        }
        let (step, incoming) =
            (self.step_of(param)?, self.graph.incoming(self.cfg, param).collect::<Vec<_>>());
        let first = incoming[0];
        if side.of(step) * i128::from(side.sign()) <= 0 {
            return Some(first);
        }
        if let (&[_, next], None) = (&incoming[..], query.unknown) {
            let at_latch = Query { at: Some(self.body.latches[0]), max_data: 0, unknown: Some(param) };
            if let Some(limit) = self.attempt(|this| this.bound(next, side, at_latch)) {
                let last = self.outer(side, first, limit);
                return Some(step.as_point().map_or(last, |step| self.aligned(first, last, step)));
            }
        }
        let amount = match (self.graph[incoming[1]].kind, &self.graph[incoming[1]].args[..]) {
            (Kind::Checked(IntOp::Add, _), &[base, amount])
                if incoming.len() == 2 && base == param && self.is_invariant(amount) =>
            {
                amount
            }
            _ => self.amount(step, side, query).map(|amount| self.graph.int(amount))?,
        };
        let passes = self.passes_after_first()?;
        let distance = self.exact(IntOp::Mul, passes, amount);
        let last = self.exact(IntOp::Add, first, distance);
        Some(self.outer(side, first, last))
    }

    /// The last number that steps from `first` reach without passing `last`.
    fn aligned(&mut self, first: Value, last: Value, step: i64) -> Value {
        if step.unsigned_abs() == 1 || step == i64::MIN {
            return last;
        }
        let (distance, size) = (self.exact(IntOp::Sub, last, first), self.graph.int(step.abs()));
        let excess = self.exact(IntOp::Rem, distance, size);
        self.exact(IntOp::Sub, last, excess)
    }

    fn passes_after_first(&mut self) -> Option<Value> {
        let Counter { first, last, step, .. } = self.counter?;
        let size = self.graph.int(step.abs());
        let distance =
            if step > 0 { self.exact(IntOp::Sub, last, first) } else { self.exact(IntOp::Sub, first, last) };
        Some(self.exact(IntOp::Div, distance, size))
    }

    /// A better bound than `known`, if the test says something of the value.
    fn by_condition(
        &mut self,
        value: Value,
        known: Option<Value>,
        side: Side,
        test: (Value, bool),
        query: Query,
    ) -> Option<Value> {
        let (condition, holds) = test;
        let (Kind::Compare(relation), &[left, right]) =
            (self.graph[condition].kind, &self.graph[condition].args[..])
        else {
            return None;
        };
        // How far beyond the value an operand lies, if that is fixed.
        let (base, own) = self.graph.split_offset(value);
        let offset =
            |operand| Some(self.graph.split_offset(operand)).filter(|it| it.0 == base).map(|it| it.1 - own);
        let (offset, other, is_left) = match (offset(left), offset(right)) {
            (Some(offset), None) => (offset, right, true),
            (None, Some(offset)) => (offset, left, false),
            _ => return None,
        };
        let gap = match (relation, holds) {
            (Relation::Equal, false) => {
                let (known, avoided) =
                    (known.filter(|_| self.is_invariant(other))?, self.plus(other, -offset));
                let is_avoided =
                    self.graph.add_pure(self.preheader, Kind::Compare(Relation::Equal), &[known, avoided]);
                return Some(self.exact(
                    if side == Side::Low { IntOp::Add } else { IntOp::Sub },
                    known,
                    is_avoided,
                ));
            }
            (Relation::Equal, true) => 0,
            _ if (is_left == holds) != (side == Side::High) => return None,
            _ => i64::from((relation == Relation::Less) == holds),
        };
        let limit = self.bound(other, side, Query { at: None, max_data: 0, ..query })?;
        let limit = self.plus(limit, -offset - gap * side.sign());
        Some(known.map_or(limit, |known| self.outer(side.other(), known, limit)))
    }
}
