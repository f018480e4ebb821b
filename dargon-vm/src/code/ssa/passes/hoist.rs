//! Loop-invariant code motion, out of fast loops: rows, fields, globals, lengths, and the checks on them.
//!
//! A check that moves to the preheader falls back to the checked copy, so it may move whether or not the
//! loop would have reached it. Making an object unique becomes a test that it is so already. That in turn
//! keeps its pointer from changing, so the analysis starts by taking everything to be invariant.

use fixedbitset::FixedBitSet;

use super::promote::promote;
use crate::code::op::Relation;
use crate::code::ssa::alias::{Place, Write};
use crate::code::ssa::cfg::Loop;
use crate::code::ssa::{Cfg, Class, End, Failure, Graph, Kind, Ty, Value};

/// The most pairs of arrays that a preheader compares.
const MAX_COMPARISONS: usize = 12;
const MAX_ORIGIN_DEPTH: u32 = 6;

pub fn hoist_invariants(graph: &mut Graph, cfg: &Cfg, compares_arrays: bool) {
    for index in 0..graph.fast_loops.len() {
        if let Some(body) = cfg.loop_at(graph.fast_loops[index].header) {
            hoist(graph, cfg, index, &body, compares_arrays);
        }
    }
}

fn hoist(graph: &mut Graph, cfg: &Cfg, index: usize, body: &Loop, compares_arrays: bool) {
    let insts: Vec<_> = body.blocks.iter().flat_map(|&block| graph.blocks[block].insts.clone()).collect();
    let writes = insts.iter().copied().filter(|&inst| graph.write_of(inst).is_some()).collect();
    let variant = FixedBitSet::with_capacity(graph.value_count());
    let mut analysis = Invariance {
        graph,
        cfg,
        body,
        insts: &insts,
        writes,
        compares_arrays,
        variant,
        found: Findings::default(),
    };
    analysis.solve();
    let roots =
        |inst: Value| analysis.graph[inst].args.iter().map(|&arg| analysis.root(arg)).collect::<Vec<_>>();
    let moves: Vec<_> =
        insts.iter().filter(|&&inst| !analysis.is_variant(inst)).map(|&inst| (inst, roots(inst))).collect();
    let Invariance { variant, found, .. } = analysis;

    let (preheader, checked) = (graph.fast_loops[index].preheader, graph.fast_loops[index].checked);
    body.blocks
        .iter()
        .for_each(|&block| graph.blocks[block].insts.retain(|inst| variant.contains(inst.index())));
    for (inst, args) in moves {
        if let Kind::Unique(_) = graph[inst].kind {
            graph.add(preheader, Kind::AssertUnique, &args[..1], Ty::Int, Failure::FallBack(checked));
            graph.replace(inst, args[0]);
            continue;
        }
        (graph[inst].args, graph[inst].block) = (args.into(), preheader);
        if graph[inst].can_fail() {
            graph[inst].failure = Failure::FallBack(checked);
        }
        graph.blocks[preheader].insts.push(inst);
    }
    for (one, other) in found.distinct {
        let is_same = graph.add_pure(preheader, Kind::Compare(Relation::Equal), &[one, other]);
        graph.add(preheader, Kind::Guard(false), &[is_same], Ty::Int, Failure::FallBack(checked));
    }
    found.promotable.into_iter().for_each(|load| promote(graph, cfg, index, body, load));
}

#[derive(Default)]
struct Findings {
    /// Arrays that must not be the same object.
    distinct: Vec<(Value, Value)>,
    /// Loads from a fixed place that is written only by stores to just that place.
    promotable: Vec<Value>,
}

struct Invariance<'a> {
    graph: &'a Graph,
    cfg: &'a Cfg,
    body: &'a Loop,
    insts: &'a [Value],
    /// Those of them that write memory.
    writes: Vec<Value>,
    compares_arrays: bool,
    variant: FixedBitSet,
    found: Findings,
}

