//! `dargon test`
//!
//! ```text
//! Suite ─plan─▶ cases ─schedule─▶ a runner on each thread ─▶ verdicts ─▶ the report, JUnit, coverage
//! ```

mod coverage;
mod examples;
mod junit;
mod plan;
mod progress;
mod reach;
mod runner;
mod schedule;
mod transcript;
mod verdict;

use std::num::NonZero;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;
use std::{env, io};

use clap::ValueHint;
use coverage::Coverage;
use dargon_project::{Error, Event, Options, Suite, check_report_path, journal};
use plan::Plan;
use progress::Progress;
use reach::Reach;
use runner::Runner;
use verdict::{Record, Verdict};

use super::selection::Selection;
use super::{Outcome, print};
use crate::restrictions::Restrictions;
use crate::{report, stopping};

/// Run the `test` blocks of a project or a file, and the examples in its doc comments
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  dargon test\n  dargon test tests/dates.dg --filter leap\n  dargon test --coverage --junit report.xml"
)]
pub struct Test {
    /// A project, a file or folder within one, or any .dg file [default: the project around the current folder]
    input: Option<PathBuf>,
    /// Run only the tests whose names contain this
    #[arg(long, value_name = "TEXT", allow_hyphen_values = true)]
    filter: Option<String>,
    /// Show the tests' places and names, and run none
    #[arg(long, conflicts_with_all = ["coverage", "lcov", "junit"])]
    list: bool,
    /// Also show what the tests that pass have printed
    #[arg(long)]
    show_output: bool,
    /// Run at most this many tests at once [default: one for each core]
    #[arg(long, short, value_name = "N")]
    jobs: Option<NonZero<usize>>,
    /// Run side by side even the tests that reach files, the network or other programs
    #[arg(long)]
    parallel: bool,
    /// Show how many of each file's lines the tests have run, and which they have not
    #[arg(long)]
    coverage: bool,
    /// Like --coverage, and write each line's count in the LCOV format
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    lcov: Option<PathBuf>,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    junit: Option<PathBuf>,
    /// Test again whenever a source changes
    #[arg(long)]
    pub watch: bool,
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    restrictions: Restrictions,
}

impl Test {
    pub fn execute(self, options: &Options) -> Outcome {
        self.junit.iter().try_for_each(|path| check_report_path(path, &["xml"], "<?xml"))?;
        self.lcov.iter().try_for_each(|path| check_report_path(path, &["info", "lcov"], "TN:"))?;
        let options = &self.restrictions.added_to(options);
        let (is_counted, mut suites) = (self.coverage || self.lcov.is_some(), Vec::new());
        for input in self.selection.inputs(self.input.as_deref())? {
            suites.append(&mut Suite::load_all(input.as_deref(), is_counted, options)?);
        }
        let filter = self.filter.as_deref().unwrap_or_default();
        let plans: Vec<_> =
            suites.iter().map(|it| Plan::of(it, filter, options)).collect::<Result<_, _>>()?;
        let cases = Vec::from_iter(plans.iter().flat_map(|plan| &plan.cases));
        let filtered_out = plans.iter().map(|plan| plan.filtered_out).sum();
        if cases.is_empty() {
            report::event(Event::Warning(&match filtered_out {
                0 => "there are no tests; write one as `test \"name\" { assert(…); }`".into(),
                _ => format!("no test's name contains `{filter}`"),
            }));
        }
        if self.list {
            let lines =
                Vec::from_iter(cases.iter().map(|it| format!("{}:{}: {}", it.path, it.line, it.title())));
            return if lines.is_empty() { Ok(ExitCode::SUCCESS) } else { print(&lines) };
        }

        let admit = |plan: &Plan| self.restrictions.admit_c(&plan.modules, plan.input, options);
        plans.iter().try_for_each(admit)?;
        let coverages = plans.iter().map(|it| is_counted.then(|| Coverage::of(it.unit, options)).transpose());
        let coverages: Vec<_> = coverages.collect::<Result<_, _>>()?;
        let (start, mut records) = (Instant::now(), Vec::new());
        for (plan, coverage) in plans.iter().zip(&coverages).take_while(|_| stopping::cause().is_none()) {
            // Each project has C libraries of its own.
            admit(plan)?;
            records.append(&mut self.run(plan, coverage.as_ref())?);
        }
        let time = start.elapsed();
        // Under `--watch`, a signal means that these results are out of date.
        if stopping::cause().is_none() || !journal::is_kept() {
            records.iter().filter_map(Record::explanation).for_each(|text| report::say(&format!("\n{text}")));
        }
        if stopping::cause().is_some() {
            return Ok(report::FAILED.into());
        }

        let files = coverage::files(coverages.iter().flatten());
        let summaries =
            [is_counted.then(|| coverage::summary(&files)), Some(progress::summary(&records, filtered_out))];
        let printed = print(&Vec::from_iter(summaries.into_iter().flatten()))?;
        let are_saved = save(self.junit.as_deref(), || junit::document(&records, time))
            & save(self.lcov.as_deref(), || Ok(coverage::lcov(&files).into()));
        let has_failed = records.iter().any(|record| matches!(record.verdict, Verdict::Failed(_)));
        Ok(if has_failed || !are_saved { report::FAILED.into() } else { printed })
    }

    /// The records are in the order of the cases. A signal cuts them short.
    fn run<'p>(&self, plan: &'p Plan, coverage: Option<&Coverage>) -> Result<Vec<Record<'p>>, Error> {
        let mut reaches = reach::of_cases(plan)?;
        if self.parallel {
            reaches.fill(Reach::Nothing);
        }
        let jobs = self.jobs.map_or_else(dargon_vm::cores, NonZero::get);
        let mut progress = Progress::begin(&plan.cases, self.show_output);
        let Plan { modules, cases, .. } = plan;
        let counts = coverage.map(|it| &it.counts);
        let worker = || {
            let mut runner = Runner::new(modules, &self.restrictions, counts);
            move |index: usize| runner.run(&cases[index])
        };
        let run = || schedule::run(&reaches, jobs, worker, |index, ran| progress.add(index, ran));
        within(plan.input.project_folder(), run)?;
        Ok(progress.end().map(|(case, ran)| Record::of(case, ran, plan.input)).collect())
    }
}

/// Writes a report if it was asked for. False if that fails.
fn save(path: Option<&Path>, content: impl FnOnce() -> io::Result<Vec<u8>>) -> bool {
    let Some(path) = path else { return true };
    let content = content().map_err(|why| Error::cannot("write", path, why));
    let written = content.and_then(|bytes| dargon_project::write(path, &bytes));
    written.inspect_err(|error| report::diagnostics(&error.diagnostics, &error.sources)).is_ok()
}

/// Does some work in a folder, and comes back: messages show paths from where `dargon` was started.
fn within(folder: Option<&Path>, work: impl FnOnce()) -> Result<(), Error> {
    let enter =
        |folder: &Path| env::set_current_dir(folder).map_err(|why| Error::cannot("enter", folder, why));
    let start = env::current_dir().ok();
    folder.map(enter).transpose()?;
    work();
    start.as_deref().map_or(Ok(()), enter)
}
