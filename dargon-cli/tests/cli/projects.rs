//! Starting a project, and which files belong to it.

use crate::sandbox::{Sandbox, manifest};

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_new_project_works_as_it_is_whatever_its_folder_is_called() {
    let sandbox = Sandbox::new();
    for (folder, name) in [
        ("plain", "plain"),
        ("My First (1)", "My-First-1"),
        ("2048", "2048"),
        ("loop", "loop"),
        ("größe", "größe"),
    ] {
        sandbox
            .shell("", &format!("dargon init 'a/{folder}' && dargon run 'a/{folder}'"))
            .prints("Hello from Dargon!");
        sandbox
            .shell("", &format!("dargon init --lib 'b/{folder}' && dargon export 'b/{folder}'"))
            .succeeds();
        assert!(sandbox.path(&format!("b/{folder}/dist/{name}-0.1.0.dgm")).exists());
    }
}

#[test]
fn init_overwrites_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("p/src/main.dg", "println(7);");
    sandbox.write("p/.gitignore", "mine");
    sandbox.dargon_in("p", "init --name seven").succeeds();
    sandbox.dargon("run p/seven.dgprj").prints("7");
    assert_eq!(sandbox.read("p/.gitignore"), "mine");
    sandbox.dargon("init p --lib").is_refused(&["already", "seven.dgprj"]);
    assert!(!sandbox.path("p/src/p.dg").exists());
    sandbox.dargon("init q --name ../up").exits(2, &["cannot be a project's name"]);
    sandbox.dargon("init std").is_refused(&["--name"]);
}

#[test]
fn a_file_within_a_project_is_its_entry() {
    let sandbox = Sandbox::new();
    sandbox.app("", "println(\"main {shared()}\");");
    sandbox.write("app/src/deep/shared.dg", "fun shared(: int) = 5;");
    sandbox.write("app/scripts/tool.dg", "println(\"tool {shared()}\");");
    sandbox.dargon("run app/scripts/tool.dg").prints("tool 5");
    sandbox.dargon_in("app/src/deep", "run ../main.dg").prints("main 5");
    sandbox.dargon_in("app/src/deep", "run").prints("main 5");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn without_src_every_file_below_counts_but_hidden_ones_and_other_projects() {
    let sandbox = Sandbox::new();
    sandbox.write("p.dgp", manifest("p", "1.0.0", ""));
    sandbox.write("main.dg", "println(two());");
    sandbox.write("parts/two.dg", "fun two(: int) = 2;");
    sandbox.write("parts/._two.dg", [0, 5, 22, 7]);
    sandbox.app("", "println(\"another project\");");
    sandbox.shell("parts", "ln -s .. around && ln -s nowhere stray").succeeds();
    sandbox.dargon("run").prints("2");
}

#[test]
fn the_entry_can_be_named_and_a_library_has_none() {
    let sandbox = Sandbox::new();
    sandbox.library("tool", "1.0.0", "", "fun main { println(3); }");
    sandbox.dargon("run tool").is_refused(&["library", "src/main.dg"]);
    sandbox.edit("tool/tool.dgprj", "\n\n[", "\nentry = \"./src/tool.dg\"\n[");
    sandbox.dargon("run tool").prints("3");
    sandbox.edit("tool/tool.dgprj", "tool.dg", "gone.dg");
    sandbox.dargon("run tool").is_refused(&["tool.dgprj:4:", "gone.dg"]);
}

#[test]
fn two_project_files_need_a_choice() {
    let sandbox = Sandbox::new();
    sandbox.app("", "println(1);");
    sandbox.write("app/copy.dgprj", manifest("copy", "1.0.0", ""));
    sandbox.dargon("run app").is_refused(&["app.dgprj", "copy.dgprj"]);
    sandbox.dargon("run app/copy.dgprj").prints("1");
}

#[test]
fn messages_name_files_from_the_current_folder() {
    let sandbox = Sandbox::new();
    sandbox.app("", "println(half(0));");
    sandbox.write("app/src/half.dg", "fun half(int n : int) =\n\t8 / n;");
    sandbox.dargon("run app").exits(1, &[" app/src/half.dg:2:", "8 / n", " app/src/main.dg:1:"]);
    sandbox.write("app/src/latin.dg", b"# caf\xE9");
    sandbox.dargon_in("app/src", "run").is_refused(&[" latin.dg:1:6"]);
}

#[test]
fn an_unknown_name_suggests_the_include() {
    let sandbox = Sandbox::new();
    sandbox.publish("stats", "1.0.0", "", "export fun median(: int) = 1;");
    sandbox.app("stats = \"1\"", "println(median());");
    sandbox.dargon("run app").is_refused(&["include stats;"]);
}
