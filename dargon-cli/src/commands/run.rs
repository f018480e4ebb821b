//! `dargon run`

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dargon_project::{Input, Options, names_project};

use super::selection::Member;
use super::{Outcome, program};
use crate::restrictions::Restrictions;
use crate::{execute, profile, report};

/// Run a file, a project or a compiled program
#[derive(clap::Args)]
#[command(override_usage = "dargon run [OPTIONS] [INPUT] [ARGS]...\n       dargon FILE.dg [ARGS]...")]
#[command(
    after_help = "Examples:\n  dargon run report.dg sales.csv\n  dargon run -- --verbose\n  dargon run --sandbox --timeout 5 --max-memory 64M untrusted.dgm"
)]
pub struct Run {
    /// A .dg file, a project, a compiled .dgm, or - for standard input [default: the project around the current folder]
    input: Option<PathBuf>,
    /// For the program: all that follows INPUT or --
    #[arg(last = true)]
    args: Vec<String>,
    /// Which of the project's programs to run [default: the one at its entry]
    #[arg(long, value_name = "NAME")]
    program: Option<String>,
    /// Draw a flame graph in this file, and list the lines that work, wait and copy most
    #[arg(long, value_name = "FILE.svg", value_parser = profile::svg_path)]
    profile: Option<PathBuf>,
    /// Stop the program and run it again whenever a source changes
    #[arg(long)]
    pub watch: bool,
    #[command(flatten)]
    member: Member,
    #[command(flatten)]
    restrictions: Restrictions,
}

impl Run {
    pub fn execute(mut self, options: &Options) -> Outcome {
        self.input = self.member.program(self.input)?;
        let options = &self.restrictions.added_to(options);
        let input = Input::load_program(self.input.as_deref(), self.program.as_deref(), options)?;
        let program = program(&input, |unit| unit.compile_to_run(options))?;
        self.restrictions.admit_c(&program.modules, &input, options)?;
        name_program(self.input.as_deref(), &input);
        let Some(path) = &self.profile else {
            return execute::program(&program.modules, self.args, &input, &self.restrictions);
        };
        let session = profile::Session::start(path)?;
        let attach = |vm: &mut _| session.attach(vm);
        let status =
            execute::prepared_program(&program.modules, self.args, &input, &self.restrictions, attach)?;
        Ok(if session.finish(&input) || status != ExitCode::SUCCESS { status } else { report::FAILED.into() })
    }
}

/// It gets the name of the file at `path`, or else that of the project's program.
pub fn name_program(path: Option<&Path>, input: &Input) {
    let file = path.filter(|path| path.is_file() && !names_project(path)).and_then(Path::file_name);
    let name = file.map(|name| name.to_string_lossy().into()).or_else(|| input.program_name());
    name.into_iter().for_each(dargon_system::program_name::set);
}
