//! Which lines the tests have run, and how often.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::sync::Arc;

use dargon_project::{Error, Options, Sources, Unit};
use dargon_vm::{LineCount, LineCounts};
use dgm_format::{Catalog, File, Function, Name, Role};
use foldhash::{HashMap, HashSet};
use unicode_width::UnicodeWidthStr;

use crate::commands::printable;

/// The counts of one unit's own code.
pub struct Coverage<'w> {
    sources: &'w Sources,
    /// Every line that has code, none of them counted.
    lines: Vec<LineCount>,
    pub counts: Arc<LineCounts>,
}

/// Each line that has code with its count, by the path that messages show.
pub type Files = BTreeMap<String, BTreeMap<u32, u64>>;

impl<'w> Coverage<'w> {
    /// What counts is the program as `dargon run` compiles it. That leaves out the tests with all that is nested in
    /// them, and has the entry file's statements, which no test runs.
    pub fn of(unit: &'w Unit, options: &Options) -> Result<Self, Error> {
        let (sources, program) = (&unit.sources, unit.compile_without_tests(options)?.link()?);
        let (package, is_project) = (Name::from(sources.name()), sources.project.is_some());
        // A project without `src/` has its `tests/` among its sources.
        let is_own =
            |file: &File| file.package == package && !(is_project && file.path.starts_with("tests/"));
        let place = |file: &File, function: &Function| {
            let is_nested = function.role != Role::TopLevel;
            (file.package.clone(), file.path.clone(), is_nested.then_some(function.header.position))
        };
        let functions = program.functions.iter().map(|(_, it)| (&program.files[it.header.file], it));
        let own = HashSet::from_iter(functions.filter(|it| is_own(it.0)).map(|it| place(it.0, it.1)));
        let is_wanted = move |file: &File, function: &Function| own.contains(&place(file, function));
        let listing = LineCounts::new(is_wanted.clone());
        listing.add(&program);
        let mut lines = listing.lines();
        drop_call_of_main(&mut lines, &program);
        Ok(Self { sources, lines, counts: LineCounts::new(is_wanted) })
    }
}

/// The compiler puts that call on the line of the function's header, which is no line that a test could run.
fn drop_call_of_main(lines: &mut Vec<LineCount>, program: &Catalog) {
    let is_main = |function: &Function| function.role == Role::Named && function.header.symbol.name == "main";
    let bodies = LineCounts::new(move |_, function| is_main(function));
    bodies.add(program);
    let written = bodies.lines();
    for (_, main) in program.functions.iter().filter(|(_, function)| is_main(function)) {
        let (file, line) = (&program.files[main.header.file], main.header.position.line);
        let is_header =
            |it: &LineCount| (&it.package, &it.path, it.line) == (&file.package, &file.path, line);
        if !written.iter().any(is_header) {
            lines.retain(|it| !is_header(it));
        }
    }
}

/// The programs of one project share files, whose counts are added up.
pub fn files<'c>(coverages: impl Iterator<Item = &'c Coverage<'c>>) -> Files {
    let mut files = Files::new();
    for Coverage { sources, lines, counts } in coverages {
        let counts = counts.lines();
        let counts = HashMap::from_iter(counts.iter().map(|it| ((&it.path, it.line), it.count)));
        for of_file in lines.chunk_by(|a, b| a.path == b.path) {
            let file = files.entry(sources.shown_path(&of_file[0].path)).or_default();
            for LineCount { path, line, .. } in of_file {
                *file.entry(*line).or_default() += counts.get(&(path, *line)).unwrap_or(&0);
            }
        }
    }
    files
}

pub fn summary(files: &Files) -> String {
    let (run, all) = (files.values().map(lines_run).sum(), files.values().map(BTreeMap::len).sum());
    if all == 0 {
        return "\nCoverage: there is no code but that of the tests".into();
    }
    let width = files.keys().map(|path| path.width()).max().unwrap_or(0);
    let mut text = format!("\nCoverage: {} of the lines ({run} of {all})", percentage(run, all));
    for (path, lines) in files {
        let padding = " ".repeat(width - path.width());
        _ = write!(
            text,
            "\n  {}{padding}  {:>6}",
            printable(path),
            percentage(lines_run(lines), lines.len())
        );
        if lines_run(lines) < lines.len() {
            _ = write!(text, "  not run: {}", gaps(lines));
        }
    }
    text
}

/// In the format of LCOV's trace files.
pub fn lcov(files: &Files) -> String {
    let mut text = String::new();
    for (path, lines) in files {
        _ = writeln!(text, "TN:\nSF:{}", path.replace(['\n', '\r'], "\u{FFFD}"));
        lines.iter().for_each(|(line, count)| _ = writeln!(text, "DA:{line},{count}"));
        _ = writeln!(text, "LF:{}\nLH:{}\nend_of_record", lines.len(), lines_run(lines));
    }
    text
}

fn lines_run(lines: &BTreeMap<u32, u64>) -> usize {
    lines.values().filter(|&&count| count > 0).count()
}

/// Rounded down, so that only all is 100%.
fn percentage(part: usize, all: usize) -> String {
    let thousandths = part * 1000 / all;
    format!("{}.{}%", thousandths / 10, thousandths % 10)
}

/// Such as `3, 7-12`. A range goes on over lines that have no code.
fn gaps(lines: &BTreeMap<u32, u64>) -> String {
    let lines = Vec::from_iter(lines);
    let range = |gap: &[(&u32, &u64)]| match gap {
        [] => None,
        [(only, _)] => Some(only.to_string()),
        [(first, _), .., (last, _)] => Some(format!("{first}-{last}")),
    };
    Vec::from_iter(lines.split(|&(_, &count)| count > 0).filter_map(range)).join(", ")
}
