//! One file that names its own dependencies, and loose files with `DARGON_PATH`.

use crate::sandbox::Sandbox;

fn script(dependencies: &str) -> String {
    format!("(# project\n[dependencies]\n{dependencies}\n#)\ninclude lib;\nprintln(lib.version());\n")
}

fn from_git(url: &str) -> String {
    script(&format!("lib = {{ git = \"{url}\", version = \"1\" }}"))
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_header_serves_every_command_however_the_file_was_saved() {
    let sandbox = Sandbox::new();
    sandbox.release("lib", "1.0.0", "");
    let text = script("lib = { path = \"../lib\" } # beside it")
        + "test \"t\" {\n\tassert(lib.version() neq \"\");\n}\n";
    let wide = format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let marked = format!("\u{FEFF}#!/usr/bin/env dargon\n# A licence.\n\n{text}").replace('\n', "\r\n");
    for saved in [wide, marked.into_bytes(), text.clone().into_bytes()] {
        sandbox.write("bin/tool.dg", saved);
        sandbox.dargon("bin/tool.dg").prints("1.0.0");
        sandbox.dargon("fmt bin").succeeds();
        assert!(sandbox.read("bin/tool.dg").ends_with(&text));
    }
    sandbox.dargon("check bin/tool.dg --deny-warnings").succeeds();
    assert!(sandbox.dargon("test bin/tool.dg").succeeds().out.contains("1 passed"));
    sandbox.shell("bin", "dargon run - < tool.dg").prints("1.0.0");
    sandbox.dargon("compile bin/tool.dg").succeeds();
    sandbox.shell("bin", "rm -r ../lib; dargon run tool.dgm; ls").prints("1.0.0\ntool.dg\ntool.dgm");
}

#[test]
fn mistakes_are_shown_in_the_script_and_prose_is_no_header() {
    let sandbox = Sandbox::new();
    for (lines, complaint) in [
        ("lib = { path = \"gone\" }", "gone"),
        ("lib = \"4\"", "put its module file in the script's folder"),
        ("lib = one", "not valid TOML"),
        ("[programs]", "unknown key `programs`"),
    ] {
        sandbox.write("a.dg", script(lines));
        sandbox.dargon("a.dg").is_refused(&[complaint, "a.dg:3:"]);
    }
    sandbox.write("a.dg", "(# project\n[project]\nallow-c = true\n#)");
    sandbox.dargon("a.dg").is_refused(&["unknown key `allow-c`"]);
    for prose in ["(# project notes: x = 1 #)", "(# project\nIt was begun in May, when a = b.\n#)"] {
        sandbox.write("a.dg", format!("{prose}\nprintln(1);"));
        sandbox.dargon("a.dg").prints("1");
    }
    sandbox.write("a.dg", "(# project\n[dependencies]\n#)\nfun twice(int n : int) = n * 2;");
    sandbox.dargon("doc a.dg").succeeds();
    assert!(!sandbox.read("a-doc/top--level.html").contains("dependencies"));
}

#[test]
fn a_script_in_a_project_s_folder_is_no_part_of_it() {
    let sandbox = Sandbox::new();
    sandbox.publish("lib", "1.0.0", "", "");
    sandbox.app("", "println(\"app\");");
    sandbox.write("app/src/tool.dg", script("lib = \"1\""));
    sandbox.dargon("app/src/tool.dg").prints("1.0.0");
    sandbox.dargon("check app/src/tool.dg").succeeds();
    sandbox.dargon("run app").prints("app");
    sandbox.write("app/src/main.dg", script("lib = \"1\""));
    sandbox.dargon("run app").is_refused(&["cannot have a header"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn a_script_keeps_its_versions_and_needs_no_git_for_a_second_run() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dg", from_git(&sandbox.release("lib", "1.0.0", "")));
    sandbox.dargon("a.dg").prints("1.0.0");
    sandbox.release("lib", "1.1.0", "");
    sandbox.shell("", "dargon=$(command -v dargon); PATH= $dargon a.dg").prints("1.0.0");
    sandbox.dargon("--locked a.dg").is_refused(&["update --script"]);

    sandbox.dargon("update --script a.dg").exits(0, &["lib 1.0.0 -> 1.1.0", "a.dg.lock"]);
    sandbox.release("lib", "1.2.0", "");
    sandbox.delete("home");
    sandbox.dargon("--locked a.dg").prints("1.1.0");
    sandbox.edit("a.dg", "\"1\"", "\"1.2\"");
    sandbox.dargon("--locked a.dg").is_refused(&["a.dg.lock"]);
    sandbox.dargon("a.dg").prints("1.2.0");
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn in_the_sandbox_a_header_fetches_nothing() {
    let sandbox = Sandbox::new();
    let text = from_git(&sandbox.release("lib", "1.0.0", ""));
    sandbox.write("a.dg", &text);
    for line in ["run --sandbox a.dg", "run --allow-read . a.dg", "test --sandbox a.dg"] {
        sandbox.dargon(line).is_refused(&["fetches nothing", "a.dg:3:"]);
    }
    assert!(!sandbox.path("home/git").exists());
    sandbox.dargon("update --script a.dg").succeeds();
    sandbox.dargon("run --sandbox a.dg").prints("1.0.0");

    // What was fetched for one script is not open to another, whatever lock it brings.
    sandbox.write("b.dg", &text);
    sandbox.write("b.dg.lock", sandbox.read("a.dg.lock"));
    sandbox.dargon("run --sandbox b.dg").is_refused(&["fetches nothing"]);
    sandbox.dargon("cache clean").succeeds();
    sandbox.dargon("run --sandbox a.dg").is_refused(&["fetches nothing", "`dargon check`"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn an_offline_update_does_not_go_back_from_a_teammate_s_lock() {
    let sandbox = Sandbox::new();
    sandbox.write("a.dg", from_git(&sandbox.release("lib", "1.0.0", "")));
    sandbox.dargon("a.dg").prints("1.0.0");
    sandbox.release("lib", "1.1.0", "");
    sandbox.shell("", "DARGON_HOME=$PWD/teammate dargon update --script a.dg").succeeds();
    sandbox
        .shell("", "dargon a.dg && dargon update --script a.dg --offline && dargon a.dg")
        .prints("1.1.0\n1.1.0");
}

#[test]
fn in_the_sandbox_a_header_reads_only_what_is_granted() {
    let sandbox = Sandbox::new();
    sandbox.library("lib", "1.0.0", "", "export fun version(: str) = \"secret\";");
    let refusal = |path: &str, grant: &str| {
        sandbox.write("a.dg", script(&format!("lib = {{ path = \"{path}\" }}")));
        let err = sandbox.dargon(&format!("run {grant} a.dg")).is_refused(&["--allow-read"]).err;
        assert!(!err.contains("secret"), "{err}");
        err.lines().next().unwrap().replace(path, "PATH")
    };
    assert_eq!(refusal("lib", "--sandbox"), refusal("gone", "--sandbox"));
    sandbox.write("a.dg", script("lib = { path = \"lib\" }"));
    sandbox.dargon("run --allow-read lib a.dg").prints("secret");

    sandbox.library("outer", "1.0.0", "lib = { path = \"../lib\" }", "");
    sandbox.write("a.dg", script("outer = { path = \"outer\" }"));
    sandbox.dargon("run --allow-read outer a.dg").is_refused(&["may not read `../lib`"]);
    if cfg!(unix) {
        sandbox.library("outer", "1.0.0", "", "");
        sandbox
            .shell("", "echo secret > notes; ln -s ../../notes outer/src/x.dg; ln -s ../lib outer/way")
            .succeeds();
        refusal("outer", "--allow-read outer");
        refusal("outer/way", "--allow-read outer");
    }
}

#[test]
fn a_loose_script_looks_on_dargon_path_last() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "");
    sandbox.publish("lib", "1.0.0", "base = \"1\"", "");
    sandbox.publish("base", "2.0.0", "", "");
    sandbox.write("store/words.dg", "module words; const hello = \"hi\";");
    sandbox.write("store/math.dg", "module math; const pi = 3;");
    let code = "include lib; include base; include words; include math;
        println(\"{lib.version()} {base.version()} {words.hello} {math.pi > 3}\");";
    sandbox.write("bin/a.dg", code);
    sandbox.dargon("bin/a.dg").prints("1.0.0 1.0.0 hi true");
    sandbox.write("bin/lib.dg", "module lib; fun version(: str) = \"near\";");
    sandbox.dargon("bin/a.dg").prints("near 2.0.0 hi true");
}
