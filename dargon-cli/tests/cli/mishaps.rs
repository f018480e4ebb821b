//! Faults from outside: a full disk, a read-only folder, no more memory and a kill.
#![cfg(target_os = "linux")]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::process::CommandExt;

use crate::sandbox::{DARGON, Ran, Sandbox};

/// Each rewrites one of `REWRITTEN` in `app/`.
pub const WRITERS: [&str; 5] =
    ["export --force", "compile -o app.dgm", "fmt", "add --path ../extra", "run save.dg"];
pub const REWRITTEN: [&str; 5] = ["dist/app-0.1.0.dgm", "app.dgm", "src/main.dg", "app.dgprj", "saved.txt"];

/// Every file that `WRITERS` write exists, and is about to change to something of over 1 KiB.
pub fn project_with_changes() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.library("extra", "1.0.0", "", "");
    sandbox.app(&"# a comment that makes the file long\n".repeat(40), "println(1);\n");
    sandbox.dargon_in("app", "export").succeeds();
    sandbox.dargon_in("app", "compile -o app.dgm").succeeds();
    sandbox.write(
        "app/src/main.dg",
        format!("export   fun long(: str) = \"{}\"; println(long());", "x".repeat(2000)),
    );
    sandbox.write("app/saved.txt", "the only copy");
    sandbox.write(
        "app/save.dg",
        "include io;\ninclude text;\ntry io.writeFile(\"saved.txt\", text.repeat(\"x\", 2000));\n",
    );
    sandbox
}

/// `attempt` runs a command that cannot succeed.
fn assert_nothing_is_lost(sandbox: &Sandbox, attempt: impl Fn(&str)) {
    let contents = || REWRITTEN.map(|path| sandbox.bytes(&format!("app/{path}")));
    let before = contents();
    for writer in WRITERS {
        attempt(writer);
        assert!(contents() == before, "`{writer}` has changed a file");
    }
    for writer in WRITERS {
        sandbox.dargon_in("app", writer).succeeds();
    }
    assert!(contents().iter().zip(&before).all(|(after, before)| after != before));
}

fn failure_status(writer: &str) -> i32 {
    if writer.starts_with("run") { 1 } else { 3 }
}

/// A limit on the size of files makes a write fail midway, as a full disk does.
#[test]
fn a_write_that_fails_midway_leaves_the_old_file_and_no_litter() {
    let sandbox = project_with_changes();
    assert_nothing_is_lost(&sandbox, |writer| {
        let ran = sandbox.shell("app", &format!("trap '' XFSZ; ulimit -f 1; exec dargon {writer}"));
        ran.exits(failure_status(writer), &["cannot write"]);
    });
    sandbox.shell("app", "find . -type f -name '.*'").prints("");
}

/// With the same limit and the signal not ignored, the process is killed in the middle of the write.
#[test]
fn a_kill_in_the_middle_of_a_write_leaves_the_old_file() {
    let sandbox = project_with_changes();
    assert_nothing_is_lost(&sandbox, |writer| {
        let ran = sandbox.shell("app", &format!("ulimit -c 0; ulimit -f 1; exec dargon {writer}"));
        assert_eq!(ran.status, None, "{}", ran.err);
    });
}

#[test]
fn a_read_only_folder_is_reported_and_left_as_it_is() {
    const NOBODY: u32 = 65534;
    let sandbox = project_with_changes();
    // Permissions do not bind root, and another user may not be able to reach the build folder.
    let is_root = fs::metadata(sandbox.path("")).unwrap().uid() == 0;
    fs::copy(DARGON, sandbox.path("dargon")).unwrap();
    fs::set_permissions(sandbox.path(""), Permissions::from_mode(0o755)).unwrap();
    assert_nothing_is_lost(&sandbox, |writer| {
        sandbox.shell("", "chmod -R a=rX app").succeeds();
        let mut command = sandbox.command("sh", "app");
        if is_root {
            command.uid(NOBODY).gid(NOBODY);
        }
        let ran = Ran::from(command.args(["-c", &format!("exec ../dargon {writer}")]).output().unwrap());
        sandbox.shell("", "chmod -R u+w app").succeeds();
        ran.exits(failure_status(writer), &["cannot ", "ermission denied"]);
    });
}

pub const TIDY: &str = "include io; include time;
    const log = try io.create(\"log.txt\");
    defer io.close(log);
    defer try(io.write(log, \"and tidied\")) {} else {}
    try io.write(log, \"worked \");";

#[test]
fn output_that_cannot_be_written_ends_the_program_in_an_orderly_way() {
    let sandbox = Sandbox::new();
    sandbox.write("loud.dg", format!("{TIDY} loop {{ println(\"more\"); }}"));
    sandbox.shell("", "dargon loud.dg >/dev/full").exits(1, &["cannot write the output"]);
    assert_eq!(sandbox.read("log.txt"), "worked and tidied");
}

#[test]
fn no_more_memory_is_a_fault() {
    let sandbox = Sandbox::new();
    let greedy = [
        "var s = \"ab\"; loop { s += s; }",
        "record Link { Link? next; int64[20] load; } var Link? head; loop { head = {next = head}; head!.load[1] = 1; }",
        "var [int:int64[*]] m; loop(i = 1 to 100_000_000) { var int64[500] row; row[1] = i; m[i] = row; }",
    ];
    for program in greedy {
        sandbox.write("greedy.dg", format!("{TIDY} {program}"));
        sandbox
            .shell("", "ulimit -v 250000; exec dargon run --no-jit greedy.dg")
            .exits(1, &["out of memory"]);
        assert_eq!(sandbox.read("log.txt"), "worked and tidied");
    }
}
