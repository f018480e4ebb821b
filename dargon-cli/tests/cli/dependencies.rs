//! Choosing versions from folders and paths, and the lock.

use crate::sandbox::Sandbox;

const SHOW_BASE: &str = "include base; println(base.version());";

fn with_base(versions: &[&str]) -> Sandbox {
    let sandbox = Sandbox::new();
    versions.iter().for_each(|version| sandbox.publish("base", version, "", ""));
    sandbox
}

#[test]
fn a_range_takes_its_highest_version() {
    let sandbox = with_base(&["0.1.0", "0.2.0", "1.2.0", "1.9.0", "1.10.0", "2.0.0-rc.1"]);
    let ranges = [
        ("1", "1.10.0"),
        ("~1.2", "1.2.0"),
        ("0.1", "0.1.0"),
        (">=1, <1.10", "1.9.0"),
        ("*", "1.10.0"),
        ("2.0.0-rc", "2.0.0-rc.1"),
    ];
    for (range, version) in ranges {
        sandbox.app(&format!("base = \"{range}\""), SHOW_BASE);
        sandbox.dargon("run app").prints(version);
        sandbox.delete("app/dargon.lock");
    }
}

#[test]
fn the_solver_steps_back_to_please_everyone() {
    let sandbox = with_base(&["1.0.0", "2.0.0"]);
    sandbox.publish("left", "1.0.0", "base = \"1\"", "");
    sandbox.publish("left", "1.1.0", "base = \"2\"", "");
    sandbox.publish("right", "1.0.0", "base = \"1\"", "");
    sandbox.app("left = \"1\"\nright = \"1\"", SHOW_BASE);
    sandbox.dargon("tree app").prints(
        "app 0.1.0
├── left 1.0.0 (store/left-1.0.0.dgm)
│   └── base 1.0.0 (store/base-1.0.0.dgm)
└── right 1.0.0 (store/right-1.0.0.dgm)
    └── base 1.0.0 (as above)",
    );
    // Only what the project file names can be included.
    sandbox.dargon("run app").is_refused(&["`base`"]);
}

#[test]
fn a_conflict_shows_its_chain_of_requirements() {
    let sandbox = with_base(&["1.0.0", "2.0.0"]);
    sandbox.publish("middle", "1.0.0", "base = \"^1\"", "");
    sandbox.publish("middle", "1.1.0", "base = \"^1\"", "");
    sandbox.publish("top", "3.0.0", "middle = \"^1\"", "");
    sandbox.app("top = \"^3\"\nbase = \"^2\"", "");
    insta::assert_snapshot!(sandbox.dargon("run app").is_refused(&[]).err);
}

#[test]
fn what_is_missing_is_named_at_its_line() {
    let sandbox = with_base(&["1.0.0"]);
    for (line, words) in [
        ("gone = \"1\"", ["cannot find the dependency `gone`", "`app/modules`, `store`"]),
        ("base = \"2\"", ["no version of `base`", "found base 1.0.0"]),
        ("base = { path = \"../nowhere\" }", ["cannot read", "../nowhere"]),
        ("other = { path = \"../store/base-1.0.0.dgm\" }", ["called `base`", "not `other`"]),
        ("base = { path = \"../store/base-1.0.0.dgm\", version = \"2\" }", ["no version of `base`", "1.0.0"]),
    ] {
        sandbox.app(line, "");
        sandbox.dargon("run app").is_refused(&[&words[..], &["app.dgprj:6:1"]].concat());
    }
}

#[test]
fn a_cycle_is_spelled_out() {
    let sandbox = Sandbox::new();
    sandbox.library("a", "1.0.0", "b = { path = \"../b\" }", "");
    sandbox.library("b", "1.0.0", "a = { path = \"../a\" }", "");
    sandbox.app("a = { path = \"../a\" }", "");
    sandbox.dargon("run app").is_refused(&["cycle: a -> b -> a", "app 0.1.0 needs a"]);
    sandbox.dargon("export b").is_refused(&["cycle: b -> a -> b"]);
    sandbox.app("app = { path = \".\" }", "");
    sandbox.dargon("run app").is_refused(&["cycle: app -> app"]);
}

