//! `dargon install` and `uninstall`.

use std::os::unix::fs::symlink;

use crate::programs::kit;
use crate::sandbox::{DARGON, Sandbox, manifest};

#[test]
fn a_project_s_commands_come_and_go_with_it() {
    let sandbox = Sandbox::new();
    kit(&sandbox);
    sandbox.edit("kit/kit.dgprj", "unpack = \"tools/undo.dg\"", "");
    sandbox.dargon("install kit").exits(0, &[".local/bin/pack (kit 1.0.0)", "not on your PATH"]);
    sandbox.shell(".local/bin", "./kit; ./pack").prints("kit\npack 7");

    sandbox.write("kit/kit.dgprj", manifest("kit", "1.1.0", ""));
    sandbox.delete("kit/src/pack.dg");
    sandbox
        .dargon("install kit")
        .exits(0, &["(kit 1.1.0, in place of kit 1.0.0)", "Removed .local/bin/pack"]);
    assert!(sandbox.dargon("install --list").succeeds().out.starts_with("kit: kit 1.1.0 from /"));

    sandbox.write("kit.dg", "println(1);");
    sandbox.write("other/other.dgprj", manifest("other", "1.0.0", "[programs]\nkit = \"a.dg\""));
    sandbox.write("other/a.dg", "");
    sandbox.dargon("install other").is_refused(&["a command of kit 1.1.0"]);
    sandbox.dargon("install kit.dg").is_refused(&["a command of kit 1.1.0"]);

    sandbox.shell(".local/bin", "ln kit copy; ln -s kit link").succeeds();
    for name in ["copy", "link"] {
        sandbox.dargon(&format!("uninstall kit {name}")).is_refused(&["did not write"]);
    }
    sandbox.dargon("uninstall kit").exits(0, &["Removed"]);
    sandbox.dargon("uninstall kit").is_refused(&["not installed"]);
    sandbox.shell(".local/bin", "ls -A").prints("copy\nlink");
}

#[test]
fn nothing_is_written_if_a_file_is_in_the_way_or_a_program_is_wrong() {
    let sandbox = Sandbox::new();
    kit(&sandbox);
    sandbox.write("bin/unpack", "mine");
    sandbox.dargon("install kit --to bin").is_refused(&["bin/unpack", "did not write"]);
    sandbox.dargon("uninstall unpack --from bin").is_refused(&["did not write"]);
    assert_eq!(sandbox.read("bin/unpack"), "mine");
    sandbox.delete("bin/unpack");
    symlink("nowhere", sandbox.path("bin/pack")).unwrap();
    sandbox.dargon("install kit --to bin").is_refused(&["did not write"]);
    sandbox.delete("bin/pack");
    sandbox.write("kit/tools/undo.dg", "say(1);");
    sandbox.dargon("install kit --to bin").is_refused(&["undo.dg"]);
    sandbox.shell("bin", "ls -A").prints("");

    sandbox.dargon("init lib --lib").succeeds();
    sandbox.dargon("install lib --to bin").is_refused(&["no program"]);
    sandbox.dargon("install gone --to bin").is_refused(&["gone"]);
}

#[test]
fn a_repository_gives_its_highest_release_with_the_locked_dependencies() {
    let sandbox = Sandbox::new();
    let base = sandbox.release("base", "1.0.0", "");
    let release = |version: &str, tag: &str| {
        let needs = format!("base = {{ git = \"{base}\", version = \"1\" }}");
        sandbox.write("all/tools/app/app.dgprj", manifest("app", version, &needs));
        sandbox.write(
            "all/tools/app/src/main.dg",
            format!("include base; println(\"{version} {{base.version()}}\");"),
        );
        sandbox.dargon("check all/tools/app").succeeds();
        sandbox.commit("all");
        sandbox.shell("all", &format!("git tag {tag}")).succeeds();
    };
    release("1.0.0", "app-v1.0.0");
    release("2.0.0", "app-v2.0.0");
    release("3.0.0-rc.1", "app-v3.0.0-rc.1");
    sandbox.release("base", "1.1.0", "");
    let install = |options: &str| {
        sandbox.shell("", &format!("dargon install file://$PWD/all --to bin {options} && bin/app"))
    };
    install("").prints("2.0.0 1.0.0");
    install("--rev main").prints("3.0.0-rc.1 1.0.0");
    install("--version 4").is_refused(&["no release"]);
    install("-p none").is_refused(&["none"]);
}

#[test]
fn a_fetched_project_reaches_neither_c_nor_this_machine_s_folders_by_itself() {
    let sandbox = Sandbox::new();
    let install = || sandbox.shell("", "dargon install file://$PWD/app --to bin");
    sandbox.library("lib", "1.0.0", "", "");
    sandbox.app(&format!("lib = {{ path = {:?} }}", sandbox.path("lib")), "");
    sandbox.commit("app");
    install().exits(3, &["not inside its repository"]);

    sandbox.app("", "extern \"c\" fun strlen(str text : uint64); println(strlen(\"abc\"));");
    sandbox.edit("app/app.dgprj", "[dependencies]", "allow-c = true");
    sandbox.commit("app");
    sandbox.dargon("run app").prints("3");
    install().exits(3, &["calling C is not allowed", "--allow-c"]);
    assert!(!sandbox.path("bin/app").exists());
}

#[test]
fn a_command_is_whole_or_absent_after_a_kill() {
    let sandbox = Sandbox::new();
    sandbox.write("bin/.keep", "");
    let kill_once_it_writes = || {
        let count = || std::fs::read_dir(sandbox.path("bin")).unwrap().count();
        let before = count();
        let mut child = sandbox.command(DARGON, "").args(["install", "a.dg", "--to", "bin"]).spawn().unwrap();
        while count() == before && child.try_wait().unwrap().is_none() {
            std::thread::yield_now();
        }
        child.kill().unwrap();
        child.wait().unwrap();
    };
    sandbox.write("a.dg", "println(1);");
    kill_once_it_writes();
    sandbox.shell("", "test ! -e bin/a || bin/a").succeeds();
    sandbox.dargon("install a.dg --to bin").succeeds();
    kill_once_it_writes();
    sandbox.shell("", "bin/a").prints("1");
}
