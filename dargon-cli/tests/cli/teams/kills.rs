//! A change that is cut short is whole or absent.

use std::fs;
use std::path::Path;

use super::app_with_units;
use crate::sandbox::{DARGON, Sandbox};

/// Kills a command as soon as something holds, unless it has ended by then.
fn kill_when(sandbox: &Sandbox, line: &str, holds: impl Fn() -> bool) {
    let mut child = sandbox.command(DARGON, "app").args(line.split(' ')).spawn().unwrap();
    while child.try_wait().unwrap().is_none() && !holds() {
        std::thread::yield_now();
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

fn has_entry(folder: &Path, start: &str, then: &str) -> bool {
    let mut entries = fs::read_dir(folder).into_iter().flatten().flatten();
    entries.any(|it| {
        it.file_name().to_string_lossy().starts_with(start)
            && (then.is_empty() || it.path().join(then).exists())
    })
}

fn with_many_files() -> Sandbox {
    let sandbox = app_with_units();
    (0..100).for_each(|number| sandbox.write(&format!("units/data/{number}"), "data"));
    sandbox.release("units", "1.1.0", "");
    sandbox
}

#[test]
fn the_project_file_and_the_lock_survive_a_kill() {
    let sandbox = app_with_units();
    sandbox.publish("stats", "1.0.0", "", "");
    sandbox.dargon("run app").prints("1.0.0");
    let read = || ["app/app.dgprj", "app/dargon.lock"].map(|file| sandbox.read(file));
    let before = read();
    sandbox.dargon_in("app", "add stats").succeeds();
    let after = read();
    let is_writing = || has_entry(&sandbox.path("app"), ".dargon-", "");
    let is_between = || sandbox.read("app/app.dgprj") == after[0];
    for moment in [&is_writing as &dyn Fn() -> bool, &is_between, &|| is_between() && is_writing()] {
        sandbox.shell("app", "rm -f .dargon-*").succeeds();
        sandbox.write("app/app.dgprj", &before[0]);
        sandbox.write("app/dargon.lock", &before[1]);
        kill_when(&sandbox, "add stats", moment);
        assert!([&before, &after, &[after[0].clone(), before[1].clone()]].contains(&&read()));
        sandbox.dargon("run app").prints("1.0.0");
        assert!([&before, &after].contains(&&read()));
    }
}

#[test]
fn a_write_that_cannot_be_finished_changes_nothing() {
    let sandbox = app_with_units();
    sandbox.publish("stats", "1.0.0", "", "");
    sandbox.shell("app", "dargon vendor && cp -r . ../before").succeeds();
    for line in ["add stats", "remove units", "vendor"] {
        assert_ne!(sandbox.shell("app", &format!("ulimit -f 0; dargon {line}")).status, Some(0));
        sandbox.shell("", "diff -r -x '.dargon-*' before app").succeeds();
    }
}

#[test]
fn the_vendor_folder_survives_a_kill() {
    let sandbox = with_many_files();
    sandbox.shell("app", "dargon vendor && cp -r vendor ../whole").succeeds();
    for stage in ["", "new/git", "new/dargon.vendor", "old"] {
        sandbox.shell("app", "rm -rf .dargon-*").succeeds();
        kill_when(&sandbox, "vendor", || has_entry(&sandbox.path("app"), ".dargon-vendor-", stage));
        sandbox.shell("app", "test ! -e vendor || diff -r vendor ../whole").succeeds();
        sandbox.dargon("run --locked app").prints("1.1.0");
    }
    sandbox
        .shell("app", "mkdir .dargon-vendor-left && dargon vendor && ls -A")
        .prints("app.dgprj\ndargon.lock\nsrc\nvendor");
}

#[test]
fn the_cache_survives_a_kill_while_it_is_pruned() {
    let sandbox = with_many_files();
    sandbox.dargon("run app").prints("1.1.0");
    for stage in ["", "0"] {
        kill_when(&sandbox, "cache clean", || has_entry(&sandbox.path("home/tmp"), "dargon-", stage));
        sandbox.dargon("run --locked app").prints("1.1.0");
        sandbox.shell("", "diff -r units/data home/git/*/*/data && rm -rf home/tmp").succeeds();
    }
}
