//! Finds the counter of a fast loop, and how far it goes.

use super::cfg::Loop;
use super::{Cfg, End, Graph, Kind, Value};
use crate::code::op::Relation;

#[derive(Clone, Copy)]
pub struct Counter {
    /// A parameter of the header.
    pub value: Value,
    pub first: Value,
    /// No pass has the counter beyond this.
    pub last: Value,
    pub step: i64,
    /// Whether `last` is a `Kind::Last`, which `first` has not passed. Otherwise each pass starts with a
    /// test, which may leave out `last` itself.
    pub has_strips: bool,
}

impl Counter {
    pub(super) fn of(graph: &Graph, cfg: &Cfg, body: &Loop) -> Option<Self> {
        let [latch] = body.latches[..] else { return None };
        Self::of_strips(graph, cfg, body, latch).or_else(|| Self::tested_first(graph, cfg, body))
    }

    fn of_strips(graph: &Graph, cfg: &Cfg, body: &Loop, latch: usize) -> Option<Self> {
        let (condition, true) = graph.condition_of(cfg, latch)? else { return None };
        let (next, last, is_upward) =
            compared(graph, condition, |it| matches!(graph[it].kind, Kind::Last(_)))?;
        let counter = Self::of_param(graph, cfg, body, graph.split_offset(next).0, last, is_upward)?;
        let is_exact =
            graph[last].kind == Kind::Last(counter.step) && graph.split_offset(next).1 == counter.step;
        is_exact.then_some(Self { has_strips: true, ..counter })
    }

    /// As in `loop if(i <= n) { …; i += 1; }`.
    fn tested_first(graph: &Graph, cfg: &Cfg, body: &Loop) -> Option<Self> {
        let End::Branch { condition, then, otherwise } = graph.blocks[body.blocks[0]].end else {
            return None;
        };
        let (value, last, is_upward) = compared(graph, condition, |it| !body.contains(graph[it].block))?;
        let is_narrow = [value, last].iter().all(|&it| graph[it].range.fits(dgm_format::IntType::I32));
        Self::of_param(graph, cfg, body, value, last, is_upward)
            .filter(|_| is_narrow && body.contains(then) && !body.contains(otherwise))
    }

    fn of_param(
        graph: &Graph,
        cfg: &Cfg,
        body: &Loop,
        value: Value,
        last: Value,
        is_upward: bool,
    ) -> Option<Self> {
        if !graph.blocks[body.blocks[0]].params.contains(&value) {
            return None;
        }
        let [first, next] = graph.incoming(cfg, value).collect::<Vec<_>>()[..] else { return None };
        let (base, step) = graph.split_offset(next);
        (base == value && step != 0 && (step > 0) == is_upward).then_some(Self {
            value,
            first,
            last,
            step,
            has_strips: false,
        })
    }
}

/// For a test of order: what is compared with the limit, the limit, and whether that lies above.
fn compared(
    graph: &Graph,
    condition: Value,
    is_limit: impl Fn(Value) -> bool,
) -> Option<(Value, Value, bool)> {
    match (graph[condition].kind, &graph[condition].args[..]) {
        (Kind::Compare(Relation::Less | Relation::AtMost), &[left, right]) if is_limit(right) => {
            Some((left, right, true))
        }
        (Kind::Compare(Relation::Less | Relation::AtMost), &[left, right]) if is_limit(left) => {
            Some((right, left, false))
        }
        _ => None,
    }
}
