//! The command line, and files outside any project.

use crate::sandbox::Sandbox;

const ECHO: &str = "include os; println(os.args());";

#[test]
fn all_after_the_input_goes_to_the_program() {
    let sandbox = Sandbox::new();
    sandbox.write("echo.dg", ECHO);
    sandbox.dargon("run echo.dg --help -allow-vm -- run").prints(r#"["--help","-allow-vm","--","run"]"#);
    sandbox.dargon("run echo.dg -- -x").prints(r#"["-x"]"#);
    sandbox.dargon("echo.dg -- -x").prints(r#"["--","-x"]"#);
    sandbox.dargon("echo.dg --locked 1").prints(r#"["--locked","1"]"#);
    sandbox.app("", ECHO);
    sandbox.dargon_in("app", "run -- src --help").prints(r#"["src","--help"]"#);
}

#[test]
fn allow_vm_has_two_spellings_and_two_places() {
    let sandbox = Sandbox::new();
    sandbox.write("one.dg", "println(1);");
    for line in [
        "-allow-vm run",
        "--allow-vm run",
        "run -allow-vm",
        "run --allow-vm",
        "-allow-vm",
        "-allow-vm run -allow-vm",
    ] {
        sandbox.dargon(&format!("{line} one.dg")).prints("1");
    }
    sandbox.dargon("compile one.dg -allow-vm").succeeds();
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn a_script_runs_by_its_first_line_and_through_a_link() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "tools/greet",
        "#!/usr/bin/env dargon\ninclude words; include os;\nprintln(hello + os.args()[1]);",
    );
    sandbox.write("tools/words.dg", "const hello = \"hi \";");
    sandbox.shell("", "chmod +x tools/greet && ln -s tools/greet hi && ./hi you").prints("hi you");
}

#[test]
fn standard_input_may_be_source_or_a_module() {
    let sandbox = Sandbox::new();
    sandbox.dargon_reading(ECHO.as_bytes(), "run - a").prints(r#"["a"]"#);
    sandbox.dargon_reading(b"println(x);", "run -").is_refused(&["<stdin>:1:9"]);
    sandbox.dargon_reading(b"println(2);", "compile - -o two.dgm").succeeds();
    sandbox.dargon_reading(&sandbox.bytes("two.dgm"), "-").prints("2");
}

#[test]
fn each_kind_of_ending_has_its_status() {
    let sandbox = Sandbox::new();
    sandbox.write("in/fault.dg", "var xs = [1];\nprintln(xs[len(xs) + 1]);");
    sandbox.dargon("in/fault.dg").exits(1, &["in/fault.dg:2:", "println(xs["]);
    sandbox.dargon("absent.dg").is_refused(&["cannot read `absent.dg`"]);
    sandbox.dargon("exprot").exits(2, &["export"]);
    sandbox.dargon("run --frobnicate").exits(2, &["--frobnicate"]);
    sandbox.dargon("run").is_refused(&["no project here", "dargon init"]);
    sandbox.dargon("run in").is_refused(&["`in` is not a project"]);
}

#[test]
fn every_command_shows_an_example() {
    let sandbox = Sandbox::new();
    let help = sandbox.dargon("--help").succeeds().out;
    let listed = help
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = listed.filter(|&command| command != "help").collect();
    assert!(commands.contains(&"tree"));
    for command in commands {
        let help = sandbox.dargon(&format!("{command} --help")).succeeds().out;
        assert!(help.contains("Example") && help.contains(&format!("  dargon {command}")), "{help}");
    }
}

#[test]
fn loose_files_include_their_neighbours() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "s/main.dg",
        "include shapes.square; include units.dozen;\n# include stray;\nprintln(square.area(dozen()));",
    );
    sandbox.write(
        "s/shapes/square.dg",
        "module shapes.square; include maths; fun area(int side : int) = times(side, side);",
    );
    sandbox.write(
        "s/shapes/maths.dg",
        "include (# back again #) units; fun times(int a, int b : int) = a * b + units.zero;",
    );
    sandbox
        .write("s/units.dg", "module units; include shapes.square; const zero = 0; fun dozen(: int) = 12;");
    sandbox.write("s/stray.dg", "not Dargon at all");
    sandbox.dargon("run s/main.dg").prints("144");
    sandbox.edit("s/units.dg", "12", "twelve");
    sandbox.dargon("run s/main.dg").is_refused(&["s/units.dg:1:"]);
}

#[test]
fn a_module_beside_a_file_hides_a_standard_one_and_a_script_does_not() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "include text; println(text.upper(\"a\"));");
    for script in ["println(1);", "fun main { println(1); }"] {
        sandbox.write("text.dg", script);
        sandbox.dargon("main.dg").prints("A");
    }
    sandbox.write("text.dg", "module text; fun upper(str s : str) = \"own {s}\";");
    sandbox.dargon("main.dg").prints("own a");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn loose_files_include_module_files_and_what_those_need() {
    let sandbox = Sandbox::new();
    sandbox.publish("base", "1.0.0", "", "");
    sandbox.publish(
        "top",
        "2.0.0",
        "base = \"1\"",
        "include base; export fun below(: str) = base.version();",
    );
    sandbox.write("s/main.dg", "include top; println(top.below());");
    sandbox.shell("", "mv store/* s").succeeds();
    sandbox.dargon("run s/main.dg").prints("1.0.0");
    sandbox.shell("s", "mv top-2.0.0.dgm top.dgm && dargon main.dg").prints("1.0.0");
    sandbox.delete("s/base-1.0.0.dgm");
    sandbox
        .dargon("run s/main.dg")
        .is_refused(&["cannot find the dependency `base`", "top 2.0.0 needs base 1"]);
}

/// Only native code needs memory that can be run and belongs to no file.
#[cfg(all(target_os = "linux", feature = "jit"))]
#[test]
fn no_jit_makes_no_native_code_whatever_the_environment_says() {
    let sandbox = Sandbox::new();
    let code = r#"include io; include regex;
        fun isNative(: bool) = regex.matches(regex.compile(`(?m)^\S+ r.x. \S+ \S+ 0 *$`)!, io.readFile("/proc/self/maps")!);
        test "interpreted" { assert(not isNative()); }
        println(isNative());"#;
    sandbox.write("main.dg", code);
    sandbox.shell("", "DARGON_JIT=always dargon main.dg").prints("true");
    sandbox.shell("", "DARGON_JIT=always dargon run --no-jit main.dg").prints("false");
    sandbox.shell("", "DARGON_JIT=always dargon test --no-jit main.dg").succeeds();
}

#[test]
fn the_entry_s_variable_does_not_hide_a_module_from_the_file_that_includes_it() {
    let sandbox = Sandbox::new();
    sandbox
        .write("config.dg", "module config; record Config { int port = 80; } fun load(: Config) = Config;");
    sandbox.write("server.dg", "module server; include config; fun port(: int) = config.load().port;");
    let entry =
        "include config; include server; const config = config.load(); println(config.port + server.port());";
    sandbox.write("main.dg", entry);
    sandbox.dargon("run main.dg").prints("160");
}

#[test]
#[cfg(unix)]
fn a_local_zone_that_cannot_be_found_is_not_utc() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "zone.dg",
        r#"include time;
        try(const noon = time.parse("2025-07-01T12:00", zone: "local")) { println(noon.offset); }
        else(e) { println(e.kind); }
        println(time.now().year > 0);"#,
    );
    let run = |zone| {
        let mut command = sandbox.command(crate::sandbox::DARGON, "");
        crate::sandbox::Ran::from(command.arg("zone.dg").env("TZ", zone).output().unwrap())
    };
    run("Europe/Riga").prints("10800\ntrue");
    assert_eq!(run("Europe/Rigga").exits(1, &["\"Europe/Rigga\", which `TZ` names"]).out, "time.zone\n");
}
