//! Finds the counter of a fast loop, and how far it goes.

use dgm_format::IntType;

use super::cfg::Loop;
use super::{Cfg, End, Graph, Kind, Label, Value};
use crate::code::op::Relation;

#[derive(Clone, Copy)]
pub struct Counter {
    /// A parameter of the header.
    pub value: Value,
    pub first: Value,
    pub step: i64,
    /// The loop goes on for as long as the counter has not passed this; or, if it is exclusive, reached it.
    pub last: Value,
    pub is_exclusive: bool,
    /// The block that ends in that test: the header, or the one before the latch.
    pub tester: Label,
    /// Whether `last` is a `Kind::Last`, which `first` has not passed.
    pub has_strips: bool,
}

impl Counter {
    pub(super) fn of(graph: &Graph, cfg: &Cfg, body: &Loop) -> Option<Self> {
        let [latch] = body.latches[..] else { return None };
        let before_latch =
            cfg.predecessors[latch].first().filter(|_| graph.condition_of(cfg, latch).is_some());
        let at_end = before_latch.and_then(|&tester| Self::tested_in(graph, cfg, body, tester, true));
        at_end.or_else(|| Self::tested_in(graph, cfg, body, body.blocks[0], false))
    }

    /// At the end of a pass it is the counter's next value that is tested.
    fn tested_in(graph: &Graph, cfg: &Cfg, body: &Loop, tester: Label, is_at_end: bool) -> Option<Self> {
        let End::Branch { condition, then, otherwise } = graph.blocks[tester].end else { return None };
        let (Kind::Compare(relation @ (Relation::Less | Relation::AtMost)), &[left, right]) =
            (graph[condition].kind, &graph[condition].args[..])
        else {
            return None;
        };
        let is_upward = body.contains(graph[left].block);
        let (tested, last) = if is_upward { (left, right) } else { (right, left) };
        let (value, offset) = graph.split_offset(tested);
        if !graph.blocks[body.blocks[0]].params.contains(&value) || body.contains(graph[last].block) {
            return None;
        }
        let [first, next] = graph.incoming(cfg, value).collect::<Vec<_>>()[..] else { return None };
        let (base, step) = graph.split_offset(next);
        let has_strips = is_at_end && graph[last].kind == Kind::Last(step);
        let is_counter = (base, offset) == (value, if is_at_end { step } else { 0 })
            && step.signum() == if is_upward { 1 } else { -1 }
            && (has_strips || graph[value].range.join(graph[last].range).fits(IntType::I32));
        let is_exclusive = relation == Relation::Less;
        (is_counter && body.contains(then) && !body.contains(otherwise)).then_some(Self {
            value,
            first,
            step,
            last,
            is_exclusive,
            tester,
            has_strips,
        })
    }
}
