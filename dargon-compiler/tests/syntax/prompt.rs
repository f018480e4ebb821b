//! What the interactive prompt asks of the parser.

use crate::source;
use dargon_compiler::syntax::{self, Completeness, tree::StmtKind};

#[track_caller]
fn assert_all(entries: &[&str], expected: Completeness) {
    for entry in entries {
        assert_eq!(syntax::completeness(entry), expected, "{entry}");
    }
}

#[test]
fn open_input_waits_for_more() {
    let entries = [
        "fun f {",
        "fun f(int n)",
        "f(1,\n",
        "1 +",
        "var a =",
        "\"one\n",
        "`one",
        "(# one",
        "xs ->",
        "if(a)",
        "try(a) {}",
        "record R { int a;",
        "fun f {\n a == b;\n",
    ];
    assert_all(&entries, Completeness::Incomplete);
}

#[test]
fn whole_or_hopeless_input_does_not() {
    let entries = [
        "",
        "# note",
        "1 + 2",
        "var a = 1\n",
        "fun f {}",
        "f(1;",
        "1 + )",
        "f(\"{\")",
        "if(a) {} else {}",
        "if(a) {};",
        "if(a) 1 else 2",
    ];
    assert_all(&entries, Completeness::Complete);
}

#[test]
fn a_block_that_could_go_on_waits_one_line() {
    assert_all(&["if(a) {}", "if(a) {} else if(b) {}\n", "loop {}"], Completeness::Extensible);
}

#[test]
fn only_the_last_semicolon_may_be_left_out() {
    let (file, diagnostics) = syntax::parse_entry(&source("var a = 1; a + 1 # sum\n"));
    assert!(diagnostics.is_empty() && matches!(file.statements[1].kind, StmtKind::Expr(_)));
    assert_eq!(syntax::parse_entry(&source("var a = 1\na")).1.len(), 1);
}
