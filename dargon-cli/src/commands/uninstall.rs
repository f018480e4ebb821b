//! `dargon uninstall`

use std::path::PathBuf;

use dargon_project::Commands;

use super::{Outcome, done, printable};

/// Remove commands that `dargon install` has installed
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon uninstall planner\n  dargon uninstall tidy --from ~/bin")]
pub struct Uninstall {
    /// A command, or a project for all its commands
    #[arg(value_name = "NAME", required = true)]
    names: Vec<String>,
    /// The folder that holds the commands [default: DARGON_BIN, or else ~/.local/bin]
    #[arg(long, visible_alias = "to", value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    from: Option<PathBuf>,
}

impl Uninstall {
    pub fn execute(self) -> Outcome {
        done(&printable(&Commands::at(self.from)?.uninstall(&self.names)?.join("\n")))
    }
}
