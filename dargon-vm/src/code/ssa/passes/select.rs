//! If-conversion: a branch whose arms only work out a few integers becomes a choice between their results.

use super::blocks::join;
use crate::code::ssa::{End, Graph, IntOp, Kind, Label, Ty, Value};

/// Both arms always run afterwards, so they must cost less than a branch that is guessed wrongly.
const MAX_INSTS: usize = 6;
const MAX_SELECTS: usize = 3;

/// Inner branches come first, so that an outer one may follow.
pub fn convert_branches(graph: &mut Graph) {
    let cfg = graph.cfg();
    let mut entries: Vec<_> = cfg.predecessors.iter().map(|from| from.len()).collect();
    for &block in cfg.order.iter().rev() {
        if let Some(after) = convert(graph, block).filter(|&after| !cfg.is_header(after)) {
            entries[after] -= 1;
            if entries[after] == 1 {
                join(graph, block, after);
            }
        }
    }
    graph.refresh_all();
}

/// Gives the block at which the arms met.
fn convert(graph: &mut Graph, block: Label) -> Option<Label> {
    let End::Branch { condition, then, otherwise } = graph.blocks[block].end else { return None };
    let (&End::Jump(after, _), &End::Jump(other, _)) =
        (&graph.blocks[then].end, &graph.blocks[otherwise].end)
    else {
        return None;
    };
    let insts = [graph.blocks[then].insts.clone(), graph.blocks[otherwise].insts.clone()].concat();
    let passed = |arm| graph.passed(arm).iter().map(|&arg| graph.resolve(arg));
    let pairs: Vec<_> = passed(then).zip(passed(otherwise)).collect();
    let differing = || pairs.iter().filter(|(first, second)| first != second);
    // On x86-64 a choice between reals is a branch anyway.
    let is_cheap = insts.len() <= MAX_INSTS
        && insts.iter().all(|&inst| can_always_run(graph, inst))
        && differing().count() <= MAX_SELECTS
        && differing().all(|&(first, _)| graph[first].ty == Ty::Int);
    if after != other || !is_cheap {
        return None;
    }
    insts.iter().for_each(|&inst| graph[inst].block = block);
    graph.blocks[block].insts.extend(insts);
    (graph.blocks[then], graph.blocks[otherwise]) = Default::default();
    let (condition, mut args) = (graph.resolve(condition), Vec::new());
    for (position, (first, second)) in pairs.into_iter().enumerate() {
        let arg = if first == second {
            first
        } else {
            graph.add_pure(block, Kind::Select, &[condition, first, second])
        };
        if graph[arg].block == block && graph[arg].kind == Kind::Select && first != second {
            graph[arg].range = graph[arg].range.meet(graph[graph.blocks[after].params[position]].range);
        }
        args.push(arg);
    }
    graph.blocks[block].end = End::Jump(after, args);
    Some(after)
}

fn can_always_run(graph: &Graph, inst: Value) -> bool {
    use Kind::*;
    let is_quick = matches!(
        graph[inst].kind,
        Extend(_)
            | Integer(..)
            | Checked(IntOp::Add | IntOp::Sub | IntOp::Mul, _)
            | Compare(_)
            | CompareUnsigned(_)
            | Holds
            | Select
    );
    is_quick && !graph[inst].can_fail()
}
