//! Positions and names.

use crate::{messages, source, valid};
use dargon_compiler::diagnostic::nearest;
use dargon_compiler::source::Location;
use dargon_compiler::syntax::tree::StmtKind;

#[test]
fn columns_count_characters() {
    let source = source("a\n\té🐉b");
    assert_eq!(source.location(9), Location { line: 2, column: 4 });
    assert_eq!(source.offset(Location { line: 2, column: 4 }), 9);
}

#[test]
fn names_are_normalised() {
    let file = valid(&source("cafe\u{301}; 名前;"));
    let StmtKind::Expr(name) = &file.statements[0].kind else { panic!() };
    assert_eq!(name.as_path().unwrap().to_string(), "caf\u{E9}");
}

#[test]
fn only_a_first_line_is_for_the_shell() {
    assert_eq!(messages("#!/bin/dargon\n#!/again"), ["to do: /again"]);
}

#[test]
fn misspellings_find_a_near_name_only() {
    let names = ["length", "Height", "x"];
    assert_eq!(nearest("lenght", names), Some("length"));
    assert_eq!(nearest("height", names), Some("Height"));
    assert_eq!(nearest("y", names), None);
}