impl Invariance<'_> {
    fn is_variant(&self, value: Value) -> bool {
        self.variant.contains(value.index())
    }

    /// What an invariant value is, seen through the parameters and the `Unique`s that only hand it on.
    fn root(&self, mut value: Value) -> Value {
        while self.body.contains(self.graph[value].block) && !self.is_variant(value) {
            value = match self.graph[value].kind {
                Kind::Unique(_) => self.graph[value].args[0],
                Kind::Param if let Some(first) = self.graph.incoming(self.cfg, value).next() => first,
                _ => break,
            };
        }
        value
    }

    fn solve(&mut self) {
        let graph = self.graph;
        let shares = self.insts.iter().any(|&inst| graph.may_share(inst));
        loop {
            let before = self.variant.count_ones(..);
            self.found = Findings::default();
            // Whether a test of a case has been passed that stays in the loop.
            let mut is_after_case = false;
            for block in self.body.blocks.iter().map(|&block| &graph.blocks[block]) {
                for &param in &block.params {
                    let root = self.root(param);
                    if graph
                        .incoming(self.cfg, param)
                        .any(|value| self.is_variant(value) || self.root(value) != root)
                    {
                        self.variant.insert(param.index());
                    }
                }
                for &inst in &block.insts {
                    if !self.is_invariant(inst, is_after_case, shares) {
                        self.variant.insert(inst.index());
                        is_after_case |=
                            matches!(graph[inst].kind, Kind::Guard(_)) && self.is_case(graph[inst].args[0]);
                    }
                }
                is_after_case |=
                    matches!(block.end, End::Branch { condition, .. } if self.is_case(condition));
            }
            if self.variant.count_ones(..) == before {
                return;
            }
        }
    }

    /// Whether an invariant pointer may be valid only if this condition goes one way. A wrapper that is
    /// found anew on each pass says nothing of such a pointer.
    fn is_case(&self, condition: Value) -> bool {
        self.graph[condition].kind == Kind::Holds && {
            let tested = &self.graph[self.graph[condition].args[0]];
            match tested.kind {
                Kind::Output(_) => !self.body.contains(tested.block),
                Kind::Load(_) | Kind::Select => !self.is_variant(tested.args[0]),
                _ => true,
            }
        }
    }

    fn is_invariant(&mut self, value: Value, is_after_case: bool, shares: bool) -> bool {
        let inst = &self.graph[value];
        if inst.args.iter().any(|&arg| self.is_variant(arg)) {
            return false;
        }
        match (inst.kind, self.graph.place_of(value)) {
            (Kind::Load(_), Some(place)) => {
                let is_there =
                    matches!(self.graph[place.base].kind, Kind::Frame | Kind::Globals | Kind::Element(_));
                (is_there || !is_after_case) && self.is_unchanged(value, place)
            }
            _ if self.is_variant(value) => false,
            (Kind::Unique(_), _) => !is_after_case && !shares,
            (Kind::Length | Kind::IsAscii | Kind::Guard(_), _) => !is_after_case,
            _ => inst.is_function(),
        }
    }

    fn is_unchanged(&mut self, load: Value, place: Place) -> bool {
        let (mut distinct, mut is_written) = (self.found.distinct.clone(), false);
        for &inst in &self.writes {
            let is_real = !matches!(self.graph[inst].kind, Kind::Unique(_)) || self.is_variant(inst);
            match self.graph.write_of(inst).filter(|&write| is_real && self.graph.may_change(write, place)) {
                None => {}
                Some(Write::At(written))
                    if written.covers(place) && matches!(self.graph[inst].kind, Kind::Store(_)) =>
                {
                    is_written = true
                }
                Some(Write::At(written)) if let Some(pair) = self.comparable(written, place) => {
                    distinct.extend(Some(pair).filter(|pair| !distinct.contains(pair)));
                }
                Some(_) => return false,
            }
        }
        if distinct.len() > MAX_COMPARISONS || is_written && !self.compares_arrays {
            return false;
        }
        self.found.distinct = distinct;
        if is_written && !self.body.contains(self.graph[place.base].block) {
            self.found.promotable.push(load);
        }
        !is_written && !self.is_variant(load)
    }

    /// Whether two values are likely to be equal, having been found in the same way.
    fn have_one_origin(&self, one: Value, other: Value, depth: u32) -> bool {
        let [one, other] = [one, other].map(|mut value| {
            while let Some(source) = self.source_of(value) {
                value = source;
            }
            value
        });
        let (first, second) = (&self.graph[one], &self.graph[other]);
        let is_alike = match (first.kind, second.kind) {
            (Kind::Load(first), Kind::Load(second)) => first.offset == second.offset,
            (first, second) => first == second && matches!(first, Kind::Element(_)),
        };
        let mut operands = first.args.iter().zip(&second.args);
        one == other
            || is_alike && depth > 0 && operands.all(|(&a, &b)| self.have_one_origin(a, b, depth - 1))
    }

    /// What a value usually only hands on.
    fn source_of(&self, value: Value) -> Option<Value> {
        let is_choice = |block| self.graph.fast_loops.iter().any(|fast| fast.choice == block);
        match self.graph[value].kind {
            Kind::Unique(_) | Kind::Bounds => Some(self.graph[value].args[0]),
            Kind::Param if is_choice(self.graph[value].block) => self.graph.incoming(self.cfg, value).next(),
            _ => None,
        }
    }

    /// The arrays that two places are in, if the preheader can compare them and they are likely to differ.
    fn comparable(&self, written: Place, read: Place) -> Option<(Value, Value)> {
        let (one, other) = (self.graph.array_of(written)?, self.graph.array_of(read)?);
        let is_fixed = |array: Value| !self.body.contains(self.graph[array].block);
        let is_number = written.access.class == Class::Number;
        (self.compares_arrays
            && is_number
            && !self.have_one_origin(one, other, MAX_ORIGIN_DEPTH)
            && is_fixed(one)
            && is_fixed(other))
        .then_some((one.min(other), one.max(other)))
    }
}
