//! Finds the fast loops whose passes can run several at a time, in vector registers.
//!
//! Such a *kernel* runs ahead of its loop and always leaves that the last pass, if not more. It makes no store until all
//! of its checks have passed, and hands over to the loop if one fails. So it need not be exact about a
//! failure: the loop finds the pass that really faults, if there is one.

use dgm_format::{IntType, Operator, RealType};
use foldhash::{HashMap, HashSet};

use super::alias::{Place, Write};
use super::cfg::Loop;
use super::{Cfg, Class, Counter, End, FastLoop, Graph, IntOp, Kind, Label, Linear, Ty, Value};
use crate::code::intrinsic::Intrinsic;

const MAX_INSTS: usize = 160;
/// Each store is compared with each other access before the kernel starts.
const MAX_PAIRS: usize = 48;

pub struct Kernel {
    pub counter: Counter,
    /// How many passes run at a time.
    pub lanes: u32,
    /// The loop's, without a latch that only jumps back.
    pub blocks: Vec<Label>,

    /// For each `Bounds` that is not covered, and each `Element` that moves with the counter: its index, less the counter.
    pub offsets: HashMap<Value, Linear>,
    pub reductions: Vec<Reduction>,
    /// Arrays that must not be the same object.
    pub distinct: Vec<(Value, Value)>,
    pub lags: Vec<Lag>,
    /// The instructions that have lanes. The others only make addresses, or copy a reduction to memory.
    pub wanted: HashSet<Value>,
}

/// A store, and another access that may be to the same array.
pub struct Lag {
    pub store: Value,
    pub other: Value,
    /// 1 if the other may be to the same element, and else 0.
    pub least: i64,
}

/// A parameter that each pass combines with something, and that nothing else in the loop looks at.
pub struct Reduction {
    pub param: Value,
    pub next: Value,
    pub combining: Combining,
    /// The values that it goes through.
    pub chain: HashSet<Value>,
    /// The place that it is promoted from.
    pub place: Option<Place>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Combining {
    /// Each lane has a total of its own. If it is checked, those stay so small that no order of adding could overflow.
    Lanes { op: IntOp, int: IntType, is_checked: bool },
    /// Reals are added one by one, since another order would round differently.
    InOrder,
}

pub fn find_kernels(graph: &mut Graph, cfg: &Cfg) {
    let kernel = |fast: &FastLoop| {
        Some((fast.preheader, Finder::new(graph, cfg, fast, &cfg.loop_at(fast.header)?)?.kernel()?))
    };
    graph.kernels = graph.fast_loops.iter().filter_map(kernel).collect();
}

struct Finder<'a> {
    graph: &'a Graph,
    cfg: &'a Cfg,
    fast: &'a FastLoop,
    body: &'a Loop,
    counter: Counter,
    blocks: Vec<Label>,
    /// The parameters and instructions of those blocks, but for the header's parameters.
    values: Vec<Value>,
    /// Those of their branches.
    conditions: Vec<Value>,
}

impl<'a> Finder<'a> {
    /// `None` unless the loop counts by one, and is left only by its step.
    fn new(graph: &'a Graph, cfg: &'a Cfg, fast: &'a FastLoop, body: &'a Loop) -> Option<Self> {
        let counter = Counter::of(graph, cfg, body).filter(|counter| counter.step.abs() == 1)?;
        let (latch, tester) = (body.latches[0], counter.tester);
        // After a test at the end of a pass, the latch only jumps back.
        let is_tested_last = cfg.predecessors[latch][..] == [tester] && graph.blocks[latch].insts.is_empty();
        let blocks = &body.blocks[..body.blocks.len() - usize::from(is_tested_last)];
        let (mut values, mut conditions) = (Vec::new(), Vec::new());
        for (position, &label) in blocks.iter().enumerate() {
            let block = &graph.blocks[label];
            values.extend(block.params.iter().filter(|_| position > 0).chain(&block.insts));
            match block.end {
                _ if label == tester => {}
                _ if !block.end.successors().iter().all(|&next| body.contains(next)) => return None,
                // Every lane would load through a pointer that the test may be there to guard.
                End::Branch { condition, .. } if graph[condition].kind == Kind::Holds => return None,
                End::Branch { condition, .. } => conditions.push(condition),
                _ => {}
            }
        }
        values.retain(|&value| graph[value].kind != Kind::Poll);
        let is_simple = if is_tested_last { blocks.last() == Some(&tester) } else { tester == blocks[0] };
        (is_simple && values.len() <= MAX_INSTS && body.blocks.last() == Some(&latch)).then(|| Self {
            graph,
            cfg,
            fast,
            body,
            counter,
            blocks: blocks.to_vec(),
            values,
            conditions,
        })
    }

