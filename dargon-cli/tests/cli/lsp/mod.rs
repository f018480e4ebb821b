//! The language server, through its standard streams.

mod client;
mod diagnostics;
mod navigation;
mod protocol;
mod writing;
