//! From source text to the syntax tree.

pub mod tree;

/// How deep brackets, blocks, prefix operators and types may nest.
pub const MAX_NESTING: usize = 1000;
