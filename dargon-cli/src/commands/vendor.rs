//! `dargon vendor`

use dargon_project::{Members, Options, Upkeep, shown};

use super::{Outcome, done};

/// Copy the dependencies into vendor/, so that building needs no network, git or cache
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon vendor\n  dargon test --locked --offline")]
pub struct Vendor {}

impl Vendor {
    pub fn execute(self, options: &Options) -> Outcome {
        let members = Members::here()?;
        let mut lines = Upkeep::new(&members, options)?.vendor()?;
        lines.push(format!(
            "Wrote {}. Commit it along with dargon.lock.",
            shown(&members.folder.join("vendor"))
        ));
        done(&lines.join("\n"))
    }
}
