//! `--allow-read` and its like. `dargon-embed/tests/grants` tries each function under them.

use crate::sandbox::{Ran, Sandbox};

fn run(sandbox: &Sandbox, options: &str, code: &str) -> Ran {
    sandbox.write("main.dg", format!("include io; include os; {code}"));
    sandbox.dargon(&format!("run {options} main.dg"))
}

fn site() -> Sandbox {
    let sandbox = Sandbox::new();
    ["in/a", "out/b", "closed/c"].iter().for_each(|path| sandbox.write(path, path));
    sandbox
}

#[test]
fn each_option_grants_one_thing_and_a_refusal_names_it() {
    let options = ["--allow-read in", "--allow-write out", "--allow-env", "--allow-run"];
    let uses = [
        r#"try io.readFile("in/a");"#,
        r#"try io.writeFile("out/b", "");"#,
        r#"println(os.env("HOME") exists);"#,
        r#"println(try os.run("true"));"#,
    ];
    let sandbox = site();
    for (option, code) in options.into_iter().zip(uses) {
        run(&sandbox, &format!("--sandbox {option} {option}"), code).succeeds();
        // Without `--sandbox`, which they imply.
        let others = Vec::from_iter(options.into_iter().filter(|&other| other != option)).join(" ");
        let name = option.split(' ').next().unwrap();
        run(&sandbox, &others, code).exits(1, &[&format!("`{name}` would grant it")]);
    }
}

#[test]
fn a_folder_is_known_by_its_real_path_and_by_the_name_that_granted_it() {
    let sandbox = site();
    sandbox.shell("", "ln -s in alias && ln -s \"$PWD/in/a\" in/absolute && ln -s loop in/loop").succeeds();
    let code = r#"loop(p : ["alias/a", "in/a", "./in/../in//a", "in/absolute", "in/loop", "in/a/", "in/x/../a", ""]) {
        try(const text = io.readFile(p)) { println(text); } else(e) { println(e.kind); }
    }"#;
    let expected = "in/a\nin/a\nin/a\nin/a\nio.other\nio.notDir\nio.notFound\nio.notFound";
    run(&sandbox, "", code).prints(expected);
    run(&sandbox, "--allow-read alias", code).prints(expected);
    sandbox
        .write("main.dg", r#"include io; println(try io.glob("*")); println(try io.readFile("../out/b"));"#);
    sandbox.dargon_in("closed", "run --allow-read . --allow-read ../out ../main.dg").prints("[\"c\"]\nout/b");
}

#[test]
fn a_grant_that_cannot_be_made_is_a_wrong_command_line() {
    let sandbox = site();
    run(&sandbox, "--allow-read missing", "").exits(2, &["there is no such folder"]);
    run(&sandbox, "--allow-write in/a", "").exits(2, &["it is not a folder"]);
    run(&sandbox, "--allow-net https://localhost/", "").exits(2, &["write one host"]);
}

#[test]
fn a_projects_tests_get_the_folders_as_the_command_line_meant_them() {
    let sandbox = site();
    let tests = r#"include io;
        test "in" { assert(try io.readFile("../in/a") eq "in/a"); }
        test "closed" { try io.readFile("../closed/c"); }"#;
    sandbox.app("", tests);
    let checked = sandbox.dargon("test app --allow-read in").exits(1, &["may not read ../closed/c"]);
    assert!(checked.out.contains("1 passed, 1 failed"), "{}", checked.out);
}

#[test]
fn a_task_has_the_programs_grants() {
    let sandbox = site();
    let code = |path| {
        format!("include tasks; print(try tasks.wait(tasks.start(fun(: str!) = io.readFile({path:?}))));")
    };
    run(&sandbox, "--allow-read in", &code("in/a")).prints("in/a");
    run(&sandbox, "--allow-read in", &code("closed/c")).exits(1, &["may not read closed/c"]);
}

#[test]
fn a_granted_folder_itself_cannot_be_removed() {
    let sandbox = site();
    run(&sandbox, "--allow-write out", r#"try io.removeAll("out");"#)
        .exits(1, &["`--allow-write` for the folder around it"]);
    assert_eq!(sandbox.read("out/b"), "out/b");
}

#[test]
fn an_open_database_cannot_be_moved_from_under_its_journal() {
    let code = r#"include sqlite;
        try io.makeDir("out/d");
        try const db = sqlite.open("out/d/a.db");
        try(io.rename("out/d", "out/e")) { } else(e) { println(e.message); }
        sqlite.close(db);
        try io.rename("out/d", "out/e");"#;
    run(&site(), "--allow-read out --allow-write out", code)
        .prints("cannot rename out/d to out/e: a database is open there");
}

#[test]
fn only_the_standard_streams_have_names_in_the_sandbox() {
    let sandbox = site();
    let code =
        r#"include io; try io.copyFile("/dev/stdin", "/dev/stdout"); try io.writeFile("/dev/null", "x");"#;
    sandbox.write("main.dg", code);
    sandbox.dargon_reading(b"text", "run --allow-write out main.dg").prints("text");
    for path in ["/dev/fd/7", "/proc/self/environ", "/proc/self/cwd/closed/c"] {
        sandbox.write("main.dg", format!("include io; print(try io.readFile({path:?}));"));
        sandbox
            .shell("", "dargon run --allow-read in main.dg 7< closed/c")
            .exits(1, &["the sandbox may not"]);
        sandbox.shell("", "dargon run --allow-read / main.dg 7< closed/c").exits(1, &["no grant covers"]);
    }
}

#[test]
fn a_temporary_folder_needs_a_grant_too() {
    let sandbox = site();
    sandbox.write("main.dg", r#"include io; try io.writeFile("{try io.makeTempDir()}/made", "");"#);
    let checked = sandbox
        .shell("", "TMPDIR=$PWD/closed dargon run --allow-write out main.dg")
        .exits(1, &["temporary folder"]);
    assert!(!checked.err.contains("closed"));
    sandbox
        .shell("", "TMPDIR=$PWD/out dargon run --allow-write out main.dg && ls out/dargon-*")
        .prints("made");
}

#[test]
fn what_may_only_be_written_cannot_be_moved_into_sight() {
    let sandbox = site();
    sandbox.write("out/shown/d", "");
    run(&sandbox, "--allow-write out --allow-read in", r#"try io.rename("out/b", "out/e");"#).succeeds();
    for code in
        [r#"try io.rename("out/e", "out/shown/e");"#, r#"try io.makeHardLink("out/e", "out/shown/e");"#]
    {
        run(&sandbox, "--allow-write out --allow-read out/shown", code).exits(1, &["`--allow-read`"]);
    }
    let code = r#"try io.makeLink("../e", "out/shown/e"); print(try io.readFile("out/shown/e"));"#;
    run(&sandbox, "--allow-write out --allow-read out/shown", code).exits(1, &["may not read out/shown/e"]);
    run(&sandbox, "--allow-write out", r#"try io.setMode("out/e", 0o4755);"#).exits(1, &["set-user-ID"]);
}
