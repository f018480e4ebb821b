//! The Dargon language server.
//!
//! ```text
//! message ─▶ Server ─▶ a handler ─▶ Program { Analysis } ─▶ the compiler's queries
//!               └─ Documents: the open files, whose text stands for the disk's
//! ```
//!
//! It translates, and knows nothing of the language itself. Its Rust items serve the `dargon` command alone.
#![doc(hidden)]

mod assist;
mod capabilities;
mod diagnostics;
mod documents;
mod fixes;
mod members;
mod navigation;
mod program;
mod server;
mod standard;
mod symbols;
mod text;
mod transport;

use std::io::{BufRead, Write};

use dargon_compiler::syntax::with_deep_stack;
use dargon_project::Options;

/// Serves one client until it says `exit` or goes away. Tells whether it had asked for `shutdown` first.
pub fn serve(
    input: impl BufRead + Send + 'static,
    output: impl Write + Send + 'static,
    options: &Options,
) -> bool {
    let messages = transport::receive(input);
    // Nobody would see the question, and the server would wait for its answer.
    let mut options = Options { may_prompt: false, ..*options };
    // Nor does it wait for the `$`s of a dependency.
    options.evaluation.is_on = false;
    with_deep_stack(move || server::Server::new(Box::new(output), options).run(&messages))
}
