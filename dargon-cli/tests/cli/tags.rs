//! Which earlier release `export` compares with: in the repository's tags, or in a folder.

use crate::sandbox::{Sandbox, manifest};

/// Saves the library `m` in a folder, with one function.
fn save(sandbox: &Sandbox, folder: &str, version: &str, function: &str) {
    sandbox.write(&format!("{folder}/m.dgprj"), manifest("m", version, ""));
    sandbox.write(&format!("{folder}/src/m.dg"), format!("module m; export fun {function}() {{}}"));
}

fn tag(sandbox: &Sandbox, repository: &str, name: &str) {
    sandbox.commit(repository);
    sandbox.shell(repository, &format!("git tag -a -m release {name}")).succeeds();
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn the_highest_lower_tag_is_the_baseline_in_a_fresh_or_shallow_clone() {
    let sandbox = Sandbox::new();
    for (version, function) in [("1.0.0", "a"), ("1.1.0", "b"), ("1.1.1-rc.1", "c"), ("2.0.0", "c")] {
        save(&sandbox, "m", version, function);
        tag(&sandbox, "m", &format!("v{version}"));
    }
    save(&sandbox, "m", "1.1.1", "c");
    sandbox.commit("m");
    for (folder, options) in [("fresh", ""), ("shallow", "--depth 1"), ("untagged", "--no-tags")] {
        sandbox.shell("", &format!("git clone -q {options} file://$PWD/m {folder}")).succeeds();
        sandbox.dargon_in(folder, "export").is_refused(&["breaks the API of 1.1.0", "the tag `v1.1.0`"]);
        sandbox.shell(folder, "git status --short").prints("");
    }
    save(&sandbox, "fresh", "1.1.1", "b");
    sandbox.dargon("export fresh").exits(0, &["Compared with the tag `v1.1.0`"]);

    sandbox.delete("m");
    sandbox.delete("home");
    sandbox.dargon_in("shallow", "export").exits(0, &["this clone lacks", "no earlier release"]);
    sandbox.dargon("export untagged --against gone.dgm").is_refused(&["gone.dgm"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_project_in_a_subfolder_has_tags_with_its_name_and_may_have_moved() {
    let sandbox = Sandbox::new();
    save(&sandbox, "all/old-place", "1.0.0", "a");
    sandbox.write("all/other/other.dgprj", manifest("other", "1.0.5", ""));
    tag(&sandbox, "all", "m-v1.0.0");
    sandbox.shell("all", "git tag other-v1.0.5; git tag v1.0.5").succeeds();
    sandbox.delete("all/old-place");
    save(&sandbox, "all/packages/m", "1.1.0", "b");
    sandbox.dargon("export all/packages/m").is_refused(&["the tag `m-v1.0.0`", "call it 2.0.0"]);
    sandbox.dargon("export all/packages/m --force").succeeds();
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_version_that_is_tagged_cannot_change_and_a_tag_must_agree() {
    let sandbox = Sandbox::new();
    save(&sandbox, "m", "1.0.0", "a");
    tag(&sandbox, "m", "v1.0.0");
    sandbox.dargon("export m").exits(0, &["no earlier release"]);
    save(&sandbox, "m", "1.0.0", "b");
    sandbox.dargon("export m").is_refused(&["breaks the API of 1.0.0"]);

    tag(&sandbox, "m", "v1.1.0");
    sandbox.dargon("export m").is_refused(&["tagged `v1.1.0`", "says 1.0.0"]);
    sandbox.delete("m/dist");
    save(&sandbox, "m", "1.1.1", "b");
    sandbox.dargon("export m").exits(3, &["`v1.1.0` is passed over", "breaks the API of 1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_release_is_built_with_today_s_dependencies_if_its_own_are_gone() {
    let sandbox = Sandbox::new();
    sandbox.library("base", "1.0.0", "", "export const one = 1;");
    let needs = "base = { path = \"../base\" }";
    sandbox.library("m", "1.0.0", needs, "include base; export fun a(: int) = base.one;");
    tag(&sandbox, "m", "v1.0.0");
    sandbox.library("m", "1.0.1", needs, "");
    sandbox.dargon("export m").is_refused(&["breaks the API of 1.0.0"]);
    sandbox.library("base", "1.0.0", "", "export const two = 2;");
    sandbox.dargon("export m").exits(0, &["1.0.0", "not at hand", "has no `one`"]);
}

#[test]
fn a_release_in_another_folder_is_remembered() {
    let sandbox = Sandbox::new();
    save(&sandbox, "m", "0.1.0", "a");
    sandbox.dargon("export m").exits(0, &["no earlier release"]);
    save(&sandbox, "m", "0.1.1", "b");
    sandbox.dargon("export m -o away/").is_refused(&["breaks the API of 0.1.0"]);
    save(&sandbox, "m", "0.2.0", "b");
    sandbox.dargon("export m -o away/").succeeds();
    save(&sandbox, "m", "0.2.1", "c");
    sandbox.dargon("export m").is_refused(&["breaks the API of 0.2.0", "away/m-0.2.0.dgm"]);
    sandbox.delete("away");
    sandbox.dargon("export m").exits(0, &["0.2.0 is not at hand", "Compared with `m/dist/m-0.1.0.dgm`"]);
}
