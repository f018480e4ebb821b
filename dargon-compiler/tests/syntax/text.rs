//! Encodings, positions and names.

use crate::{messages, source, valid};
use dargon_compiler::diagnostic::nearest;
use dargon_compiler::source::{FileId, Location, Source};
use dargon_compiler::syntax::tree::StmtKind;

#[test]
fn files_read_the_same_however_they_were_saved() {
    let saved = "\u{FEFF}f(\"é🐉\");\r\ng();\r\n";
    let wide = |unit: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
    for bytes in [saved.as_bytes().to_vec(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
        let (source, error) = Source::decode(FileId(0), "a.dg", &bytes);
        assert_eq!((source.text(), error), ("f(\"é🐉\");\ng();\n", None));
    }
}

#[test]
fn other_encodings_are_named() {
    for (bytes, cause, line) in [
        (&b"f();\r\nf(\"\xE9\");"[..], "Latin-1", 2),
        (b"\xFF\xFE\0\0f\0\0\0", "UTF-32", 1),
        (b"f\0(\0)\0", "without a byte order mark", 1),
        (b"\xFF\xFEf\0\n\0(", "damaged", 2),
        (b"\x89PNG\0", "binary", 1),
    ] {
        let (source, Some(error)) = Source::decode(FileId(0), "a.dg", bytes) else { panic!("{cause}") };
        assert!(error.message.contains(cause), "{}", error.message);
        assert_eq!(source.location(error.span().start).line, line);
    }
}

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
