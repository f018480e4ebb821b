//! What `export` accepts as the next version.

use crate::sandbox::Sandbox;

/// The number that `export` asks for when `new` follows `old` as 1.0.1; that one if it is content.
fn needed(old: &str, new: &str) -> String {
    let sandbox = exported("1.0.0", old);
    sandbox.library("m", "1.0.1", "", new);
    let ran = sandbox.dargon("export m");
    match ran.err.split_once("call it ") {
        Some((_, rest)) => rest[..5].into(),
        None => {
            ran.succeeds();
            "1.0.1".into()
        }
    }
}

fn exported(version: &str, code: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.library("m", version, "", code);
    sandbox.dargon("export m").succeeds();
    sandbox
}

#[track_caller]
fn all_need(version: &str, changes: &[(&str, &str)]) {
    for (old, new) in changes {
        assert_eq!(needed(&format!("export {old}"), &format!("export {new}")), version, "{old} to {new}");
    }
}

#[test]
fn breaks_need_a_major_version() {
    let long = |end: &str| format!("const s = \"{}{end}\";", "x".repeat(500));
    all_need(
        "2.0.0",
        &[
            ("fun f { }", "fun g { }"),
            ("fun f(int a) { }", "fun f(int64 a) { }"),
            ("fun f(int a) { }", "fun f(int b) { }"),
            ("fun f(int a) { }", "fun f(ref var int a) { }"),
            ("fun f(int a) { }", "fun f(int a, int b) { }"),
            ("fun f(int a = 1) { }", "fun f(int b = 1, int a = 1) { }"),
            ("fun f(int a, int b = 1) { }", "fun f(int a) { }"),
            ("fun f(int a = 1) { }", "fun f(int a) { }"),
            ("fun f { }", "fun! f { }"),
            ("fun f<T>(T a) { }", "fun f<T: ordered>(T a) { }"),
            ("fun f<A, B>(A a, B b) { }", "fun f<B, A>(A a, B b) { }"),
            ("const n = 1;", "const n = 2;"),
            ("const t = (1, 2);", "const t = (2, 1);"),
            ("fun f((int, str) a) { }", "fun f((str, int) a) { }"),
            ("fun f((int, int) a) { }", "fun f((int x, int y)) { }"),
            (&long("a"), &long("b")),
            ("const n = 1;", "var n = 1;"),
            ("enum E { a, b }", "enum E { a, b, c }"),
            ("enum E { a, b }", "enum E { b, a }"),
            ("alias U = int|str;", "alias U = int|str|bool;"),
            ("alias U = int|U[*];", "alias U = str|U[*];"),
            ("record R { int a; }", "enum R { a }"),
            ("record R { int a; }", "record R { str a; }"),
            ("record R { int a; }", "record R { private int a; }"),
            ("record R { int a; }", "record R { readonly int a; }"),
            ("record R { int a; }", "record R { int a; int|str b; }"),
            ("record R { int|str a = 1; }", "record R { int|str a; }"),
            ("record R { int a; }", "record R { int a; private real weight; }"),
            ("record R { real a; }", "record R { real a; private fun() hook; }"),
            (
                "record R { private H h; } record H { int x; }",
                "record R { private H h; } record H { int|str x; }",
            ),
            ("fun f<T: real>(T a : T) = a / 2;", "fun f<T: number>(T a : T) = a / 2;"),
        ],
    );
}

#[test]
fn additions_need_a_minor_version() {
    all_need(
        "1.1.0",
        &[
            ("fun f { }", "fun f { } export fun g { }"),
            ("fun f(int a) { }", "fun f(int a = 1) { }"),
            ("fun f(int a) { }", "fun f(int a, int b = 1, str c = \"\") { }"),
            ("fun f<T: ordered>(T a) { }", "fun f<T>(T a) { }"),
            ("record R { int a; }", "record R { str b; int a; }"),
            ("record R { int a; }", "record R { int a; int|str b = 1; }"),
        ],
    );
}

#[test]
fn the_rest_needs_only_a_patch() {
    all_need(
        "1.0.1",
        &[
            ("fun f(: int) = 1;", "fun f(: int) = g(); fun g(: int) = 2;"),
            ("fun f(int a = 1) { }", "fun f(int a = 2) { }"),
            ("fun f<T>(T a) { }", "fun f<U>(U a) { }"),
            ("fun f((int x, int y)) { }", "fun f((int w, int h)) { }"),
            ("alias U = int|str|U[*];", "alias U = U[*]|str|int;"),
            ("record R { int a; int|str b; }", "record R { int|str b; private int c; int a = 4; }"),
            ("var n = 1;", "var n = 2;"),
        ],
    );
}

