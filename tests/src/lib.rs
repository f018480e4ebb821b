//! Dargon's program tests and end-to-end tests.
