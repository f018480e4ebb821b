//! The tools on scripts that are written for a host, which `host.dg` describes.

use crate::sandbox::Sandbox;

const HOST: &str = "module host;
export record Door { private handle object; }
(# Lets time pass. #)
export fun wait(real seconds);
export fun open(Door door : bool);
";

const GUARD: &str = "include host;
export fun patrol(host.Door door : bool) { host.wait(2); return host.open(door); }
";

#[test]
fn check_and_doc_know_the_host_and_run_says_what_is_missing() {
    let sandbox = Sandbox::new();
    sandbox.write("host.dg", HOST);
    sandbox.write("guard.dg", GUARD);
    sandbox.dargon("check guard.dg --deny-warnings").succeeds();
    sandbox.dargon("check host.dg --deny-warnings").succeeds();
    sandbox.dargon("doc guard.dg -o site").succeeds();
    assert!(sandbox.read("site/host.html").contains("Lets time pass."));
    sandbox.write("main.dg", "include host; host.wait(1);");
    sandbox.dargon("run main.dg").is_refused(&["`host.wait` is a function of the host"]);
    sandbox.edit("guard.dg", "wait(2)", "wait(door)");
    sandbox.dargon("check guard.dg").is_refused(&["guard.dg:2", "Door"]);
    sandbox.write("other.dg", HOST);
    sandbox.dargon("check other.dg").is_refused(&["has no body"]);
}

#[test]
fn tests_stand_in_for_the_host() {
    let sandbox = Sandbox::new();
    sandbox.app("", GUARD);
    sandbox.write("app/src/host.dg", HOST);
    sandbox.write(
        "app/tests/guard.dg",
        r#"module standins;
        var waited = 0.0;
        fun wait(real seconds) { waited += seconds; }
        test "waits first" { assert(patrol({})); assert(waited eq 2); }"#,
    );
    sandbox
        .dargon("test app")
        .exits(1, &["`host.open` is a function of the host", "write `open` in the module `standins`"]);
    sandbox.edit("app/tests/guard.dg", "var waited", "fun open(host.Door door : int) = 1; var waited");
    sandbox.dargon("test app").is_refused(&["`standins.open` cannot stand in for `host.open`"]);
    sandbox.edit("app/tests/guard.dg", ": int) = 1", ": bool) = true");
    sandbox.dargon("test app").succeeds();
}
