//! The dargon command.
