//! `dargon update`

use dargon_project::{Editor, Options, Project, ProjectName};

use super::{Outcome, tell_changes};

/// Move dargon.lock to the highest versions that the project file allows
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon update\n  dargon update stats")]
pub struct Update {
    /// The dependencies to update [default: all]
    names: Vec<ProjectName>,
}

impl Update {
    pub fn execute(self, options: &Options) -> Outcome {
        tell_changes(&Editor::new(&Project::find(None)?, options)?.update(&self.names)?)
    }
}
