//! `dargon test`

mod runner;
mod transcript;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_compiler::render::Style;
use dargon_project::{Error, Event, Input, Options, Suite, shown};
use dgm_format::Module;
use runner::Runner;

use super::{Outcome, build, print, printable, write_output};
use crate::restrictions::Restrictions;
use crate::{report, stopping};

/// Run the `test` blocks of a project or a file
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  dargon test\n  dargon test tests/dates.dg --filter leap")]
pub struct Test {
    /// A project, a file or folder within one, or any .dg file [default: the project around the current folder]
    input: Option<PathBuf>,
    /// Run only the tests whose names contain this
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    filter: Option<String>,
    #[command(flatten)]
    restrictions: Restrictions,
}

/// A test that was chosen.
struct Case<'m> {
    /// Among all the module's tests.
    position: usize,
    name: &'m str,
    path: String,
    line: u32,
}

impl Test {
    pub fn execute(self, options: &Options) -> Outcome {
        let options = &self.restrictions.added_to(options);
        let suite = Suite::load(self.input.as_deref(), options)?;
        let modules = match &suite.input {
            Input::Sources(workspace) => build(workspace, Purpose::Test, options)?.modules,
            Input::Compiled { path, .. } => {
                return Err(Error::new(format!("`{}` is compiled, so it has no tests", shown(path)))
                    .help("test the project that it was made from"));
            }
        };
        self.restrictions.admit_c(&modules, &suite.input, options)?;
        let (cases, filtered_out) = self.choose(&suite, &modules);
        if cases.is_empty() {
            report::event(Event::Warning(&match &self.filter {
                Some(filter) if filtered_out > 0 => format!("no test's name contains `{filter}`"),
                _ => "there are no tests; write one as `test \"name\" { assert(…); }`".into(),
            }));
        }

        let mut runner = Runner::new(&modules, &suite.input, &self.restrictions)?;
        let mut failures = Vec::new();
        'files: for file in cases.chunk_by(|a, b| a.path == b.path) {
            show(&format!("{}\n", printable(&file[0].path)));
            for case in file {
                // The name comes first, so that a test that never ends can be told.
                show(&format!("  {} ... ", printable(case.name)));
                let failure = runner.run(case)?;
                show(&verdict(failure.is_none()));
                failures.extend(failure);
                if stopping::cause().is_some() {
                    break 'files;
                }
            }
        }
        failures.iter().for_each(|failure| report::say(&format!("\n{failure}")));
        if stopping::cause().is_some() {
            return Ok(report::FAILED.into());
        }

        let mut summary = format!("\n{} passed, {} failed", cases.len() - failures.len(), failures.len());
        if filtered_out > 0 {
            summary += &format!(", {filtered_out} filtered out");
        }
        let printed = print(&[summary])?;
        Ok(if failures.is_empty() { printed } else { ExitCode::from(report::FAILED) })
    }

    /// By file and line, with the number of those that the filter leaves out.
    fn choose<'m>(&self, suite: &Suite, modules: &'m [Module]) -> (Vec<Case<'m>>, usize) {
        let tests = modules.last().into_iter().flat_map(Module::tests).enumerate();
        let mut cases: Vec<_> = tests
            .filter(|(_, (_, file))| suite.covers(&file.path))
            .map(|(position, (header, file))| Case {
                position,
                name: &header.symbol.name,
                path: suite.input.shown_path(&file.package, &file.path),
                line: header.position.line,
            })
            .collect();
        cases.sort_by(|a, b| (&a.path, a.line).cmp(&(&b.path, b.line)));
        let all = cases.len();
        cases.retain(|case| case.name.contains(self.filter.as_deref().unwrap_or_default()));
        let filtered_out = all - cases.len();
        (cases, filtered_out)
    }
}

fn verdict(has_passed: bool) -> String {
    let (word, colour) = if has_passed { ("ok", 32) } else { ("FAILED", 31) };
    match report::style_for(&io::stdout()) {
        Style::Plain => format!("{word}\n"),
        Style::Colored => format!("\x1B[{colour}m{word}\x1B[0m\n"),
    }
}

/// If the output fails, the tests still decide the status, and the summary reports it.
fn show(progress: &str) {
    let _ = write_output(progress);
}
