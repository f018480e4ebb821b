//! `add` and `remove`.

use crate::sandbox::Sandbox;

const HEAD: &str = "# My program\n[project]\nname    = 'app'   # short\nversion = \"0.1.0\"\n";

fn with_project_file(rest: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (name, version) in [("stats", "1.2.0"), ("stats", "2.0.0"), ("units", "0.3.1")] {
        sandbox.publish(name, version, "", "");
    }
    sandbox.app("", "");
    sandbox.write("app/app.dgprj", [HEAD, rest].concat());
    sandbox
}

#[track_caller]
fn edits(sandbox: &Sandbox, line: &str, rest: &str) {
    sandbox.dargon_in("app/src", line).succeeds();
    assert_eq!(sandbox.read("app/app.dgprj"), [HEAD, rest].concat());
    sandbox.dargon("run --locked app").succeeds();
}

#[test]
fn comments_and_layout_stay() {
    let sandbox = with_project_file("\n[dependencies]\n# Numbers\nstats  =  \"1\" # for medians\n");
    edits(
        &sandbox,
        "add units",
        "\n[dependencies]\n# Numbers\nstats  =  \"1\" # for medians\nunits = \"^0.3.1\"\n",
    );
    edits(
        &sandbox,
        "add stats@2",
        "\n[dependencies]\n# Numbers\nstats  =  \"2\" # for medians\nunits = \"^0.3.1\"\n",
    );
    edits(&sandbox, "remove stats", "\n[dependencies]\n# Numbers\nunits = \"^0.3.1\"\n");
    assert!(!sandbox.read("app/dargon.lock").contains("stats"));
}

#[test]
fn the_section_is_made_where_it_lacks_and_a_path_starts_at_the_project() {
    let sandbox = with_project_file("");
    sandbox.library("shapes", "1.0.0", "", "");
    edits(&sandbox, "add --path ../../shapes", "\n[dependencies]\nshapes = { path = \"../shapes\" }\n");
}

#[test]
fn a_dependency_may_be_a_section_of_its_own() {
    let sandbox = with_project_file("\n[dependencies.stats]\nversion = \"1\" # old\n");
    edits(&sandbox, "add stats --version 2", "\n[dependencies.stats]\nversion = \"2\" # old\n");
    edits(&sandbox, "remove stats", "");
}

#[test]
fn a_change_that_fails_changes_nothing() {
    let rest = "[dependencies]\nstats = \"1\"\n";
    let sandbox = with_project_file(rest);
    sandbox.dargon_in("app", "add absent").is_refused(&["cannot find"]);
    sandbox.dargon_in("app", "add stats@9").is_refused(&["1.2.0, 2.0.0"]);
    sandbox.dargon_in("app", "add units --locked").is_refused(&["--locked"]);
    sandbox.dargon_in("app", "remove stats statz").is_refused(&["did you mean `stats`?"]);
    sandbox.dargon_in("app", "add units --tag v1").exits(2, &["--git"]);
    assert_eq!(sandbox.read("app/app.dgprj"), [HEAD, rest].concat());
    assert!(!sandbox.path("app/dargon.lock").exists());
}

#[test]
fn broken_dependencies_can_be_removed_one_by_one() {
    let sandbox = with_project_file("[dependencies]\ngone = \"1\"\nlost = \"1\"\n");
    sandbox.dargon_in("app", "remove gone").exits(0, &["warning", "`lost`"]);
    edits(&sandbox, "remove lost", "[dependencies]\n");
}
