//! The language server, through its standard streams.

mod client;
mod diagnostics;
mod fixes;
mod hints;
mod navigation;
mod protocol;
mod workspaces;
mod writing;
