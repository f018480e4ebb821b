//! `dargon compile`

use std::path::{Path, PathBuf};

use dargon_project::{Input, Options, output_file, shown, write_modules};

use super::{Outcome, done, program};

/// Write a program and its dependencies as one .dgm file that `dargon run` can run
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon compile\n  dargon compile report.dg -o report.dgm")]
pub struct Compile {
    /// A .dg file, a project, or - for standard input [default: the project around the current folder]
    input: Option<PathBuf>,
    /// The file to write, or a folder for it [default: a project's dist/NAME.dgm, or FILE.dgm for FILE.dg]
    #[arg(short, long, value_name = "PATH")]
    output: Option<PathBuf>,
}

impl Compile {
    pub fn execute(self, options: &Options) -> Outcome {
        let input = Input::load(self.input.as_deref(), options)?;
        let program = program(&input, options)?;
        program.link()?;
        let (folder, name) = self.default_output(&input);
        let file = output_file(self.output.as_deref(), &folder, &format!("{name}.dgm"));
        write_modules(&file, &program.modules)?;
        done(&format!("Compiled {}", shown(&file)))
    }

    /// A file that is named gives its name to the output, also within a project.
    fn default_output(&self, input: &Input) -> (PathBuf, String) {
        let project = match input {
            Input::Sources(workspace) => workspace.sources.project.as_ref(),
            Input::Compiled { .. } => None,
        };
        let is_project_file = |path: &Path| project.is_some_and(|it| it.file.file_name() == path.file_name());
        let file = self.input.as_deref().filter(|path| path.is_file() && !is_project_file(path));
        let stem = file.and_then(Path::file_stem).map(|stem| stem.to_string_lossy().into_owned());
        match project {
            Some(project) => {
                (project.folder.join("dist"), stem.unwrap_or_else(|| project.manifest.name.to_string()))
            }
            None => (
                file.and_then(Path::parent).unwrap_or(Path::new("")).into(),
                stem.unwrap_or_else(|| "main".into()),
            ),
        }
    }
}
