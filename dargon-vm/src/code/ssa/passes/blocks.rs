//! Simplifies the shape of the graph.

use crate::code::ssa::{Cfg, End, Failure, Graph, Label};

/// A loop whose preheader cannot fail needs no checked copy.
pub fn drop_unused_copies(graph: &mut Graph) {
    for fast in graph.fast_loops.clone() {
        let tests = &graph.blocks[fast.preheader].insts;
        if !tests.iter().any(|&inst| matches!(graph[inst].failure, Failure::FallBack(_))) {
            graph.blocks[fast.choice].end = End::Jump(fast.preheader, Vec::new());
        }
    }
}

/// Joins each block to the one before it, if that is its only way in and has no other way out.
pub fn join_straight_lines(graph: &mut Graph, cfg: &Cfg) {
    for &block in &cfg.order {
        while let End::Jump(next, _) = graph.blocks[block].end
            && cfg.predecessors[next].len() == 1
            && join(graph, block, next)
        {}
    }
    graph.refresh_all();
}

/// False if the second block must keep its label.
pub fn join(graph: &mut Graph, block: Label, next: Label) -> bool {
    if graph.fast_loops.iter().any(|fast| [fast.choice, fast.preheader, fast.header].contains(&next)) {
        return false;
    }
    let taken = std::mem::take(&mut graph.blocks[next]);
    for (param, arg) in taken.params.into_iter().zip(graph.passed(block).to_vec()) {
        graph.replace(param, arg);
    }
    taken.insts.iter().for_each(|&inst| graph[inst].block = block);
    let joined = &mut graph.blocks[block];
    joined.insts.extend(taken.insts);
    joined.end = taken.end;
    true
}
