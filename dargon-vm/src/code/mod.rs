//! Code: from verified bytecode to optimised ops. Nothing here runs any of it.

pub mod analysis;
pub mod constant;
pub mod instance;
pub mod intrinsic;
pub mod lower;
pub mod op;
pub mod optimise;
pub mod program;
pub mod site;
