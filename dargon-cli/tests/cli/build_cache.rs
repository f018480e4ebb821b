//! The cache of compiled packages: when it is used, and that nothing in it can do harm.
#![cfg(unix)]

use std::fs::{self, File};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::PathBuf;
use std::time::{Duration, SystemTime};

use crate::sandbox::{DARGON, Sandbox};

/// Long enough to be worth caching.
fn long(code: &str) -> String {
    format!("{code}\n{}", "# filling\n".repeat(500))
}

fn entries(sandbox: &Sandbox) -> Vec<PathBuf> {
    fs::read_dir(sandbox.path("home/build"))
        .into_iter()
        .flatten()
        .map(|entry| entry.unwrap().path())
        .collect()
}

#[track_caller]
fn only_entry(sandbox: &Sandbox) -> PathBuf {
    let [entry] = entries(sandbox).try_into().unwrap();
    entry
}

/// Each compilation puts a new file in the entry's place.
fn stamp(sandbox: &Sandbox) -> (u64, SystemTime) {
    let metadata = fs::metadata(only_entry(sandbox)).unwrap();
    (metadata.ino(), metadata.modified().unwrap())
}

#[test]
fn a_second_run_compiles_nothing_and_says_the_same() {
    let sandbox = Sandbox::new();
    sandbox.app("", &long("fun at(int n : int) = [1][n];\n1 + 2;\nprintln(at(1));\nprintln(at(2));"));
    let first = sandbox.dargon("run app").exits(1, &["warning", "1 + 2;", "= [1][n];"]);
    let compiled = stamp(&sandbox);
    let second = sandbox.dargon("run app").exits(1, &[]);
    assert_eq!((first.out, first.err, compiled), (second.out, second.err, stamp(&sandbox)));
}

#[test]
fn any_change_to_the_inputs_is_seen() {
    let sandbox = Sandbox::new();
    sandbox.library("lib", "1.0.0", "", "export const n = 1;");
    sandbox.app(r#"lib = { path = "../lib" }"#, &long("include lib; println(lib.n + own());"));
    sandbox.write("app/src/own.dg", "fun own(: int) = 10;");
    sandbox.dargon("run app").prints("11");
    sandbox.edit("lib/src/lib.dg", "n = 1", "n = 2");
    sandbox.dargon("run app").prints("12");
    sandbox
        .shell(
            "app/src",
            "cp -p own.dg old && echo 'fun own(: int) = 20;' | tr -d '\n' > own.dg && touch -r old own.dg",
        )
        .succeeds();
    sandbox.dargon("run app").prints("22");
    assert_eq!(entries(&sandbox).len(), 2, "an edit replaces an entry");

    sandbox.write("app/src/own.dg", "fun own(: int) { vm { push 30; ret } }");
    sandbox.dargon("run --allow-vm app").prints("32");
    sandbox.dargon("run app").is_refused(&["allow-vm"]);
    sandbox.delete("app/src/own.dg");
    sandbox.dargon("run --allow-vm app").is_refused(&["unknown name `own`"]);
}

#[test]
fn a_run_keeps_only_what_it_can_reach_and_a_compiled_program_keeps_all() {
    let sandbox = Sandbox::new();
    let code = "enum Size { small, large } fun one(: int) = 1; record Box { Size size = Size.large; fun(:int) f = one; }
        var Box box; println(\"{box.size} {box.f()}\"); export fun spare(: str) = \"never needed\";";
    sandbox.write("main.dg", long(code));
    let has_spare = |bytes: Vec<u8>| String::from_utf8_lossy(&bytes).contains("never needed");
    sandbox.dargon("run main.dg").prints("large 1");
    assert!(!has_spare(fs::read(only_entry(&sandbox)).unwrap()));
    sandbox.dargon("compile main.dg").succeeds();
    assert!(has_spare(sandbox.bytes("main.dgm")));
    sandbox.edit("main.dg", "\"never needed\"", "1");
    sandbox.dargon("run main.dg").is_refused(&["expected `str`"]);
}

#[test]
fn another_build_of_dargon_compiles_again() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", long("println(1);"));
    sandbox.dargon("run main.dg").prints("1");
    let compiled = stamp(&sandbox);
    sandbox.shell("", &format!("cp -p {DARGON} other && ./other run main.dg")).prints("1");
    assert_ne!(compiled, stamp(&sandbox));
}

#[test]
fn a_short_script_and_a_pipe_leave_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "println(1);");
    sandbox.dargon("run main.dg").prints("1");
    sandbox.dargon_reading(long("println(2);").as_bytes(), "run -").prints("2");
    assert!(entries(&sandbox).is_empty());
}

