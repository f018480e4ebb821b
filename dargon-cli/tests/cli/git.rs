//! Dependencies from git repositories.

use crate::sandbox::Sandbox;

const SHOW_UNITS: &str = "include units; println(units.version());";

fn units_from(url: &str, rest: &str) -> String {
    format!("units = {{ git = \"{url}\", {rest} }}")
}

#[test]
fn tags_are_versions_and_the_lock_pins_a_commit() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    let url = sandbox.release("units", "2.0.0", "");
    sandbox.app(&units_from(&url, "version = \"^2\""), SHOW_UNITS);
    sandbox.dargon("run app").prints("2.0.0");

    sandbox.release("units", "2.1.0", "");
    sandbox.shell("units", "git tag -f v2.0.0 v1.0.0^{}").succeeds();
    sandbox.delete("home");
    sandbox.dargon("run --locked app").prints("2.0.0");
    sandbox.shell("app", "dargon update && dargon run").prints("2.1.0");
}

#[test]
fn a_tag_a_branch_or_a_commit_can_be_named() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.edit("units/src/units.dg", "1.0.0", "between");
    let commit = sandbox.commit("units");
    sandbox.release("units", "1.1.0", "");
    let (whole, start) = (format!("rev = \"{commit}\""), format!("rev = \"{}\"", &commit[..8]));
    for (pin, version) in [
        (&*start, "between"),
        ("tag = \"v1.0.0\"", "1.0.0"),
        (&whole, "between"),
        ("rev = \"main\"", "1.1.0"),
    ] {
        sandbox.app(&units_from(&url, pin), SHOW_UNITS);
        sandbox.dargon("run app").prints(version);
    }
    for (pin, words) in [
        ("tag = \"v9\"", "no tag v9"),
        ("rev = \"0123456789\"", "no commit"),
        ("version = \"3\"", "1.0.0, 1.1.0"),
    ] {
        sandbox.app(&units_from(&url, pin), SHOW_UNITS);
        sandbox.dargon("run app").is_refused(&[words, "app.dgprj:6:"]);
    }
}

#[test]
fn a_warm_cache_needs_no_repository() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.app("", SHOW_UNITS);
    sandbox.dargon_in("app", &format!("add units --git {url}")).succeeds();
    assert!(sandbox.read("app/app.dgprj").contains(&units_from(&url, "version = \"^1.0.0\"")));
    sandbox.delete("units");

    let without_git =
        sandbox.command(crate::sandbox::DARGON, "app").arg("run").env("PATH", "").output().unwrap();
    crate::sandbox::Ran::from(without_git).prints("1.0.0");
    sandbox.delete("app/dargon.lock");
    assert_eq!(sandbox.dargon("run app").exits(0, &["cannot reach"]).out, "1.0.0\n");
    sandbox.dargon_in("app", "update").is_refused(&["cannot fetch"]);
    sandbox.delete("home");
    sandbox.dargon("run app").is_refused(&["cannot fetch", &url]);
}

#[test]
fn repositories_are_followed_from_repositories_and_from_module_files() {
    let sandbox = Sandbox::new();
    let units = sandbox.release("units", "1.0.0", "");
    let user = sandbox.release("user", "1.0.0", &units_from(&units, "version = \"1\""));
    sandbox.app(&format!("user = {{ git = \"{user}\" }}\nunits = \"*\""), SHOW_UNITS);
    sandbox.dargon("run app").prints("1.0.0");

    // A new requirement moves a locked version, where it must.
    sandbox.release("units", "1.1.0", "");
    sandbox.edit("app/app.dgprj", "\"*\"", "\"1.1\"");
    sandbox.dargon("run app").prints("1.1.0");

    sandbox.dargon("export user -o store/").succeeds();
    sandbox.app("user = \"1\"\nunits = \"*\"", SHOW_UNITS);
    sandbox.delete("app/dargon.lock");
    sandbox.dargon("run app").prints("1.1.0");

    sandbox.edit("units/src/units.dg", "1.1.0", "a working copy");
    sandbox.app("user = \"1\"\nunits = { path = \"../units\" }", SHOW_UNITS);
    sandbox.dargon("run app").prints("a working copy");
}

