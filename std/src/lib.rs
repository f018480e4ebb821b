//! Dargon's standard library.
