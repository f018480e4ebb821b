//! `dargon completions`

use clap::CommandFactory;
use clap_complete::Shell;

use super::{Outcome, output};
use crate::CommandLine;

/// Print a script that lets a shell complete commands and options
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  source <(dargon completions bash)\n  dargon completions fish | source")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Outcome {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut CommandLine::command(), "dargon", &mut script);
        output(&String::from_utf8_lossy(&script))
    }
}