    fn is_invariant(&self, value: Value) -> bool {
        !self.body.contains(self.graph[value].block)
    }

    fn operands(&self, value: Value) -> Vec<Value> {
        match self.graph[value].kind {
            Kind::Param => self.graph.incoming(self.cfg, value).collect(),
            _ => self.graph[value].args.to_vec(),
        }
    }

    fn kernel(self) -> Option<Kernel> {
        let graph = self.graph;
        let carried =
            graph.blocks[self.blocks[0]].params.iter().filter(|&&param| param != self.counter.value);
        let reductions: Vec<_> = carried.map(|&param| self.reduction(param)).collect::<Option<_>>()?;
        let mut chains = HashSet::default();
        if !reductions.iter().flat_map(|reduction| &reduction.chain).all(|&value| chains.insert(value)) {
            return None;
        }

        let (mut offsets, mut distinct, mut accesses) = (HashMap::default(), Vec::new(), Vec::new());
        let mut pending: Vec<_> =
            reductions.iter().map(|it| it.next).chain(self.conditions.iter().copied()).collect();
        for &value in &self.values {
            let inst = &graph[value];
            match (inst.kind, graph.place_of(value)) {
                (Kind::Bounds, _) if graph.covered.contains(&value) => {}
                (Kind::Bounds, _) if self.is_invariant(inst.args[1]) => {
                    drop(offsets.insert(value, self.offset(value)?))
                }
                (Kind::Bounds, _) => return None,
                (Kind::Store(_), _) if reductions.iter().any(|it| self.writes(value, it.place)) => {}
                (_, Some(place)) if place.access.class == Class::Pointer => return None,
                (Kind::Load(_), Some(place)) if self.is_invariant(place.base) => accesses.push(value),
                (_, Some(place)) => {
                    let [array, index] = graph[place.base].args[..] else { return None };
                    let is_packed = graph[place.base].kind == Kind::Element(place.access.size())
                        && place.access.offset == 0;
                    if !is_packed || !self.is_invariant(array) || graph[index].kind != Kind::Bounds {
                        return None;
                    }
                    offsets.insert(place.base, self.offset(index)?);
                    accesses.push(value);
                    pending.push(value);
                }

                _ if inst.has_effect() => pending.push(value),
                _ => {}
            }
        }
        // A promoted place is out of date while the kernel runs.
        for written in reductions.iter().filter_map(|it| it.place) {
            let places = accesses.iter().filter_map(|&access| graph.place_of(access));
            for read in places.filter(|&read| graph.may_change(Write::At(written), read)) {
                distinct.push((graph.array_of(written)?, graph.array_of(read)?));
            }
        }

        let wanted = self.wanted(pending)?;
        let count = |test: fn(Kind) -> bool| wanted.iter().filter(|&&value| test(graph[value].kind)).count();
        let is_slow =
            count(|kind| matches!(kind, Kind::Real(Operator::Div) | Kind::Math(Intrinsic::Sqrt))) > 0;
        let is_in_order = reductions.iter().any(|it| it.combining == Combining::InOrder);
        let (lags, most_lanes) = self.lags(&accesses, &offsets);
        // A kernel looks for no interrupt, so a strip or an array must bound it.
        let is_bounded = self.counter.has_strips || !offsets.is_empty();
        if !is_bounded || lags.len() > MAX_PAIRS || most_lanes < 4 || is_in_order && !is_slow {
            return None;
        }
        // More lanes take more registers.
        let is_narrow = accesses
            .iter()
            .filter_map(|&access| graph.place_of(access))
            .all(|place| place.access.size() <= 4);
        let lanes =
            if accesses.len() <= if is_narrow { 4 } else { 3 } && wanted.len() <= 12 && most_lanes >= 8 {
                8
            } else {
                4
            };

        Some(Kernel {
            counter: self.counter,
            lanes,
            blocks: self.blocks,
            offsets,
            reductions,
            distinct,
            lags,
            wanted,
        })
    }

