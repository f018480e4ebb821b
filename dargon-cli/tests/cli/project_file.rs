//! Mistakes in a `.dgprj`, and the forms in which editors save one.

use crate::sandbox::{Sandbox, manifest};

fn refusal(project_file: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("p.dgprj", project_file);
    sandbox.dargon("run").is_refused(&[]).err
}

#[test]
fn one_run_reports_every_mistake() {
    insta::assert_snapshot!(refusal(
        r#"[project]
name = "my project"
version = 1.0
allow_vm = true
authors = "me"
entry = "../main.dg"

[dependencies]
"../up" = "1"
a = "one"
b = { pth = "../b" }
c = { git = "c", tag = "a", rev = "b" }
d = { tag = "v1" }
e = {}
license = { version = "1", entry = "x" }
"#
    ));
}

#[test]
fn what_is_missing_or_unreadable_is_named() {
    for (text, words) in [
        ("", "no `[project]` section"),
        ("[projcet]\n", "did you mean `project`?"),
        ("name = \"p\"\n", "belongs under `[project]`"),
        ("project = 1\n", "must be a section"),
        ("[project]\nname = \"p\"\n", "has no `version`"),
        ("[project]\nname = \"p\"\nversion = \"1.0\"\n", "three numbers"),
        ("[project]\nname = \"p\"\nversion = 1.0.0\n", "go in quotes"),
        ("[project]\nname = “p”\n", "curly quotes"),
        ("[project]\nname = \"p\"\nname = \"q\"\n", "p.dgprj:3:"),
        (&format!("x = {}", "[".repeat(100_000)), "not valid TOML"),
    ] {
        let message = refusal(text);
        assert!(message.contains(words), "{message}");
    }
}

/// One of the bytes of `č` in UTF-16 is that of a carriage return.
#[test]
fn an_edit_keeps_the_line_ends_of_a_utf16_file() {
    let sandbox = Sandbox::new();
    sandbox.library("extra", "1.0.0", "", "");
    sandbox.app("# Kovač", "");
    let wide =
        |text: &str| Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let original = sandbox.read("app/app.dgprj");
    sandbox.dargon_in("app", "add --path ../extra").succeeds();
    let edited = sandbox.read("app/app.dgprj");
    sandbox.write("app/app.dgprj", wide(&original));
    sandbox.dargon_in("app", "add --path ../extra").succeeds();
    assert_eq!(sandbox.bytes("app/app.dgprj"), wide(&edited));
}

#[test]
fn marks_line_ends_and_utf16_read_the_same_and_survive_an_edit() {
    let forms: [fn(&str) -> Vec<u8>; 4] = [
        |text| text.replace('\n', "\r\n").into(),
        |text| format!("\u{FEFF}{text}").into(),
        |text| {
            format!("\u{FEFF}{text}")
                .replace('\n', "\r\n")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect()
        },
        |text| format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let sandbox = Sandbox::new();
    sandbox.publish("stats", "1.0.0", "", "");
    for saved in forms {
        sandbox.app("", "println(1);");
        sandbox.write("app/app.dgprj", saved(&manifest("app", "0.1.0", "# größe")));
        sandbox.dargon("run app").prints("1");
        sandbox.dargon_in("app", "add stats").succeeds();
        assert_eq!(
            sandbox.bytes("app/app.dgprj"),
            saved(&manifest("app", "0.1.0", "# größe\nstats = \"^1.0.0\""))
        );
    }
}
