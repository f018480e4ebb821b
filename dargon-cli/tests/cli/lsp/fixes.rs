//! Quick fixes.

use serde_json::{Value, json};

use super::client::{CURSOR, Client, each};
use crate::sandbox::Sandbox;

const SIDE: &str = "enum Side { east, west, stop }\n";

fn actions(client: &mut Client, path: &str, code: &str) -> Value {
    let mut at = client.write(path, code);
    (at["range"], at["context"]) =
        (json!({"start": at["position"], "end": at["position"]}), json!({"diagnostics": []}));
    client.request("textDocument/codeAction", at)
}

/// Each fix has a title, and a text that it brings. Each must leave formatted code with no error.
#[track_caller]
fn assert_fixes(client: &mut Client, path: &str, code: &str, expected: &[(&str, &str)]) {
    let found = actions(client, path, code);
    assert_eq!(each(&found, "title"), Vec::from_iter(expected.iter().map(|it| it.0)), "{code}");
    let results = found
        .as_array()
        .unwrap()
        .iter()
        .map(|it| client.edited(path, &it["edit"]["changes"][client.uri(path)]));
    for (mended, (_, part)) in Vec::from_iter(results).iter().zip(expected) {
        assert!(mended.contains(part), "no {part:?} in:\n{mended}");
        client.write(path, mended);
        assert_eq!(
            client.request("textDocument/formatting", formatting(client, path)),
            json!([]),
            "{mended}"
        );
        client.diagnostics();
        let mut left = client.published[path]["diagnostics"].as_array().unwrap().iter();
        assert_eq!(left.find(|it| it["severity"] == 1), None, "{mended}");
    }
}

fn formatting(client: &Client, path: &str) -> Value {
    let mut params = client.document(path);
    params["options"] = json!({"tabSize": 4, "insertSpaces": false});
    params
}

#[test]
fn a_name_gets_its_include_or_its_declaration() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let mut check = |code, expected: &[_]| assert_fixes(&mut client, "a.dg", code, expected);
    check(
        "‸println(text.upper(text.trim(\"a\")));\n",
        &[("add `include text;`", "include text;\n\nprintln")],
    );
    check("‸println(upper(\"a\"));\n", &[("add `include text.upper;`", "include text.upper;\n\n")]);
    check(
        "include text;\n\n‸println(upper(text.trim(\"a\")));\n",
        &[
            ("write `text.upper`", "(text.upper("),
            ("add `include text.upper;`", "text;\ninclude text.upper;\n\n"),
        ],
    );
    check("‸int n = 1;\n", &[("declare it `var`", "var int n"), ("declare it `const`", "const int n")]);
    check(
        "‸weight = 1;\n",
        &[("declare `weight` as `var`", "var weight"), ("declare `weight` as `const`", "const weight")],
    );
    check("const n = 1;\n‸n += 1;\n", &[("declare `n` as `var`", "var n = 1")]);
    check(
        "fun f {\n\tconst (a, _) = ([1], 2);\n\t‸arrayAdd(a, 1);\n}\n",
        &[("declare `a` as `var`", "var (a, _)")],
    );
    check(
        "fun f(int n) {\n\t‸n += 1;\n}\n",
        &[("declare `n` as `copy var`", "(copy var int n)"), ("declare `n` as `ref var`", "(ref var int n)")],
    );
    check(
        "fun f(const int[] xs) {\n\t‸xs[1] = 1;\n}\n",
        &[("declare `xs` as `var`", "(var int[] xs)"), ("declare `xs` as `copy var`", "(copy var int[] xs)")],
    );
    check("‸var n = 1;\nprintln(n);\n", &[("declare it `const`", "const int n = 1")]);
}

#[test]
fn a_name_that_several_modules_have_gets_a_fix_for_each() {
    let sandbox = Sandbox::new();
    let found = actions(&mut Client::new(&sandbox), "a.dg", "‸println(min(1, 2));");
    assert_eq!(each(&found, "title"), ["add `include arrays.min;`", "add `include math.min;`"]);
}

