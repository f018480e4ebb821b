//! `dargon remove`

use dargon_project::{Editor, Options, ProjectName};

use super::selection::Member;
use super::{Outcome, tell_changes};

/// Remove dependencies from the project
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon remove stats")]
pub struct Remove {
    /// Their names in the project file
    #[arg(required = true)]
    names: Vec<ProjectName>,
    #[command(flatten)]
    member: Member,
}

impl Remove {
    pub fn execute(self, options: &Options) -> Outcome {
        tell_changes(&Editor::new(&self.member.project()?, options)?.remove(&self.names)?)
    }
}
