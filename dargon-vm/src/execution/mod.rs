//! Execution: the interpreter, the JIT compiler, the services that both call, and the run that drives them.
//!
//! The layer above sees only [`machine::Machine`] and [`native`], whose public functions are safe.

mod interpreter;
mod jit;
pub mod machine;
pub mod native;
mod run;
mod service;

pub use jit::Jit;
pub use run::Callee;
