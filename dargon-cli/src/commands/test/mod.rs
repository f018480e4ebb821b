//! `dargon test`

mod transcript;

use std::io;
use std::path::PathBuf;
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_compiler::render::Style;
use dargon_project::{Error, Event, Input, Options, Suite, shown};
use dargon_std::Supplier;
use dargon_vm::{Stop, Streams};
use dgm_format::Module;
use transcript::Transcript;

use super::{Outcome, build, print, printable, write_output};
use crate::restrictions::Restrictions;
use crate::stopping::LastResort;
use crate::{execute, report};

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
        let suite = Suite::load(self.input.as_deref(), options)?;
        let modules = match &suite.input {
            Input::Sources(workspace) => build(workspace, Purpose::Test, options)?.modules,
            Input::Compiled { path, .. } => {
                return Err(Error::new(format!("`{}` is compiled, so it has no tests", shown(path)))
                    .help("test the project that it was made from"));
            }
        };
        let (cases, filtered_out) = self.choose(&suite, &modules);
        if cases.is_empty() {
            report::event(Event::Warning(&match &self.filter {
                Some(filter) if filtered_out > 0 => format!("no test's name contains `{filter}`"),
                _ => "there are no tests; write one as `test \"name\" { assert(…); }`".into(),
            }));
        }

        let mut failures = Vec::new();
        for file in cases.chunk_by(|a, b| a.path == b.path) {
            show(&format!("{}\n", printable(&file[0].path)));
            for case in file {
                // The name comes first, so that a test that never ends can be told.
                show(&format!("  {} ... ", printable(case.name)));
                let failure = run(case, &modules, &suite.input, &self.restrictions)?;
                show(&verdict(failure.is_none()));
                failures.extend(failure);
            }
        }
        failures.iter().for_each(|failure| report::say(&format!("\n{failure}")));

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

/// Runs a test in a VM of its own, and explains its failure if it fails.
fn run(
    case: &Case,
    modules: &[Module],
    input: &Input,
    restrictions: &Restrictions,
) -> Result<Option<String>, Error> {
    let transcript = Transcript::default();
    let natives = restrictions.confine(dargon_std::natives_reading(Vec::new(), io::empty()));
    let mut vm = execute::vm_with(natives, Streams::new(transcript.clone(), transcript.clone()));
    let linked = execute::load(&mut vm, &mut Supplier::default(), modules).map_err(execute::refused)?;
    let _last_resort = restrictions.timeout.map(LastResort::after);
    vm.set_limits(restrictions.limits());
    let test = linked.last().map(|own| own.starts.tests[case.position]);
    let starts = linked.iter().flat_map(|module| &module.starts.initialisers).copied().chain(test);
    let why = match starts.into_iter().try_for_each(|function| vm.start(function)) {
        Ok(()) => return Ok(None),
        Err(Stop::Failed(mut failure)) => {
            execute::show_paths(&mut failure, input);
            report::failure_text(&failure, &input.shown_sources())
        }
        Err(Stop::Exit(status)) => format!("error: it called `os.exit({status})` before its end"),
        Err(_) => "error: it stopped before its end".into(),
    };
    let mut text = format!("---- {} ({}:{})\n{why}", printable(case.name), case.path, case.line);
    if let Some(output) = transcript.text() {
        text += &format!("\n\nIt printed:\n{}", output.trim_end_matches('\n'));
    }
    Ok(Some(text))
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
