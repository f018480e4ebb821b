//! Code: from verified bytecode to optimised ops. Nothing here runs any of it.
//!
//! This layer is a compiler. It cannot touch raw memory, but what it makes is trusted: the layer above
//! runs ops without checking them again.
#![forbid(unsafe_code)]

pub mod analysis;
pub mod constant;
pub mod copies;
pub mod coverage;
pub mod debug;
pub mod instance;
pub mod intrinsic;
pub mod known;
mod listing;
pub mod lower;
pub mod op;
pub mod optimise;
pub mod program;
pub mod site;
#[cfg(feature = "jit")]
pub mod ssa;
