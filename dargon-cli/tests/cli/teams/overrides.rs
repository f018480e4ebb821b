//! The application has the last word, and `add` changes only what it is told to.

use super::{app_with_units, from_git, member};
use crate::sandbox::Sandbox;

const MID: &str = "include units; export fun text(: str) = units.version();";
const SHOW_MID: &str = "include mid; println(mid.text());";

/// Gives the address of `units`, of which `fork` has a branch `fix`.
fn fork(sandbox: &Sandbox) -> String {
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.shell("", "git clone -q units fork && git -C fork checkout -qb fix").succeeds();
    sandbox.edit("fork/src/units.dg", "1.0.0", "fixed");
    sandbox.commit("fork");
    url
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn its_own_source_replaces_any_that_a_dependency_names() {
    let sandbox = Sandbox::new();
    let url = fork(&sandbox);
    let pinned = format!("units = {{ git = \"{url}\", tag = \"v1.0.0\" }}");
    for asked in [&*from_git("units", &url, "1"), &pinned, "units = { path = \"../gone\" }", "units = \"1\""]
    {
        sandbox.library("mid", "1.0.0", asked, MID);
        for own in ["git = \"../fork\", rev = \"fix\"", "path = \"../fork\""] {
            sandbox.app(&format!("mid = {{ path = \"../mid\" }}\nunits = {{ {own} }}"), SHOW_MID);
            sandbox.dargon("run app").prints("fixed");
        }
    }
    // The dependency's range still holds.
    sandbox.library("mid", "1.0.0", &from_git("units", &url, "2"), MID);
    sandbox.dargon("run app").is_refused(&["mid 1.0.0 needs units 2"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_dependency_s_own_replacements_do_not_count() {
    let sandbox = Sandbox::new();
    let url = fork(&sandbox);
    sandbox.library("mid", "1.0.0", "units = { path = \"../fork\" }", MID);
    sandbox.app(&format!("mid = {{ path = \"../mid\" }}\n{}", from_git("units", &url, "1")), SHOW_MID);
    sandbox.dargon("run app").prints("1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_member_replaces_its_own_releases() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.library("mid", "1.0.0", &from_git("units", &url, "1"), MID);
    member(&sandbox, "units", "1.1.0", "", "export fun version(: str) = \"the member\";");
    member(&sandbox, "tool", "1.0.0", "mid = { path = \"../../../mid\" }", "");
    sandbox.write("all/packages/tool/src/main.dg", SHOW_MID);
    sandbox.dargon("run all").prints("the member");
}

#[test]
fn several_are_added_together_or_not_at_all() {
    let sandbox = Sandbox::new();
    for version in ["1.0.0", "2.0.0"] {
        sandbox.publish("base", version, "", "");
        for name in ["a", "b"] {
            sandbox.publish(name, version, &format!("base = \"{version}\""), "");
        }
    }
    sandbox.app("", "");
    sandbox.dargon_in("app", "add a@1 b").exits(0, &["added: b 1.0.0"]);
    let before = sandbox.read("app/app.dgprj");
    sandbox.dargon_in("app", "add a@2").is_refused(&["`base`"]);
    sandbox.dargon_in("app", "add a@2 b@2 gone").is_refused(&["`gone`"]);
    sandbox.dargon_in("app", "add a b --path .").exits(2, &["only one"]);
    assert_eq!(sandbox.read("app/app.dgprj"), before);
    sandbox.dargon_in("app", "add a@2 b@2").exits(0, &["base 1.0.0 -> 2.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_new_tag_keeps_the_repository() {
    let sandbox = app_with_units();
    let url = sandbox.release("units", "2.0.0", "");
    sandbox.shell("app", "dargon add units --tag v2.0.0 && dargon run --locked").prints("2.0.0");
    assert!(
        sandbox.read("app/app.dgprj").contains(&format!("units = {{ git = \"{url}\", tag = \"v2.0.0\" }}"))
    );
    sandbox.shell("app", "dargon add units --rev v1.0.0 && dargon run --locked").prints("1.0.0");
    // To move it to the other section is no reason to leave that revision.
    sandbox.dargon_in("app", "add units --dev").succeeds();
    assert!(sandbox.read("app/app.dgprj").contains("rev = \"v1.0.0\""));
}
