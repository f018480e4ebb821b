//! `dargon check --fix`

use serde_json::Value;

use crate::sandbox::Sandbox;

#[test]
fn each_safe_fix_gives_formatted_code_that_compiles() {
    let sandbox = Sandbox::new();
    for (broken, mended) in [
        ("println(text.upper(\"a\"));\n", "include text;\n\nprintln(text.upper(\"a\"));\n"),
        (
            "#!/usr/bin/env dargon\n# Shouts.\n\n(# Loud. #)\nfun main {\n\tprintln(text.upper(json.encode(math.pi)));\n}\n",
            "#!/usr/bin/env dargon\n# Shouts.\n\ninclude json;\ninclude math;\ninclude text;\n\n(# Loud. #)\nfun main {\n\tprintln(text.upper(json.encode(math.pi)));\n}\n",
        ),
        (
            "module shout;\n\nconst loud = text.upper(\"a\");\nprintln(loud);\n",
            "module shout;\n\ninclude text;\n\nconst loud = text.upper(\"a\");\nprintln(loud);\n",
        ),
        (
            "# Shouts.\ninclude text;\n\nprintln(text.upper(\"{math.pi}\"));\n",
            "# Shouts.\ninclude math;\ninclude text;\n\nprintln(text.upper(\"{math.pi}\"));\n",
        ),
        (
            "#!/bin/dargon\n# allow(unused-variable)\nconst pi = math.pi;\n",
            "#!/bin/dargon\ninclude math;\n\n# allow(unused-variable)\nconst pi = math.pi;\n",
        ),
        ("include io;\ninclude os;\n\nprintln(1);\n", "println(1);\n"),
        (
            "import text;\ninclude io; # later\n\nprintln(text.upper(\"a\"));\n",
            "include text;\n# later\n\nprintln(text.upper(\"a\"));\n",
        ),
        (
            "include math, text;\n\nprintln(text.upper(\"{math.pi}\"));\n",
            "include math;\ninclude text;\n\nprintln(text.upper(\"{math.pi}\"));\n",
        ),
        (
            "int n = 1\nint m = 2;\nm++;\nprintln(n + m)\n",
            "const int n = 1;\nvar int m = 2;\nm += 1;\nprintln(n + m);\n",
        ),
        (
            "var n = 7;\nvar s = \"a\";\nprintln(\"{n / 2} {s}\");\n",
            "const int n = 7;\nconst s = \"a\";\nprintln(\"{n / 2} {s}\");\n",
        ),
        (
            "// Compares.\nif 1 == 2 || !(2 ** 3 != 8) {\n\tprintln(1);\n}\n",
            "# Compares.\nif(1 eq 2 or not (2 ^ 3 neq 8)) {\n\tprintln(1);\n}\n",
        ),
        (
            "record P {\n\tint x;\n}\nprintln(P {x:\u{A0}1});\n",
            "record P {\n\tint x;\n}\nprintln(P {x = 1});\n",
        ),
        ("fun twice(int n) -> int {\n\treturn n * 2;\n}\n", "fun twice(int n : int) {\n\treturn n * 2;\n}\n"),
        // The longer word no longer fits the line.
        (
            &format!("var s = \"{}\";\nprintln(s);\n", "a".repeat(89)),
            &format!("const s =\n\t\"{}\";\nprintln(s);\n", "a".repeat(89)),
        ),
    ] {
        sandbox.write("a.dg", broken);
        sandbox.dargon("check --fix --deny-warnings a.dg").exits(0, &["Fixed "]);
        assert_eq!(sandbox.read("a.dg"), mended);
        sandbox.dargon("fmt --check a.dg").succeeds();
    }
    assert_eq!(sandbox.dargon("check --fix a.dg").succeeds().err, "");
}

#[test]
fn a_guess_is_left_to_the_user() {
    let sandbox = Sandbox::new();
    for (code, status) in [
        ("const total = 1;\nprintln(totl);\n", 3),
        ("const n = 1;\nn = 2;\n", 3),
        ("n = 2;\n", 3),
        ("include io;\n\nio.remove(\"a\");\n", 3),
        ("enum Side { east, west }\nwhen(Side.east) {\n\tis east {}\n}\n", 3),
        ("println(path.nothing);\n", 3),
        ("println(upper(\"a\"));\n", 3),
        ("println(-7 % 2);\n", 3),
        ("const s = \"a\"\n\t\"b\";\n", 3),
        ("const n = 7\n\t// 2\n;\n", 3),
        ("const n = 7;\nconst real half = n / 2;\nprintln(\"{half} {3}\");\n", 0),
        // As a constant, the length would be a part of the array's type.
        ("var n = 3;\nvar int[n] xs;\nxs[1] = 1;\nprintln(type(xs));\nprintln(xs);\n", 0),
        // As a constant, it would be a shift that does not compile.
        ("var bits = 40;\nif(bits < 32) println(1 << bits);\n", 0),
    ] {
        sandbox.write("a.dg", code);
        let checked = sandbox.dargon("check --fix a.dg").exits(status, &[]);
        assert_eq!(sandbox.read("a.dg"), code, "{}", checked.err);
        assert!(!checked.err.is_empty(), "{code}");
    }
}

#[test]
fn what_another_file_may_rely_on_stays() {
    let sandbox = Sandbox::new();
    let (main, setup) = (
        "include setup;\n\nprintln(2);\n",
        "module setup;\nfun greet(: int) { println(1); return 1; }\nvar shown = greet();\nfun get(: int) = shown;\n",
    );
    sandbox.write("main.dg", main);
    sandbox.write("setup.dg", setup);
    sandbox.dargon("check --fix main.dg").exits(0, &["included, but never used", "never changed"]);
    assert_eq!([sandbox.read("main.dg"), sandbox.read("setup.dg")], [main, setup]);
}

