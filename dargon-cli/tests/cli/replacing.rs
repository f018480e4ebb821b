//! Replacing, copying and removing files. What only the superuser can set up is tried only by that user.
#![cfg(target_os = "linux")]

use std::fs::{self, Permissions};
use std::io::Write;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Stdio;

use crate::mishaps::{REWRITTEN, WRITERS, project_with_changes};
use crate::sandbox::{DARGON, Ran, Sandbox};

const ACL: &str = "system.posix_acl_access";
const USER: u32 = 12345;
const OTHER: u32 = 4242;

#[derive(Debug, PartialEq)]
struct Access {
    owners: (u32, u32),
    mode: u32,
    list: Option<Vec<u8>>,
}

fn access(path: &Path) -> Access {
    let metadata = fs::metadata(path).unwrap();
    let list = xattr::get(path, ACL).ok().flatten();
    Access { owners: (metadata.uid(), metadata.gid()), mode: metadata.mode(), list }
}

fn is_root(sandbox: &Sandbox) -> bool {
    access(&sandbox.path("")).owners.0 == 0
}

fn set_mode(path: &Path, mode: u32) {
    fs::set_permissions(path, Permissions::from_mode(mode)).unwrap();
}

/// As Linux stores it: the owner and one named user may read and write, and nobody else anything.
fn list_with(user: u32) -> Vec<u8> {
    let entries: [(u16, u16, u32); 5] = [(1, 6, !0), (2, 6, user), (4, 0, !0), (16, 6, !0), (32, 0, !0)];
    let bytes = |(tag, bits, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &bits.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    2u32.to_le_bytes().into_iter().chain(entries.into_iter().flat_map(bytes)).collect()
}

/// Unlike the usual in every way that this user and this file system allow.
fn make_peculiar(path: &Path) {
    _ = chown(path, Some(USER), Some(OTHER));
    set_mode(path, 0o640);
    _ = xattr::set(path, ACL, &list_with(OTHER));
}

#[test]
fn every_command_keeps_the_owner_the_mode_and_the_list() {
    let sandbox = project_with_changes();
    for (writer, file) in WRITERS.into_iter().zip(REWRITTEN) {
        let path = sandbox.path(&format!("app/{file}"));
        make_peculiar(&path);
        let (before, content) = (access(&path), fs::read(&path).unwrap());
        sandbox.dargon_in("app", writer).succeeds();
        assert!(fs::read(&path).unwrap() != content, "{writer}");
        assert_eq!(access(&path), before, "{writer}");
    }
    let lock = sandbox.path("app/dargon.lock");
    make_peculiar(&lock);
    let before = access(&lock);
    sandbox.library("extra", "1.1.0", "", "");
    sandbox.dargon_in("app", "update").succeeds();
    assert!(sandbox.read("app/dargon.lock").contains("1.1.0"));
    assert_eq!(access(&lock), before);
}

#[test]
fn the_unfinished_file_lets_in_nobody_new() {
    let sandbox = Sandbox::new();
    sandbox.write("d/secret", "old");
    set_mode(&sandbox.path("d/secret"), 0o640);
    // New files here would let another user in.
    _ = xattr::set(sandbox.path("d"), "system.posix_acl_default", &list_with(OTHER));
    let before = access(&sandbox.path("d/secret"));
    sandbox.write("main.dg", "include io; try io.copyFile(\"/dev/stdin\", \"d/secret\");");
    let mut child = sandbox.command(DARGON, "").arg("main.dg").stdin(Stdio::piped()).spawn().unwrap();
    // A pipe holds less than this, so the copy is under way when the write returns.
    child.stdin.as_mut().unwrap().write_all(&[b'x'; 2 << 20]).unwrap();
    let files = fs::read_dir(sandbox.path("d")).unwrap().map(|entry| access(&entry.unwrap().path()));
    assert_eq!(Vec::from_iter(files.map(|file| file == before)), [true, true]);
    Ran::from(child.wait_with_output().unwrap()).succeeds();
    assert_eq!((access(&sandbox.path("d/secret")), sandbox.bytes("d/secret").len()), (before, 2 << 20));
}

#[test]
fn a_user_who_cannot_give_a_file_away_writes_it_in_place() {
    let sandbox = Sandbox::new();
    if !is_root(&sandbox) {
        return;
    }
    fs::copy(DARGON, sandbox.path("dargon")).unwrap();
    set_mode(&sandbox.path(""), 0o777);
    sandbox.write("main.dg", "include io; include os; try io.writeFile(\"f\", os.args()[1]);");
    let write = |text: &str| {
        let mut command = sandbox.command("sh", "");
        Ran::from(
            command.uid(USER).gid(USER).args(["-c", &format!("./dargon main.dg {text}")]).output().unwrap(),
        )
    };
    let file = sandbox.path("f");
    for (owner, group, text) in [(USER, OTHER, "longer"), (OTHER, USER, "s")] {
        sandbox.write("f", "old");
        chown(&file, Some(owner), Some(group)).unwrap();
        set_mode(&file, 0o660);
        let before = access(&file);
        write(text).succeeds();
        assert_eq!((access(&file), &*sandbox.read("f")), (before, text));
    }
    set_mode(&file, 0o640);
    write("refused").exits(1, &["io.permissionDenied"]);
    sandbox.shell("", "cat f; find . -name '.dargon-*'").prints("s");
}

#[test]
fn a_link_is_written_through_even_to_a_file_that_is_yet_to_be_made() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "println(1);");
    let script = "ln -s real.dgm out.dgm && dargon compile main.dg -o out.dgm && test -L out.dgm && dargon run real.dgm";
    sandbox.shell("", script).prints("1");
}

#[test]
fn a_copy_gets_the_mode_that_cp_gives() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "include io; include os; try io.copyFile(os.args()[1], os.args()[2]);");
    let script = "umask 027; echo x >tool; chmod 6755 tool; echo y >private; chmod 600 private; echo z >old; chmod 604 old
        dargon main.dg tool a; dargon main.dg private b; dargon main.dg /dev/null c; dargon main.dg tool old
        dargon main.dg old old; stat -c '%n %a %s' a b c old";
    sandbox.shell("", script).prints("a 750 2\nb 600 2\nc 640 0\nold 604 2");
}

#[test]
fn remove_all_refuses_dots_before_it_deletes_anything() {
    let sandbox = Sandbox::new();
    sandbox.write("in/here/a/b/kept", "");
    let program = r#"include io;
        loop(path : [".", "./", "..", "a/.", "a/b/..", "a/b/../"]) {
            try(io.removeAll(path)) { println("removed {path}"); } else(e) { assert(e.kind eq "io.invalid"); }
        }
        println(try io.walk("."));
        try io.removeAll("../here/a/");
        println(try io.listDir("."));"#;
    sandbox.write("main.dg", program);
    sandbox.dargon_in("in/here", "../../main.dg").prints("[\"./a/b/kept\"]\n[]");
}
