//! `dargon fmt`. The layout itself is tested with the compiler.

use crate::sandbox::Sandbox;

const UNTIDY: &str = "fun  half(int n:int)=n/2;# rounds down\nif(true){println( half(9) );}";
const TIDY: &str = "fun half(int n : int) = n / 2; # rounds down\nif(true) {\n\tprintln(half(9));\n}\n";

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn check_lists_what_formatting_then_changes() {
    let sandbox = Sandbox::new();
    sandbox.app("", UNTIDY);
    sandbox.write("app/tests/a.dg", "test \"a\"{}");
    sandbox.write("app/src/empty.dg", "");
    for other in ["app/.old/main.dg", "app/notes.txt", "beside.dg"] {
        sandbox.write(other, UNTIDY);
    }
    assert_eq!(sandbox.dargon("fmt --check app").exits(1, &[]).out, "app/src/main.dg\napp/tests/a.dg\n");
    assert_eq!(sandbox.read("app/src/main.dg"), UNTIDY);

    sandbox.dargon_in("app/src", "fmt").exits(0, &["Formatted main.dg", "tests/a.dg"]);
    assert_eq!(sandbox.read("app/src/main.dg"), TIDY);
    sandbox.dargon("fmt --check app").prints("");
    sandbox.dargon("run app").prints("4");
    assert_eq!(sandbox.shell("", "cat app/.old/main.dg app/notes.txt beside.dg").out, UNTIDY.repeat(3));
}

#[test]
fn a_bad_file_is_left_alone_and_the_others_are_formatted() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dg", "var  x = (;");
    sandbox.write("b.dg", b"println( \"caf\xE9\" );");
    sandbox.write("c.dg", UNTIDY);
    sandbox.dargon("fmt . gone.dg").is_refused(&["a.dg:1:", "b.dg:1:", "gone.dg"]);
    assert_eq!(sandbox.read("a.dg"), "var  x = (;");
    assert_eq!(sandbox.bytes("b.dg"), b"println( \"caf\xE9\" );");
    assert_eq!(sandbox.read("c.dg"), TIDY);
}

#[test]
fn standard_input_goes_to_standard_output() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.dargon_reading(UNTIDY.as_bytes(), "fmt -").succeeds().out, TIDY);
    assert_eq!(sandbox.dargon_reading(b"f( \"\x1B\" );", "fmt -").succeeds().out, "f(\"\x1B\");\n");
    sandbox.dargon_reading(TIDY.as_bytes(), "fmt --check -").prints("");
    sandbox.dargon_reading(UNTIDY.as_bytes(), "fmt --check -").exits(1, &[]);
    sandbox.dargon_reading(b"var x = (;", "fmt -").is_refused(&["<stdin>:1:"]);
}

#[test]
fn every_encoding_and_line_end_gives_the_same_file() {
    let sandbox = Sandbox::new();
    let windows = format!("\u{FEFF}{}", UNTIDY.replace('\n', "\r\n"));
    sandbox.write("bom.dg", &windows);
    sandbox.write("wide.dg", Vec::from_iter(windows.encode_utf16().flat_map(u16::to_le_bytes)));
    sandbox.dargon("fmt").succeeds();
    assert_eq!([sandbox.read("bom.dg"), sandbox.read("wide.dg")], [TIDY, TIDY]);
}

#[cfg(unix)]
#[test]
fn a_script_stays_runnable_and_links_are_followed_only_when_named() {
    let sandbox = Sandbox::new();
    sandbox.write("scripts/half", format!("#!/usr/bin/env dargon\n{UNTIDY}"));
    sandbox.write("scripts/other.dg", UNTIDY);
    let script =
        "chmod +x scripts/half && mkdir here && cd here && ln -s ../scripts all && ln -s all/half it";
    sandbox.shell("", script).succeeds();
    sandbox.shell("here", "dargon fmt . it && test -L it && ./it").prints("4");
    assert!(sandbox.read("scripts/half").ends_with(TIDY));
    assert_eq!(sandbox.read("scripts/other.dg"), UNTIDY);
}
