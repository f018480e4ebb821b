//! The passes over a graph, and their order.

mod blocks;
mod dead;
mod hoist;
mod params;

mod pins;
mod predicate;
mod promote;
mod ranges;
mod redundancy;
mod select;
mod stores;
mod symbolic;

use super::{Cfg, Graph, kernel};

pub fn optimise(graph: &mut Graph) {
    let mut cfg = tidy(graph);
    if !graph.fast_loops.is_empty() {
        // Two arrays are compared only in the second round, when it is known which are the same value.
        for compares_arrays in [false, true] {
            hoist::hoist_invariants(graph, &cfg, compares_arrays);
            cfg = tidy(graph);
        }
        predicate::predicate_checks(graph, &cfg);
        cfg = tidy(graph);
        predicate::keep_strongest_tests(graph);
    }
    // From here on a check may be gone because of where its instruction is, so none is hoisted any more.
    ranges::remove_proven_checks(graph, &cfg);
    blocks::drop_unused_copies(graph);
    let cfg = tidy(graph);
    pins::defer_pins(graph, &cfg);
    blocks::join_straight_lines(graph, &cfg);
    stores::remove_dead_stores(graph);
    select::convert_branches(graph);
    let cfg = graph.cfg();
    dead::remove_dead_code(graph, &cfg);
    kernel::find_kernels(graph, &cfg);
}

/// Gives the graph's shape after it.
fn tidy(graph: &mut Graph) -> Cfg {
    let cfg = graph.cfg();
    params::remove_trivial_params(graph, &cfg);
    redundancy::remove_redundancy(graph, &cfg);
    let cfg = graph.cfg();
    params::remove_trivial_params(graph, &cfg);
    dead::remove_dead_code(graph, &cfg);
    cfg
}