#[test]
fn a_damaged_or_misplaced_entry_is_replaced() {
    let sandbox = Sandbox::new();
    sandbox.write("other.dg", long("println(\"other\");"));
    sandbox.dargon("run other.dg").prints("other");
    let misplaced = fs::read(only_entry(&sandbox)).unwrap();
    sandbox.delete("home");
    sandbox.write("main.dg", long("1 + 2; println(\"right\");"));
    let warning = sandbox.dargon("run main.dg").succeeds().err;
    let (entry, good) = (only_entry(&sandbox), fs::read(only_entry(&sandbox)).unwrap());
    let flipped = (0..good.len()).step_by(good.len() / 12).map(|at| {
        let mut bytes = good.clone();
        bytes[at] ^= 1;
        bytes
    });
    for bytes in flipped.chain([misplaced, Vec::new(), good[..good.len() - 1].to_vec()]) {
        fs::write(&entry, bytes).unwrap();
        let ran = sandbox.dargon("run main.dg").succeeds();
        assert_eq!((&*ran.out, &ran.err), ("right\n", &warning));
        assert!(fs::read(&entry).unwrap() == good);
    }
}

#[test]
fn it_is_private_and_trusts_nothing_that_others_could_write() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", long("println(1);"));
    sandbox.dargon("run main.dg").prints("1");
    let (entry, mode) = (only_entry(&sandbox), |path: &PathBuf| fs::metadata(path).unwrap().mode() & 0o777);
    assert_eq!([mode(&sandbox.path("home/build")), mode(&entry)], [0o700, 0o600]);
    fs::set_permissions(&entry, fs::Permissions::from_mode(0o666)).unwrap();
    sandbox.dargon("run main.dg").prints("1");
    assert_eq!(mode(&entry), 0o600);

    sandbox.write("precious", "kept");
    for plant in ["mkfifo", "ln -s \"$HOME/precious\""] {
        sandbox
            .shell("", &format!("rm {0} && {plant} {0} && dargon run main.dg", entry.display()))
            .prints("1");
    }
    assert_eq!(sandbox.read("precious"), "kept");
    sandbox.shell("", "DARGON_HOME=precious/home dargon run main.dg").prints("1");
}

#[test]
fn runs_at_the_same_time_agree() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", long("println(1);"));
    sandbox
        .shell("", "for n in 1 2 3 4 5 6; do dargon run main.dg & done; wait")
        .prints(&["1"; 6].join("\n"));
    only_entry(&sandbox);
}

#[test]
fn what_has_gone_unused_the_longest_makes_room() {
    let sandbox = Sandbox::new();
    let old = |age: u64| format!("home/build/{age:064x}");
    for age in 1..=1005 {
        sandbox.write(&old(age), "");
        let time = SystemTime::now() - Duration::from_secs(age * 60);
        File::open(sandbox.path(&old(age))).unwrap().set_modified(time).unwrap();
    }
    sandbox.write("main.dg", long("println(1);"));
    sandbox.dargon("run main.dg").prints("1");
    assert_eq!(entries(&sandbox).len(), 1000);
    assert!(sandbox.path(&old(999)).exists() && !sandbox.path(&old(1000)).exists());
}
