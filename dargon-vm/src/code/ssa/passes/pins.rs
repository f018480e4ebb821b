//! Takes pins out of fast loops, such as the one that `loop(var x : xs)` makes on each pass.
//!
//! Nothing in such a loop can tell a pinned object from a unique one. So a pin is only noted, and is made
//! if the loop is left while it is held.

use foldhash::HashMap;

use crate::code::ssa::cfg::Loop;
use crate::code::ssa::{Cfg, Failure, Graph, Kind, Label, Value};

pub fn defer_pins(graph: &mut Graph, cfg: &Cfg) {
    for body in graph.fast_loops.iter().filter_map(|fast| cfg.loop_at(fast.header)).collect::<Vec<_>>() {
        let Some(Pins { at_failures, at_exits }) = pins_in(graph, &body) else { continue };
        for &block in &body.blocks {
            let insts = std::mem::take(&mut graph.blocks[block].insts);
            graph.blocks[block].insts =
                insts.into_iter().filter(|&inst| !matches!(graph[inst].kind, Kind::Count(_))).collect();
        }
        for (inst, held) in at_failures {
            if let Failure::Leave(state) = &mut graph[inst].failure {
                state.pins = held;
            }
        }
        for (block, held) in at_exits {
            let rest = std::mem::take(&mut graph.blocks[block].insts);
            for object in held {
                graph.add_pure(block, Kind::Count(-1), &[object]);
            }
            graph.blocks[block].insts.extend(rest);
        }
    }
}

/// The objects that are pinned at each way out of a loop.
#[derive(Default)]
struct Pins {
    at_failures: Vec<(Value, Vec<Value>)>,
    at_exits: Vec<(Label, Vec<Value>)>,
}

/// `None` unless each pass takes back all its pins, and has no op that could look at one.
fn pins_in(graph: &Graph, body: &Loop) -> Option<Pins> {
    let (mut pins, mut at_start) = (Pins::default(), HashMap::from_iter([(body.blocks[0], Vec::new())]));
    for &block in &body.blocks {
        let mut held: Vec<Value> = at_start.get(&block)?.clone();
        for &inst in &graph.blocks[block].insts {
            match (graph[inst].kind, &graph[inst].args[..]) {
                (Kind::Op(_), _) => return None,
                (Kind::Count(-1), &[object]) => held.push(object),
                (Kind::Count(_), &[object]) => drop(held.remove(held.iter().position(|&it| it == object)?)),
                _ if graph[inst].can_fail() => pins.at_failures.push((inst, held.clone())),
                _ => {}
            }
        }
        for next in graph.blocks[block].end.successors() {
            if !body.contains(next) {
                pins.at_exits.push((next, held.clone()));
            } else if *at_start.entry(next).or_insert_with(|| held.clone()) != held {
                return None;
            }
        }
    }
    Some(pins)
}
