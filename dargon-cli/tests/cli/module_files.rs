//! Writing, reading and linking `.dgm` files.

use crate::sandbox::Sandbox;

const SHAPES: &str = r#"
(# $summary: A size in two directions. #)
export record Size<T: number> { T width; readonly T height; private int secret = 3; }
export enum Side { left, right }
export alias Nested = int|Nested[*];
export const sides = 4;
export var made = 0;
export fun area<T: number>(Size<T> size : T) = size.width * size.height;
export fun! grow(var Size<int> size, int by = 2) { size.width *= by; }
fun helper { }
test "left out" { assert(false, "a secret of the tests"); }
"#;

#[test]
fn inspect_shows_the_api_without_the_dependencies() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "export record Point { int x; }");
    let code = format!("include base; export fun origin(: base.Point) = base.Point{{}};{SHAPES}");
    sandbox.publish("shapes", "1.2.0", "base = \"^1\"", &code);
    sandbox.delete("store/base-1.0.0.dgm");
    insta::assert_snapshot!(sandbox.dargon("inspect store/shapes-1.2.0.dgm").succeeds().out);
}

#[test]
fn an_export_is_the_same_anywhere_and_holds_no_tests_or_statements() {
    let sandbox = Sandbox::new();
    sandbox.library("shapes", "1.0.0", "", SHAPES);
    sandbox.write("shapes/src/main.dg", "println(\"a secret of the entry\");");
    sandbox
        .shell(
            "",
            "mkdir far && cp -r shapes far/away && dargon export shapes && cd far/away/src && dargon export",
        )
        .succeeds();
    let bytes = sandbox.bytes("shapes/dist/shapes-1.0.0.dgm");
    assert_eq!(bytes, sandbox.bytes("far/away/dist/shapes-1.0.0.dgm"));
    assert!(!String::from_utf8_lossy(&bytes).contains("a secret"));
    sandbox.dargon("run shapes/dist/shapes-1.0.0.dgm").is_refused(&["library"]);
}

#[test]
fn a_compiled_program_holds_its_dependencies() {
    let sandbox = Sandbox::new();
    sandbox.publish("shapes", "1.0.0", "", SHAPES);
    sandbox.app("shapes = \"1\"", "include shapes; include math; println(math.sqrt(shapes.area(shapes.Size<int> {width = 2, height = 8})));");
    sandbox.shell("", "dargon compile app && mv app/dist/app.dgm . && rm -r app store").succeeds();
    sandbox.dargon("app.dgm").prints("4.0");
    assert!(sandbox.dargon("inspect app.dgm").succeeds().out.contains("holds shapes 1.0.0"));
    sandbox.app("app2 = { path = \"../app.dgm\" }", "");
    sandbox.dargon("run app").is_refused(&["not a library"]);
}

#[test]
fn a_fault_inside_a_module_names_its_file_and_line() {
    let sandbox = Sandbox::new();
    sandbox.publish("risky", "1.0.0", "", "\nexport fun share(int n : int) = 6 / n;");
    sandbox.app("risky = \"1\"", "include risky;\nprintln(risky.share(0));");
    sandbox.dargon("run app").exits(1, &["<risky>/src/risky.dg:3:", "app/src/main.dg:2:"]);
}

#[test]
fn a_compatible_upgrade_needs_no_rebuild() {
    let sandbox = Sandbox::new();
    let old = "export record Box<T> { T item; int n = 1; } export fun twice<T>(T x, int k = 2 : T[*]) = [x];";
    sandbox.publish("base", "1.0.0", "", old);
    let user =
        "include base; export fun show(: str) = \"{base.Box<str> {item = \"a\"}} {base.twice(true)}\";";
    sandbox.publish("user", "1.0.0", "base = \"1\"", user);
    let new = "fun other { } export record Box<T> { str tag = \"t\"; int n = 5; T item; }
        export fun twice<T>(T x, int k = 3 : T[*]) { var T[*] xs; loop(i = 1 to k) { arrayAdd(xs, x); } return xs; }";
    sandbox.publish("base", "1.1.0", "", new);
    sandbox.app("user = \"1\"", "include user; println(user.show());");
    sandbox.dargon("run app").prints(r#"{tag:"t", n:5, item:"a"} [true,true,true]"#);
}

#[test]
fn a_mismatch_is_a_link_error_that_names_the_symbol() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "export fun size(: int) = 1;");
    sandbox.publish("user", "1.0.0", "base = \"1\"", "include base; export fun size(: int) = base.size();");
    sandbox.app("user = \"1\"", "include user; println(user.size());");
    for (version, code) in [("1.1.0", "export fun size(: str) = \"\";"), ("1.2.0", "")] {
        sandbox.publish("base", version, "", code);
        sandbox.dargon_in("app", "update").succeeds();
        sandbox.dargon("run app").is_refused(&["`user` needs", "`base.size`"]);
        sandbox.dargon("compile app").is_refused(&["`base.size`"]);
    }
}

#[test]
fn a_bad_file_is_refused_by_every_command() {
    let sandbox = Sandbox::new();
    sandbox.publish("shapes", "1.0.0", "", SHAPES);
    sandbox.app("shapes = \"1\"", "");
    let file = "store/shapes-1.0.0.dgm";
    let good = sandbox.bytes(file);
    let with = |at: usize, byte: u8| [&good[..at], &[byte], &good[at + 1..]].concat();
    for (bytes, why) in [
        (good[..good.len() / 2].to_vec(), "truncated"),
        (with(40, !good[40]), "damaged"),
        (with(4, 2), "newer Dargon"),
        (b"<html>".to_vec(), "not a Dargon module"),
        (Vec::new(), "not a Dargon module"),
    ] {
        sandbox.write(file, bytes);
        for line in ["run app", "tree app", &format!("run {file}"), &format!("inspect {file}")] {
            sandbox.dargon(line).is_refused(&[file, why]);
        }
    }
    assert!(!sandbox.path("app/dargon.lock").exists());
    sandbox.write("store/shapes-1.5.0.dgm", good);
    sandbox.dargon("run app").is_refused(&["should hold shapes 1.5.0", "holds shapes 1.0.0"]);
}

#[test]
fn a_failed_or_misdirected_write_loses_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("p.dg", "println(1);");
    sandbox.dargon("compile p.dg").succeeds();
    sandbox.dargon("compile p.dg -o p.dg").is_refused(&["not a module"]);
    sandbox.dargon("compile p.dg -o p.dg/under.dgm").is_refused(&["cannot write"]);
    sandbox.edit("p.dg", "1", "oops");
    sandbox.dargon("compile p.dg").is_refused(&["p.dg:1:9"]);
    sandbox.dargon("run p.dgm").prints("1");
}
