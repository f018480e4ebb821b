//! The Dargon compiler: source text to portable bytecode.

pub mod diagnostic;
#[doc(hidden)]
pub mod emit;
mod encoding;
#[doc(hidden)]
pub mod format;
#[doc(hidden)]
pub mod highlight;
pub mod render;
pub mod source;
#[doc(hidden)]
pub mod syntax;
#[doc(hidden)]
pub mod typed;
