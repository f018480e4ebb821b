//! How the grammar's work grows with nesting. pest counts its steps, and its limit on them
//! holds for a whole process, which is why these tests are a program of their own.

use std::num::NonZeroUsize;
use std::sync::Mutex;

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::syntax::{parse, with_deep_stack};

const STEPS_FOR_EACH_BYTE: usize = 300;

/// Every way to put one value inside another, at the `@`.
const SHAPES: [&str; 55] = [
    "(@)",
    "[@]",
    "[@: 1]",
    "[1: @]",
    "f(@)",
    "f(a: @)",
    "a[@]",
    "a[1 to @]",
    "a -> f(@)",
    "-(@)",
    "\"{@}\"",
    "\"{@:>3}\"",
    "P {a = @}",
    "{a = @}",
    "{a = @;}",
    "f<a[@]>()",
    "(a is b[@])",
    "type(@)",
    "type(a[@])",
    "type(a<b>[@])",
    "(if(@) 1 else 2)",
    "(if(a) 1 else @)",
    "(fun() = @)",
    "fun(int a = @) {}",
    "fun(a[@] b) {}",
    "when(@) { else = 1; }",
    "when(a) { is (1 + @) = 1; }",
    "when(a) { is b if(@) = 1; }",
    "fun { return @; }",
    "fun { var {a = 1, b = @}; }",
    "fun { if(@) {} else {} }",
    "fun { try(@) {} else {} }",
    "fun { try(@); }",
    "fun { try(var a = @) {} else {} }",
    "fun { loop {} if(@); }",
    "fun { loop {} if(@) {} }",
    "fun { loop(a : @) {} }",
    "fun { loop(a[@] b : c) {} }",
    "fun { iterate(a = @) {} }",
    "fun { iterate(@); }",
    "(@, 1)",
    "(1, @).1",
    "{a, b = @}",
    "$f(@)",
    "$(@)",
    "\"{a:>{@}}\"",
    "type((a[@], b))",
    "fun((a[@] b, c)) {}",
    "when(a) { is (_, ((1 + @), b)) = 1; }",
    "when(a) { is (b[@], c) d = 1; }",
    "fun { var (a[@], b) (c, d) = e; }",
    "fun { (a[@], b) = c; }",
    "fun { loop((a, b) : c) f(@); }",
    "{ rows: try loop(a : @) stop rows; }",
    "fun { try(a) {} else (b[@], c) = d; }",
];

/// The number of errors; none if the steps ran out.
fn errors_within(steps_for_each_byte: usize, value: &str) -> Option<usize> {
    static TURN: Mutex<()> = Mutex::new(());
    let _turn = TURN.lock();
    let source = Source::new(FileId(0), "", format!("x = {value};"));
    pest::set_call_limit(NonZeroUsize::new(steps_for_each_byte * source.text().len()));
    let diagnostics = with_deep_stack(|| parse(&source).1);
    // That is how any of pest's limits is reported.
    let ran_out = diagnostics.iter().any(|found| found.message.contains("levels deep"));
    (!ran_out).then(|| diagnostics.iter().filter(|found| found.is_error()).count())
}

fn nested(shape: &str, depth: usize, core: &str) -> String {
    let (before, after) = shape.split_once('@').unwrap();
    [&before.repeat(depth), core, &after.repeat(depth)].concat()
}

#[test]
fn a_long_text_is_not_read_again_for_each_level_around_it() {
    let core = format!("[{}]", "1,".repeat(2000));
    let failed = SHAPES
        .iter()
        .filter(|shape| errors_within(STEPS_FOR_EACH_BYTE, &nested(shape, 100, &core)) != Some(0));
    assert_eq!(Vec::from_iter(failed), [&""; 0]);
}

#[test]
fn no_mistake_at_every_level_makes_the_grammar_go_back() {
    const PIECES: [&str; 22] = [
        "", "", "", "(", ")", "[", "]", "{", "}", "\"", "'", ";", ",", ":", "<", "=", "\n", " a ", " fun ",
        " if ", " else ", " vm ",
    ];
    /// Going back even once at each level would take a million times the steps.
    const DEPTH: usize = 20;
    let mut seed = 1_u64;
    let mut random = |bound: usize| {
        seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (seed >> 33) as usize % bound
    };
    // In these the scanner and the grammar take different parentheses for the end of the header.
    let mut shapes =
        vec!["fun { try({a = @) x }) {} }".to_owned(), "fun { iterate(a = {a = @) x }) {} }".into()];
    for _ in 0..400 {
        let mut shape =
            SHAPES[random(SHAPES.len())].replace('@', ["@", SHAPES[random(SHAPES.len())]][random(2)]);
        for _ in 0..=random(3) {
            let start = random(shape.len() + 1);
            let end = shape.len().min(start + random(3));
            if !shape[start..end].contains('@') {
                shape.replace_range(start..end, PIECES[random(PIECES.len())]);
            }
        }
        shapes.push(shape);
    }
    // The search for the end of a broken bracket may pass over the text once for each level.
    shapes.retain(|shape| errors_within(STEPS_FOR_EACH_BYTE * DEPTH, &nested(shape, DEPTH, "1")).is_none());
    assert_eq!(shapes, [""; 0]);
}
