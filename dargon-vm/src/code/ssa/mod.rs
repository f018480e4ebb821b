//! The optimiser behind the JIT compiler. It turns a hot region's ops into a graph in static single
//! assignment (SSA) form, and improves that. No pass changes a result, a fault, or what was written before it.
//!
//! Most of the gain comes from *loop versioning*. An innermost loop is built twice:
//!
//! ```text
//!         ┌──────────▶ choice ◀─────────────────┐
//!         │              │   ╲                  │
//!     after a strip   preheader ─ a test ─▶ checked copy, for one pass
//!         │              │        fails
//!         └───────── fast loop ◀─┐
//!                        └───────┘
//! ```
//!
//! The preheader tests once what the fast loop would test on every pass. It may test more than the
//! program needs, since a failure only sends one pass through the checked copy. That pass often removes the
//! cause, as when it copies a shared array, so the choice then tries again, though ever more seldom.

mod alias;
mod build;
mod cfg;
mod counter;
mod fold;
mod graph;
pub mod kernel;
mod linear;
mod liveness;
mod passes;
mod range;
mod region;

pub use self::cfg::Cfg;
pub use self::counter::Counter;
pub use self::graph::*;
pub use self::linear::Linear;
pub use self::liveness::Liveness;
pub use self::range::Range;
pub use self::region::Region;
use crate::code::lower::Lowered;

/// A call passes this many slots in registers, and the rest in the new frame.
pub const ARGUMENT_REGISTERS: u32 = 5;

/// `None` if the graph grows too large.
pub fn graph_of(function: &Lowered, region: &Region, liveness: &Liveness, optimises: bool) -> Option<Graph> {
    let mut graph = build::build(function, region, liveness, optimises)?;
    if optimises {
        passes::optimise(&mut graph);
    }
    Some(graph)
}
