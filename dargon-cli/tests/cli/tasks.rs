//! Tasks in the real process: its streams, its commands and its limits.

use crate::sandbox::Sandbox;

#[test]
fn lines_of_output_do_not_mix() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.dg",
        r#"include tasks;
        println("first");
        tasks.forEach(["a", "b", "c"], fun(letter) {
            loop(line = 1 to 3000) { loop(i = 1 to 9) print(letter); println(letter); }
        }, workers: 3);
        println("last");"#,
    );
    sandbox.shell("", "dargon main.dg > out.txt").succeeds();
    let output = sandbox.read("out.txt");
    assert!(output.starts_with("first\n") && output.ends_with("\nlast\n"));
    for letter in ["a", "b", "c"] {
        assert_eq!(output.lines().filter(|line| *line == letter.repeat(10)).count(), 3000);
    }
}

#[test]
fn tasks_share_standard_input_by_lines() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.dg",
        "include arrays; include io; include tasks;
        fun total(int worker : int!) {
            var sum = 0;
            loop { const line = (try io.readLine()) ?? return sum; sum += try line as int!; }
        }
        println(arrays.sum(tasks.map([1, 2], fun(n) = try total(n))));",
    );
    let input = String::from_iter((1..=4000).map(|n| format!("{n}\n")));
    sandbox.dargon_reading(input.as_bytes(), "run main.dg").prints("8002000");
}

#[test]
fn the_sandbox_covers_tasks() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.dg",
        r#"include io; include tasks; println(tasks.map(["main.dg"], fun(path) = try io.readFile(path)));"#,
    );
    sandbox.dargon("run --sandbox main.dg").exits(1, &["`io.readFile` is not allowed in the sandbox"]);
    sandbox.write("main.dg", "include tasks; println($(tasks.map([1], fun(n) = n)));");
    sandbox.dargon("run main.dg").is_refused(&["threads"]);
}

#[test]
fn tasks_run_in_tests_and_at_the_prompt() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.dg",
        r#"include tasks;
        test "forgets" { const task = tasks.start(fun(: int) { println("from the task"); fail("lost"); }); }"#,
    );
    sandbox.shell("", "dargon test main.dg >&2").exits(1, &["has failed: lost", "from the task"]);

    let entries = "include tasks;\nconst slot = tasks.channel<int>(1);\n\
        const task = tasks.start(fun() = tasks.receive(slot) ?? 0);\nfun twice(int n : int) = n * 2;\n\
        try tasks.send(slot, 4);\nprintln(tasks.map([try tasks.wait(task)], twice));\n";
    sandbox.dargon_reading(entries.as_bytes(), "").prints("[8]");
}