#[test]
fn a_file_keeps_its_encoding_its_mark_and_its_line_endings() {
    let sandbox = Sandbox::new();
    let narrow: fn(&str) -> Vec<u8> = |text| text.into();
    let little: fn(&str) -> Vec<u8> = |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let big: fn(&str) -> Vec<u8> = |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect();
    let (broken, mended) = (
        "var s = \"é🐉\";\nprintln(text.upper(s))",
        "include text;\n\nconst s = \"é🐉\";\nprintln(text.upper(s));",
    );
    for (encode, mark, ending) in [
        (narrow, "", "\r\n"),
        (narrow, "\u{FEFF}", "\n"),
        (narrow, "", "\r"),
        (little, "\u{FEFF}", "\r\n"),
        (big, "\u{FEFF}", "\n"),
    ] {
        let saved = |text: &str| encode(&format!("{mark}{}", text.replace('\n', ending)));
        sandbox.write("a.dg", saved(broken));
        sandbox.dargon("check --fix a.dg").exits(0, &["Fixed 3 problems in a.dg"]);
        assert_eq!(sandbox.bytes("a.dg"), saved(mended));
    }

    sandbox.write("a.dg", "println(1)\r\nprintln(  2);\nprintln(3)\nprintln(4);\r\n");
    sandbox.dargon("check --fix a.dg").succeeds();
    assert_eq!(sandbox.read("a.dg"), "println(1);\r\nprintln(  2);\nprintln(3);\nprintln(4);\r\n");

    sandbox.write("a.dg", b"println(\"\xE9\")\n");
    sandbox.dargon("check --fix a.dg").is_refused(&["not UTF-8"]);
    assert_eq!(sandbox.bytes("a.dg"), b"println(\"\xE9\")\n");
}

#[test]
fn a_project_is_mended_but_not_its_dependencies() {
    let sandbox = Sandbox::new();
    sandbox.library("units", "1.0.0", "", "import io; export fun metre(: int) = 100;");
    let library = sandbox.read("units/src/units.dg");
    sandbox.app("units = { path = \"../units\" }", "println(units.metre() + shop.price());\n");
    sandbox.write("app/src/shop.dg", "module shop;\n\ninclude os;\n\nfun price(: int) = 3;\n");
    sandbox.write("app/tests/shop.dg", "test \"price\" {\n\tassert(shop.price() == 3);\n}\n");

    sandbox.dargon_in("app", "check --fix tests/shop.dg").exits(3, &["Fixed 1 problem in tests/shop.dg"]);
    assert_eq!(sandbox.read("app/src/main.dg"), "println(units.metre() + shop.price());\n");
    sandbox
        .dargon_in("app", "check --fix --allow unused-include")
        .exits(0, &["Fixed 1 problem in src/main.dg"]);
    assert!(sandbox.read("app/src/shop.dg").contains("include os;"));
    sandbox.dargon_in("app", "check --fix").succeeds();
    assert_eq!(sandbox.read("app/src/shop.dg"), "module shop;\n\nfun price(: int) = 3;\n");
    sandbox.dargon_in("app", "run").prints("103");

    let broken = library.replace("100;", "100");
    assert_eq!(sandbox.read("units/src/units.dg"), library);
    sandbox.write("units/src/units.dg", &broken);
    sandbox.dargon_in("app", "check --fix").exits(3, &["missing `;`"]);
    assert_eq!(sandbox.read("units/src/units.dg"), broken);
}

#[test]
fn the_members_of_a_workspace_are_mended_whichever_needs_which() {
    let sandbox = Sandbox::new();
    sandbox.write("all.dgprj", "[workspace]\nmembers = [\"app\", \"units\"]\n");
    sandbox.library("units", "1.0.0", "", "export fun metre(: int) = 100");
    sandbox.app("units = { path = \"../units\" }", "println(units.metre());\n");
    sandbox.dargon("check --fix").exits(0, &["in units/src/units.dg", "in app/src/main.dg"]);
    sandbox.dargon_in("app", "run").prints("100");
}

#[test]
fn each_program_of_a_project_is_mended() {
    let sandbox = Sandbox::new();
    sandbox.app("\n[programs]\nadmin = \"src/admin.dg\"", "println(1)\n");
    sandbox.write("app/src/admin.dg", "println(2)\n");
    sandbox.write("app/tests/all.dg", "test \"sum\" {\n\tassert(1 == 1);\n}\n");
    sandbox.dargon_in("app", "check --fix").exits(0, &["src/main.dg", "src/admin.dg", "tests/all.dg"]);
    assert_eq!(
        [sandbox.read("app/src/main.dg"), sandbox.read("app/src/admin.dg")],
        ["println(1);\n", "println(2);\n"]
    );
}

#[test]
fn json_tells_what_is_left_and_whether_it_is_safe() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dg", "const total = text.upper(\"a\");\nprintln(totl);\n");
    let suggestions = |line| {
        let found: Vec<Value> = serde_json::from_str(&sandbox.dargon(line).exits(3, &[]).out).unwrap();
        let brief = |it: &Value| format!("{} {} {}", it["line"], it["replacement"], it["safe"]);
        Vec::from_iter(found.iter().map(|it| brief(&it["suggestion"])))
    };
    assert_eq!(suggestions("check --json a.dg"), [r#"1 "include text;\n\n" true"#, r#"2 "total" false"#]);
    assert_eq!(suggestions("check --json --fix a.dg"), [r#"4 "total" false"#]);
    sandbox.dargon_reading(b"println(1)", "check --fix -").is_refused(&["`--fix` changes files"]);
}
