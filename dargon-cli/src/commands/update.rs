//! `dargon update`

use dargon_project::{Members, Options, ProjectName, Upkeep, update_script};

use super::{Outcome, done, tell_changes};

/// Move dargon.lock to the highest versions that the project file allows
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon update\n  dargon update stats --dry-run")]
pub struct Update {
    /// The dependencies to update [default: all]
    names: Vec<ProjectName>,
    /// Say what would change, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Update a script that has a `(# project` header, and write its lock beside it as FILE.lock
    #[arg(long, value_name = "FILE", conflicts_with = "dry_run")]
    script: Option<std::path::PathBuf>,
}

impl Update {
    pub fn execute(self, options: &Options) -> Outcome {
        if let Some(script) = &self.script {
            return tell_changes(&update_script(script, &self.names, options)?);
        }
        let (changes, newer) = Upkeep::new(&Members::here()?, options)?.update(&self.names, self.dry_run)?;
        let status = tell_changes(&changes);
        newer.iter().try_for_each(|line| done(line).map(drop))?;
        if self.dry_run { done("This was a dry run: nothing has been written.") } else { status }
    }
}
