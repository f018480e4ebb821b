//! What the user's git settings, hooks and passwords do to a fetch, and what they must not do.

use crate::sandbox::Sandbox;

/// A program that needs `units` from this address. The repository is in `units/`.
fn app_using(url: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.release("units", "1.0.0", "");
    sandbox.app(&format!("units = {{ git = \"{url}\" }}"), "include units; println(units.version());");
    sandbox
}

/// Settings that send addresses which start like this to the sandbox's own folder.
fn mirror(sandbox: &Sandbox, start: &str) -> String {
    format!("[url \"{}\"]\ninsteadOf = {start}\n", sandbox.path("").display())
}

/// Stands for `ssh`, and connects to nothing.
fn write_ssh(sandbox: &Sandbox, script: &str) -> String {
    sandbox.write("ssh.sh", script);
    format!("[core]\nsshCommand = sh {}\n[ssh]\nvariant = simple\n", sandbox.path("ssh.sh").display())
}

#[test]
fn the_settings_of_the_project_s_repository_hold_for_listing_and_fetching() {
    let sandbox = app_using("/nowhere/units");
    sandbox.commit("app");
    sandbox.shell("app", "git worktree add -q ../tree").succeeds();
    sandbox.write("work", mirror(&sandbox, "/nowhere/"));
    let own = sandbox.read("app/.git/config");
    for (global, local) in
        [("[includeIf \"gitdir:~/app/\"]\npath = ~/work\n", ""), ("", &*mirror(&sandbox, "/nowhere/"))]
    {
        sandbox.write(".gitconfig", global);
        sandbox.write("app/.git/config", own.clone() + local);
        for (folder, line) in [("app/src", "run"), ("", "run app"), ("tree", "run")] {
            sandbox.dargon_in(folder, line).prints("1.0.0");
            sandbox.shell("", "rm -rf home */dargon.lock").succeeds();
        }
    }
}

#[test]
fn a_repository_names_programs_only_for_commands_started_in_it() {
    let sandbox = app_using("localhost:units");
    sandbox.commit("app");
    let ssh = write_ssh(&sandbox, "cd; sh -c \"$2\"");
    sandbox.write("app/.git/config", sandbox.read("app/.git/config") + &ssh);
    sandbox.write(".gitconfig", "[core]\nsshCommand = false\n");
    sandbox.dargon("run app").is_refused(&["cannot fetch"]);
    sandbox.dargon_in("app", "run").prints("1.0.0");
}

#[test]
fn a_work_tree_without_its_repository_can_fetch() {
    let sandbox = app_using("../units");
    sandbox.write("app/.git", "gitdir: ../.git/modules/app\n");
    sandbox.dargon_in("app", "run").prints("1.0.0");
}

#[test]
fn a_hook_that_receives_a_push_can_fetch() {
    let sandbox = app_using("../units");
    let commit = sandbox.shell("units", "git rev-parse --short=10 HEAD").succeeds().out;
    sandbox.edit("app/app.dgprj", " }", &format!(", rev = \"{}\" }}", commit.trim()));
    sandbox.shell("", "git init -q --bare server").succeeds();
    sandbox.write("server/hooks/pre-receive", "#!/bin/sh\ndargon run ~/app > ~/said\n");
    sandbox.shell("units", "chmod +x ~/server/hooks/pre-receive && git push -q ~/server main").succeeds();
    assert_eq!(sandbox.read("said"), "1.0.0\n");
}

#[test]
fn the_user_s_filters_and_hooks_leave_a_dependency_alone() {
    let sandbox = app_using("../units");
    sandbox.write("units/.gitattributes", "*.dg filter=own\n");
    sandbox.release("units", "1.1.0", "");
    sandbox.write(".gitconfig", "[filter \"own\"]\nsmudge = sed s/1/2/\n[core]\nhooksPath = ~/hooks\n");
    sandbox.write(".config/git/attributes", "*.dg working-tree-encoding=UTF-16LE\n");
    sandbox.write("hooks/post-index-change", "#!/bin/sh\ntouch ~/ran\n");
    sandbox.shell("", "chmod +x hooks/* && dargon run app").prints("1.1.0");
    assert!(!sandbox.path("ran").exists());
}

#[test]
fn no_secret_reaches_a_lock_a_module_or_the_output() {
    for start in [
        "ssh://u:SECRET@localhost/",
        "git://SECRET@localhost/",
        "https://u:SECRET@localhost/",
        "https://u:a/SECRET@localhost/",
    ] {
        let sandbox = app_using(&format!("{start}units"));
        sandbox.write(".gitconfig", mirror(&sandbox, start));
        let script = "{ dargon export && dargon compile -o dist/all.dgm && dargon tree; } > said 2>&1";
        sandbox.shell("app", script).succeeds();
        sandbox.shell("app", "! grep -a SECRET said dargon.lock dist/*").succeeds();
    }
}

#[test]
fn a_lock_that_holds_a_password_is_obeyed_and_then_cleaned() {
    let sandbox = app_using("ssh://u:SECRET@localhost/units");
    sandbox.write(".gitconfig", mirror(&sandbox, "ssh://u:SECRET@localhost/"));
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.release("units", "1.1.0", "");
    sandbox.edit("app/dargon.lock", "ssh://u@", "ssh://u:SECRET@");
    sandbox.dargon("run --locked app").prints("1.0.0");
    sandbox.dargon("run app").prints("1.0.0");
    assert!(!sandbox.read("app/dargon.lock").contains("SECRET"));
}

#[test]
fn no_secret_reaches_an_error() {
    let sandbox = Sandbox::new();
    sandbox.write(".gitconfig", write_ssh(&sandbox, "echo \"$1: denied\nSECRET has expired\" >&2; exit 1"));
    for (line, words) in [
        ("m = { git = \"ssh://u:SECRET@localhost/m\" }", "denied"),
        ("m = { git = \"ftp://u:SECRET@localhost/m\" }", "is not the address"),
        ("m = { git = \"https://SECRET@localhost/m\", tga = \"v1\" }", "unknown key"),
        ("m = { git = \"https://localhost/m?token=SECRET\"", "not valid TOML"),
        ("m = \"https://SECRET@localhost/m\"", "not a range"),
        ("m = { path = \"https://SECRET@localhost/m\" }", "cannot read"),
    ] {
        sandbox.app(line, "");
        let said = sandbox.dargon("run app").is_refused(&[words]).err;
        assert!(!said.contains("SECRET"), "{said}");
    }
    for line in ["add https://SECRET@localhost/m", "add m --git ftp://u:SECRET@localhost/m"] {
        let said = sandbox.dargon_in("app", line).exits(2, &["localhost/m"]).err;
        assert!(!said.contains("SECRET"), "{said}");
    }
}