#[test]
fn a_changed_cache_is_refused() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.app(&units_from(&url, "version = \"1\""), SHOW_UNITS);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.shell("", "echo '# changed' >> $(ls home/git/*/*/src/units.dg)").succeeds();
    sandbox.dargon("run app").is_refused(&["units 1.0.0 has changed", "home/git/"]);
}

#[test]
fn no_text_from_a_file_becomes_an_option_or_a_command() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    for line in [
        units_from("--upload-pack=touch ran", "version = \"1\""),
        units_from("ext::sh -c touch% ran", "version = \"1\""),
        units_from("ssh://-oProxyCommand=touch ran", "version = \"1\""),
        units_from(&url, "tag = \"--upload-pack=touch ran\""),
        units_from(&url, "rev = \"../../up\""),
    ] {
        sandbox.app(&line, SHOW_UNITS);
        sandbox.dargon("run app").is_refused(&["is not the", "app.dgprj:6:"]);
    }
    sandbox.app(&units_from(&url, "version = \"1\""), SHOW_UNITS);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.edit("app/dargon.lock", "commit = \"", "commit = \"../");
    sandbox.dargon("run app").is_refused(&["not the hash of a commit"]);
}

#[test]
fn a_repository_cannot_reach_outside_itself() {
    let sandbox = Sandbox::new();
    sandbox.library("outside", "1.0.0", "", "export const secret = 42;");
    let outside = sandbox.path("outside").display().to_string();
    let url = sandbox.release("units", "1.0.0", &format!("outside = {{ path = \"{outside}\" }}"));
    sandbox.app(&units_from(&url, "version = \"1\""), "include outside; println(outside.secret);");
    sandbox.dargon("run app").is_refused(&["not inside its repository"]);

    sandbox.shell("units/src", &format!("ln -s {outside}/src/outside.dg link.dg")).succeeds();
    sandbox.release("units", "1.1.0", "");
    sandbox.dargon("run app").is_refused(&["link.dg"]);

    sandbox.shell("", "rm units/src/link.dg && cp -r outside units/inner").succeeds();
    sandbox.release("units", "1.2.0", "outside = { path = \"inner\" }");
    sandbox.write("app/src/main.dg", SHOW_UNITS);
    sandbox.shell("app", "dargon update && dargon run").prints("1.2.0");
    assert!(sandbox.read("app/dargon.lock").contains("path = \"inner\""));
}

#[test]
fn fetching_inside_a_hook_leaves_the_users_repository_alone() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    sandbox.app(&units_from("../units", "version = \"1\""), SHOW_UNITS);
    sandbox.commit("app");
    sandbox
        .shell("app/src", "GIT_DIR=$PWD/../.git GIT_INDEX_FILE=$PWD/../.git/index dargon run")
        .prints("1.0.0");
    sandbox.shell("app", "git status --short").prints("?? dargon.lock");
}

#[test]
fn a_repository_at_a_relative_path_keeps_its_source_and_its_cache() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    sandbox.release("units", "1.1.0", "");
    sandbox.app("", SHOW_UNITS);
    sandbox.shell("app", "dargon add units --git ../units && dargon add units@=1.0.0").succeeds();
    sandbox.delete("units");
    sandbox.dargon("run app").prints("1.0.0");
}

#[test]
fn a_bad_tag_costs_a_warning() {
    for (spoil, why) in [
        ("git tag v1.5.0", "should hold units 1.5.0"),
        ("git tag v1.5.0 HEAD^{tree}", "does not lead to a commit"),
        ("git rm -q units.dgprj && git commit -qm gone && git tag v1.5.0", "is not a project"),
        ("echo [ >> units.dgprj && git commit -qam broken && git tag v1.5.0", "not valid TOML"),
    ] {
        let sandbox = Sandbox::new();
        let url = sandbox.release("units", "1.0.0", "");
        sandbox.shell("units", spoil).succeeds();
        sandbox.app("", SHOW_UNITS);
        let said = sandbox.dargon_in("app", &format!("add units --git {url}")).exits(0, &["v1.5.0", why]).err;
        assert_eq!(said.matches("warning").count(), 1, "{said}");
        let ran = sandbox.dargon("run app").succeeds();
        assert_eq!((&*ran.out, &*ran.err), ("1.0.0\n", ""));
        sandbox.dargon_in("app", "add units@1.5").is_refused(&["no version of `units`", why]);
    }
}

