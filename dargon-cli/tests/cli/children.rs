//! No other program outlives its time limit, or the program that started it.
#![cfg(target_os = "linux")]

use crate::ending::{Job, has_ended, state_of, until};
use crate::sandbox::Sandbox;

/// Each leaves a process whose id goes into the file `pids`: a child, an orphan that has only its environment to be
/// known by, and one that has only a pipe.
const FAMILY: &str = "sleep 1000 & echo $! >>all
    (sleep 1000 >/dev/null 2>&1 & echo $! >>all)
    (setsid env -i sleep 1000 & echo $! >>all)
    echo $$ >>all; mv all pids; echo started
    [ \"$1\" = leave ] || wait";

fn family() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("family.sh", FAMILY);
    sandbox
}

#[track_caller]
fn assert_all_ended(sandbox: &Sandbox, case: &str) {
    let pids = sandbox.read("pids");
    assert!(pids.lines().count() == 4 && pids.lines().all(has_ended), "{case}: {pids}");
    sandbox.delete("pids");
}

#[test]
fn a_time_limit_ends_the_whole_tree() {
    let sandbox = family();
    for arguments in [r#"["family.sh"]"#, r#"["family.sh", "leave"]"#] {
        // On a busy machine the family may need longer to start.
        let program = format!(
            r#"include io; include os; var seconds = 0.1;
            loop {{
                try io.writeFile("all", "");
                try(const s = os.check("sh", {arguments}, timeout: seconds)) {{ print(s); }}
                else(e) {{ if(io.exists("pids")) println(e.kind); }}
                seconds *= 2;
            }} if(not io.exists("pids"));"#
        );
        sandbox.write("main.dg", program);
        sandbox.dargon("main.dg").prints("os.timeout");
        assert_all_ended(&sandbox, arguments);
    }
}

#[test]
fn a_process_ends_with_its_handle_or_its_program() {
    let sandbox = family();
    let start = r#"include io; include os;
        fun start(: os.Process) {
            const process = os.spawn("sh", ["family.sh"])!;
            println(io.nextLine(process.output)!);
            return process;
        }"#;
    let is_gone = r#"println(io.exists("/proc/{pid}"));"#;
    for (program, status, output) in [
        (format!("const pid = start().pid; {is_gone}"), 0, "started\nfalse\n"),
        (format!("const p = start(); const pid = p.pid; {is_gone}"), 0, "started\ntrue\n"),
        (
            format!(
                "var pid = 0; if(true) {{ const all = [start()]; pid = all[1].pid; {is_gone} }} {is_gone}"
            ),
            0,
            "started\ntrue\nfalse\n",
        ),
        (format!("const p = start(); os.kill(p); const pid = p.pid; {is_gone}"), 0, "started\nfalse\n"),
        ("const p = start(); fun pid(: int) = p.pid; assert(pid() > 0);".into(), 0, "started\n"),
        ("const p = start(); fun pid(: int) = p.pid; assert(pid() < 0);".into(), 1, "started\n"),
        ("const p = start(); os.exit(if(p.pid > 0) 4 else 5);".into(), 4, "started\n"),
    ] {
        sandbox.write("main.dg", format!("{start}\n{program}"));
        assert_eq!(sandbox.dargon("main.dg").exits(status, &[]).out, output, "{program}");
        assert_all_ended(&sandbox, &program);
    }
}

#[test]
fn a_signal_ends_each_wait_for_a_process() {
    let sandbox = family();
    for wait in [
        "println(try os.wait(p));",
        "loop { const _ = try io.nextLine(p.output); }",
        "loop { try io.write(p.input, \"x\"); }",
    ] {
        let start =
            r#"include io; include os; try const p = os.spawn("sh", ["family.sh"]); eprintln("ready");"#;
        let ended = Job::running(&sandbox, &format!("{start} {wait}")).after_file("pids").kill("TERM").end();
        assert_eq!((ended.signal, &*ended.out), (Some(15), ""), "{wait}");
        assert_all_ended(&sandbox, wait);
    }
}

#[test]
fn a_process_that_nothing_waits_for_is_no_zombie() {
    let sandbox = Sandbox::new();
    let program = r#"include io; include os; try const p = os.spawn("true");
        try io.writeFile("pid", "{p.pid}"); eprintln("ready"); println(try io.readLine()); println(p.pid);"#;
    let job = Job::running(&sandbox, program);
    until(|| state_of(&sandbox.read("pid")).is_none());
    job.kill("TERM").end();
}

#[test]
fn what_a_finished_program_left_in_the_background_runs_on() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.dg",
        r#"include os; print(try os.check("sh", ["-c", "sleep 1000 >/dev/null 2>&1 & echo $!"]));"#,
    );
    let pid = sandbox.dargon("main.dg").succeeds().out;
    assert!(!has_ended(&pid));
    sandbox.shell("", &format!("kill {pid}")).succeeds();
}

#[test]
fn output_that_nothing_reads_keeps_to_the_limit_on_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", r#"include os; println(try os.wait(try os.spawn("yes")));"#);
    sandbox.dargon("run --max-memory 8M main.dg").exits(1, &["out of memory"]);
}

#[test]
fn tasks_run_programs_at_once_and_cancelling_one_ends_its_program() {
    let sandbox = family();
    let program = r#"include arrays; include io; include os; include tasks; include time;
        const numbers = arrays.range(1, 60);
        const echoed = tasks.map(numbers, fun(n) = os.pipeline([["cat"], ["cat"]], input: "{n}")! as int, workers: 8);
        println(echoed eq numbers);
        const task = tasks.start(fun() = os.check("sh", ["family.sh"]));
        loop if(not io.exists("pids")) time.sleep(0.01);
        tasks.cancel(task);
        println(tasks.wait(task) is error);"#;
    sandbox.write("main.dg", program);
    sandbox.dargon("main.dg").prints("true\ntrue");
    assert_all_ended(&sandbox, "cancelled");
}
