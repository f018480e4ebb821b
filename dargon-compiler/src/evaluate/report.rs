//! Why a `$` has no value, and the diagnostics that say so.

use dgm_format::{Catalog, Item, Name, Position, Role, Symbol};
use foldhash::HashMap;

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{FileId, Location, Source, Span};
use crate::typed::{Evaluation, Variable, VariableKind};

const RULE: &str = "`$` runs when the program is compiled, so it can use only functions and constants";
/// A longer list of names tells no more.
const MAX_NAMED: usize = 8;

/// Code that cannot run at compile time.
#[derive(Clone)]
pub(super) struct Refusal {
    message: String,
    at: Span,
    note: &'static str,
}

impl Refusal {
    pub fn variable(Variable { name, kind, .. }: &Variable, at: Span) -> Self {
        let message = match kind {
            VariableKind::Const => {
                format!("`$` cannot use `{name}`, which is not known until the program runs")
            }
            _ => format!("`$` cannot use the variable `{name}`"),
        };
        Self { message, at, note: RULE }
    }

    pub fn type_parameter(name: &str, at: Span) -> Self {
        let note = "`$` has one value, whatever the type arguments of the function around it are";
        Self { message: format!("`$` cannot use the type parameter `{name}`"), at, note }
    }

    pub fn jump(at: Span) -> Self {
        let note = "`$` runs when the program is compiled, so there is no function or loop to leave";
        Self { message: "`$` cannot use a value that jumps away".into(), at, note }
    }

    pub fn explain(self, evaluation: Span) -> Diagnostic {
        match evaluation.covers(self.at) {
            true => Diagnostic::new(Kind::NotConstant, self.at, self.message),
            false => {
                Diagnostic::new(Kind::NotConstant, evaluation, self.message).also(self.at, "it needs this")
            }
        }
        .note(self.note)
    }
}

/// `members` all need each other.
pub(super) fn cycle(evaluation: Span, members: &[Item], catalog: &Catalog) -> Diagnostic {
    let is_named =
        |item: &&Item| !matches!(item, Item::Function(id) if catalog.functions[*id].role != Role::Named);
    let headers = members.iter().filter(is_named).filter_map(|&item| catalog.header(item));
    let headers = headers.filter(|header| header.symbol.name != Evaluation::NAME);
    let mut names = Vec::from_iter(headers.map(|header| format!("`{}`", header.symbol.name)));
    names.sort();
    names.dedup();
    names.truncate(MAX_NAMED);
    let error = Diagnostic::new(Kind::Cycle, evaluation, "the value of this `$` depends on itself");
    if names.is_empty() { error } else { error.label(format!("by way of {}", names.join(", "))) }
}

/// How the code of a `$` has failed.
#[derive(Debug)]
pub struct Failure {
    pub kind: Kind,
    pub message: String,
    /// The calls that led there, innermost first.
    pub trace: Vec<TraceLine>,
    pub note: Option<&'static str>,
    /// The evaluator can run nothing more.
    pub is_final: bool,
}

#[derive(Debug)]
pub enum TraceLine {
    Call {
        /// `None` for code at top level.
        function: Option<String>,
        package: Name,
        path: Name,
        position: Position,
    },
    /// Stands for this many calls.
    Omitted(usize),
}

impl Failure {
    pub fn new(cause: impl std::fmt::Display) -> Self {
        let message = format!("this `$` failed: {cause}");
        Self { kind: Kind::Evaluation, message, trace: Vec::new(), note: None, is_final: false }
    }

    /// For code that reaches a top-level variable.
    pub fn variable(name: &Symbol, trace: Vec<TraceLine>) -> Self {
        let message = format!("`$` cannot use the variable `{name}`");
        Self { kind: Kind::NotConstant, message, trace, note: Some(RULE), is_final: false }
    }

    pub(super) fn explain(
        &self,
        evaluation: Span,
        own: &Name,
        sources: &HashMap<FileId, &Source>,
    ) -> Diagnostic {
        let mut error = Diagnostic::new(self.kind, evaluation, &self.message);
        let innermost = self.trace.iter().find_map(|line| match line {
            TraceLine::Call { package, path, position, .. } if package == own => {
                locate(sources, path, *position)
            }
            _ => None,
        });
        if let Some(at) = innermost.filter(|&at| !evaluation.covers(at)) {
            error = error
                .also(at, if self.kind == Kind::NotConstant { "it needs this" } else { "it stops here" });
        }
        let lines = self.trace.iter().filter(|_| self.trace.len() > 1).map(|line| match line {
            TraceLine::Call { function, package, path, position: Position { line, column } } => {
                let name = function.as_ref().filter(|name| !name.ends_with(Evaluation::NAME));
                let name = name.map(|name| format!("in {name} ")).unwrap_or_default();
                let is_marked = package == own || package == crate::libraries::STD;
                let package = if is_marked { String::new() } else { format!("<{package}>/") };
                format!("{name}at {package}{path}:{line}:{column}")
            }
            TraceLine::Omitted(count) => format!("… {count} more calls …"),
        });
        error.notes.extend(lines.chain(self.note.map(String::from)));
        error
    }
}

/// The character at a position. At the prompt, each entry is a part of one file.
fn locate(
    sources: &HashMap<FileId, &Source>,
    path: &str,
    Position { line, column }: Position,
) -> Option<Span> {
    let holds_line = |it: &&&Source| (it.line_of(0)..=it.line_of(it.text().len() as u32)).contains(&line);
    let source =
        sources.values().filter(|it| it.path() == path).filter(holds_line).max_by_key(|it| it.id())?;
    let [start, end] = [column, column + 1].map(|column| source.offset(Location { line, column }) as usize);
    Some(source.span(start..end))
}
