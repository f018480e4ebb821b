//! Diagnostics as text.

use crate::{rendered, source};
use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::render::{Style, render, render_fault};
use dargon_compiler::source::{FileId, Location, Source};
use dargon_compiler::syntax;
use insta::assert_snapshot;

#[test]
fn labels_in_two_files() {
    let sources = [source("const a = 1;\n\n\tsétt(a);\n"), Source::new(FileId(1), "other.dg", "fun set {}")];
    let error = Diagnostic::new(Kind::UnknownName, sources[0].span(15..20), "unknown name")
        .label("not declared")
        .also(sources[0].span(6..7), "its argument")
        .also(sources[1].span(4..7), "a similar name")
        .note("names are case-sensitive")
        .did_you_mean("sétt", ["sett"]);
    assert_snapshot!(render(&error, |file| sources.get(file.0 as usize), Style::Plain));
    assert!(render(&error, |_| None, Style::Colored).starts_with('\x1B'));
}

#[test]
fn a_long_line_is_cut_but_keeps_its_column() {
    let source = source(&format!("f({0}* 1{1});", "é + ".repeat(5000), " + a".repeat(5000)));
    assert_snapshot!(rendered(&source, &syntax::parse(&source).1));
}

#[test]
fn a_fault_with_and_without_its_source() {
    let at = Location { line: 2, column: 6 };
    let fault = |text| render_fault("division by zero", "main.dg", at, text, Style::Plain);
    assert_eq!(fault(Some("shorter now")), fault(None));
    assert_snapshot!([fault(Some("\nf(é, total / 0);")), fault(None)].join("\n\n"));
}
