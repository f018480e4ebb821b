//! Repositories that hold several projects.

use super::{from_git, member};
use crate::sandbox::{Sandbox, manifest};

fn tag(sandbox: &Sandbox, tags: &str) -> String {
    sandbox.commit("all");
    sandbox.shell("all", &format!("for tag in {tags}; do git tag $tag; done")).succeeds();
    format!("file://{}", sandbox.path("all").display())
}

fn base(sandbox: &Sandbox, version: &str, text: &str) {
    member(sandbox, "base", version, "", &format!("export const text = \"{text}\";"));
}

fn user(sandbox: &Sandbox, name: &str, version: &str, line: &str) {
    member(sandbox, name, version, line, "include base; export fun text(: str) = base.text;");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_project_is_found_by_name_with_either_kind_of_tag() {
    let sandbox = Sandbox::new();
    base(&sandbox, "1.0.0", "first");
    sandbox.write("all/examples/sample/base.dgprj", manifest("base", "1.0.0", ""));
    sandbox.write("all/deep/in/here/lone.dgprj", manifest("lone", "1.0.0", ""));
    tag(&sandbox, "v1.0.0");
    base(&sandbox, "1.1.0", "second");
    let url = tag(&sandbox, "base-v1.1.0 v7.0.0");
    sandbox.app("", "include base; println(base.text);");
    assert_eq!(
        sandbox.dargon_in("app", &format!("add base --git {url}")).succeeds().err,
        "added: base 1.1.0\n"
    );
    sandbox.dargon("run --locked app").prints("second");
    sandbox.shell("app", "dargon add base@=1.0.0 && dargon run").prints("first");
    sandbox.dargon_in("app", &format!("add lone@1 --git {url}")).exits(0, &["added: lone 1.0.0"]);
    sandbox
        .dargon_in("app", &format!("add gone --git {url} --rev main"))
        .is_refused(&["no project called `gone`", "`lone`"]);

    sandbox.delete("all/all.dgprj");
    tag(&sandbox, "");
    sandbox.dargon_in("app", "add base --rev main").is_refused(&["several projects called `base`"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn members_from_different_commits_share_what_they_need() {
    let sandbox = Sandbox::new();
    base(&sandbox, "1.0.0", "old");
    user(&sandbox, "left", "1.0.0", "base = { path = \"../base\" }");
    user(&sandbox, "right", "1.0.0", "base = \"1\"");
    tag(&sandbox, "left-v1.0.0");
    base(&sandbox, "1.1.0", "new");
    let url = tag(&sandbox, "right-v1.0.0");
    sandbox.app(&from_git("left", &url, "1"), "include left; println(left.text());");
    sandbox.dargon("run app").prints("old");
    sandbox.shell("app", &format!("dargon add right --git {url} && dargon run --locked")).prints("new");

    // A member's release brings the copy that it was made with, even if that has kept its version.
    base(&sandbox, "1.1.0", "newest");
    sandbox.edit("all/packages/left/left.dgprj", "1.0.0", "1.0.1");
    tag(&sandbox, "left-v1.0.1");
    sandbox.delete("home");
    sandbox.dargon("run --locked app").prints("new");
    sandbox.shell("app", "dargon update left && dargon run --locked").prints("newest");

    base(&sandbox, "2.0.0", "breaking");
    sandbox.edit("all/packages/left/left.dgprj", "1.0.1", "2.0.0");
    tag(&sandbox, "left-v2.0.0");
    sandbox.dargon_in("app", "add left@2").is_refused(&["no version of `base`"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_path_serves_the_author_and_the_git_beside_it_the_users() {
    let sandbox = Sandbox::new();
    let units = sandbox.release("units", "1.0.0", "");
    sandbox.edit("units/src/units.dg", "1.0.0", "working copy");
    sandbox.library("mid", "1.0.0", "", "include units; export fun text(: str) = units.version();");
    sandbox.dargon_in("mid", &format!("add --path ../units --git {units}")).succeeds();
    let line = format!("units = {{ path = \"../units\", git = \"{units}\", version = \"^1.0.0\" }}");
    assert!(sandbox.read("mid/mid.dgprj").contains(&line));
    sandbox.commit("mid");
    sandbox.dargon("export mid -o store/").succeeds();
    for (line, text) in [
        ("mid = { path = \"../mid\" }", "working copy"),
        ("mid = { git = \"../mid\", rev = \"main\" }", "1.0.0"),
        ("mid = \"1\"", "1.0.0"),
    ] {
        sandbox.app(line, "include mid; println(mid.text());");
        sandbox.dargon("run app").prints(text);
    }
    sandbox.shell("", "git clone -q mid elsewhere/mid").succeeds();
    sandbox
        .dargon("check elsewhere/mid")
        .exits(0, &["nothing at `../units`, so `units` is taken from its repository"]);
}
