//! Several processes at once, and one that is killed.

use std::process::Child;

use crate::sandbox::{DARGON, Ran, Sandbox};

fn at_once(sandbox: &Sandbox, lines: impl IntoIterator<Item = String>) -> Vec<Ran> {
    let start = |line: String| sandbox.command(DARGON, "app").args(line.split(' ')).spawn().unwrap();
    let children: Vec<Child> = lines.into_iter().map(start).collect();
    children.into_iter().map(|child| child.wait_with_output().unwrap().into()).collect()
}

fn with_git_dependency() -> Sandbox {
    let sandbox = Sandbox::new();
    let url = sandbox.release("units", "1.0.0", "");
    sandbox.app(&format!("units = {{ git = \"{url}\" }}"), "include units; println(units.version());");
    sandbox
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn many_processes_fill_one_cache_lock_and_output() {
    let sandbox = with_git_dependency();
    for ran in at_once(&sandbox, ["run", "compile"].repeat(4).into_iter().map(String::from)) {
        ran.succeeds();
    }
    sandbox.dargon("run --locked app").prints("1.0.0");
    sandbox.dargon("run app/dist/app.dgm").prints("1.0.0");
    sandbox.shell("", "ls -A home/tmp app/dist").prints("app/dist:\napp.dgm\n\nhome/tmp:");
}

#[test]
fn no_simultaneous_edit_is_lost() {
    let sandbox = Sandbox::new();
    let names = ["a", "b", "c", "d", "e", "f"];
    names.iter().for_each(|name| sandbox.library(name, "1.0.0", "", ""));
    sandbox.app("", "");
    for ran in at_once(&sandbox, names.map(|name| format!("add --path ../{name}"))) {
        ran.succeeds();
    }
    assert_eq!(sandbox.dargon("tree --locked app").succeeds().out.lines().count(), 1 + names.len());
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_process_killed_at_any_step_of_a_fetch_harms_no_later_one() {
    let sandbox = with_git_dependency();
    // This `git` does its work, and after the chosen step kills the `dargon` that started it.
    let git = sandbox.shell("", "command -v git").succeeds().out;
    sandbox.write(
        "bin/git",
        format!("#!/bin/sh\n{} \"$@\"\ncase \" $* \" in *\" $STEP \"*) kill -9 $PPID;; esac\n", git.trim()),
    );
    for step in ["ls-remote", "init", "fetch", "read-tree"] {
        sandbox
            .shell("", &format!("chmod +x bin/git; STEP={step} PATH=$PWD/bin:$PATH dargon run app; exit $?"))
            .exits(137, &[]);
        sandbox.dargon("run app").prints("1.0.0");
        sandbox.delete("home");
        sandbox.delete("app/dargon.lock");
    }
}
