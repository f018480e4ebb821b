//! Removes the parameters that only ever have one value, also where they pass it round a cycle.

use fixedbitset::FixedBitSet;

use crate::code::ssa::{Cfg, Graph, Value};

/// Each round finds one more link of a chain such as `c = b; b = a; a += 1;`.
const MAX_ROUNDS: usize = 32;

/// It assumes that each loop keeps the value that it is entered with, and takes that back wherever it proves false.
pub fn remove_trivial_params(graph: &mut Graph, cfg: &Cfg) {
    graph.refresh_all();
    let mut varies = FixedBitSet::with_capacity(graph.value_count());
    let mut same: Vec<Option<Value>> = vec![None; graph.value_count()];
    for round in 0.. {
        for &block in &cfg.order {
            for (position, &param) in graph.blocks[block].params.iter().enumerate() {
                let forward = cfg.predecessors[block].iter().filter(|&&from| !cfg.goes_back(from, block));
                let mut values = forward.map(|&from| meaning(&same, graph.passed(from)[position]));
                let is_given_up =
                    varies.contains(param.index()) || round == MAX_ROUNDS && cfg.is_header(block);
                same[param.index()] =
                    values.next().filter(|&first| !is_given_up && values.all(|other| other == first));
            }
        }
        let before = varies.count_ones(..);
        for &block in cfg.order.iter().filter(|&&block| cfg.is_header(block)) {
            for (position, &param) in graph.blocks[block].params.iter().enumerate() {
                let mut values =
                    cfg.predecessors[block].iter().map(|&from| meaning(&same, graph.passed(from)[position]));
                if same[param.index()].is_some_and(|assumed| values.any(|value| value != assumed)) {
                    varies.insert(param.index());
                }
            }
        }
        if varies.count_ones(..) == before {
            break;
        }
    }
    for &block in &cfg.order {
        for param in graph.blocks[block].params.clone() {
            graph.replace(param, meaning(&same, param));
        }
    }
    graph.retain_params(cfg, |param| same[param.index()].is_none());
    graph.refresh_all();
}

fn meaning(same: &[Option<Value>], value: Value) -> Value {
    same[value.index()].unwrap_or(value)
}
