//! Commands over the members of a workspace.

use super::{SHOW_UNITS, from_git, member};
use crate::sandbox::{Sandbox, manifest};

/// The program `tool` needs `two`, which needs `one`.
fn workspace() -> Sandbox {
    let sandbox = Sandbox::new();
    member(&sandbox, "one", "1.0.0", "", "\nexport const n = 1;\n\ntest \"one\" {\n\tassert(n eq 1);\n}");
    let two = "include one;\n\nexport const n = one.n + 1;\n\ntest \"two\" {\n\tassert(n eq 2);\n}";
    member(&sandbox, "two", "2.0.0", "one = { path = \"../one\" }", two);
    sandbox.write("all/packages/tool/tool.dgprj", manifest("tool", "0.1.0", "two = \"2\""));
    sandbox.write(
        "all/packages/tool/src/main.dg",
        "include os;\ninclude two;\n\nprintln(\"{two.n} {os.args()}\");\n",
    );
    sandbox.write("all/packages/notes/README", "not a project");
    sandbox
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn the_root_means_every_member_and_a_member_itself() {
    let sandbox = workspace();
    for (folder, line, passed) in [
        ("all", "test", 2),
        ("", "test all", 2),
        ("all/packages", "test", 2),
        ("all", "test -p two", 1),
        ("all", "test -p two -p one", 2),
        ("all/packages/one/src", "test", 1),
        ("all/packages/one", "test --workspace", 2),
        ("all/packages/tool", "test -p one", 1),
    ] {
        let out = sandbox.dargon_in(folder, line).succeeds().out;
        assert_eq!(out.lines().last(), Some(&*format!("{passed} passed, 0 failed")), "{line} in {folder}");
    }
    sandbox.shell("all", "find . -name dargon.lock").prints("./dargon.lock");
    sandbox.dargon_in("all", "test -p tow").is_refused(&["did you mean `two`?"]);
    sandbox.edit("all/packages/one/src/one.dg", "n eq 1", "n eq 0");
    assert!(sandbox.dargon_in("all", "test").exits(1, &[]).out.ends_with("1 passed, 1 failed\n"));
}

#[test]
fn a_program_is_run_by_its_name_or_as_the_only_one() {
    let sandbox = workspace();
    sandbox.dargon_in("all", "run").prints("2 []");
    sandbox.dargon_in("all/packages/one", "run -p tool a --b").prints("2 [\"a\",\"--b\"]");
    sandbox.dargon_in("all", "run --package=tool -- -p").prints("2 [\"-p\"]");
    sandbox.shell("all", "dargon compile -p tool && dargon run packages/tool/dist/tool.dgm").prints("2 []");
    assert!(sandbox.dargon_in("all", "disasm -p tool").succeeds().out.contains("println"));
    sandbox.dargon_in("all", "init packages/second").succeeds();
    sandbox.dargon_in("all", "run").is_refused(&["`-p NAME`", "`second`, `tool`"]);
    sandbox.write("all/scripts/loose.dg", "println(7);");
    sandbox.dargon_in("all", "scripts/loose.dg").prints("7");
}

#[test]
fn check_reports_every_member_s_mistakes_once() {
    let sandbox = workspace();
    sandbox.dargon_in("all", "check --deny-warnings").succeeds();
    sandbox.edit("all/packages/one/src/one.dg", "n = 1", "n = oops");
    member(&sandbox, "three", "1.0.0", "", "export const n = gone;");
    let said = sandbox.dargon_in("all", "check").is_refused(&["one.dg:3", "three.dg:2"]).err;
    assert_eq!(said.matches("one.dg:3").count(), 1, "{said}");
    let json = sandbox.dargon_in("all", "check --json").exits(3, &[]).out;
    assert_eq!(serde_json::from_str::<Vec<serde_json::Value>>(&json).unwrap().len(), 2);
    assert!(!sandbox.dargon_in("all", "check -p three").is_refused(&[]).err.contains("one.dg"));
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn fmt_doc_and_export_take_all_members_or_the_named_ones() {
    let sandbox = workspace();
    sandbox.dargon_in("all", "fmt").succeeds();
    for name in ["one", "two"] {
        sandbox.edit(&format!("all/packages/{name}/src/{name}.dg"), "const n", "const   n");
    }
    let unformatted = |folder, line| sandbox.dargon_in(folder, line).exits(1, &[]).out;
    assert_eq!(unformatted("all", "fmt --check"), "packages/one/src/one.dg\npackages/two/src/two.dg\n");
    assert_eq!(unformatted("all/packages/one", "fmt --check"), "src/one.dg\n");
    assert_eq!(unformatted("all/packages/one", "fmt --check -p two"), "../two/src/two.dg\n");

    sandbox.shell("all", "dargon doc -o site && ls site").prints("one\ntool\ntwo");
    sandbox.shell("all", "dargon doc -p one && ls -d packages/*/dist/doc").prints("packages/one/dist/doc");
    sandbox.dargon_in("all", "export -o all.dgm").is_refused(&["several members"]);
    sandbox.shell("all", "dargon export -o ../store && ls ../store").prints("one-1.0.0.dgm\ntwo-2.0.0.dgm");
    sandbox.app("two = \"2\"", "include two; println(two.n);");
    sandbox.dargon("run app").prints("2");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn export_writes_all_libraries_or_none_and_an_application_only_by_name() {
    let sandbox = workspace();
    sandbox.dargon_in("all", "export").exits(0, &["Skipped tool"]);
    sandbox
        .dargon_in("all", "export -p tool -p one")
        .exits(0, &["Exported packages/tool/dist/tool-0.1.0.dgm"]);
    sandbox.write("all/packages/tool/src/shared.dg", "module shared; export const n = 1;");
    sandbox.edit("all/packages/tool/tool.dgprj", "0.1.0", "0.2.0");
    sandbox.dargon_in("all", "export").exits(0, &["Exported packages/tool/dist/tool-0.2.0.dgm"]);

    sandbox.edit("all/packages/one/one.dgprj", "1.0.0", "1.0.1");
    member(&sandbox, "two", "2.0.1", "", "export const n = 3;");
    sandbox.dargon_in("all", "export").is_refused(&["two 2.0.1 breaks the API"]);
    sandbox.shell("all", "ls packages/one/dist").prints("one-1.0.0.dgm");
}

#[test]
fn init_says_whether_the_new_project_is_a_member() {
    let sandbox = workspace();
    sandbox.dargon_in("all", "init packages/new").exits(0, &["a member of the workspace all.dgprj"]);
    sandbox.dargon("init all/tools/new").exits(0, &["list \"tools/new\" under `members` in all/all.dgprj"]);
    sandbox.dargon_in("all", "init packages/twin --name one").exits(0, &["two members are called `one`"]);
    assert!(!sandbox.dargon("init alone").succeeds().err.contains("member"));
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn members_share_one_version_of_each_dependency() {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    let url = sandbox.release("units", "1.1.0", "");
    member(&sandbox, "old", "1.0.0", &from_git("units", &url, "=1.0.0"), "");
    member(&sandbox, "new", "1.0.0", "", "");
    sandbox.write("all/packages/new/src/main.dg", SHOW_UNITS);
    sandbox.dargon_in("all", "add units").is_refused(&["`-p NAME`"]);
    sandbox.shell("all", "dargon add -p new units old && dargon run --locked").prints("1.0.0");
    let lines = format!("{}old = {{ path = \"../old\" }}", from_git("units", &url, "^1.0.0"));
    assert!(sandbox.read("all/packages/new/new.dgprj").contains(&lines));
    sandbox
        .dargon_in("all/packages/new", "add units@1.1")
        .is_refused(&["old 1.0.0 needs units =1.0.0", "new.dgprj:"]);
    sandbox.shell("all", "dargon remove -p old units && dargon update && dargon run").prints("1.1.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn projects_that_become_a_workspace_keep_their_versions() {
    let sandbox = super::app_with_units();
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.release("units", "1.1.0", "");
    sandbox.write("all.dgprj", "[workspace]\nmembers = [\"app\"]\n");
    sandbox.dargon("run").prints("1.0.0");
    sandbox.delete("app/dargon.lock");
    sandbox.dargon("run --locked app").prints("1.0.0");
}

#[test]
fn the_root_may_be_a_project_and_an_unlisted_project_stands_alone() {
    let sandbox = workspace();
    let list = "[workspace]\nmembers = [\"**\"]\nexclude = [\"packages/tool\"]\n";
    sandbox.write("all/all.dgprj", manifest("all", "1.0.0", "one = \"1\"") + list);
    sandbox.write("all/main.dg", "include one; println(one.n); test \"root\" { assert(true); }");
    sandbox.dargon_in("all", "run").prints("1");
    assert!(sandbox.dargon_in("all", "test").succeeds().out.ends_with("3 passed, 0 failed\n"));
    assert!(sandbox.dargon_in("all", "test -p all").succeeds().out.ends_with("1 passed, 0 failed\n"));
    sandbox.dargon_in("all/packages/tool", "run").is_refused(&["cannot find the dependency `two`"]);
}

#[test]
fn mistakes_in_a_workspace_are_shown_at_their_line() {
    let sandbox = workspace();
    sandbox.write("all/twin/one.dgprj", manifest("one", "1.0.0", ""));
    sandbox.write("all/nested/n.dgprj", manifest("n", "1.0.0", "") + "[workspace]\nmembers = []");
    for (rest, words) in [
        ("members = [\"packages/notes\"]", "is not a project"),
        ("members = [\"gone\"]", "cannot read"),
        ("members = [\"../up\"]", "inside the workspace's folder"),
        ("members = [\"packages/[\"]", "glob"),
        ("members = [\"packages/*\", \"twin\"]", "two members are called `one`"),
        ("members = [\"nested\"]", "is a workspace itself"),
        ("members = \"packages/*\"", "a list"),
        ("member = []", "did you mean `members`?"),
        ("members = []\n[dependencies]", "belongs in a member's project file"),
    ] {
        sandbox.write("all/all.dgprj", format!("[workspace]\n{rest}\n"));
        sandbox.dargon_in("all", "check").is_refused(&[words, "all.dgprj:"]);
    }
    sandbox.write("all/all.dgprj", "[workspace]\nmembers = [\"none/*\"]\n");
    sandbox.dargon_in("all", "check").is_refused(&["has no members"]);
}

#[test]
fn a_path_to_a_member_brings_the_members_that_it_names_by_a_range() {
    let sandbox = workspace();
    sandbox.edit("all/packages/two/two.dgprj", "{ path = \"../one\" }", "\"1\"");
    let (line, code) = ("two = { path = \"../all/packages/two\" }", "include two; println(two.n);");
    sandbox.app(line, code);
    sandbox.shell("app", "dargon run && dargon run --sandbox --locked").prints("2\n2");
    sandbox.write("scripts/a.dg", format!("(# project\n[dependencies]\n{line}\n#)\n{code}"));
    sandbox.dargon("scripts/a.dg").prints("2");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn one_member_can_come_from_a_folder_and_another_from_the_repository() {
    let sandbox = workspace();
    member(&sandbox, "three", "1.0.0", "one = \"1\"", "include one; export fun n(: int) = one.n;");
    sandbox.commit("all");
    sandbox.edit("all/packages/one/src/one.dg", "n = 1", "n = 5");
    let lines = "three = { git = \"../all\", rev = \"main\" }\ntwo = { path = \"../all/packages/two\" }";
    sandbox.app(lines, "include three; include two; println(\"{three.n()} {two.n}\");");
    sandbox.shell("app", "dargon run && dargon run --locked").prints("5 6\n5 6");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_release_is_passed_over_if_its_workspace_needs_a_later_dargon() {
    let sandbox = workspace();
    sandbox.commit("all");
    sandbox.shell("all", "git tag one-v1.0.0").succeeds();
    sandbox.edit("all/packages/one/one.dgprj", "1.0.0", "1.1.0");
    sandbox.edit("all/all.dgprj", "members", "dargon = \"99\"\nmembers");
    sandbox.commit("all");
    sandbox.shell("all", "git tag one-v1.1.0").succeeds();
    sandbox.app("", "");
    sandbox.dargon_in("app", "add one --git ../all").exits(0, &["needs Dargon 99", "added: one 1.0.0"]);
}
