//! The Dargon compiler: source text to portable bytecode. It does no I/O.
//!
//! ```text
//! Source ─syntax─▶ syntax tree ─check─▶ typed tree ─emit─▶ bytecode ─evaluate─▶ Module
//! ```

mod check;
mod compiler;
#[doc(hidden)]
pub mod debug;
pub mod diagnostic;
#[doc(hidden)]
pub mod doc_comment;
#[doc(hidden)]
pub mod emit;
#[doc(hidden)]
pub mod evaluate;
#[doc(hidden)]
pub mod examples;
mod excerpt;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod highlight;
mod libraries;
mod lint;
#[doc(hidden)]
pub mod query;
pub mod render;
#[doc(hidden)]
pub mod session;
pub mod source;
mod stored_reals;
#[doc(hidden)]
pub mod syntax;
#[doc(hidden)]
pub mod task_writes;
mod typed;

#[doc(hidden)]
pub use compiler::{Compilation, Compiler, Package, Purpose, includes, is_script};
#[doc(hidden)]
pub use libraries::StandardLibrary;
