//! `dargon export`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_project::{Baseline, Error, Exporter, Options, Project, Unit, shown};

use super::selection::Selection;
use super::{Outcome, build, done};
use crate::report;

/// Write a project as a versioned module that others can depend on
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon export\n  dargon export shapes -o planner/modules/")]
pub struct Export {
    /// A project's folder or .dgprj file [default: the project around the current folder]
    project: Option<PathBuf>,
    /// The file to write, or a folder for it [default: the project's dist/NAME-VERSION.dgm]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
    /// Compare the API with this module [default: the previous release in the repository's tags or in a folder]
    #[arg(long, value_name = "FILE")]
    against: Option<PathBuf>,
    /// Export even if the version promises more compatibility than there is
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    selection: Selection,
}

impl Export {
    pub fn execute(mut self, options: &Options) -> Outcome {
        let inputs = self.selection.inputs(self.project.as_deref())?;
        if inputs.len() > 1 {
            let is_module_file =
                |path: &PathBuf| path.extension().is_some_and(|extension| extension == "dgm");
            if self.against.is_some() || self.output.as_ref().is_some_and(is_module_file) {
                return Err(Error::new("one module file cannot stand for several members")
                    .help("name one of them with `-p NAME`"));
            }
            self.output = self.output.map(|folder| folder.join(""));
        }
        inputs.iter().try_for_each(|input| self.export(input.as_deref(), options).map(drop))?;
        Ok(ExitCode::SUCCESS)
    }

    fn export(&self, input: Option<&Path>, options: &Options) -> Outcome {
        let project = Project::find(input)?;
        let unit = Unit::of_project(&project, options)?;
        let build = build(&unit, Purpose::Library, options)?;
        let baseline = if self.force {
            Baseline::Nothing
        } else {
            self.against.clone().map_or(Baseline::Previous, Baseline::File)
        };
        let exporter = Exporter::new(&project, self.output.as_deref());
        let compared = exporter.check(&build, &unit.graph, baseline, options)?;
        exporter.write(&build, options)?;
        if let Some(place) = compared {
            report::say(&format!("Compared with {place}"));
        } else if !self.force {
            report::say(&format!("Found no earlier release of {} to compare with", project.manifest.name));
        }
        done(&format!("Exported {}", shown(&exporter.file)))
    }
}
