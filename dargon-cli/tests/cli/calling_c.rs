//! `extern` functions: who may call them, where their libraries are, and what only a library of our own can show.

use crate::sandbox::{Sandbox, manifest};

const CUBE: &str = "extern \"m\" fun cbrt(real x : real);\nprintln(\"start\");\nprintln(cbrt(8));\n";
const MODES: [&str; 2] = ["off", "always"];

/// Has `app/libprobe.so`.
fn with_probe() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.copy("dargon-cli/tests/c", "app");
    sandbox.shell("app", "cc -shared -fPIC -pthread probe.c -o libprobe.so").succeeds();
    sandbox
}

fn run(mode: &str, file: &str) -> String {
    format!("DARGON_JIT={mode} dargon run --allow-c {file}")
}

#[test]
fn c_is_refused_before_anything_runs_unless_it_is_allowed() {
    let sandbox = Sandbox::new();
    sandbox.write("cube.dg", format!("{CUBE}test \"root\" {{ assert(cbrt(1) eq 1); }}"));
    sandbox.write("peek.dg", "include c; println(1); println(c.errno());");
    sandbox.dargon("check cube.dg").succeeds();
    sandbox.dargon("compile --allow-c cube.dg").succeeds();
    for line in ["run cube.dg", "run cube.dgm", "test cube.dg", "compile --exe cube.dg", "run peek.dg"] {
        sandbox.dargon(line).is_refused(&["--allow-c"]);
    }
    for line in ["run --sandbox --allow-c cube.dg", "test --allow-run --allow-c cube.dg"] {
        sandbox.dargon(line).is_refused(&["sandbox never allows C"]);
    }
    for line in ["run --allow-c cube.dg", "--allow-c cube.dgm"] {
        sandbox.dargon(line).prints("start\n2.0");
    }
    sandbox.dargon("test --allow-c cube.dg").succeeds();
}

#[test]
fn the_prompt_needs_leave_too() {
    let sandbox = Sandbox::new();
    sandbox.dargon_reading(CUBE.as_bytes(), "--allow-c").prints("start\n2.0");
    assert_eq!(sandbox.dargon_reading(CUBE.as_bytes(), "").exits(0, &["--allow-c"]).out, "start\n");
    sandbox.write("app.dgprj", "[project]\nname = \"app\"\nversion = \"1.0.0\"\nallow-c = true\n");
    sandbox.write("src/main.dg", "");
    sandbox.dargon_reading(CUBE.as_bytes(), "").prints("start\n2.0");
}

#[test]
fn the_wrapper_of_zlib_serves_another_project_that_allows_c() {
    let sandbox = Sandbox::new();
    sandbox.copy("examples/projects", ".");
    sandbox.write("digits", "123456789");
    sandbox.dargon("test zlib").succeeds();
    sandbox.dargon("export zlib -o squeeze/modules/").succeeds();
    sandbox.dargon("run squeeze digits").prints("digits: 9 bytes, 188% when packed, CRC-32 3421780262");

    sandbox.edit("squeeze/squeeze.dgprj", "allow-c = true", "");
    sandbox.dargon("run squeeze digits").is_refused(&["`zlib` uses C", "allow-c = true"]);
    sandbox.edit("squeeze/squeeze.dgprj", "\"^1.0\"", "{ path = \"../zlib\" }");
    sandbox.dargon("run squeeze digits").is_refused(&["`zlib` uses C"]);
}

#[test]
fn a_library_that_starts_to_call_c_breaks_its_users() {
    let sandbox = Sandbox::new();
    sandbox.library("roots", "1.0.0", "", "export fun cbrt(real x : real) = x;");
    sandbox.dargon("export roots").succeeds();
    sandbox.library("roots", "1.1.0", "", "export extern \"m\" fun cbrt(real x : real);");
    sandbox.dargon("export roots").is_refused(&["it calls C now"]);
}

#[test]
fn a_relative_path_starts_at_the_code_and_not_in_the_current_folder() {
    let sandbox = with_probe();
    let declaration = "export extern \"./libprobe.so\" fun whole(int n : int);";
    sandbox.write("libprobe.so", "not the library");
    sandbox.write("app/main.dg", format!("{declaration} println(whole(5));"));
    sandbox.dargon("run --allow-c app/main.dg").prints("5");
    sandbox.shell("", "dargon compile app/main.dg >&2 && dargon --allow-c app/main.dgm").prints("5");
    sandbox.shell("", "dargon compile --allow-c --exe app/main.dg >&2 && app/main").prints("5");

    sandbox.library("probe", "1.0.0", "", declaration);
    sandbox.write("user/user.dgprj", manifest("user", "1.0.0", "probe = { path = \"../probe\" }"));
    sandbox.write("user/src/main.dg", "include probe; println(probe.whole(6));");
    sandbox.shell("app", "dargon run --allow-c ../user").exits(1, &["`whole`", "./libprobe.so"]);
    sandbox.shell("", "cp app/libprobe.so probe/ && dargon run --allow-c user").prints("6");
}

#[cfg(target_os = "linux")]
#[test]
fn a_short_name_finds_the_newest_version() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "extern \"aged\" fun age(: int); println(age());");
    let build =
        "for n in 2 10; do echo \"int age(void) { return $n; }\" | cc -shared -xc - -o libaged.so.$n; done";
    sandbox.shell("", &format!("{build}; LD_LIBRARY_PATH=$PWD dargon --allow-c main.dg")).prints("10");
}

