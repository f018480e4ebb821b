//! Why an input was refused.

use std::fmt;
use std::path::Path;

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{Source, Span};

use crate::files::shown;
use crate::hide_credentials;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Diagnostics with the files that they point into. One whose file is not among those has no place.
#[derive(Clone, Debug)]
pub struct Error {
    pub diagnostics: Vec<Diagnostic>,
    pub sources: Vec<Source>,
}

impl Error {
    pub fn new(message: impl Into<String>) -> Self {
        let message = hide_credentials(&message.into());
        Self {
            diagnostics: vec![Diagnostic::new(Kind::Project, Span::default(), message)],
            sources: Vec::new(),
        }
    }

    pub(crate) fn at(source: &Source, diagnostic: Diagnostic) -> Self {
        Self::all_at(source, vec![diagnostic])
    }

    /// For a project file or a lock, whose lines may hold addresses with passwords.
    pub(crate) fn all_at(source: &Source, mut diagnostics: Vec<Diagnostic>) -> Self {
        for diagnostic in &mut diagnostics {
            diagnostic.message = hide_credentials(&diagnostic.message);
        }
        Self { diagnostics, sources: vec![without_credentials(source)] }
    }

    /// `cannot read `path`: why`
    pub fn cannot(verb: &str, path: &Path, why: impl fmt::Display) -> Self {
        Self::new(format!("cannot {verb} `{}`: {}", shown(path), dargon_system::spelling::cause(why)))
    }

    /// What is wrong, in one line.
    pub fn headline(&self) -> &str {
        self.diagnostics.first().map_or("", |first| &first.message)
    }

    pub fn note(self, note: impl Into<String>) -> Self {
        self.with_last(|last| last.note(hide_credentials(&note.into())))
    }

    pub fn notes(self, notes: impl IntoIterator<Item = String>) -> Self {
        notes.into_iter().fold(self, Self::note)
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        self.with_last(|last| last.help(help))
    }

    /// Gives a place to an error that has none.
    pub(crate) fn or_at(mut self, source: &Source, span: Span) -> Self {
        if self.sources.is_empty() {
            self.sources.push(without_credentials(source));
            self.diagnostics.iter_mut().for_each(|diagnostic| diagnostic.primary.span = span);
        }
        self
    }

    fn with_last(mut self, change: impl FnOnce(Diagnostic) -> Diagnostic) -> Self {
        let last = self.diagnostics.pop().map(change);
        self.diagnostics.extend(last);
        self
    }
}

fn without_credentials(source: &Source) -> Source {
    Source::new(source.id(), source.path(), hide_credentials(source.text()))
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let source_of = |id| self.sources.iter().find(|source| source.id() == id);
        self.diagnostics
            .iter()
            .try_for_each(|each| writeln!(out, "{}", render(each, source_of, Style::Plain)))
    }
}

impl std::error::Error for Error {}
