//! `dargon lsp`

use std::io::{BufReader, stdin, stdout};
use std::process::ExitCode;

use dargon_project::Options;
use dargon_system::streams::{Reader, Writer};

use super::Outcome;
use crate::report;

/// Serve an editor over standard input and output, by the Language Server Protocol
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon lsp")]
pub struct Lsp {
    /// Some clients add this; there is no other way anyway
    #[arg(long, hide = true)]
    stdio: bool,
}

impl Lsp {
    pub fn execute(self, options: &Options) -> Outcome {
        let was_shut_down =
            dargon_lsp::serve(BufReader::new(Reader(stdin())), Writer::new(stdout()), options);
        Ok(if was_shut_down { ExitCode::SUCCESS } else { report::FAILED.into() })
    }
}
