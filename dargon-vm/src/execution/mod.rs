//! Execution: the interpreter and the JIT compiler, which both run ops, and the services that they share.

pub mod interpreter;
pub mod jit;
pub mod machine;
pub mod service;