#[test]
fn a_release_that_cannot_be_fetched_is_not_passed_over() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    let url = sandbox.release("units", "1.1.0", "");
    sandbox.app(&units_from(&url, "version = \"=1.0.0\""), SHOW_UNITS);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.shell("", "rm -rf units app/dargon.lock").succeeds();
    sandbox.edit("app/app.dgprj", "=1.0.0", "1");
    sandbox.dargon("run app").exits(3, &["cannot fetch"]);
}

#[test]
fn a_commit_is_not_taken_from_another_repository() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    sandbox.shell("", "git clone -q units fork").succeeds();
    sandbox.edit("fork/src/units.dg", "1.0.0", "forked");
    let commit = sandbox.commit("fork");
    for rev in [&commit[..8], &commit] {
        sandbox.app(&units_from("../fork", &format!("rev = \"{rev}\"")), SHOW_UNITS);
        sandbox.dargon("run app").prints("forked");
        sandbox.edit("app/app.dgprj", "../fork", "../units");
        sandbox.dargon("run app").is_refused(&["has no commit"]);
        sandbox.edit("app/dargon.lock", "../fork", "../units");
        sandbox.dargon("run app").is_refused(&["has no commit"]);
        sandbox.delete("app/dargon.lock");
    }
}

#[test]
fn a_branch_may_look_like_a_hash() {
    for format in ["sha1", "sha256"] {
        let sandbox = Sandbox::new();
        sandbox.shell("", &format!("git init -q -b main --object-format={format} units")).succeeds();
        sandbox.library("units", "1.0.0", "", "export fun version(: str) = \"first\";");
        let first = sandbox.commit("units");
        let url = sandbox.release("units", "1.1.0", "");
        sandbox.shell("units", &format!("git branch 20250131 && git branch {}", &first[..8])).succeeds();
        for (rev, version) in [(&first[..9], "first"), (&first[..8], "1.1.0"), ("20250131", "1.1.0")] {
            sandbox.app(&units_from(&url, &format!("rev = \"{rev}\"")), SHOW_UNITS);
            sandbox.dargon("run app").prints(version);
        }
    }
}

#[test]
fn update_warns_of_a_tag_that_has_moved() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.app(&units_from(&url, "version = \"1\""), SHOW_UNITS);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.edit("units/src/units.dg", "1.0.0", "moved");
    sandbox.commit("units");
    sandbox.shell("units", "git tag -f v1.0.0").succeeds();
    sandbox.dargon_in("app", "update").exits(0, &["warning: the tag v1.0.0 of `units` has been moved"]);
    sandbox.release("units", "1.1.0", "");
    assert!(!sandbox.dargon_in("app", "update").succeeds().err.contains("warning"));
}

#[test]
fn a_path_into_a_submodule_is_explained() {
    let sandbox = Sandbox::new();
    sandbox.release("inner", "1.0.0", "");
    sandbox.shell("", "git clone -q inner units/vendor/inner").succeeds();
    let url = sandbox.release("units", "1.0.0", "inner = { path = \"vendor/inner\" }");
    for rest in ["version = \"1\"", "rev = \"main\""] {
        sandbox.app(&units_from(&url, rest), SHOW_UNITS);
        sandbox.dargon("run app").is_refused(&["`vendor/inner`, which is in a git submodule"]);
    }
}

#[test]
fn two_repositories_for_one_name_are_both_named() {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.shell("", "git clone -q units fork").succeeds();
    sandbox.write("fork/README", "");
    sandbox.commit("fork");
    sandbox.shell("fork", "git tag -f v1.0.0").succeeds();
    let user = sandbox.release("user", "1.0.0", &units_from(&url, "version = \"1\""));
    let fork = format!("file://{}", sandbox.path("fork").display());
    let other = sandbox.release("other", "1.0.0", &units_from(&fork, "version = \"1\""));
    sandbox.app(&format!("user = {{ git = \"{user}\" }}\nother = {{ git = \"{other}\" }}"), "");
    sandbox.dargon("run app").is_refused(&[
        "different repositories",
        &format!("(`{fork}`)"),
        &format!("(`{url}`)"),
    ]);
    sandbox.shell("app", "dargon add units --git ../fork && dargon run").succeeds();
}
