//! `dargon export`

use std::path::PathBuf;
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_project::{Api, Baseline, Build, Error, Exporter, Options, Project, Unit, shown};

use super::selection::Selection;
use super::{Outcome, build};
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
        let projects =
            inputs.iter().map(|input| Project::find(input.as_deref())).collect::<Result<Vec<_>, _>>()?;
        // One member that is refused keeps all from being written.
        let checked =
            projects.iter().map(|project| self.check(project, options)).collect::<Result<Vec<_>, _>>()?;
        let is_whole_workspace = projects.len() > 1 && !self.selection.names_members();
        for Checked { project, exporter, build, compared } in checked {
            let name = &project.manifest.name;
            if is_whole_workspace && is_application(project, &build)? {
                report::say(&format!("Skipped {name}, a program that exports nothing"));
                continue;
            }
            exporter.write(&build, options)?;
            if let Some(place) = compared {
                report::say(&format!("Compared with {place}"));
            } else if !self.force {
                report::say(&format!("Found no earlier release of {name} to compare with"));
            }
            report::say(&format!("Exported {}", shown(&exporter.file)));
        }
        Ok(ExitCode::SUCCESS)
    }

    fn check<'p>(&self, project: &'p Project, options: &Options) -> Result<Checked<'p>, Error> {
        let unit = Unit::of_project(project, options)?;
        let build = build(&unit, Purpose::Library, options)?;
        let baseline = if self.force {
            Baseline::Nothing
        } else {
            self.against.clone().map_or(Baseline::Previous, Baseline::File)
        };
        let exporter = Exporter::new(project, self.output.as_deref());
        let compared = exporter.check(&build, &unit.graph, baseline, options)?;
        Ok(Checked { project, exporter, build, compared })
    }
}

/// A project whose version number has been found honest.
struct Checked<'p> {
    project: &'p Project,
    exporter: Exporter<'p>,
    build: Build,
    /// The place of the release that it was compared with.
    compared: Option<String>,
}

fn is_application(project: &Project, build: &Build) -> Result<bool, Error> {
    let exports_nothing = |module| Api::of(module).is_ok_and(|api| api.exports().is_empty());
    Ok(!project.programs()?.is_empty() && build.modules.last().is_some_and(exports_nothing))
}
