//! `--max-memory`, `--timeout` and `--sandbox`.

use std::process::Stdio;

use crate::sandbox::{DARGON, Ran, Sandbox};

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn memory_is_limited_wherever_the_option_stands_before_the_input() {
    let sandbox = Sandbox::new();
    let source = "include os;\ndefer println(os.args());\nvar s = \"ab\";\nloop(i = 1 to 22) { s += s; }";
    sandbox.write("grow.dg", source);
    for options in
        ["run --max-memory 1M", "run --max-memory=1024kib", "--max-memory 1MB run", "--max-memory 1048576"]
    {
        let ran = sandbox.dargon(&format!("{options} grow.dg --timeout 1"));
        let checked = ran.exits(1, &["error: out of memory: the limit is 1 MiB", "grow.dg:4"]);
        assert_eq!(checked.out, "[\"--timeout\",\"1\"]\n");
    }
    sandbox.dargon("run --max-memory 0.5G grow.dg").prints("[]");
    sandbox.dargon("run --max-memory 1M grow.dg --max-memory 1G").exits(1, &["1 MiB"]);
    sandbox.write("read.dg", "include io; println(len(try io.readBytes(\"/dev/zero\")));");
    sandbox.dargon("run --max-memory 1M read.dg").exits(1, &["the limit is 1 MiB"]);
}

#[test]
fn limits_that_make_no_sense_are_a_wrong_command_line() {
    let sandbox = Sandbox::new();
    for limit in ["--max-memory=lots", "--max-memory=0", "--max-memory=-1M", "--max-memory=3X"] {
        sandbox.dargon(&format!("run {limit} a.dg")).exits(2, &["such as 512M"]);
    }
    for limit in ["--timeout=soon", "--timeout=0", "--timeout=-1", "--timeout=inf", "--timeout=2d"] {
        sandbox.dargon(&format!("run {limit} a.dg")).exits(2, &["such as 30"]);
    }
}

#[test]
#[cfg_attr(windows, ignore = "a wait for a pipe cannot be cut short")]
fn the_time_runs_out_whatever_the_program_is_doing() {
    let sandbox = Sandbox::new();
    let programs = [
        "loop {}",
        "defer loop {} loop {}",
        "include time; time.sleep(1e9);",
        "include io; try io.readLine();",
    ];
    for program in programs {
        sandbox.write("slow.dg", program);
        let mut command = sandbox.command(DARGON, "");
        let mut child =
            command.args(["run", "--timeout", "200ms", "slow.dg"]).stdin(Stdio::piped()).spawn().unwrap();
        let _kept_open = child.stdin.take();
        let checked =
            Ran::from(child.wait_with_output().unwrap()).exits(1, &["out of time: the limit is 200ms"]);
        assert!(!checked.err.contains("orderly"), "{}", checked.err);
    }
    sandbox.write("quick.dg", "println(1);");
    sandbox.dargon("run --timeout 1h quick.dg").prints("1");
}

#[test]
#[cfg_attr(windows, ignore = "a wait for a pipe cannot be cut short")]
fn a_program_that_is_held_up_by_its_output_still_tidies_up() {
    let sandbox = Sandbox::new();
    sandbox
        .write("loud.dg", "include text; defer eprintln(\"tidied\"); print(text.repeat(\"x\", 10_000_000));");
    let mut child = sandbox.command(DARGON, "").args(["run", "--timeout", "1", "loud.dg"]).spawn().unwrap();
    let _never_read = child.stdout.take();
    Ran::from(child.wait_with_output().unwrap()).exits(1, &["tidied", "out of time"]);
}

#[test]
fn each_test_has_the_limits_to_itself() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "a.dg",
        "test \"greedy\" { var s = \"a\"; loop { s += s; } }\ntest \"modest\" { assert(true); }",
    );
    let checked = sandbox.dargon("test a.dg --max-memory 1M").exits(1, &["the limit is 1 MiB"]);
    assert!(checked.out.contains("1 passed, 1 failed"), "{}", checked.out);
}

#[test]
fn the_sandbox_leaves_a_program_its_streams_and_arguments() {
    let sandbox = Sandbox::new();
    sandbox
        .write("echo.dg", "include io; include os; print(\"{try io.readLine()} {os.args()}\"); os.exit(7);");
    assert_eq!(
        sandbox.dargon_reading(b"hello\n", "run --sandbox echo.dg a").exits(7, &[]).out,
        "hello [\"a\"]"
    );
}

#[test]
fn the_sandbox_allows_no_files_processes_or_environment() {
    let sandbox = Sandbox::new();
    sandbox.write("kept.txt", "secret");
    let attempts = [
        "io.readFile(\"kept.txt\")",
        "io.readBytes(\"kept.txt\")",
        "io.open(\"kept.txt\")",
        "io.exists(\"kept.txt\")",
        "io.listDir(\".\")",
        "io.remove(\"kept.txt\") is error",
        "io.rename(\"kept.txt\", \"made.txt\") is error",
        "io.writeFile(\"made.txt\", \"\") is error",
        "io.appendFile(\"made.txt\", \"\") is error",
        "io.create(\"made.txt\")",
        "io.makeDir(\"made.txt\") is error",
        "os.run(\"touch\", [\"made.txt\"])",
        "os.env(\"HOME\")",
        "os.currentDir()",
    ];
    for attempt in attempts {
        sandbox.write("try.dg", format!("include io; include os; println({attempt});"));
        let checked =
            sandbox.dargon("run --sandbox try.dg").exits(1, &["is not allowed in the sandbox", "try.dg:1"]);
        assert_eq!(checked.out, "");
    }
    sandbox.dargon("compile try.dg").succeeds();
    sandbox.dargon("run --sandbox try.dgm").exits(1, &["`os.currentDir` is not allowed"]);
    assert!(sandbox.read("kept.txt") == "secret" && !sandbox.path("made.txt").exists());
}
