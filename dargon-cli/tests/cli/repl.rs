//! The interactive interpreter, with piped input.

use std::fmt::Write as _;

use std::fs::File;

use crate::sandbox::{Checked, DARGON, Ran, Sandbox, repository};

fn enter(sandbox: &Sandbox, folder: &str, input: impl AsRef<[u8]>) -> Ran {
    sandbox.write("input", input);
    sandbox.command(DARGON, folder).stdin(File::open(sandbox.path("input")).unwrap()).output().unwrap().into()
}

/// Enters the lines that start with `>>` or `..`, and expects the others on the two streams together.
#[track_caller]
fn converse(transcript: &str) {
    let sandbox = Sandbox::new();
    let is_input = |line: &&str| line.starts_with(">>") || line.starts_with("..");
    let (input, expected): (Vec<_>, Vec<_>) = transcript.trim().lines().partition(is_input);
    sandbox.write(
        "input",
        Vec::from_iter(input.iter().map(|line| line.get(3..).unwrap_or_default())).join("\n"),
    );
    let found = sandbox.shell("", "dargon < input 2>&1").succeeds().out;
    assert_eq!(found.trim_end(), expected.join("\n"));
}

/// Expects these lines on standard output, and these words on standard error, or nothing there.
#[track_caller]
fn session(input: &str, output: &str, errors: &[&str]) -> Checked {
    let checked = enter(&Sandbox::new(), "", input).exits(0, errors);
    assert_eq!(checked.out.trim_end(), output, "{}", checked.err);
    assert!(!errors.is_empty() || checked.err.is_empty(), "{}", checked.err);
    checked
}

#[test]
fn the_manual_s_sessions_go_as_it_says() {
    let page = std::fs::read_to_string(repository().join("docs/tools/repl.md")).unwrap();
    let sessions: Vec<_> = page.split("```").filter_map(|block| block.strip_prefix("repl\n")).collect();
    assert!(sessions.len() >= 5);
    sessions.into_iter().for_each(converse);
}

#[test]
fn a_generator_and_a_callback_s_error_outlast_their_entries() {
    let input = r#"
        include arrays
        var stack = ["x", "2", "1"]
        const next = fun() = arrayPop(stack)
        cells: loop(cell : next) loop { println(cell); stop cells; }
        arrays.map(stack, fun(cell) = try cell as int!)
        loop(i, cell : next) println("{i} {cell}")
    "#;
    session(input, "1\n1 2\n2 x", &["uncaught error"]);
}

#[test]
fn every_kind_of_declaration_lasts() {
    let input = r#"
        record Account { private int balance = 5; }
        fun balance(Account a : int) = a.balance
        enum Colour { red, green }
        alias Tree = int|Tree[*]
        record Pair<A, B> { A first; B second; }
        fun flip<A, B>(Pair<A, B> p) = Pair {first = p.second, second = p.first}
        include math.max alias larger
        const third = 1.0 / 3
        var fun(int n : int) scale = n * 2
        private var hidden = 7
        balance(Account {})
        when(Colour.green) { is red = "stop"; is green = "go"; }
        const Tree tree = [1, [2]]; tree
        flip(Pair {first = 1, second = "a"})
        larger(hidden, 9)
        const real64 whole = third * 3; whole
        scale = n * 3
        scale(2)
        if(hidden > 1) "big" else "small"
    "#;
    session(input, "5\ngo\n[1,[2]]\n{first:\"a\", second:1}\n9\n1.0\n6\nbig", &[]);
}

#[test]
fn closures_and_narrowing_outlive_their_entries() {
    let input = "fun counter(: fun(: int)) {\nvar n = 0;\nreturn fun(: int) { n += 1; return n; };\n}
        const next = counter()\nnext()\nnext()\nvar int? m = 4\nm + 1\n:type m\nm = none\nm + 1\nm ?? 0";
    session(input, "1\n2\n5\nint?\n0", &["<prompt>:12:1"]);
}

