//! Finds the counter of a fast loop that runs in strips.

use super::cfg::Loop;
use super::{Cfg, Graph, Kind, Value};
use crate::code::op::Relation;

#[derive(Clone, Copy)]
pub struct Counter {
    /// A parameter of the header.
    pub value: Value,
    pub first: Value,
    /// A `Kind::Last`. `first` has not passed it.
    pub last: Value,
    pub step: i64,
}

impl Counter {
    pub(super) fn of(graph: &Graph, cfg: &Cfg, body: &Loop) -> Option<Self> {
        let [latch] = body.latches[..] else { return None };
        let (condition, true) = graph.condition_of(cfg, latch)? else { return None };
        let (Kind::Compare(Relation::AtMost), &[left, right]) =
            (graph[condition].kind, &graph[condition].args[..])
        else {
            return None;
        };
        let (next, last, step) = match (graph[left].kind, graph[right].kind) {
            (_, Kind::Last(step @ 1..)) => (left, right, step),
            (Kind::Last(step @ ..0), _) => (right, left, step),
            _ => return None,
        };
        let (value, offset) = graph.split_offset(next);
        if offset != step || !graph.blocks[body.blocks[0]].params.contains(&value) {
            return None;
        }
        let [first, back] = graph.incoming(cfg, value).collect::<Vec<_>>()[..] else { return None };
        (back == next).then_some(Self { value, first, last, step })
    }
}
