//! Dead store elimination, within a block.

use foldhash::HashSet;

use crate::code::ssa::alias::Write;
use crate::code::ssa::{Graph, Kind, Value};

/// Keeps the pass linear.
const MAX_UNREAD: usize = 32;

/// A store is dead if another covers it before any load might read it, and before anything can fail.
pub fn remove_dead_stores(graph: &mut Graph) {
    for block in 0..graph.blocks.len() {
        let (mut unread, mut dead): (Vec<(Value, _)>, HashSet<Value>) = Default::default();
        for &inst in &graph.blocks[block].insts {
            match (graph[inst].kind, graph.place_of(inst)) {
                (Kind::Load(_), Some(read)) => {
                    unread.retain(|&(_, place)| !graph.may_change(Write::At(place), read))
                }
                (_, Some(written)) => {
                    dead.extend(
                        unread.extract_if(.., |(_, place)| written.covers(*place)).map(|(store, _)| store),
                    );
                    unread.push((inst, written));
                    unread.drain(..unread.len().saturating_sub(MAX_UNREAD));
                }
                _ if graph[inst].can_fail() => unread.clear(),
                _ => {}
            }
        }
        graph.blocks[block].insts.retain(|inst| !dead.contains(inst));
    }
}
