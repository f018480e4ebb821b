//! The Dargon virtual machine.