#[test]
fn a_block_waits_one_line_and_takes_only_what_continues_it() {
    let input = "var i = 0\nloop { i += 1; }\nif(i < 3);\nif(i eq 3) { println(\"a\"); }\nif(nope) { }
        try(\"x\" as int!) { }\nelse(e) { println(\"b\"); }\ntry(\"x\" as int!) { }\ni\nif(true) { println(\"last\"); }";
    session(input, "a\nb\n3\nlast", &["`nope`", "else"]);
}

#[test]
fn a_compile_error_changes_nothing() {
    let input =
        "var a = 1\nvar a = 2; include math; fun f {} println(a); nope\na\nmath.pi\nf()\nvar a = 3 +* 4\na";
    session(input, "1\n1", &["`nope`", "unknown name `math`", "unknown name `f`"]);
}

#[test]
fn a_fault_keeps_what_was_done_before_it() {
    let input = "var xs = [1]\nfun grow(var int[*] ys) { defer println(\"cleaned\"); arrayAdd(ys, 2); ys[9] = 0; }
        var a = 1; grow(xs); var b = 2\nxs\na\nb\narrayAdd(xs, 3)\nxs\nfun deep(: int) = deep() + 1\ndeep()\nthrow \"up\"\na";
    session(
        input,
        "cleaned\n[1,2]\n1\n[1,2,3]\n1",
        &["in grow at <prompt>:2:", "unknown name `b`", "uncaught error: up"],
    );
}

#[test]
fn earlier_code_keeps_its_variables_and_types() {
    let input = "var n = [1]\nfun old(: int) = n[1]\nvar n = \"new\"\nold()\nrecord P { int x; }\nconst p = P {x = len(n)}
        record P { str y; }\np\np.y\nfun max(: int) = 0\ninclude math.max\nmax(1, 2)\nconst max = 5\nmax";
    session(input, "1\n{x:3}\n2\n5", &["`P` has been redefined"]);
}

#[test]
fn tests_run_at_once() {
    let input = "test \"holds\" { assert(1 < 2); }\ntest \"breaks\" { assert(2 < 1); }";
    session(input, "test \"holds\" passed\ntest \"breaks\" failed", &["assertion failed"]);
}

#[test]
fn a_program_reads_the_lines_after_its_entry() {
    let input = "include io\nconst name = try io.readLine()\nAda\nname\nif(true) { println(try io.readLine()); }\nGrace\n1";
    session(input, "Ada\nGrace\n1", &[]);
}

#[test]
fn only_exit_sets_the_status() {
    assert_eq!(enter(&Sandbox::new(), "", "include os\n1\nos.exit(7)\n2").exits(7, &[]).out, "1\n");
    session("1\n:quit\n2", "1", &[]);
    session("", "", &[]);
    session("fun f {\n1", "", &["never closed"]);
}

#[test]
fn bad_input_is_refused_entry_by_entry() {
    let input = b"\xEF\xBB\xBF1\r\nif(true) {\nprintln(\"\xFF\");\n}\n:tpye 1\n:type\n:doc a b\n:disasm len\n:load nowhere.dg\n2";
    let words = [
        "line 2 is not UTF-8",
        "did you mean `:type`",
        "`:type EXPR`",
        "not a name",
        "built in",
        "nowhere.dg",
    ];
    assert_eq!(enter(&Sandbox::new(), "", input).exits(0, &words).out, "1\n2\n");
}

#[test]
fn commands_describe_what_there_is() {
    let input =
        ":type println(1)\n:t [1.5]\n:type arrayPop\nrecord R { (# Its size. #) int n = 2; }\n:doc R.n";
    session(input, "nothing\nreal[*]\nfun arrayPop<T>(var T[*] array : T?)\nint n = 2\n\nIts size.", &[]);
    let run = |input| enter(&Sandbox::new(), "", input).succeeds().out;
    assert!(run(":doc path").contains("fun parent(str p : str)"));
    assert!(run(":doc text.split").starts_with("fun split(str s, str sep : str[*])\n\nThe parts"));
    assert!(run(":help").contains(":load FILE"));
    assert!(run(":disasm text.padLeft").contains("\tret\n"));
    let listing = run("fun adder(int n) = fun(int m) = m + n\n:disasm adder");
    assert!(listing.contains("# 1: fun adder") && listing.contains("\tadd\n"), "{listing}");
    session("var a = 1\n:reset\na\nvar a = 2\na", "2", &["unknown name `a`"]);
}

#[test]
fn files_are_loaded_and_loaded_again() {
    let sandbox = Sandbox::new();
    sandbox.write("tally.dg", "var hits = 0;\nfun hit(: int) { hits += 1; return hits; }");
    sandbox.write(
        "geo.dg",
        "module geo;\ninclude math;\ninclude tally;\nfun side(: real64) = math.sqrt(9);\nprintln(hit());",
    );
    sandbox.write("broken.dg", "module geo;\nfun side(: int) = nope;");
    let input = r#"include tally
        hit()
        :load geo.dg
        "{side()} {geo.side()} {math.abs(-1)}"
        :load broken.dg
        geo.side()
        include io
        io.writeFile("geo.dg", "module geo; fun side(: int) = 4; fun main \{ println(0); \}")
        :load geo.dg
        "{side()} {geo.side()}"
        include tally
        hit()
        io.writeFile("tally.dg", "fun hit(: int) = 100;")
        include tally
        hit()"#;
    assert_eq!(
        enter(&sandbox, "", input).exits(0, &["broken.dg:2:19"]).out,
        "1\n2\n3.0 3.0 1\n3.0\n4 4\n3\n100\n"
    );
}

#[test]
fn a_project_lends_its_definitions_and_dependencies() {
    let sandbox = Sandbox::new();
    sandbox.library("units", "1.0.0", "", "export fun halve(int n : int) = 10 / n;");
    let main = "fun slow(: int) { println(\"working\"); return 7; }\nconst answer = slow();
        fun told(: int) = answer;\nfun plain(: int) = 1;\nprintln(\"main ran\");";
    sandbox.app("units = { path = \"../units\" }", main);
    sandbox.write("app/src/shop.dg", "module shop;\nvar stock = [1, 2];\nprivate const secret = 1;");
    let input =
        "plain()\nshop.stock\ntold()\nanswer\nshop.secret\ninclude units\nunits.halve(2)\nunits.halve(0)
        fun plain(: int) = 2\nplain()\n:reset\nplain()";
    let checked =
        enter(&sandbox, "app/src", input).exits(0, &["secret", "units/src/units.dg:2:", "= 10 / n;"]);
    assert_eq!(checked.out, "1\n[1,2]\nworking\n7\n7\n5\n2\n1\n");

    sandbox.write("app/src/shop.dg", "fun broken = nope;");
    let checked =
        enter(&sandbox, "app", "include units\nunits.halve(5)").exits(0, &["src/shop.dg:1:", ":reset"]);
    assert_eq!(checked.out, "2\n");
}

#[test]
fn a_compiled_library_can_be_included() {
    let sandbox = Sandbox::new();
    sandbox.publish("stats", "1.2.0", "", "");
    assert_eq!(enter(&sandbox, "", "include stats\nstats.version()").succeeds().out, "1.2.0\n");
    std::fs::rename(sandbox.path("store"), sandbox.path("away")).unwrap();
    assert_eq!(enter(&sandbox, "away", "include stats\nstats.version()").succeeds().out, "1.2.0\n");
    let input = "include stats\n:load away/stats-1.2.0.dgm\ninclude stats\nstats.version()";
    assert_eq!(enter(&sandbox, "", input).exits(0, &["cannot find the module"]).out, "1.2.0\n");
}

#[test]
fn a_long_session_runs_each_entry_once() {
    let mut input = String::from("var runs = 0\nfun f0(: int) = 0\n");
    for n in 1..=500 {
        _ = writeln!(input, "fun f{n}(: int) = f{}() + 1\nruns += 1", n - 1);
    }
    input += &format!("const long = [\n{}]\n\"{{f500()}} {{runs}} {{len(long)}}\"", "1,\n".repeat(3000));
    session(&input, "500 500 3000", &[]);
}

#[test]
fn vm_blocks_need_the_flag_and_print_what_they_leave() {
    let sandbox = Sandbox::new();
    let input = "var n = 20\nvm { load n; push 1; add; store n }\nvm {\nload n\ndup\nadd\n}\nvm { push 0; store n; add }
        fun square(int x : int) { vm { load x; dup; mul } }\nvm { load n; call square }";
    let checked = sandbox.dargon_reading(input.as_bytes(), "-allow-vm").exits(0, &["<prompt>:8:23"]);
    assert_eq!(checked.out, "42\n441\n");
    session("vm { push 1 }", "", &["-allow-vm"]);
}

#[test]
fn hot_code_finds_its_variables_after_more_are_declared() {
    let more = String::from_iter((0..100).map(|n| format!("var v{n} = [{n}]\n")));
    let count = "fun count { loop(i = 1 to 200_000) { total += i; } }\ncount()";
    session(&format!("var int64 total\n{count}\n{more}count()\ntotal"), "40000200000", &[]);
}

#[test]
fn what_cannot_outlast_its_entry_draws_a_warning() {
    session("defer println(2); println(1)", "1\n2", &[]);
    let input = "var n = 1\nref var r = n; r = 2\nr\ndefer println(n)\nmodule m;";
    session(input, "2", &["`r` ends with this entry", "unknown name `r`", "runs at once", "no effect"]);
}

#[test]
fn an_entry_that_never_ends_is_not_parsed_at_every_line() {
    session(&format!("fun f {{\n{}", "println(1);\n".repeat(10_000)), "", &["never closed"]);
}

#[test]
fn the_commands_of_other_prompts_point_to_ours() {
    for entry in ["exit", "quit()", "exit();", ".exit"] {
        session(&format!("{entry}\n1 + 1"), "2", &["enter `:quit`"]);
    }
    session("help", "", &["`:help` lists"]);
    session("const exit = 4;\nexit", "4", &[]);
}
