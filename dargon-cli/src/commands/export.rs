//! `dargon export`

use std::path::PathBuf;

use dargon_compiler::Purpose;
use dargon_project::{Baseline, Exporter, Options, Project, Workspace, shown};

use super::{Outcome, build, done};

/// Write a project as a versioned module that others can depend on
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon export\n  dargon export shapes -o planner/modules/")]
pub struct Export {
    /// A project's folder or .dgprj file [default: the project around the current folder]
    project: Option<PathBuf>,
    /// The file to write, or a folder for it [default: the project's dist/NAME-VERSION.dgm]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Compare the API with this module [default: the previous version in the output's folder]
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// Export even if the version promises more compatibility than there is
    #[arg(long)]
    force: bool,
}

impl Export {
    pub fn execute(self, options: &Options) -> Outcome {
        let project = Project::find(self.project.as_deref())?;
        let build = build(&Workspace::of_project(&project, options)?, Purpose::Library, options)?;
        let baseline = if self.force {
            Baseline::Nothing
        } else {
            self.against.map_or(Baseline::Previous, Baseline::File)
        };
        let exporter = Exporter::new(&project, self.output.as_deref());
        exporter.write(&build, baseline, options)?;
        done(&format!("Exported {}", shown(&exporter.file)))
    }
}
