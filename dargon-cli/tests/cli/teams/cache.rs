//! `dargon cache`

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::app_with_units;
use crate::sandbox::{DARGON, Ran};

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn pruning_takes_what_has_gone_unused_and_nothing_else() {
    let sandbox = app_with_units();
    sandbox.dargon("cache prune").exits(0, &["0 fetched commits"]);
    sandbox.dargon("cache dir").prints(&sandbox.path("home").display().to_string());
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.write("home/git/mine/notes", "");
    let age = "find home -exec touch -t 202001010000 {} +";
    sandbox
        .shell("", &format!("{age} && dargon run app && dargon cache prune"))
        .exits(0, &["0 fetched commits"]);
    sandbox
        .shell("", &format!("{age} && dargon cache prune"))
        .exits(0, &["1 fetched commit and 1 compiled package"]);
    sandbox.shell("home", "find git build tmp -type f").prints("git/mine/notes");
    sandbox.dargon("run --locked app").prints("1.0.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn what_a_running_command_uses_is_kept() {
    let sandbox = app_with_units();
    sandbox.write(
        "app/src/main.dg",
        "include io; println(\"up\"); io.flushOutput(); const line = io.readLine();",
    );
    let mut child = sandbox.command(DARGON, "app").arg("run").stdin(Stdio::piped()).spawn().unwrap();
    let mut line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
    let pruned = sandbox.dargon("cache clean");
    Ran::from(child.wait_with_output().unwrap()).succeeds();
    pruned.exits(0, &["0 fetched commits", "Kept 1 commit"]);
    sandbox.dargon("cache clean").exits(0, &["1 fetched commit"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn builds_succeed_while_the_cache_is_cleaned_over_and_over() {
    let sandbox = app_with_units();
    let runs = [(); 2].map(|()| {
        sandbox.command("sh", "app").args(["-c", "dargon run && dargon run && dargon run"]).spawn().unwrap()
    });
    for mut run in runs {
        while run.try_wait().unwrap().is_none() {
            sandbox.dargon("cache clean").succeeds();
        }
        Ran::from(run.wait_with_output().unwrap()).prints("1.0.0\n1.0.0\n1.0.0");
    }
}