#[test]
fn the_lock_holds_until_it_is_updated() {
    let sandbox = with_base(&["1.0.0"]);
    sandbox.publish("other", "1.0.0", "", "");
    sandbox.app("base = \"1\"", SHOW_BASE);
    sandbox.dargon("run --locked app").is_refused(&["--locked", "base 1.0.0"]);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.publish("base", "1.1.0", "", "");
    sandbox.dargon_in("app", "add other").succeeds();
    sandbox.publish("other", "1.1.0", "", "");
    sandbox.dargon_in("app", "update --locked").is_refused(&["--locked"]);
    sandbox.dargon("run --locked app").prints("1.0.0");
    assert_eq!(sandbox.dargon_in("app", "update base").succeeds().err, "changed: base 1.0.0 -> 1.1.0\n");
    sandbox.dargon("run --locked app").prints("1.1.0");
    sandbox.dargon_in("app", "update bsae").is_refused(&["did you mean `base`?"]);
}

#[test]
fn a_locked_module_may_not_change_or_vanish() {
    let sandbox = with_base(&["1.0.0", "1.1.0"]);
    sandbox.app("base = \"1\"", SHOW_BASE);
    sandbox.dargon("run app").prints("1.1.0");
    let lock = sandbox.read("app/dargon.lock");
    sandbox.publish("base", "1.1.0", "", "fun extra { }");
    sandbox.dargon("run app").is_refused(&["base 1.1.0 has changed", "dargon update base"]);
    sandbox.delete("store/base-1.1.0.dgm");
    sandbox.dargon("run app").is_refused(&["base-1.1.0.dgm", "dargon update base"]);
    assert_eq!(sandbox.read("app/dargon.lock"), lock);
    sandbox.shell("app", "dargon update base && dargon run").prints("1.0.0");
}

