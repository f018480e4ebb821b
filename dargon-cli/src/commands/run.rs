//! `dargon run`

use std::path::PathBuf;

use dargon_project::{Input, Options};

use super::{Outcome, program};
use crate::execute;
use crate::restrictions::Restrictions;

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
    #[command(flatten)]
    restrictions: Restrictions,
}

impl Run {
    pub fn execute(self, options: &Options) -> Outcome {
        let options = &self.restrictions.added_to(options);
        let input = Input::load(self.input.as_deref(), options)?;
        let program = program(&input, |workspace| workspace.compile_to_run(options))?;
        execute::program(&program.modules, self.args, &input, &self.restrictions)
    }
}
