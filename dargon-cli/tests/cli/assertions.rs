//! What a failed `assert` says of long values.

use crate::sandbox::Sandbox;

const PRELUDE: &str = r#"include arrays; include collections; include text;
record Person { str name; int age; str[] tags; (int, char) seat; }
fun upTo(int last : int[*]) { var int[*] all; loop(n = 1 to last) arrayAdd(all, n); return all; }
fun page(int last : str) = text.join(arrays.map(upTo(last), fun(n) = "line {n}\n"), "");
fun ada(: Person) = {name = "Ada, \"Countess\" of [Lovelace]", age = 36, tags = ["a:b", "c"], seat = (1, ',')};
"#;

/// What is said of each failure after its trace.
fn differences(tests: &[(&str, &str)]) -> String {
    let sandbox = Sandbox::new();
    let code =
        String::from_iter(tests.iter().map(|(name, body)| format!("test \"{name}\" {{\n{body}\n}}\n")));
    sandbox.write("a.dg", format!("{PRELUDE}{code}"));
    let err = sandbox.dargon("test a.dg").exits(1, &[]).err;
    assert!(err.len() < 3000 * tests.len(), "{err}");
    let failures = Vec::from_iter(err.split("\n---- ").skip(1));
    assert_eq!(failures.len(), tests.len(), "{err}");
    let marks = |(failure, (name, _)): (&str, &(&str, &str))| {
        format!("{name}:{}", failure.split_once("The two sides differ:").map_or(" nothing\n", |it| it.1))
    };
    failures.into_iter().zip(tests).map(marks).collect()
}

#[test]
fn the_places_where_long_values_differ_are_marked() {
    let found = differences(&[
        ("short", "assert([1, 2] eq [1, 3]);"),
        ("equal", "assert(upTo(50) neq upTo(50));"),
        ("string", r#"const s = text.repeat("a\t語", 30); assert("{s}one{s}" eq "{s}own{s}");"#),
        ("end of a string", r#"const s = text.repeat("a", 50); assert(s eq s + " ");"#),
        ("look-alikes", r#"const s = text.repeat("a", 50); assert("{s} b" eq "{s}\u{A0}b");"#),
        (
            "lines",
            r#"assert(page(40) eq text.replace(text.replace(page(40), "line 7\n", ""), "e 30\n", "e 30\r\n"));"#,
        ),
        ("last line break", r#"assert("a\nb\nc" eq "a\nb\nc\n");"#),
        ("element", "var xs = upTo(99); xs[42] = 0; assert(xs eq upTo(99));"),
        ("missing element", "assert(upTo(99) eq arrays.filter(upTo(99), fun(n) = n neq 42));"),
        ("all elements", "assert(upTo(99) eq arrays.map(upTo(99), fun(n) = n * 2));"),
        ("order", "assert(upTo(99) eq arrays.reversed(upTo(99)));"),
        (
            "record",
            r#"var b = ada(); b.age = 37; b.tags = ["a:b", "d"]; b.seat = (1, '"'); assert([ada(), b] eq [ada(), ada()]);"#,
        ),
        (
            "map",
            r#"var [str:int] a; var [str:int] b; loop(n = 1 to 30) { a["k{n}"] = n; b["k{31 - n}"] = 31 - n; }
            a["k9"] = 0; a["own"] = 1; b["other"] = 2; assert(a eq b);"#,
        ),
        (
            "set",
            "var collections.Set<int> a; var collections.Set<int> b;
            loop(n = 1 to 30) { collections.setAdd(a, n); collections.setAdd(b, 32 - n); } assert(a eq b);",
        ),
    ]);
    insta::assert_snapshot!(found);
}

#[test]
fn huge_values_give_a_short_answer() {
    let found = differences(&[
        ("array", "const xs = upTo(200_000); var ys = xs; ys[150_000] = 0; assert(xs eq ys);"),
        ("text", r#"assert(text.repeat("a\n", 50_000) eq text.repeat("b\n", 50_000));"#),
    ]);
    for part in
        ["at [150000]\n     left: 150000\n    right: 0\n", "at line 1, character 1", "and in more places"]
    {
        assert!(found.contains(part), "{found}");
    }
}

#[test]
fn a_program_marks_them_too_and_takes_any_message() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dg", format!("{PRELUDE}assert(upTo(30) eq upTo(31), \"the count\");"));
    sandbox.dargon("a.dg").exits(1, &["assertion failed: the count", "at [31], only the right has 31"]);
    for side in [r#"\"é\\"#, r#"\"\\u\{é\\n\\\""#, "[[,:]", r#"\{:,\"}"#, ""] {
        let long = "é".repeat(50);
        sandbox.write("a.dg", format!(r#"fail("assertion failed\n  left: {side}\n right: \"{long}\\\"");"#));
        sandbox.dargon("a.dg").exits(1, &["assertion failed"]);
    }
}