    /// A round makes all of its loads and then all of its stores, so nothing may follow a store through its
    /// array by less than a round. Gives the pairs that must be tested, and the most lanes that the others allow.
    fn lags(&self, accesses: &[Value], offsets: &HashMap<Value, Linear>) -> (Vec<Lag>, i64) {
        let graph = self.graph;
        let stream = |&inst: &Value| {
            graph.place_of(inst).and_then(|place| Some((inst, place, offsets.get(&place.base)?)))
        };
        let streams: Vec<_> = accesses.iter().filter_map(stream).enumerate().collect();
        let is_store = |inst: Value| matches!(graph[inst].kind, Kind::Store(_));
        let (mut lags, mut most_lanes) = (Vec::new(), i64::MAX);
        for &(position, (store, written, ahead)) in streams.iter().filter(|(_, it)| is_store(it.0)) {
            for &(other_position, (other, met, behind)) in &streams {
                let least = i64::from(is_store(other) || other_position < position);
                if graph.array_of(written) == graph.array_of(met) && ahead.terms == behind.terms {
                    let lag = ahead.constant.wrapping_sub(behind.constant).wrapping_mul(self.counter.step);
                    most_lanes = most_lanes.min(if lag >= least { lag } else { i64::MAX });
                } else if written.access.size() == met.access.size() {
                    lags.push(Lag { store, other, least });
                }
            }
        }
        (lags, most_lanes)
    }

    fn writes(&self, store: Value, place: Option<Place>) -> bool {
        self.graph.place_of(store).zip(place).is_some_and(|(written, place)| written.covers(place))
    }

    /// What an index adds to the counter, if that is the same on every pass.
    fn offset(&self, index: Value) -> Option<Linear> {
        let mut sum = Linear::of(self.graph, index, |value| self.is_invariant(value));
        sum.terms.remove(sum.terms.iter().position(|&term| term == (self.counter.value, true))?);
        sum.terms.iter().all(|&(term, _)| self.is_invariant(term)).then_some(sum)
    }

    /// All that these values need; or `None` if some of it has no vector form.
    fn wanted(&self, mut pending: Vec<Value>) -> Option<HashSet<Value>> {
        let mut wanted = HashSet::default();
        while let Some(value) = pending.pop() {
            if self.is_invariant(value)
                || !wanted.insert(value)
                || self.graph.blocks[self.blocks[0]].params.contains(&value)
            {
                continue;
            }
            let operands = self.operands(value);
            pending.extend(match self.graph[value].kind {
                Kind::Load(_) => &[],
                Kind::Store(_) => &operands[1..],
                Kind::Bounds => &operands[..1],
                _ if self.has_vector_form(value) => &operands[..],
                _ => return None,
            });
        }
        Some(wanted)
    }

    fn has_vector_form(&self, value: Value) -> bool {
        use {IntOp::*, Intrinsic as I, Kind::*};
        let (graph, inst) = (self.graph, &self.graph[value]);
        // A `uint64` in its upper half has a negative range.
        let is_unsigned =
            matches!(inst.kind, Checked(_, IntType::U64) | Integer(_, IntType::U64) | ToReal(IntType::U64));
        let is_int = |position: usize| {
            let range = graph[inst.args[position]].range;
            range.fits(IntType::I32) && (range.is_natural() || !is_unsigned)
        };
        match inst.kind {
            Param | Extend(_) | Within(..) | Negate | Compare(_) | Select => true,
            Integer(Add | Sub | And | Or | Xor | Min | Max, _) => true,
            Integer(Mul, int) => int.bits() < 64,
            Integer(Shl | Shr, _) => self.is_invariant(inst.args[1]),
            Integer(RotateLeft | RotateRight, int) => int.bits() >= 32 && self.is_invariant(inst.args[1]),
            Checked(Add | Sub, int) => int != IntType::U64,
            // A product of wider numbers takes longer in lanes than one by one.
            Checked(Mul, _) => is_int(0) && is_int(1),
            Checked(Div | Mod, _) => is_int(0) && is_int(1) && graph.as_int(inst.args[1]) > Some(1),
            Real(operator) => {
                matches!(operator, Operator::Add | Operator::Sub | Operator::Mul | Operator::Div)
            }
            Math(function) => {
                matches!(function, I::Sqrt | I::Abs | I::Floor | I::Ceil | I::Trunc | I::Min | I::Max)
            }
            ToReal(int) => is_int(0) || int != IntType::U64 && inst.ty == Ty::Real(RealType::F64),
            Resize => !inst.can_fail(),
            _ => false,
        }
    }

