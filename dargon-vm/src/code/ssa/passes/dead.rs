//! Dead code elimination.

use fixedbitset::FixedBitSet;

use crate::code::ssa::{Cfg, End, Graph, Kind, Value};

pub fn remove_dead_code(graph: &mut Graph, cfg: &Cfg) {
    let mut pending: Vec<Value> = Vec::new();
    for &block in &cfg.order {
        pending.extend(graph.blocks[block].insts.iter().filter(|&&inst| graph[inst].has_effect()));
        if !matches!(graph.blocks[block].end, End::Jump(..)) {
            pending.extend(graph.blocks[block].end.inputs().into_iter().map(|input| *input));
        }
    }
    let mut live = FixedBitSet::with_capacity(graph.value_count());
    while let Some(value) = pending.pop() {
        match graph[value].kind {
            _ if live.put(value.index()) => {}
            Kind::Param => pending.extend(graph.incoming(cfg, value)),
            _ => pending.extend(graph[value].inputs().map(|input| *input)),
        }
    }
    graph.retain_params(cfg, |param| live.contains(param.index()));
    cfg.order.iter().for_each(|&block| graph.blocks[block].insts.retain(|inst| live.contains(inst.index())));
}
