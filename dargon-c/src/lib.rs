//! Runs Dargon code inside a C program, by way of `dargon-embed`. `include/dargon.h` is generated from this crate.
//!
//! No panic leaves it. A null pointer, text that is not UTF-8 and a value of no known kind are errors. Beyond that,
//! each function trusts its caller as its `# Safety` says.

mod builder;
mod data;
mod error;
mod pointer;
mod script;
mod value;

pub use builder::*;
pub use error::*;
pub use script::*;
pub use value::*;