#[test]
fn a_damaged_lock_is_replaced_only_on_request_and_a_newer_one_never() {
    let sandbox = with_base(&["1.0.0"]);
    sandbox.app("base = \"1\"", SHOW_BASE);
    sandbox.write("app/dargon.lock", "format = 1\n<<<<<<< ours\n");
    sandbox.dargon("run app").is_refused(&["dargon.lock:2:", "dargon update"]);
    sandbox.shell("app", "dargon update && dargon run").prints("1.0.0");
    sandbox.write("app/dargon.lock", "format = 2\n");
    sandbox.dargon("run app").is_refused(&["newer Dargon"]);
    sandbox.dargon_in("app", "update").is_refused(&["newer Dargon"]);
    assert_eq!(sandbox.read("app/dargon.lock"), "format = 2\n");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn an_edit_to_a_path_is_always_seen() {
    let sandbox = Sandbox::new();
    sandbox.library("inner", "1.0.0", "", "export const n = 1;");
    sandbox.library(
        "outer",
        "1.0.0",
        "inner = { path = \"../inner\" }",
        "include inner; export fun n(: int) = 6 / inner.n;",
    );
    sandbox.app("outer = { path = \"../outer\" }", "include outer; println(outer.n());");
    sandbox.dargon("run app").prints("6");
    // Neither the file's size nor its time tells of this edit.
    sandbox
        .shell("inner/src", "cp -p inner.dg was && sed s/1/2/ was > inner.dg && touch -r was inner.dg")
        .succeeds();
    sandbox.dargon("run --locked app").prints("3");
    sandbox.shell("home/build", "for file in *; do head -c 99 $file > cut && mv cut $file; done").succeeds();
    sandbox.dargon("run app").prints("3");
    sandbox.edit("inner/src/inner.dg", "2", "oops");
    sandbox.dargon("run app").is_refused(&["inner/src/inner.dg:2:", "dependency inner 1.0.0"]);
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn one_dependency_may_say_where_another_is() {
    let sandbox = Sandbox::new();
    sandbox.library("base", "1.3.0", "", "export fun version(: str) = \"by path\";");
    sandbox.library("user", "1.0.0", "base = { path = \"../base\" }", "");
    sandbox.app("base = \"1\"\nuser = { path = \"../user\" }", SHOW_BASE);
    sandbox.dargon("run app").prints("by path");
    sandbox.dargon("export user").succeeds();
    assert!(sandbox.dargon("inspect user/dist/user-1.0.0.dgm").succeeds().out.contains("needs base ^1.3.0"));

    sandbox.shell("", "cp -r base twin").succeeds();
    sandbox.edit("app/app.dgprj", "base = \"1\"", "base = { path = \"../twin\" }");
    sandbox.edit("twin/src/base.dg", "by path", "the twin");
    sandbox.dargon("run app").prints("the twin");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_path_dependency_brings_its_own_modules_folder() {
    let sandbox = with_base(&["1.0.0"]);
    sandbox.library("user", "1.0.0", "base = \"1\"", "");
    sandbox.shell("", "mv store user/modules").succeeds();
    sandbox.app("base = \"1\"\nuser = { path = \"../user\" }", SHOW_BASE);
    sandbox.dargon("run app").prints("1.0.0");
    sandbox.dargon("run --locked app").prints("1.0.0");
}

#[test]
fn an_exported_constant_may_be_made_of_what_is_not_exported() {
    let sandbox = Sandbox::new();
    let code = "private fun next(int n : int) = n + 1;
        export const steps = [next];
        record Inner { int depth; }
        export record Outer { private Inner inner; }
        export const deep = Outer {inner = {depth = 3}};
        export fun depth(Outer outer = deep : int) = outer.inner.depth;";
    sandbox.library("parts", "1.0.0", "", code);
    sandbox.app(
        "parts = { path = \"../parts\" }",
        "include parts; println([parts.steps[1](1), parts.depth(parts.deep), parts.depth()]);",
    );
    sandbox.dargon("run app").prints("[2,3,3]");
}

#[test]
fn modules_of_one_name_never_stand_in_for_each_other() {
    let sandbox = Sandbox::new();
    for name in ["a", "b"] {
        sandbox.library(name, "1.0.0", "", "");
        let code = format!("module util; export const id = \"{name}\"; export const {name} = 1;");
        sandbox.write(&format!("{name}/src/util.dg"), code);
    }
    sandbox.write("a/src/text.dg", "module text; export fun upper(str s : str) = s;");
    let both = "a = { path = \"../a\" }\nb = { path = \"../b\" }";
    sandbox.app(both, "include text; include util; println(text.upper(\"x{util.a + util.b}\"));");
    let warning = "the standard library's `text.upper` hides the one that `a` exports";
    assert_eq!(sandbox.dargon("run app").exits(0, &[warning]).out, "X2\n");
    sandbox.app(both, "include util; println(util.id);");
    sandbox.dargon("run app").is_refused(&["both `a` and `b` export `util.id`"]);
}

#[test]
fn a_library_s_file_is_checked_with_what_it_needs() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "export record B { }");
    sandbox.publish("mid", "1.0.0", "base = \"1\"", "include base; export fun make(: base.B) = {};");
    sandbox.dargon("check store/mid-1.0.0.dgm").succeeds();
    sandbox.delete("store/base-1.0.0.dgm");
    sandbox.dargon("check store/mid-1.0.0.dgm").is_refused(&["cannot find", "base"]);
}

#[test]
fn a_program_is_not_compiled_over_a_library() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "");
    sandbox.write("tool.dg", "println(1);");
    sandbox.dargon("compile tool.dg -o store/base-1.0.0.dgm").is_refused(&["would replace a library"]);
}

#[test]
fn including_a_dependency_of_a_dependency_says_how_to_add_it() {
    let sandbox = Sandbox::new();
    sandbox.library("money", "1.0.0", "", "export const cent = 1;");
    sandbox.write("money/src/rates.dg", "module exchange; export alias Rate = int;");
    sandbox.library("tax", "1.0.0", "money = { path = \"../money\" }", "export const rate = 2;");
    for name in ["money", "money.cent", "exchange"] {
        sandbox.app("tax = { path = \"../tax\" }", &format!("include {name};"));
        sandbox.dargon("check app").is_refused(&["`dargon add money`"]);
    }
    sandbox.write("app/src/main.dg", "include money; println(money.cent);");
    sandbox.shell("app", "dargon add money && dargon run").prints("1");
}
