//! `dargon check`

use serde_json::{Value, json};

use crate::sandbox::{Sandbox, repository};

fn diagnostics(sandbox: &Sandbox, line: &str, status: i32) -> Vec<Value> {
    let checked = sandbox.dargon(line).exits(status, &[]);
    assert_eq!(checked.err, "");
    serde_json::from_str(&checked.out).unwrap()
}

#[test]
fn it_runs_nothing_and_can_deny_warnings() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "println(\"ran\");\n");
    let clean = sandbox.dargon("check main.dg --deny-warnings").succeeds();
    assert_eq!(clean.out + &clean.err, "");
    assert_eq!(diagnostics(&sandbox, "check main.dg --json", 0), Vec::<Value>::new());

    sandbox.write("main.dg", "const idle = 1;\nprintln(\"ran\");\n");
    assert_eq!(
        sandbox.dargon("check main.dg").exits(0, &["warning: `idle` is never used", "main.dg:1:7"]).out,
        ""
    );
    sandbox.dargon("check main.dg --deny-warnings").exits(3, &["`idle`", "--deny-warnings"]);
    assert_eq!(diagnostics(&sandbox, "check main.dg --deny-warnings --json", 3).len(), 1);
    assert_eq!(sandbox.dargon("run main.dg").succeeds().err, "");
}

#[test]
fn json_has_places_and_mends() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "const größe = 1;\nprintln(\"é\" + gröse);\n");
    let found = diagnostics(&sandbox, "check --json main.dg", 3);
    let [error] = &found[..] else { panic!("{found:?}") };
    let place = ["severity", "file", "line", "column", "endLine", "endColumn"].map(|key| &error[key]);
    assert_eq!(json!(place), json!(["error", "main.dg", 2, 15, 2, 20]));
    assert_eq!(error["suggestion"]["replacement"], "größe");

    let unreadable = diagnostics(&sandbox, "check --json missing.dg", 3);
    assert_eq!(unreadable[0]["file"], Value::Null);
    assert!(unreadable[0]["message"].as_str().unwrap().contains("missing.dg"));
}

fn kinds(sandbox: &Sandbox, line: &str, status: i32) -> Value {
    diagnostics(sandbox, line, status).iter().map(|found| found["kind"].clone()).collect()
}

#[test]
fn a_warning_is_allowed_by_its_kind() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "include math;\nconst idle = 1;\nvar fixed = \"a\";\nprintln(fixed);\n");
    assert_eq!(
        kinds(&sandbox, "check main.dg --json", 0),
        json!(["unused-include", "unused-variable", "needless-var"])
    );
    assert_eq!(
        kinds(&sandbox, "check main.dg --json --allow unused-variable", 0),
        json!(["unused-include", "needless-var"])
    );
    sandbox
        .dargon("check main.dg --deny-warnings --allow unused-variable,needless-var --allow unused-include")
        .succeeds();
    sandbox
        .dargon("check main.dg --allow type-mismatch")
        .exits(2, &["the kinds of warning are", "unused-variable"]);
}

#[test]
fn a_comment_allows_a_warning_on_one_line() {
    let sandbox = Sandbox::new();
    let lines = [
        "const a = 1; # allow(unused-variable) kept for later",
        "const b = 2;",
        "# allow(needless-var, unused-variable)",
        "const c = 3;",
        "const d = 4; # allow(unused-varible)",
        "println([1: 1, 1: 2]); # allow(duplicate-key)",
    ];
    sandbox.write("main.dg", lines.join("\r\n"));
    let found = diagnostics(&sandbox, "check main.dg --json", 0);
    let places: Value = found.iter().map(|it| json!([it["line"], it["kind"]])).collect();
    assert_eq!(places, json!([[2, "unused-variable"], [5, "unused-variable"], [5, "invalid-allow"]]));
    assert_eq!(found[2]["help"], "did you mean `unused-variable`?");
    assert!(!sandbox.dargon("run main.dg").succeeds().err.contains("given twice"));

    sandbox.write("main.dg", "const int n = \"a\"; # allow(type-mismatch)\n");
    assert_eq!(kinds(&sandbox, "check main.dg --json", 3), json!(["type-mismatch", "invalid-allow"]));
}

#[test]
fn the_manual_lists_every_kind() {
    let manual = std::fs::read_to_string(repository().join("docs/tools/checking.md")).unwrap();
    for kind in dargon_compiler::diagnostic::Kind::ALL {
        assert!(manual.contains(&format!("\n| `{}` |", kind.name())), "{kind:?}");
    }
}

#[test]
fn a_project_is_checked_with_its_tests() {
    let sandbox = Sandbox::new();
    sandbox.dargon("init shapes --lib").succeeds();
    sandbox.dargon("init app").succeeds();
    for project in ["shapes", "app"] {
        sandbox.dargon_in(project, "check --deny-warnings").succeeds();
    }
    sandbox.write("shapes/tests/more.dg", "test \"broken\" { assert(nothing); }\n");
    sandbox.dargon("check shapes").is_refused(&["tests/more.dg:1:24"]);
}

#[test]
fn the_repository_has_no_warnings() {
    let sandbox = Sandbox::new();
    let entries = ["examples", "bench/programs", "bench/inputs"]
        .map(|it| std::fs::read_dir(repository().join(it)).unwrap());
    let files = entries.into_iter().flatten().map(|entry| entry.unwrap().path());
    for file in files.filter(|path| path.extension().is_some_and(|it| it == "dg")) {
        let output = sandbox
            .command(env!("CARGO_BIN_EXE_dargon"), "")
            .args(["check", "--deny-warnings"])
            .arg(&file)
            .output();
        assert_eq!(String::from_utf8_lossy(&output.unwrap().stderr), "");
    }
}

#[test]
fn one_file_of_a_project_sees_the_entry_s_definitions() {
    let sandbox = Sandbox::new();
    sandbox.app("", "fun one(: int) = 1; println(two());");
    sandbox.write("app/src/two.dg", "fun two(: int) = one() + 1;");
    sandbox.dargon("check app/src/two.dg").succeeds();
}

#[test]
fn check_and_test_refuse_what_run_does() {
    let sandbox = Sandbox::new();
    let tests = "fun fixture(: int) = 1; record Sample {} test \"passes\" {}";
    for (program, words) in [
        ("println(fixture());", "leave out `tests/`"),
        ("fun show(Sample sample) {}", "leave out `tests/`"),
        ("test \"inline\" { assert(fixture() eq 1); }", "leave out `tests/`"),
        ("include samples; println(1);", "leave out `tests/`"),
        ("fun main(int count) {}", "`main` cannot have parameters"),
    ] {
        sandbox.app("", program);
        sandbox.write("app/tests/samples.dg", tests);
        sandbox.dargon("run app").is_refused(&["src/main.dg:1:"]);
        for line in ["check app", "test app", "test app/tests/samples.dg", "check app/src/main.dg"] {
            sandbox.dargon(line).exits(3, &[words, "src/main.dg:1:"]);
        }
    }
}
