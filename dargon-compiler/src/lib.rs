//! The Dargon compiler: source text to portable bytecode.
