//! The report on standard output. Its lines keep the order of the tests, in whatever order those end.

use std::collections::BTreeMap;
use std::io;

use dargon_compiler::render::Style;

use super::plan::Case;
use super::verdict::{Ran, Record, Verdict};
use crate::commands::{printable, write_output};
use crate::{report, stopping};

pub struct Progress<'p> {
    cases: &'p [Case],
    shows_output: bool,
    shown: Vec<Ran>,
    /// Those that have ended before an earlier one.
    early: BTreeMap<usize, Ran>,
    is_stopped: bool,
}

impl<'p> Progress<'p> {
    pub fn begin(cases: &'p [Case], shows_output: bool) -> Self {
        let progress =
            Self { cases, shows_output, shown: Vec::new(), early: BTreeMap::new(), is_stopped: false };
        progress.announce();
        progress
    }

    pub fn add(&mut self, index: usize, mut ran: Ran) {
        if !self.shows_output && !matches!(ran.verdict, Verdict::Failed(_)) {
            ran.output = None;
        }
        self.early.insert(index, ran);
        while !self.is_stopped
            && let Some(ran) = self.early.remove(&self.shown.len())
        {
            show(&ending(&ran));
            self.shown.push(ran);
            self.is_stopped = stopping::cause().is_some();
            self.announce();
        }
    }

    pub fn end(self) -> impl Iterator<Item = (&'p Case, Ran)> {
        self.cases.iter().zip(self.shown)
    }

    /// The name comes first, so that a test that never ends can be told.
    fn announce(&self) {
        let (done, rest) = self.cases.split_at(self.shown.len());
        let Some(next) = rest.first().filter(|_| !self.is_stopped) else { return };
        if done.last().is_none_or(|last| last.path != next.path) {
            show(&format!("{}\n", printable(&next.path)));
        }
        show(&format!("  {} ... ", next.title()));
    }
}

fn ending(ran: &Ran) -> String {
    let mut text = match &ran.verdict {
        Verdict::Failed(_) => return coloured("FAILED", 31) + "\n",
        Verdict::Passed => coloured("ok", 32) + "\n",
        Verdict::Skipped(reason) if reason.is_empty() => coloured("skipped", 33) + "\n",
        Verdict::Skipped(reason) => {
            format!("{}: {}\n", coloured("skipped", 33), printable(reason).replace('\n', " "))
        }
    };
    text.extend(ran.output.iter().flat_map(|output| output.lines()).flat_map(|line| ["    ", line, "\n"]));
    text
}

fn coloured(word: &str, colour: u8) -> String {
    match report::style_for(&io::stdout()) {
        Style::Plain => word.into(),
        Style::Colored => format!("\x1B[{colour}m{word}\x1B[0m"),
    }
}

/// If the output fails, the tests still decide the status, and the summary reports it.
fn show(progress: &str) {
    let _ = write_output(progress);
}

pub fn summary(records: &[Record], filtered_out: usize) -> String {
    let passed = records.iter().filter(|it| matches!(it.verdict, Verdict::Passed)).count();
    let skipped = records.iter().filter(|it| matches!(it.verdict, Verdict::Skipped(_))).count();
    let mut summary = format!("\n{passed} passed, {} failed", records.len() - passed - skipped);
    for (count, what) in [(skipped, "skipped"), (filtered_out, "filtered out")] {
        if count > 0 {
            summary += &format!(", {count} {what}");
        }
    }
    summary
}
