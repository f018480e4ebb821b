//! Scalar promotion: what a fast loop reads and writes at one place, such as a total in a global, goes
//! round in a register. The stores stay, so memory is right whenever the loop is left.

use foldhash::HashMap;

use crate::code::ssa::cfg::Loop;
use crate::code::ssa::{Cfg, End, Failure, Graph, Kind, Label, Value};

/// `load` is from a place that only stores which cover it can change.
pub fn promote(graph: &mut Graph, cfg: &Cfg, index: usize, body: &Loop, load: Value) {
    let Some(place) = graph.place_of(load).filter(|_| graph.resolve(load) == load) else { return };
    let (preheader, header, num) = (graph.fast_loops[index].preheader, body.blocks[0], place.access.num);
    let first = graph.add(preheader, Kind::Load(place.access), &[place.base], num.into(), Failure::Never);
    let mut at_end: HashMap<Label, Value> = [(preheader, first)].into_iter().collect();
    let mut params = Vec::new();
    for &block in &body.blocks {
        let mut current = match cfg.predecessors[block][..] {
            [from] => at_end[&from],
            _ => {
                params.push(graph.add_param(block, num));
                params[params.len() - 1]
            }
        };
        for inst in std::mem::take(&mut graph.blocks[block].insts) {
            match (graph[inst].kind, graph.place_of(inst)) {
                (Kind::Load(_), Some(read)) if read == place => {
                    graph.replace(inst, current);
                    continue;
                }
                (Kind::Store(_), Some(written)) if written.covers(place) => {
                    current = graph.add_reading(block, graph.resolve(graph[inst].args[1]), num);
                }
                _ => {}
            }
            graph.blocks[block].insts.push(inst);
        }
        at_end.insert(block, current);
    }
    for &param in &params {
        for &from in &cfg.predecessors[graph[param].block] {
            if let End::Jump(_, args) = &mut graph.blocks[from].end {
                args.push(at_end[&from]);
            }
        }
    }
    debug_assert_eq!(graph[params[0]].block, header);
    graph.fast_loops[index].promoted.push((params[0], place));
}
