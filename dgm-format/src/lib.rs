//! Dargon's portable bytecode, its verifier and its module file.
