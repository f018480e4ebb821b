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
#[cfg_attr(windows, ignore = "it needs Unix")]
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
#[cfg_attr(windows, ignore = "it needs Unix")]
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
fn a_function_may_gain_parameters_with_defaults() {
    let sandbox = Sandbox::new();
    let base = r#"
        export fun add(int a, int b = 1 ADD : int) = a + b + c;
        export fun repeat<T>(var T[*] xs, T x REPEAT) { loop(i = 1 to times) { arrayAdd(xs, x); } }
        export fun! check(int n CHECK) { if(n > most) throw "too large"; }
        export fun share(int n SHARE : int) = whole / n;"#;
    let old =
        ["ADD", "REPEAT", "CHECK", "SHARE"].iter().fold(base.to_owned(), |code, gap| code.replace(gap, ""));
    sandbox.publish("base", "1.0.0", "", &format!("const {{c = 0, times = 1, most = 0, whole = 0}};{old}"));
    let user = r#"include base; include arrays;
        export const fun(int, int : int) adder = base.add;
        export fun show(: str) {
            var str[*] xs;
            loop(i = 1 to 2) {
                defer base.repeat(xs, "d");
                if(base.add(i) > 102) stop;
                base.repeat(xs, "{base.add(1, if(i eq 1) 2 else 3)}");
            }
            const fun(var str[*], str) repeat = base.repeat;
            repeat(xs, "v");
            const fun!(int) check = base.check;
            return "{xs} {arrays.fold([1, 2], 0, base.add)} {check(5) exists} {check(6) exists}";
        }
        export fun divide(int n : int) = base.share(n);"#;
    sandbox.publish("user", "1.0.0", "base = \"1\"", user);
    let other = "include base; export fun adder(: fun(int, int : int)) = base.add;";
    sandbox.publish("other", "1.0.0", "base = \"1\"", other);

    let new = (base
        .replace("ADD", ", int c = 100, str unused = \"\"")
        .replace("REPEAT", ", int times = 2, T? unused = none"))
    .replace("CHECK", ", int most = 5")
    .replace("SHARE", ", int whole = 6");
    sandbox.library("base", "1.1.0", "", &format!("{new} export fun version(: str) = \"\";"));
    sandbox.dargon("export base -o store/").succeeds();
    sandbox.app(
        "user = \"1\"\nother = \"1\"",
        "include user; include other; println(user.show()); println(user.adder(1, 1));
        println(user.adder eq other.adder()); println(user.divide(0));",
    );
    sandbox.dargon("compile app -o app.dgm").succeeds();
    for command in ["run app", "run app.dgm"] {
        let ran = sandbox.dargon(command).exits(1, &["zero"]);
        assert_eq!(
            ran.out,
            "[\"103\",\"103\",\"d\",\"d\",\"d\",\"d\",\"v\",\"v\"] 203 true false\n102\ntrue\n"
        );
        assert_eq!(ran.err.matches("in base.share").count(), 1, "{}", ran.err);
    }

    // The users' sources compile as they are, too.
    sandbox.publish("user", "1.0.1", "base = \"1.1\"", user);
    sandbox.publish("other", "1.0.1", "base = \"1.1\"", other);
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
        (with(4, 3), "newer Dargon"),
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

#[test]
fn the_stored_sample_of_computed_widths_runs() {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/format-2", ".");
    sandbox.dargon("run widths.dgm").prints("**2.50|     2");
}
