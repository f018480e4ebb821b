//! Several programs in one project, and the least Dargon that a project needs.

use crate::sandbox::{Sandbox, manifest};

/// `kit/`, with the programs `kit`, `pack` and `unpack`.
pub fn kit(sandbox: &Sandbox) {
    let programs = "[programs]\npack = \"src/pack.dg\"\nunpack = \"tools/undo.dg\"";
    sandbox.write("kit/kit.dgprj", manifest("kit", "1.0.0", programs));
    sandbox.write("kit/src/shared.dg", "const size = 7;\nfun say(str what) { println(what); }");
    sandbox.write("kit/src/main.dg", "fun main() { say(\"kit\"); }\ntest \"of kit\" { assert(true); }");
    sandbox
        .write("kit/src/pack.dg", "fun main() { say(\"pack {size}\"); }\ntest \"of pack\" { assert(true); }");
    sandbox.write("kit/tools/undo.dg", "say(\"unpack\");");
}

#[test]
fn each_program_is_run_and_compiled_without_the_others() {
    let sandbox = Sandbox::new();
    kit(&sandbox);
    sandbox.dargon("run kit").prints("kit");
    sandbox.dargon_in("kit", "run --program pack").prints("pack 7");
    sandbox.dargon("run --program unpack kit").prints("unpack");
    sandbox.dargon("kit/src/pack.dg").prints("pack 7");
    sandbox.dargon_in("kit", "run --program pakc").is_refused(&["did you mean `pack`"]);

    sandbox.dargon("compile kit").exits(0, &["dist/kit.dgm", "dist/pack.dgm", "dist/unpack.dgm"]);
    sandbox.dargon("run kit/dist/unpack.dgm").prints("unpack");
    sandbox.dargon("compile kit -o one.dgm").is_refused(&["several programs"]);
    sandbox.dargon("compile kit --program pack -o one.dgm").succeeds();
    sandbox.dargon("run one.dgm").prints("pack 7");
    sandbox.dargon("export kit").succeeds();

    sandbox.delete("kit/src/main.dg");
    sandbox.dargon("run kit").is_refused(&["several programs: `pack`, `unpack`", "--program"]);
    sandbox.edit("kit/kit.dgprj", "unpack = \"tools/undo.dg\"", "");
    sandbox.dargon("run kit").prints("pack 7");
    sandbox.write("kit/src/stray.dg", "say(\"stray\");");
    sandbox.dargon("run kit").is_refused(&["list it under `[programs]`"]);
}

#[test]
fn all_programs_are_checked_and_tested() {
    let sandbox = Sandbox::new();
    kit(&sandbox);
    sandbox.write("kit/tests/more.dg", "test \"shared\" { say(\"\"); }");
    sandbox.dargon("check kit --deny-warnings").succeeds();
    assert!(sandbox.dargon("test kit").succeeds().out.contains("3 passed, 0 failed"));
    assert!(sandbox.dargon("test kit/src/pack.dg").succeeds().out.contains("1 passed, 0 failed"));

    sandbox.write("kit/tools/undo.dg", "const idle = 1;");
    sandbox.dargon("check kit").exits(0, &["`idle` is never used", "tools/undo.dg:1"]);
    sandbox.write("kit/tools/undo.dg", "say(1);");
    sandbox.dargon("check kit").is_refused(&["tools/undo.dg:1"]);
    sandbox.dargon("test kit").is_refused(&["tools/undo.dg:1"]);
    sandbox.dargon("run kit").prints("kit");
}

#[test]
fn a_wrong_list_of_programs_is_refused_at_its_line() {
    let sandbox = Sandbox::new();
    for (line, complaint) in [
        ("a = \"src/gone.dg\"", "there is no file"),
        ("a = \"../outside.dg\"", "inside the project's folder"),
        ("\"../a\" = \"src/other.dg\"", "cannot be a program's name"),
        ("app = \"src/other.dg\"", "already the name"),
    ] {
        sandbox.app(&format!("[programs]\n{line}"), "");
        sandbox.write("app/src/other.dg", "");
        sandbox.dargon("check app").is_refused(&[complaint, "app.dgprj:7"]);
    }
}

#[test]
#[cfg_attr(windows, ignore = "it needs git")]
fn the_need_for_a_later_dargon_comes_before_every_other_complaint() {
    let sandbox = Sandbox::new();
    let needing = |name: &str, least: &str, rest: &str| {
        format!("[project]\nname = \"{name}\"\nversion = \"1.0.0\"\ndargon = {least}\n{rest}")
    };
    sandbox.write("app/src/main.dg", "println(1);");
    for least in ["\"0.1\"", "\"0\"", concat!("\">=", env!("CARGO_PKG_VERSION"), "\"")] {
        sandbox.write("app/app.dgprj", needing("app", least, ""));
        sandbox.dargon("run app").prints("1");
    }
    for wrong in ["1.2", "\"soon\"", "\"^1\"", "\"0.1, <2\""] {
        sandbox.write("app/app.dgprj", needing("app", wrong, ""));
        sandbox.dargon("run app").is_refused(&["one version in quotes"]);
    }

    let later = needing("lib", "\"99.1\"", "edition = 3\n[features]\nfast = ?? new syntax");
    sandbox.write("lib/lib.dgprj", later);
    sandbox.write("lib/src/lib.dg", "some new syntax");
    sandbox.commit("lib");
    sandbox.shell("lib", "git tag v1.0.0").succeeds();
    let complaint = "`lib` needs Dargon 99.1 or later";
    assert_eq!(sandbox.dargon("check lib").is_refused(&[complaint]).err.matches("error").count(), 1);
    for source in ["path = \"../lib\"", "git = \"../lib\"", "git = \"../lib\", rev = \"main\""] {
        sandbox.app(&format!("lib = {{ {source} }}"), "");
        assert!(!sandbox.dargon("run app").exits(3, &[complaint]).err.contains("unknown key"));
    }
    sandbox.write("all/all.dgprj", "[workspace]\ndargon = \"99\"\nmembers = [\"*\"]\nnew = 1");
    sandbox.write("all/one/one.dgprj", manifest("one", "1.0.0", ""));
    sandbox.dargon_in("all/one", "check").is_refused(&["needs Dargon 99 or later"]);
    sandbox.write("script.dg", "(# project\n[project]\ndargon = \"99\"\n[new]\n#)\nnew syntax");
    sandbox.dargon("script.dg").is_refused(&["needs Dargon 99 or later", "script.dg:3"]);
}
