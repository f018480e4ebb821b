//! Execution: the interpreter, the JIT compiler, the services that both call, and the run that drives them.
//!
//! The layer above sees only [`machine::Machine`] and [`native`], whose public functions are safe.

pub mod blueprint;
pub mod c;
mod interpreter;
mod jit;
pub mod machine;
pub mod native;
pub mod parcel;
pub mod profile;
mod run;
mod service;
pub mod tasks;

pub use jit::Jit;
pub use run::debug::{Hook, Moment};
pub use run::halt::{Depth, Halt, HaltedFrame};
pub use run::{Callee, KeptCallee, Progress, Suspension};
