//! What a profile calls functions, lines and amounts.

use std::collections::{HashMap, HashSet};
use std::time::Duration;

use dargon_compiler::source::Source;
use dargon_project::Input;
use dargon_vm::profile::{Activity, Frame, FunctionName, Profile, Stack};
use dgm_format::FunctionId;

/// A line of source is cut to this many characters.
const SOURCE_WIDTH: usize = 60;

pub struct Names<'a> {
    profile: &'a Profile,
    /// Of each function's file, as messages show it.
    paths: HashMap<FunctionId, String>,
    /// How many of those files have each name.
    file_names: HashMap<String, usize>,
    sources: Vec<Source>,
}

/// What time can be spent in.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Worker {
    Function(FunctionId),
    Compiler,
    /// The VM outside any call, as when it passes values to a task or takes a request.
    Vm,
}

/// A line of the program.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Line<'a> {
    path: &'a str,
    number: u32,
}

impl Worker {
    /// The outermost is first, and there is at least one.
    pub fn all_in(stack: &Stack) -> impl Iterator<Item = Self> {
        let last = match stack.activity {
            Activity::Compiling => Some(Self::Compiler),
            _ => stack.calls.is_empty().then_some(Self::Vm),
        };
        stack.calls.iter().map(|frame| Self::Function(frame.function)).chain(last)
    }
}

impl<'a> Names<'a> {
    pub fn new(profile: &'a Profile, input: &Input) -> Self {
        let paths =
            profile.functions.iter().map(|(&id, it)| (id, input.shown_path(&it.at.package, &it.at.path)));
        let (paths, mut file_names) = (HashMap::<_, _>::from_iter(paths), HashMap::new());
        for path in HashSet::<_>::from_iter(paths.values()) {
            *file_names.entry(file_name(path).into()).or_default() += 1;
        }
        Self { profile, paths, file_names, sources: input.shown_sources() }
    }

    pub fn is_in_program(&self, worker: Worker) -> bool {
        matches!(worker, Worker::Function(id) if !self.profile.functions[&id].is_in_std())
    }

    /// Only the program's own functions are given with their places, as briefly as will do.
    pub fn worker(&self, worker: Worker) -> String {
        let id = match worker {
            Worker::Function(id) => id,
            Worker::Compiler => return "(compiling)".into(),
            Worker::Vm => return "(runtime)".into(),
        };
        let (function, path) = (&self.profile.functions[&id], self.short_path(id));
        printable(&match &function.name {
            FunctionName::TopLevel => format!("<top level> ({path})"),
            FunctionName::Named(name) if function.is_in_std() => name.clone(),
            FunctionName::Named(name) => format!("{name} ({path}:{})", function.at.position.line),
            FunctionName::Literal => format!("<fun> ({path}:{})", function.at.position.line),
        })
    }

    pub fn short_line(&self, frame: Frame) -> Line<'_> {
        Line { path: self.short_path(frame.function), number: frame.line }
    }

    fn short_path(&self, function: FunctionId) -> &str {
        let path = &self.paths[&function];
        let is_clear =
            self.is_in_program(Worker::Function(function)) && self.file_names[file_name(path)] == 1;
        if is_clear { file_name(path) } else { path }
    }

    pub fn line_of(&self, frame: Frame) -> Line<'_> {
        Line { path: &self.paths[&frame.function], number: frame.line }
    }

    /// The innermost one that is the program's own, or else the one that has started the task.
    pub fn line_in_program(&self, stack: &Stack) -> Option<Line<'_>> {
        let mut frames = stack.calls.iter().rev().chain(&stack.origin);
        frames
            .find(|frame| self.profile.functions[&frame.function].has_own_lines())
            .map(|&it| self.line_of(it))
    }

    /// It is empty for a compiled module.
    pub fn source_of(&self, line: &Line) -> String {
        let source = self.sources.iter().find(|source| source.path() == line.path);
        let text = source.map_or("", |source| source.slice(source.line_span(line.number))).trim();
        match text.char_indices().nth(SOURCE_WIDTH) {
            Some((end, _)) => printable(&text[..end]) + "…",
            None => printable(text),
        }
    }
}

impl std::fmt::Display for Line<'_> {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}", printable(self.path), self.number)
    }
}

fn file_name(path: &str) -> &str {
    path.rsplit(std::path::is_separator).next().unwrap_or(path)
}

/// Neither a terminal nor XML takes these as text.
fn printable(text: &str) -> String {
    text.replace(|it: char| it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}'), " ")
}

pub fn time_text(time: Duration) -> String {
    match time.as_millis() {
        ..1000 => format!("{:.0} ms", time.as_secs_f64() * 1000.0),
        _ => format!("{:.2} s", time.as_secs_f64()),
    }
}

pub fn bytes_text(bytes: u64) -> String {
    let (mut amount, mut unit) = (bytes as f64, None);
    for larger in ["kB", "MB", "GB", "TB"] {
        if amount >= 1000.0 {
            (amount, unit) = (amount / 1000.0, Some(larger));
        }
    }
    unit.map_or(format!("{bytes} bytes"), |unit| format!("{amount:.1} {unit}"))
}