#[test]
fn both_tiers_pass_each_type_as_c_does() {
    let sandbox = with_probe();
    let code = r#"include c;
        extern "./libprobe.so" fun signed(int8 n : int) = "whole";
        extern "./libprobe.so" fun unsigned(uint16 n : int) = "whole";
        extern "./libprobe.so" fun cut(int n : int8) = "whole";
        extern "./libprobe.so" fun truth(int n : bool) = "whole";
        extern "./libprobe.so" fun mixed(int8 a, real32 b, uint16 c, real d, int64 e, bool f, uint g, int16 h : real);
        extern "./libprobe.so" fun same(c.Pointer? pointer : c.Pointer?);
        extern "./libprobe.so" fun fail_with(int number : int);
        record Point { real32 x; real32 y; }
        record Shape { int8 kind; Point[2] corners; str name; bool isOpen; }
        extern "./libprobe.so" fun flip(Point p : Point);
        extern "./libprobe.so" fun grow(Shape s : Shape);
        extern "./libprobe.so" fun close_shape(var Shape s);
        extern "./libprobe.so" fun count(str[]? words : int);
        extern "./libprobe.so" fun relay(fun(int16, str : int8) small, fun(real32 : Point)? make : int);
        var lines = "";
        loop(pass = 1 to 3) {
            const small = (signed(-5), unsigned(65535), cut(0x1FF), cut(0x1FF) eq -1, truth(6) eq true, truth(256));
            const pointers = (same(none) eq none, same(c.fromAddress(8)) eq c.fromAddress(8));
            const errors = (fail_with(pass), c.errno() - pass, signed(0), c.errno());
            lines = "{small} {mixed(-1, 0.5, 65535, 0.25, -10, true, 4000000000, -2)} {pointers} {errors}";
        }
        println(lines);
        var shape = Shape {kind = -1, corners = [{x = 1, y = 2}, {x = 3, y = 4}], name = "box", isOpen = true};
        const grown = grow(shape);
        const before = shape;
        close_shape(shape);
        println("{flip(shape.corners[1])} {grown.kind} {grown.corners[2].x} {grown.name}");
        println("{shape.name} {shape.isOpen} {before.name} {count(["a", "b"])} {count(none)}");
        const small = fun(int16 n, str word : int8) = (n / 100 - len(word) + cut(0)) as int8;
        println("{relay(small, fun(y) = Point {x = 0, y = y})} {relay(small, none)} {c.errno()}");"#;
    sandbox.write("app/main.dg", code);
    for mode in MODES {
        sandbox.shell("app", &run(mode, "main.dg")).prints(concat!(
            "(-5, 65535, -1, true, true, false) 4000065523.75 (true, true) (-1, 0, 0, 0)\n",
            "{x:2.0, y:1.0} -2 6.0 ox\nclosed false box 2 -1\n-3 -5 7",
        ));
    }
}

#[test]
fn a_callback_that_cannot_run_is_a_fault() {
    let sandbox = with_probe();
    let declarations = r#"extern "./libprobe.so" fun keep(fun(int : int) f);
        extern "./libprobe.so" fun call_kept(int n : int);
        extern "./libprobe.so" fun on_thread(fun(int : int) f : int);
        fun loud(int n : int) { println("ran"); return n; }"#;
    let late = "loop(n = 1 to 3) { if(n eq 3) keep(loud); call_kept(n); } println(0);";
    sandbox.write("app/late.dg", format!("{declarations} {late}"));
    sandbox.write("app/thread.dg", format!("{declarations} println(on_thread(loud));"));
    for mode in MODES {
        for (file, words) in [("late.dg", "after `keep` had returned"), ("thread.dg", "on another thread")] {
            assert_eq!(sandbox.shell("app", &run(mode, file)).exits(1, &[words]).out, "");
        }
    }
}

#[test]
fn output_keeps_its_order_and_a_time_limit_ends_a_wait() {
    let sandbox = Sandbox::new();
    let mixed =
        "extern \"c\" fun putchar(int byte); loop(n = 1 to 3) { print(n); putchar(97); putchar(98); }";
    sandbox.write("mixed.dg", mixed);
    sandbox.write(
        "wait.dg",
        "extern \"c\" fun sleep(uint seconds); loop(n : [0, 600]) sleep(n as uint); println(1);",
    );
    for mode in MODES {
        sandbox.shell("", &run(mode, "mixed.dg")).prints("1ab2ab3ab");
        assert_eq!(sandbox.shell("", &run(mode, "--timeout 300ms wait.dg")).exits(1, &["time"]).out, "");
    }
}

#[test]
fn the_tools_show_a_declaration_as_it_is_written() {
    let sandbox = Sandbox::new();
    let tidy = "extern \"c\" fun show(str format, ..., int n : int) = \"printf\";";
    sandbox.write("main.dg", "export  extern\"c\"fun show ( str format,...,int n:int )=\"printf\" ;");
    sandbox.dargon("fmt main.dg").succeeds();
    assert_eq!(sandbox.read("main.dg"), format!("export {tidy}\n"));
    sandbox.write("main.dg", format!("export {tidy} show(\"%d\", 1);"));
    assert!(sandbox.dargon("disasm main.dg").succeeds().out.contains(tidy));
}
