//! The highlighter, on whole and on broken code.

use dargon_compiler::highlight::{Class, highlight};

fn parts(text: &str, wanted: Class) -> Vec<&str> {
    let spans = highlight(text).into_iter().filter(|&(_, class)| class == wanted);
    spans.map(|(range, _)| &text[range]).collect()
}

#[test]
fn words_are_classified_by_where_they_stand() {
    let text = "fun! go(int to, Ship s) { loop(i = 1 to to by 2) { io.open(s.if as str) -> show; skip; } x = none; }";
    assert_eq!(parts(text, Class::Keyword), ["fun", "loop", "to", "by", "as", "skip"]);
    assert_eq!(parts(text, Class::Function), ["go", "open", "show"]);
    assert_eq!(parts(text, Class::Type), ["int", "Ship", "str"]);
    assert_eq!(parts(text, Class::Constant), ["none"]);
    assert_eq!(parts("test \"a\" {} export enum E {} var test = enum;", Class::Keyword).len(), 4);
}

#[test]
fn strings_hold_escapes_and_code() {
    let text = r##"f("a\n{g([k: "#b"]):#>5} \u{41}\{", `{raw}`, '\'')"##;
    assert_eq!(parts(text, Class::String), ["\"a", "\"#b\"", " ", "\"", "`{raw}`", "'\\''"]);
    assert_eq!(parts(text, Class::Escape), ["\\n", "{", ":#>5", "}", "\\u{41}", "\\{"]);
    assert_eq!(parts(text, Class::Function), ["f", "g"]);
}

#[test]
fn numbers_and_comments_end_where_they_should() {
    assert_eq!(parts("1.5e-3-2 0xE+1 1_0.x", Class::Number), ["1.5e-3", "2", "0xE", "1", "1_0"]);
    assert_eq!(
        parts("(# a (# b #) #) x # y\nz (# open", Class::Comment),
        ["(# a (# b #) #)", "# y", "(# open"]
    );
}

#[test]
fn any_part_of_a_program_gives_ranges_in_order() {
    let text = include_str!("syntax/tour.dg").replace('a', "é");
    for (cut, _) in text.char_indices() {
        for part in [&text[..cut], &text[cut..]] {
            let mut end = 0;
            for (range, _) in highlight(part) {
                assert!(
                    end <= range.start && part.get(range.clone()).is_some_and(|it| !it.is_empty()),
                    "{part}"
                );
                end = range.end;
            }
        }
    }
}

#[test]
fn a_missing_quote_spoils_only_its_line_as_it_does_for_the_parser() {
    let text = "f(\"a);\nloop {}\ng(\"b\");";
    assert_eq!(parts(text, Class::String), ["\"a);", "\"b\""]);
    assert_eq!(parts(text, Class::Keyword), ["loop"]);
    assert_eq!(parts("f(\"half\ntyped {g(", Class::String), ["\"half\ntyped "]);
}
