//! `update`, `outdated` and `tree --why`.

use super::{app_with_units, from_git};
use crate::sandbox::Sandbox;

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn update_and_outdated_tell_what_there_is() {
    let sandbox = app_with_units();
    sandbox.publish("stats", "1.0.0", "", "");
    sandbox.dargon_in("app", "add stats").succeeds();
    sandbox.dargon_in("app", "outdated").exits(0, &["latest version"]);
    for version in ["1.1.0", "2.0.0", "3.0.0-rc.1"] {
        sandbox.release("units", version, "");
    }
    sandbox.shell("units", "git tag v9.0.0").succeeds();
    sandbox.publish("stats", "2.0.0", "", "");
    let lock = sandbox.read("app/dargon.lock");
    sandbox.dargon_in("app", "outdated").prints(
        "Name   Locked  Allowed  Latest
stats  1.0.0   1.0.0    2.0.0
units  1.0.0   1.1.0    2.0.0",
    );
    let said = ["changed: units 1.0.0 -> 1.1.0", "newer: units 2.0.0, but app needs units 1 from"];
    sandbox.dargon_in("app", "update --dry-run").exits(0, &said);
    assert_eq!(sandbox.read("app/dargon.lock"), lock);
    assert!(!sandbox.dargon_in("app", "update units").exits(0, &said).err.contains("stats"));
    sandbox
        .dargon_in("app", "update")
        .exits(0, &["unchanged", "newer: stats 2.0.0, but app needs stats ^1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_branch_that_has_moved_is_outdated() {
    let sandbox = app_with_units();
    sandbox.dargon_in("app", "add units --rev main").succeeds();
    sandbox.write("units/README", "");
    let commit = sandbox.commit("units");
    assert!(
        sandbox.dargon_in("app", "outdated").succeeds().out.ends_with(&format!("1.0.0#{}\n", &commit[..8]))
    );
}

#[test]
fn tree_says_why_something_is_there() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.2.0", "", "");
    sandbox.publish("left", "1.0.0", "base = \"1.1\"", "");
    sandbox.publish("right", "1.0.0", "base = \"1\"\nleft = \"1\"", "");
    sandbox.publish("apart", "1.0.0", "", "");
    sandbox.app("apart = \"1\"\nleft = \"1\"\n[dev-dependencies]\nright = \"1\"", "");
    sandbox.dargon("tree app --why base").prints(
        "base 1.2.0 (store/base-1.2.0.dgm)
├── left 1.0.0 needs base 1.1
│   ├── app 0.1.0 needs left 1
│   └── right 1.0.0 needs left 1
│       └── app 0.1.0 needs right 1 [dev]
└── right 1.0.0 needs base 1 (as above)",
    );
    sandbox.dargon("tree app --why bsae").is_refused(&["did you mean `base`?"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn offline_commands_never_start_git_and_choose_among_what_is_cached() {
    let sandbox = app_with_units();
    let offline =
        |line: &str| sandbox.shell("app", &format!("PATH=$PWD/../bin:$PATH dargon {line} --offline"));
    sandbox.write("bin/git", "#!/bin/sh\ntouch \"$HOME/started\"\n");
    sandbox.shell("", "chmod +x bin/git").succeeds();
    let commands = [
        "run",
        "check",
        "test",
        "doc",
        "export",
        "compile",
        "tree",
        "update",
        "outdated",
        "add units",
        "vendor",
    ];
    for command in commands {
        offline(command).is_refused(&["while offline"]);
    }
    sandbox.dargon("run app").prints("1.0.0");
    let url = sandbox.release("units", "1.1.0", "");
    sandbox.dargon_in("app", "add units@=1.0.0").succeeds();
    sandbox
        .shell(
            "app",
            "dargon outdated && rm dargon.lock && rm -r ../home/git/*/$(git -C ../units rev-parse HEAD)",
        )
        .succeeds();
    sandbox.app(&from_git("units", &url, "1"), super::SHOW_UNITS);
    offline("run").prints("1.0.0");
    for command in commands {
        offline(command).succeeds();
    }
    offline("add units@1.1").is_refused(&["while offline"]);
    assert!(!sandbox.path("started").exists());
}
