//! `dargon vendor`, and builds from a checkout alone.

use super::{app_with_units, from_git, member};
use crate::sandbox::{DARGON, Ran, Sandbox};

/// On a machine with no git, no cache and no `DARGON_PATH`.
fn clean(sandbox: &Sandbox, folder: &str, line: &str) -> Ran {
    let mut command = sandbox.command(DARGON, folder);
    command.env("PATH", "").env_remove("DARGON_PATH").env("DARGON_HOME", sandbox.path("clean-home"));
    command.args(line.split(' ')).output().unwrap().into()
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_clean_machine_builds_from_the_checkout_whatever_git_does_to_line_ends() {
    let sandbox = Sandbox::new();
    member(
        &sandbox,
        "base",
        "1.0.0",
        "",
        "include io; export const size = $len(io.readBytes(\"data.log\")!);",
    );
    member(
        &sandbox,
        "top",
        "1.0.0",
        "base = { path = \"../base\" }",
        "include base; export fun size(: int) = base.size;",
    );
    sandbox.write("all/packages/base/data.log", "a\nb\n");
    sandbox.write("all/packages/base/dos.txt", "a\r\nb\r\n");
    sandbox.write("all/.gitattributes", "*.dg text eol=crlf\n");
    sandbox.commit("all");
    sandbox.publish("stats", "1.0.0", "", "");
    let expect = from_git("expect", &sandbox.release("expect", "1.0.0", ""), "1");
    let lines =
        format!("top = {{ git = \"../all\", rev = \"main\" }}\nstats = \"1\"\n[dev-dependencies]\n{expect}");
    sandbox.app(&lines, "include stats;\ninclude top;\n\nprintln(\"{top.size()} {stats.version()}\");\n");
    sandbox.write(
        "app/tests/t.dg",
        "include expect;\n\ntest \"x\" {\n\tassert(expect.version() neq \"\");\n}\n",
    );
    sandbox.write("app/.gitignore", "*.log\n*.dgm\n");
    sandbox.dargon_in("app", "vendor").exits(0, &["base 1.0.0", "expect 1.0.0", "stats 1.0.0", "top 1.0.0"]);
    sandbox.dargon_in("app", "fmt --check").succeeds();
    sandbox.commit("app");
    sandbox.shell("", "git clone -q -c core.autocrlf=true app kept && rm -rf all expect store").succeeds();
    // Without its attributes, git converts the vendored files too, in both directions.
    let lose = "git rm -q vendor/.gitattributes && git -c core.autocrlf=input add --renormalize . && git commit -qm lost";
    sandbox
        .shell(
            "app",
            &format!("{lose} && git clone -q -c core.autocrlf=true . ../dos && git clone -q . ../unix"),
        )
        .succeeds();
    sandbox.shell("dos", "cat vendor/git/*/packages/base/data.log").prints("a\r\nb");

    for copy in ["kept", "dos", "unix"] {
        clean(&sandbox, copy, "run --locked --offline").prints("4 1.0.0");
    }
    clean(&sandbox, "dos", "test --locked").succeeds();
    // It can be written again from itself, and stands in for a lock that was not committed.
    sandbox.delete("dos/dargon.lock");
    clean(&sandbox, "dos", "vendor --offline").succeeds();
    sandbox.shell("", "diff -r kept/vendor dos/vendor").succeeds();
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn altered_files_are_refused_until_the_folder_is_written_again() {
    let sandbox = app_with_units();
    for (spoil, words) in [
        ("echo '# x' >> $(ls git/*/src/units.dg)", "units.dg` has been changed"),
        ("rm git/*/src/units.dg", "units.dg` is missing"),
        ("cd git/*/src && touch extra.dg", "extra.dg` has been added"),
        ("echo '<<<<<<<' >> dargon.vendor", "damaged"),
    ] {
        sandbox.shell("app", &format!("dargon vendor && cd vendor && touch .DS_Store && {spoil}")).succeeds();
        sandbox.dargon("run app").is_refused(&[words, "dargon vendor"]);
    }
    sandbox.shell("app", "dargon vendor && dargon run").prints("1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_stale_folder_is_noticed() {
    let sandbox = app_with_units();
    sandbox.dargon_in("app", "vendor").succeeds();
    sandbox.release("units", "1.1.0", "");
    sandbox.dargon_in("app", "update").exits(0, &["warning: `vendor/` is out of date"]);
    sandbox.dargon("run app").is_refused(&["out of date", "lacks units 1.1.0"]);
    clean(&sandbox, "app", "run --offline").is_refused(&["out of date"]);
    sandbox.shell("app", "dargon vendor && ls vendor/git | grep -c . && dargon run").prints("1\n1.1.0");
    sandbox.app("", "");
    sandbox.dargon("run app").exits(0, &["still holds units 1.1.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn nobody_s_own_files_are_replaced_and_a_path_outside_is_named() {
    let sandbox = app_with_units();
    sandbox.write("app/vendor/mine.txt", "mine");
    sandbox.dargon_in("app", "vendor").is_refused(&["mine.txt"]);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.delete("app/vendor/mine.txt");
    sandbox
        .shell("app", "dargon add --path ../units && dargon vendor")
        .exits(0, &["`units` is not vendored"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_workspace_has_one_folder_for_all_its_members() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    member(&sandbox, "tool", "1.0.0", &from_git("units", "../../../units", "1"), "");
    sandbox.write("all/all.dgprj", "[workspace]\nmembers = [\"**\"]\n");
    sandbox.write("all/packages/tool/src/main.dg", super::SHOW_UNITS);
    sandbox.dargon_in("all/packages/tool", "vendor").succeeds();
    assert!(sandbox.read("all/dargon.lock").contains("url = \"../units\""));
    sandbox.delete("units");
    clean(&sandbox, "all", "run --locked --offline").prints("1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn offline_upkeep_chooses_what_is_vendored() {
    let sandbox = app_with_units();
    sandbox.release("tools", "1.0.0", "");
    sandbox.shell("app", "dargon add tools --git ../tools --rev main && dargon vendor").succeeds();
    for line in ["outdated --offline", "update --offline --locked", "add units --offline"] {
        clean(&sandbox, "app", line).succeeds();
    }
    clean(&sandbox, "app", "add units@2 --offline").is_refused(&["units 1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn an_offline_update_keeps_a_version_that_only_a_teammate_has_listed() {
    let sandbox = app_with_units();
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.release("units", "1.1.0", "");
    sandbox.shell("app", "DARGON_HOME=$PWD/../teammate dargon update").succeeds();
    sandbox.shell("app", "dargon run && dargon update --offline && dargon run").prints("1.1.0\n1.1.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_repository_is_installed_from_what_it_has_vendored() {
    let sandbox = app_with_units();
    let install = "DARGON_HOME=$PWD/other dargon install app --rev main --to bin --locked";
    sandbox.commit("app");
    sandbox.shell("", install).is_refused(&["lacks units 1.0.0", "--locked"]);
    sandbox.dargon_in("app", "vendor").succeeds();
    sandbox.commit("app");
    sandbox.shell("", &format!("rm -rf units other && {install} && bin/app")).prints("1.0.0");
}

#[test]
fn an_update_keeps_a_module_that_is_only_vendored() {
    let sandbox = Sandbox::new();
    sandbox.publish("stats", "1.0.0", "", "");
    sandbox.publish("stats", "1.1.0", "", "");
    sandbox.app("stats = \"1\"", "include stats; println(stats.version());");
    sandbox
        .shell("app", "dargon vendor && rm ../store/stats-1.1.0.dgm && dargon update && dargon run")
        .prints("1.1.0");
    clean(&sandbox, "app", "update --locked").succeeds();
}
