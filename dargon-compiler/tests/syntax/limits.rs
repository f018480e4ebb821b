//! Deep, long and damaged input.

use crate::{TOUR, messages, rendered, source, valid};
use dargon_compiler::syntax::{self, MAX_NESTING};

/// What comes first, what opens a level, the core, what closes a level, and what comes last.
const NESTINGS: [[&str; 5]; 18] = [
    ["x = ", "(", "1", ")", ";"],
    ["x = ", "[", "1", "]", ";"],
    ["x = ", "f(", "1", ")", ";"],
    ["x = ", "a[", "1", "]", ";"],
    ["x = ", "(1 + 2 * ", "1", ")", ";"],
    ["x = ", "P {a = ", "1", "}", ";"],
    ["x = ", "\"{", "1", "}\"", ";"],
    ["x = ", "- ", "1", "", ";"],
    ["x = ", "", "1", " as int", ";"],
    ["x = ", "fun() = ", "1", "", ";"],
    ["x = ", "if(a) ", "1", " else 2", ";"],
    ["", "{", "x = 1;", "}", ""],
    ["", "if(a) {", "x = 1;", "}", ""],
    ["", "if(a) ", "x = 1;", "", ""],
    ["", "fun f {", "x = 1;", "}", ""],
    ["", "defer ", "x = 1;", "", ""],
    ["var ", "Box<", "int", ">", " x;"],
    ["var ", "", "int", "[*]", " x;"],
];

fn nested([first, opener, core, closer, last]: [&str; 5], depth: usize) -> String {
    [first, &opener.repeat(depth), core, &closer.repeat(depth), last].concat()
}

#[test]
fn nesting_is_allowed_up_to_the_limit() {
    for nesting in NESTINGS {
        assert_eq!(messages(&nested(nesting, MAX_NESTING)), [""; 0], "{nesting:?}");
    }
}

#[test]
fn nesting_past_the_limit_is_one_error() {
    for nesting in NESTINGS {
        for depth in [MAX_NESTING + 1, 20 * MAX_NESTING] {
            let found = messages(&nested(nesting, depth));
            assert_eq!(found, ["this is nested more than 1000 levels deep"], "{nesting:?} {depth}");
        }
    }
}

#[test]
fn nesting_without_brackets_cannot_use_up_the_stack() {
    assert_eq!(messages(&"defer ".repeat(1_000_000)), ["this is nested more than 1000 levels deep"]);
}

/// Going back over any of these even once a level would take 2^60 steps.
#[test]
fn a_mistake_deep_inside_is_found_without_backtracking() {
    for [opener, closer] in [
        ["f(fun { if(a) { g(", "); } })"],
        ["{a = ", "}"],
        ["{a = ", ";}"],
        ["[1: ", "]"],
        ["type(a[", "])"],
        ["f<a[", "]>()"],
        ["fun { try(\"{", "}\") {} else {} }"],
        ["fun { loop {} if(", ") {} }"],
        ["when(a) { is 1 = ", "; }"],
    ] {
        assert_eq!(messages(&nested(["x = ", opener, "1", closer, ";"], 60)), [""; 0], "{opener}");
        assert_eq!(messages(&nested(["x = ", opener, "1 +", closer, ";"], 60)).len(), 1, "{opener}");
    }
}

#[test]
fn long_chains_are_not_nesting() {
    for link in [" + a", " ^ a", " ?? a", ".b[1]()", " -> f", " and not a", ", a<b"] {
        valid(&source(&format!("f(a{});", link.repeat(10_000))));
    }
    valid(&source(&format!("{}{{}}", "if(a) {} else ".repeat(5000))));
    valid(&source(&format!("x = {}2;", "if(a) 1 else ".repeat(5000))));
}

#[test]
fn thousands_of_mistakes_are_each_reported_once() {
    for line in
        ["var x = (1 + ;", "f(1;", "f()", "f(\"a);", "f(\"{\");", "let a = 1;", "// a", "}", "f(“a”);"]
    {
        assert_eq!(messages(&format!("{line}\n").repeat(3000)).len(), 3000, "{line}");
    }
}

#[test]
fn any_edit_of_a_program_gives_a_tree_and_readable_errors() {
    const PIECES: [&str; 24] = [
        "", "(", ")", "[", "]", "{", "}", "\"", "'", "`", ";", ",", ":", "<", "\\", "\n", "é", "“", "(#",
        "#", "=", "\u{1}", " fun ", " else ",
    ];
    let mut seed = 1_u64;
    let mut random = |bound: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % bound
    };
    for _ in 0..400 {
        let mut text = TOUR.to_owned();
        for _ in 0..=random(6) {
            let start = text.floor_char_boundary(random(text.len()));
            let end = text.floor_char_boundary(start + random(8));
            text.replace_range(start..end, PIECES[random(PIECES.len())]);
        }
        text.truncate(text.floor_char_boundary(random(3 * text.len())));
        let source = source(&text);
        let (_, diagnostics) = syntax::parse(&source);
        assert!(diagnostics.iter().all(|found| text.get(found.span().range()).is_some()), "{text}");
        assert!(!rendered(&source, &diagnostics).contains(['\u{1}', '\u{2}']), "{text}");
    }
}
