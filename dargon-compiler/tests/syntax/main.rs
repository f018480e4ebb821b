//! The front end, from bytes to the tree and to rendered errors.

mod errors;
mod limits;
mod prompt;
mod rendering;
mod shapes;
mod text;

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::syntax::{self, tree::File};

/// Uses every construct once.
const TOUR: &str = include_str!("tour.dg");

fn source(text: &str) -> Source {
    Source::new(FileId(0), "main.dg", text)
}

fn rendered(source: &Source, diagnostics: &[Diagnostic]) -> String {
    let each = diagnostics.iter().map(|diagnostic| render(diagnostic, |_| Some(source), Style::Plain));
    each.collect::<Vec<_>>().join("\n\n")
}

#[track_caller]
fn valid(source: &Source) -> File {
    let (file, diagnostics) = syntax::parse(source);
    assert!(diagnostics.is_empty(), "{}", rendered(source, &diagnostics));
    file
}

fn messages(text: &str) -> Vec<String> {
    syntax::with_deep_stack(|| {
        syntax::parse(&source(text)).1.into_iter().map(|found| found.message).collect()
    })
}
