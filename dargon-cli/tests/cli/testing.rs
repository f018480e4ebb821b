//! `dargon test`

use crate::sandbox::Sandbox;

#[test]
fn a_failure_shows_its_cause_and_output_and_stops_no_other_test() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "shelf.dg",
        r#"include os;

var books = ["atlas"];
println("a statement");

fun second(: str) = books[2];

test "adds a book" { println("unseen"); arrayAdd(books, "diary"); assert(len(books) eq 2); }
test "compares" { println("before"); eprintln("a complaint"); assert(books eq ["diary"]); }
test "faults" { defer println("deferred"); second(); }
test "throws" { try "x" as int!; }
test "exits" { os.exit(0); }
test "starts afresh" { assert(books eq ["atlas"]); }
"#,
    );
    let ran = sandbox.dargon("test shelf.dg").exits(1, &[]);
    insta::assert_snapshot!(format!("{}=== standard error ==={}", ran.out, ran.err));
}

#[test]
fn an_error_cancels_the_tasks_of_its_test_and_is_shown_at_the_program_s_own_line() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "serve.dg",
        r#"include http; include tasks;
test "throws while it serves" {
    try const server = http.listen("127.0.0.1:0");
    const serving = tasks.start(fun() = try http.serve(server, fun(request) = http.reply("", status: 404)));
    try fetch(http.port(server));
}
fun! fetch(int port) { try http.get("http://127.0.0.1:{port}"); }
"#,
    );
    let ran = sandbox.dargon("test --timeout 60 serve.dg").exits(1, &[]);
    assert!(ran.err.contains("404") && ran.err.contains("serve.dg:7:"), "{}", ran.err);
    assert!(!ran.err.contains("std/") && !ran.err.contains("out of time"), "{}", ran.err);
}

#[test]
fn a_filter_or_a_path_chooses_tests() {
    let sandbox = Sandbox::new();
    sandbox.app(
        "",
        "fun twice(int n : int) = n * 2;\ntest \"small\" { assert(twice(1) eq 2); }\nfail(\"ran\");",
    );
    sandbox.write("app/tests/more.dg", "test \"large\" { assert(twice(50) eq 100); }\ntest \"smaller\" {}");
    let (own, more) = ("src/main.dg\n  small ... ok\n", "tests/more.dg\n  large ... ok\n  smaller ... ok\n");

    sandbox.dargon_in("app", "test").prints(&format!("{own}{more}\n3 passed, 0 failed"));
    sandbox.dargon_in("app", "test src/main.dg").prints(&format!("{own}\n1 passed, 0 failed"));
    for part in ["tests", "tests/more.dg"] {
        sandbox.dargon_in("app", &format!("test {part}")).prints(&format!("{more}\n2 passed, 0 failed"));
    }
    let filtered = format!("{own}tests/more.dg\n  smaller ... ok\n\n2 passed, 0 failed, 1 filtered out");
    sandbox.dargon_in("app", "test --filter small").prints(&filtered);
    sandbox.dargon("test app --filter tiny").exits(0, &["warning: no test's name contains `tiny`"]);
}

#[test]
fn a_dependency_starts_afresh_and_its_tests_are_not_run() {
    let sandbox = Sandbox::new();
    let code =
        "var last = 0; export fun next(: int) { last += 1; return last; } test \"theirs\" { fail(\"no\"); }";
    sandbox.library("ids", "1.0.0", "", code);
    let test = "test \"first id\" { assert(ids.next() eq 1); }\n";
    sandbox.app("ids = { path = \"../ids\" }", &format!("include ids;\n{test}{test}"));
    assert!(sandbox.dargon("test app").succeeds().out.ends_with("\n2 passed, 0 failed\n"));
}

#[test]
fn tests_get_no_input_and_only_the_end_of_a_flood_is_shown() {
    let sandbox = Sandbox::new();
    let flood = "println(\"first\"); print(text.repeat(\".\", 3_000_000)); println(\"last\");";
    let check = "assert(try io.readLine() exists);";
    sandbox.write("a.dg", format!("include io; include text; test \"flood\" {{ {flood} {check} }}"));
    let err = sandbox.shell("", "echo line | dargon test a.dg").exits(1, &["bytes, and then", "..last"]).err;
    assert!(err.len() < 1_100_000 && !err.contains("\nfirst"));
}

#[test]
fn new_projects_pass_and_what_cannot_be_tested_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.dargon("init shapes --lib").succeeds();
    assert!(sandbox.dargon("test shapes").succeeds().out.ends_with("\n1 passed, 0 failed\n"));
    sandbox.dargon("init tool").succeeds();
    sandbox.dargon("test tool").exits(0, &["there are no tests"]);

    sandbox.write("shapes/tests/wrong.dg", "test \"typo\" { shapes.gret(\"Ada\"); }");
    sandbox.dargon("test shapes").is_refused(&["shapes/tests/wrong.dg:1:"]);
    sandbox.dargon("export shapes").succeeds();
    sandbox.dargon("test shapes/dist/shapes-0.1.0.dgm").is_refused(&["has no tests"]);
}

#[test]
fn the_standard_library_passes_its_tests() {
    let sandbox = Sandbox::new();
    sandbox.copy("std/tests", "suite");
    let ran = sandbox.dargon("test suite").succeeds();
    assert_eq!(ran.err, "");
    for module in dargon_std::library().modules {
        assert!(ran.out.contains(&format!("suite/{module}.dg\n")), "`{module}` has no tests");
    }
}