#[test]
fn an_error_gets_its_try() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let mut check = |code: &str, expected: &[_]| {
        assert_fixes(&mut client, "a.dg", &format!("include io;\n\n{code}"), expected)
    };
    check("‸io.remove(\"a\");\n", &[("pass the error on with `try`", "try io.remove(\"a\");")]);
    check("‸defer io.remove(\"a\");\n", &[("insist with `!`", "io.remove(\"a\")!;")]);
    check(
        &format!("‸io.writeFile(\"{}\", \"\");\n", "a".repeat(79)),
        &[("pass the error on with `try`", "try io.writeFile(\n\t\"a")],
    );
}

#[test]
fn a_when_gets_its_arms() {
    let sandbox = Sandbox::new();
    sandbox.write("shapes.dg", "module shapes;\nrecord Box {}\nrecord Ring {}\nenum Wind { west }");
    let mut client = Client::new(&sandbox);
    let mut check = |code: &str, arms: &str| {
        let code = format!("include shapes alias s;\n\n{SIDE}fun _g(s.Box _box) {{}}\n{code}");
        let all = [("add the missing arms", arms), ("add an `else`", "not handled: any other case")];
        assert_fixes(&mut client, "a.dg", &code, &all[usize::from(arms.is_empty())..]);
    };
    check(
        "fun f(Side side : int) {\n\t‸when(side) {\n\t\tis east {\n\t\t\treturn 1;\n\t\t}\n\t}\n}\n",
        "\t\tis west {\n\t\t\tfail(\"not handled: west\");\n\t\t}\n\t\tis Side.stop {",
    );
    check("fun f(Side side) {\n\t‸when(side) {}\n}\n", "{\n\t\tis east {");
    check(
        "fun f(bool? b : int) = ‸when(b) {\n\tis true = 1;\n};\n",
        "\tis false = fail(\"not handled: false\");\n\tis none = ",
    );
    check("fun f(s.Box|s.Ring|int[] x : int) = ‸when(x) {\n\tis s.Box = 1;\n};\n", "\tis s.Ring = ");
    check("fun f(Side|s.Wind x : int) = ‸when(x) {\n\tis east = 1;\n};\n", "\tis s.Wind.west = ");
    check("fun f(int! x : int) = ‸when(x) {\n\tis 1 = 1;\n};\n", "\tis error = ");
    check("fun f(int n : int) = ‸when(n) {\n\tis 1 = 1;\n};\n", "");
    check("fun f(Side a : int) = ‸when((a, a)) {\n\tis (east, _) = 1;\n};\n", "");

    let code = format!("{SIDE}fun f(Side? side) {{\n\t‸when(side) {{\n\t\tis east {{}}\n\t}}\n}}\n");
    assert_fixes(
        &mut client,
        "a.dg",
        &code,
        &[("add an empty `else`", "\t\telse {}\n"), ("add the missing arms", "is .stop {")],
    );
    let code = "fun f(int! n) {\n\t‸when(n) {\n\t\tis int {}\n\t}\n}\n";
    assert_fixes(&mut client, "a.dg", code, &[("add the arm `is error e`", "fail(e.message);")]);
}

#[test]
fn a_fix_suits_the_file_that_it_changes() {
    let sandbox = Sandbox::new();
    let mut client = Client::new(&sandbox);
    let code = format!("{SIDE}‸when(Side.east) {{\n  is east, stop {{}}\n}}\n").replace('\n', "\r\n");
    let edits = actions(&mut client, "a.dg", &code)[0]["edit"]["changes"][client.uri("a.dg")].clone();
    let arm = "  is west {\r\n    fail(\"not handled: west\");\r\n  }\r\n";
    assert_eq!(
        client.edited("a.dg", &edits),
        code.replace(CURSOR, "").replace("{}\r\n", &format!("{{}}\r\n{arm}"))
    );

    sandbox.app("", "");
    sandbox.write("app/src/shop.dg", "module shop;\nconst price = 3;\n");
    let found = actions(&mut client, "app/src/main.dg", "‸shop.price = 4;");
    let edits = &found[0]["edit"]["changes"][client.uri("app/src/shop.dg")];
    assert_eq!(client.edited("app/src/shop.dg", edits), "module shop;\nvar price = 3;\n");
}
