//! The formatter: its layout, and what it must never change.

mod invariants;
mod limits;

use dargon_compiler::format::format;
use dargon_compiler::source::{FileId, Source};

fn source(text: &str) -> Source {
    Source::new(FileId(0), "main.dg", text)
}

/// The formatted text, which formatting must then leave alone.
#[track_caller]
fn formatted(text: &str) -> String {
    let once = format(&source(text)).unwrap_or_else(|errors| panic!("{}:\n{text}", errors[0].message));
    assert!(format(&source(&once)).is_ok_and(|twice| twice == once), "does not settle:\n{once}");
    once
}

#[test]
fn layout() {
    insta::glob!("layout/*.dg", |path| {
        insta::assert_snapshot!(formatted(&std::fs::read_to_string(path).unwrap()));
    });
}

#[test]
fn every_construct() {
    insta::assert_snapshot!(formatted(include_str!("../syntax/tour.dg")));
}

#[test]
fn a_file_ends_in_one_line_break_unless_it_is_empty() {
    assert_eq!(formatted(" \n\n"), "");
    assert_eq!(formatted("\n\n# only  "), "# only\n");
    assert_eq!(formatted("\u{FEFF}#!/usr/bin/env dargon\r\nf();\r\n\r\n"), "#!/usr/bin/env dargon\nf();\n");
}

#[test]
fn a_line_may_be_a_hundred_columns_wide() {
    let call = |name_length| format!("{{\n\tf(1, [{}]);\n}}\n", "é".repeat(name_length));
    assert_eq!(formatted(&call(87)), call(87));
    assert_eq!(formatted(&call(88)), call(88).replace('[', "[\n\t\t").replace(']', ",\n\t]"));
    let field = format!("f({{a = \"{}\"}});\n", "x".repeat(88));
    assert_eq!(formatted(&field), field);
}

#[test]
fn syntax_errors_are_reported_and_warnings_are_not() {
    let errors = format(&source("#! later\nvar x = 1 +;\nvar y = 2 *;")).unwrap_err();
    assert_eq!(errors.iter().map(|error| error.is_error()).collect::<Vec<_>>(), [true, true]);
    assert_eq!(
        formatted("#! later\nimport a;iterate(var v=xs){}"),
        "#! later\nimport a;\niterate(var v = xs) {}\n"
    );
}
