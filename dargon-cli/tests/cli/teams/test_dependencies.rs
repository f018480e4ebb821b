//! `[dev-dependencies]`

use crate::sandbox::Sandbox;

fn library() -> Sandbox {
    let sandbox = Sandbox::new();
    let url = sandbox.release("expect", "1.0.0", "");
    sandbox.library("lib", "1.0.0", "", "export const n = 1;");
    sandbox.write("lib/tests/t.dg", "include expect; test \"x\" { assert(expect.version() eq \"1.0.0\"); }");
    sandbox.dargon_in("lib", &format!("add --dev expect --git {url}")).succeeds();
    sandbox
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn tests_have_them_and_users_never_need_them() {
    let sandbox = library();
    assert!(sandbox.read("lib/lib.dgprj").contains("[dev-dependencies]\nexpect = { git"));
    sandbox
        .shell(
            "lib",
            "dargon check && dargon test --locked && dargon test tests/t.dg && dargon export -o ../store/",
        )
        .succeeds();
    assert!(sandbox.dargon("tree lib").succeeds().out.ends_with(" [dev]\n"));
    sandbox.write("lib/src/main.dg", "println(lib.n);");
    sandbox.dargon("compile lib -o program.dgm").succeeds();
    for file in ["store/lib-1.0.0.dgm", "program.dgm"] {
        assert!(!sandbox.dargon(&format!("inspect {file}")).succeeds().out.contains("expect"), "{file}");
    }
    sandbox.commit("lib");
    sandbox.shell("", "rm -rf expect home").succeeds();
    for line in ["lib = \"1\"", "lib = { path = \"../lib\" }", "lib = { git = \"../lib\", rev = \"main\" }"] {
        sandbox.app(line, "include lib; println(lib.n);");
        sandbox.dargon("run app").prints("1");
    }
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn code_outside_tests_cannot_use_them() {
    let sandbox = library();
    sandbox.write("lib/src/main.dg", "include expect; println(expect.version());");
    for command in ["check", "test", "run", "export"] {
        sandbox.dargon_in("lib", command).is_refused(&["main.dg:1", "only the files in `tests/`"]);
    }
    sandbox.dargon_in("lib", "add expect").exits(0, &["moved: expect to [dependencies]"]);
    sandbox.dargon("run lib").prints("1.0.0");
    sandbox.shell("lib", "dargon add --dev expect && dargon remove expect").exits(0, &["removed: expect"]);
    assert!(!sandbox.read("lib/lib.dgprj").contains("expect"));
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn they_work_without_a_folder_of_sources_and_for_a_script_among_the_tests() {
    let sandbox = library();
    sandbox.shell("lib", "mv src/lib.dg . && rmdir src && dargon test && dargon export").succeeds();
    sandbox.write("lib/tests/demo.dg", "include expect; println(expect.version());");
    sandbox.dargon("run lib/tests/demo.dg").prints("1.0.0");
}

#[test]
fn a_name_stands_in_one_section() {
    let sandbox = Sandbox::new();
    sandbox.app("a = \"1\"\n[dev-dependencies]\na = \"1\"", "");
    sandbox.dargon("check app").is_refused(&["app.dgprj:8:1", "in `[dependencies]` too"]);
}
