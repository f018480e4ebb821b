//! Removes a pin and its unpin where nothing between them could look at the count.

use crate::code::ssa::{Graph, Kind, Value};

pub fn remove_unseen_pins(graph: &mut Graph) {
    for block in 0..graph.blocks.len() {
        let (mut open, mut unseen): (Vec<Value>, Vec<Value>) = Default::default();
        for &inst in &graph.blocks[block].insts {
            let pin = open.iter().rposition(|&pin| graph[pin].args == graph[inst].args);
            match (graph[inst].kind, pin) {
                (Kind::Count(-1), _) => open.push(inst),
                (Kind::Count(_), Some(pin)) => unseen.extend([open.remove(pin), inst]),
                _ if graph[inst].can_fail() => open.clear(),
                _ => {}
            }
        }
        graph.blocks[block].insts.retain(|inst| !unseen.contains(inst));
    }
}