    fn reduction(&self, param: Value) -> Option<Reduction> {
        let graph = self.graph;
        let next = graph.incoming(self.cfg, param).last()?;
        let promoted = self.fast.promoted.iter().find(|it| it.0 == param);
        let place = promoted.map(|&(_, place)| Place { base: graph.resolve(place.base), ..place });
        let (mut chain, mut copies, mut steps) =
            (HashSet::from_iter([param]), HashSet::default(), Vec::new());
        for &value in &self.values {
            let operands = self.operands(value);
            let in_chain: Vec<_> = operands.iter().map(|operand| chain.contains(operand)).collect();
            match (graph[value].kind, &in_chain[..]) {
                (Kind::Store(_), _) if self.writes(value, place) => continue,
                _ if operands.iter().any(|operand| copies.contains(operand)) => return None,
                _ if !in_chain.contains(&true) => continue,
                (Kind::Extend(_), _) => {
                    copies.insert(value);
                    continue;
                }
                (Kind::Param, _) if !in_chain.contains(&false) => {}
                (Kind::Select, [false, true, true]) => {}
                (Kind::Checked(IntOp::Sub, _) | Kind::Integer(IntOp::Sub, _), [false, _]) => return None,
                (Kind::Checked(..) | Kind::Integer(..) | Kind::Real(_), [true, false] | [false, true]) => {
                    steps.push(value)
                }
                _ => return None,
            }
            chain.insert(value);
        }
        let is_seen = self.conditions.iter().any(|condition| chain.contains(condition));
        let combining =
            self.combining(param, &steps, chain.len()).filter(|_| chain.contains(&next) && !is_seen)?;
        Some(Reduction { param, next, combining, chain, place })
    }

    fn combining(&self, param: Value, steps: &[Value], chain_len: usize) -> Option<Combining> {
        let graph = self.graph;
        if graph[param].ty != Ty::Int {
            let is_one_sum = chain_len == 2 && graph[*steps.first()?].kind == Kind::Real(Operator::Add);
            return is_one_sum.then_some(Combining::InOrder);
        }
        let is_checked = steps.iter().any(|&step| graph[step].can_fail());
        let form = |step: Value| match graph[step].kind {
            Kind::Checked(IntOp::Add | IntOp::Sub, int) | Kind::Integer(IntOp::Add | IntOp::Sub, int) => {
                Some((IntOp::Add, int))
            }
            // A choice that has become `min` or `max` has the widest type.
            Kind::Integer(op @ (IntOp::Min | IntOp::Max), IntType::I64)
                if steps
                    .iter()
                    .flat_map(|&step| &graph[step].args)
                    .all(|&arg| graph[arg].range.fits(IntType::I32)) =>
            {
                Some((op, IntType::I32))
            }
            Kind::Integer(op @ (IntOp::Min | IntOp::Max | IntOp::And | IntOp::Or | IntOp::Xor), int) => {
                Some((op, int))
            }
            _ => None,
        };
        let (op, int) = form(*steps.first()?)?;
        let wraps = |step: Value| matches!(graph[step].kind, Kind::Integer(..));
        let is_uniform =
            steps.iter().all(|&step| form(step) == Some((op, int)) && !(is_checked && wraps(step)));
        (is_uniform && int.bits() >= 32 && (int.is_signed() || !is_checked)).then_some(Combining::Lanes {
            op,
            int,
            is_checked,
        })
    }
}