#[test]
fn a_refusal_lists_the_changes_and_writes_nothing() {
    let sandbox =
        exported("1.4.2", "export fun gone { } export fun pad(str s : str) = s; export const limit = 10;");
    sandbox.library(
        "m",
        "1.5.0",
        "",
        "export fun pad(str text : str) = text; export const limit = 20; export enum Mode { on }",
    );
    insta::assert_snapshot!(sandbox.dargon("export m").is_refused(&[]).err);
    assert!(!sandbox.path("m/dist/m-1.5.0.dgm").exists());
    sandbox.dargon("export m -o elsewhere/ --against m/dist/m-1.4.2.dgm").is_refused(&["2.0.0"]);
    sandbox.dargon("export m -o elsewhere/").is_refused(&["2.0.0"]);
    sandbox.dargon("export m --force").succeeds();
}

#[test]
fn the_first_number_that_is_not_zero_marks_a_break() {
    for (from, too_small, enough) in
        [("0.3.1", "0.3.2", "0.4.0"), ("1.0.0", "1.1.0-rc.1", "2.0.0-rc.1"), ("1.9.0", "1.10.0", "7.0.0")]
    {
        let sandbox = exported(from, "export fun f { }");
        sandbox.library("m", too_small, "", "");
        sandbox.dargon("export m").is_refused(&["`m.f` was removed"]);
        sandbox.library("m", enough, "", "");
        sandbox.dargon("export m").succeeds();
    }
}

#[test]
fn a_fix_to_an_old_line_is_compared_with_that_line() {
    let sandbox = exported("1.0.0", "export fun f { }");
    for (version, code) in [("2.0.0", "export fun g { }"), ("1.0.1", "export fun f { println(); }")] {
        sandbox.library("m", version, "", code);
        sandbox.dargon("export m").succeeds();
    }
    sandbox.edit("m/src/m.dg", "println();", "");
    sandbox.dargon("export m").exits(0, &["warning", "had other content"]);
}

#[test]
fn an_earlier_version_is_found_under_any_file_name() {
    let sandbox = Sandbox::new();
    sandbox.library("m", "1.0.0", "", "export fun f { }");
    sandbox.dargon("export m -o out/latest.dgm").succeeds();
    sandbox.write("out/broken.dgm", "not a module");
    sandbox.library("m", "1.0.1", "", "");
    sandbox.dargon("export m -o out/latest.dgm").is_refused(&["`m.f` was removed"]);
}

#[test]
fn a_dependency_s_type_in_the_api_ties_it_to_that_major_version() {
    let sandbox = Sandbox::new();
    for (version, range) in [("1.0.0", "1"), ("1.1.0", "1"), ("2.0.0", "2")] {
        sandbox.publish("money", version, "", "export record Money { int cents; } export enum Unit { euro }");
        sandbox.publish(
            "bank",
            version,
            &format!("money = \"{range}\""),
            "include money; export alias Sum = money.Money;",
        );
    }
    let function = "export fun pay(money.Money sum) {}";
    for (name, code, from, to, breaks) in [
        ("money", function, "1", "2", true),
        ("money", function, "1", "1.1", false),
        ("money", function, "1", ">=1, <3", false),
        ("money", function, ">=1, <3", "1", true),
        ("money", "export record Bill { [str:money.Unit?] units; }", "1", "2", true),
        ("money", "export alias Payer = fun(: money.Money[*]);", "1", "2", true),
        ("money", "export record Bill { private money.Money sum; }", "1", "2", false),
        ("money", "export fun f(: str) = money.version();", "1", "2", false),
        ("bank", "export var bank.Sum total;", "1", "2", true),
    ] {
        let export = |version: &str, range: &str| {
            sandbox.library(
                "m",
                version,
                &format!("{name} = \"{range}\""),
                &format!("include {name}; {code}"),
            );
            sandbox.dargon("export m")
        };
        export("1.0.0", from).succeeds();
        match breaks {
            true => export("1.0.1", to).is_refused(&["call it 2.0.0", &format!("`{name}` went from")]),
            false => export("1.0.1", to).succeeds(),
        };
        sandbox.delete("m");
    }
}