#[test]
fn a_project_s_tests_run_in_its_folder() {
    let sandbox = Sandbox::new();
    sandbox.app("", "");
    sandbox.write("app/tests/sample.txt", "x");
    let reads = "test \"reads\" { assert(try io.readFile(\"tests/sample.txt\") eq \"x\"); }";
    sandbox.write("app/tests/a.dg", format!("include io; {reads}\ntest \"fails\" {{ assert(false); }}"));
    for (folder, line, shown) in
        [("app/tests", "test", "--> a.dg:2:"), ("", "test app", "--> app/tests/a.dg:2:")]
    {
        assert!(sandbox.dargon_in(folder, line).exits(1, &[shown]).out.ends_with("1 passed, 1 failed\n"));
    }
}

#[test]
fn a_test_can_be_skipped_or_expect_a_fault() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.dg",
        r#"include tasks; include testing;
fun third(int[] xs : int) = xs[3];
fun needs(int? port : int) { if(port eq none) testing.skip("no port"); return port; }
test "skipped" { defer println("tidied"); testing.skip("not yet"); }
test "skipped by a helper" { needs(none); }
test "not skipped" { testing.skipIf(needs(1) eq 2, "never"); println("one\ntwo"); }
test "faults" { testing.expectFault("out of range"); third([1]); }
test "faults otherwise" { testing.expectFault("overflow"); third([1]); }
test "faults too early" { third([1]); testing.expectFault("out of range"); }
test "does not fault" { testing.expectFault("out of range"); third([1, 2, 3]); }
test "throws instead" { testing.expectFault("convert"); try "x" as int!; }
test "skips in a task" { try tasks.wait(tasks.start(fun() { testing.skip("no"); })); }
"#,
    );
    let ran = sandbox.dargon("test --show-output a.dg").exits(
        1,
        &[
            "It was to end with a fault that says \"overflow\".",
            "error: it was to end with a fault that says \"out of range\", but ran to its end",
            "`testing.skip` works only in a test",
        ],
    );
    let expected = "a.dg
  skipped ... skipped: not yet
    tidied
  skipped by a helper ... skipped: no port
  not skipped ... ok
    one
    two
  faults ... ok
  faults otherwise ... FAILED
  faults too early ... FAILED
  does not fault ... FAILED
  throws instead ... FAILED
  skips in a task ... FAILED

2 passed, 5 failed, 2 skipped
";
    assert_eq!(ran.out, expected);
    let skipped =
        "a.dg\n  skipped by a helper ... skipped: no port\n\n0 passed, 0 failed, 1 skipped, 8 filtered out";
    sandbox.dargon("test a.dg --filter helper").prints(skipped);
}

#[test]
fn tests_that_share_files_and_ports_keep_their_order() {
    let sandbox = Sandbox::new();
    let mut code = String::from(
        "include io; include time;
fun! add(str word) { time.sleep(0.01); try const old = io.readFile(\"log\"); try io.writeFile(\"log\", old + word); }
const step = fun!(str word) { try add(word); };\n",
    );
    for turn in 1..=8 {
        let so_far = "x".repeat(turn);
        code += "test \"writes\" { try step(\"x\"); }\ntest \"alone\" {}\n";
        code += &format!(
            "test \"reads\" {{ time.sleep(0.02); assert(try io.readFile(\"log\") eq \"{so_far}\"); }}\n"
        );
    }
    sandbox.write("a.dg", code);
    sandbox.write("log", "");
    assert!(sandbox.dargon("test a.dg --jobs 6").succeeds().out.ends_with("\n24 passed, 0 failed\n"));

    let table = "try const db = sqlite.open(\"turns.db\"); try sqlite.execute(db, \"create table if not exists t (n)\");";
    let turns = (1..=4).map(|turn| {
        let add = "try sqlite.execute(db, \"insert into t values (1)\");";
        let check = format!("assert(len(try sqlite.query<int>(db, \"select n from t\")) eq {turn});");
        format!("test \"adds\" {{ time.sleep(0.1 / {turn}); {table} {add} {check} }}\n")
    });
    sandbox.write("c.dg", format!("include sqlite; include time;\n{}", String::from_iter(turns)));
    assert!(sandbox.dargon("test c.dg --jobs 4").succeeds().out.ends_with("\n4 passed, 0 failed\n"));

    // A variable holds the port until its VM ends.
    let first = "try const server = net.listen(\"127.0.0.1:0\"); kept = server; try io.writeFile(\"port\", \"{net.port(server)}\");";
    let later = "test \"later\" { try const port = io.readFile(\"port\"); try kept = net.listen(\"127.0.0.1:{port}\"); }\n";
    let code = format!(
        "include io; include net; var net.Listener? kept;\ntest \"first\" {{ {first} }}\n{}",
        later.repeat(6)
    );
    sandbox.write("b.dg", code);
    assert!(sandbox.dargon("test b.dg --jobs 4").succeeds().out.ends_with("\n7 passed, 0 failed\n"));
}

#[test]
fn tests_run_side_by_side_and_are_reported_in_order() {
    let sandbox = Sandbox::new();
    // The first test can end only once the last has begun.
    let waits = "test \"waits\" { loop if(not io.isFile(\"begun\")) { time.sleep(0.01); } }";
    let signals = "test \"signals\" { try io.writeFile(\"begun\", \"\"); }";
    sandbox.write("a.dg", format!("include io; include time;\n{waits}\ntest \"quick\" {{}}\n{signals}"));
    let report = "a.dg\n  waits ... ok\n  quick ... ok\n  signals ... ok\n\n3 passed, 0 failed";
    sandbox.dargon("test a.dg --parallel --jobs 2 --timeout 60").prints(report);
    sandbox.delete("begun");
    sandbox.dargon("test a.dg --parallel --jobs 1 --timeout 200ms").exits(1, &["out of time"]);
    sandbox.dargon("test a.dg --jobs 0").exits(2, &["--jobs"]);
}
