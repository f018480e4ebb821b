//! How a process ends: by a signal, or because its output has been closed.
#![cfg(target_os = "linux")]

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, ChildStderr, Stdio};
use std::thread::sleep;
use std::time::Duration;

use crate::mishaps::TIDY;
use crate::sandbox::Sandbox;

const SIGNALS: [(&str, i32); 3] = [("HUP", 1), ("INT", 2), ("TERM", 15)];

/// `dargon` in a process group of its own. Its input stays open, and its output unread until it ends.
pub struct Job<'s> {
    sandbox: &'s Sandbox,
    child: Child,
    errors: BufReader<ChildStderr>,
}

pub struct Ended {
    pub signal: Option<i32>,
    status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl<'s> Job<'s> {
    pub fn start(sandbox: &'s Sandbox, line: &str) -> Self {
        let mut command = sandbox.command("env", "");
        // Tests that run in the background ignore Ctrl-C, and `dargon` would go on doing so.
        command.arg("--default-signal=HUP,INT,TERM").args(line.split_whitespace());
        let mut child = command.process_group(0).stdin(Stdio::piped()).spawn().unwrap();
        Self { sandbox, errors: BufReader::new(child.stderr.take().unwrap()), child }
    }

    /// Returns when the program has said that it is ready.
    pub fn running(sandbox: &'s Sandbox, program: &str) -> Self {
        sandbox.write("main.dg", program);
        Self::start(sandbox, "dargon main.dg").ready()
    }

    #[track_caller]
    pub fn ready(mut self) -> Self {
        let mut said = String::new();
        while !said.ends_with("ready\n") {
            assert!(self.errors.read_line(&mut said).unwrap() > 0, "it has ended with:\n{said}");
        }
        self
    }

    pub fn after_file(self, name: &str) -> Self {
        until(|| fs::metadata(self.sandbox.path(name)).is_ok_and(|it| it.len() > 0));
        self
    }

    /// Returns when its main thread waits in a system call.
    pub fn asleep(self) -> Self {
        until(|| state_of(&self.child.id().to_string()) == Some('S'));
        self
    }

    pub fn kill(self, signal: &str) -> Self {
        self.sandbox.shell("", &format!("kill -s {signal} {}", self.child.id())).succeeds();
        self
    }

    /// A terminal sends it to the whole group.
    fn ctrl_c(self) -> Self {
        self.sandbox.shell("", &format!("kill -s INT -- -{}", self.child.id())).succeeds();
        self
    }

    pub fn end(mut self) -> Ended {
        let _input = self.child.stdin.take();
        let (status, mut out, mut err) = (self.child.wait().unwrap(), String::new(), String::new());
        self.child.stdout.map(|mut pipe| pipe.read_to_string(&mut out).unwrap());
        self.errors.read_to_string(&mut err).unwrap();
        assert!(!err.contains("orderly"), "{err}");
        Ended { signal: status.signal(), status: status.code(), out, err }
    }
}

/// The bound is only so that a test fails rather than hangs.
#[track_caller]
pub fn until(has_happened: impl Fn() -> bool) {
    assert!((0..6000).inspect(|_| sleep(Duration::from_millis(10))).any(|_| has_happened()));
}

pub fn state_of(process: &str) -> Option<char> {
    fs::read_to_string(format!("/proc/{}/stat", process.trim())).ok()?.rsplit_once(") ")?.1.chars().next()
}

pub fn has_ended(process: &str) -> bool {
    matches!(state_of(process), None | Some('Z'))
}

#[test]
fn each_signal_runs_deferred_code_and_then_ends_the_process() {
    let sandbox = Sandbox::new();
    for (name, number) in SIGNALS {
        let program = format!("{TIDY} defer print(\"unflushed\"); eprintln(\"ready\"); loop {{}}");
        let ended = Job::running(&sandbox, &program).kill(name).end();
        assert_eq!((ended.signal, &*ended.out), (Some(number), "unflushed"));
        assert!(ended.err.contains("error: interrupted") && ended.err.contains("main.dg:"), "{}", ended.err);
        assert_eq!(sandbox.read("log.txt"), "worked and tidied");
    }
}

#[test]
fn a_signal_ends_every_kind_of_wait() {
    let sandbox = Sandbox::new();
    sandbox.shell("", "mkfifo unopened idle").succeeds();
    let _neither_read_nor_written =
        fs::File::options().read(true).write(true).open(sandbox.path("idle")).unwrap();
    let waits = [
        "time.sleep(1e9);",
        "try io.readLine();",
        "try io.readAllBytes();",
        "try io.readFile(\"unopened\");",
        "try io.writeFile(\"unopened\", \"x\");",
        "try io.readFile(\"idle\");",
        "try io.copyFile(\"/dev/zero\", \"idle\");",
        "loop { println(\"nobody reads this\"); }",
    ];
    for wait in waits {
        let program = format!("{TIDY} defer println(\"more\"); eprintln(\"ready\"); {wait}");
        let ended = Job::running(&sandbox, &program).asleep().kill("TERM").end();
        assert_eq!((ended.signal, &*sandbox.read("log.txt")), (Some(15), "worked and tidied"), "{wait}");
    }
}

#[test]
fn a_second_ctrl_c_ends_deferred_code_and_files_are_still_flushed() {
    let sandbox = Sandbox::new();
    let program = format!("{TIDY} defer {{ eprintln(\"ready\"); loop {{}} }} eprintln(\"ready\"); loop {{}}");
    assert_eq!(Job::running(&sandbox, &program).kill("INT").ready().kill("INT").end().signal, Some(2));
    assert_eq!(sandbox.read("log.txt"), "worked ");
}

#[test]
fn signals_that_come_together_are_one_order() {
    let sandbox = Sandbox::new();
    let job = Job::running(&sandbox, &format!("{TIDY} defer time.sleep(1); eprintln(\"ready\"); loop {{}}"));
    let ended = job.kill("STOP").kill("TERM").kill("HUP").kill("CONT").end();
    assert!(matches!(ended.signal, Some(1 | 15)) && !ended.err.contains("deferred"), "{}", ended.err);
    assert_eq!(sandbox.read("log.txt"), "worked and tidied");
}

#[test]
fn a_signal_that_the_process_was_started_to_ignore_stays_ignored() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "include io; eprintln(\"ready\"); println(try io.readLine());");
    let mut job = Job::start(&sandbox, "nohup dargon main.dg").ready().kill("HUP");
    job.child.stdin.as_mut().unwrap().write_all(b"alive\n").unwrap();
    let ended = job.end();
    assert_eq!((ended.status, &*ended.out), (Some(0), "alive\n"));
}

#[test]
fn a_signal_leaves_no_temporary_file_and_the_old_content() {
    let sandbox = Sandbox::new();
    sandbox.write("out/kept", "old");
    let count = || fs::read_dir(sandbox.path("out")).unwrap().count();
    for (name, number) in SIGNALS {
        let program = "include io; eprintln(\"ready\"); try io.copyFile(\"/dev/stdin\", \"out/kept\");";
        let job = Job::running(&sandbox, program);
        until(|| count() == 2);
        assert_eq!(job.kill(name).end().signal, Some(number));
        assert_eq!((count(), &*sandbox.read("out/kept")), (1, "old"));
    }
}

#[test]
fn children_are_asked_to_end_and_so_are_theirs() {
    let sandbox = Sandbox::new();
    let polite = "trap 'echo tidied >child; exit' TERM; sleep 1000 & echo $! >grandchild; wait";
    let stubborn = "trap '' TERM; echo tidied >child; sleep 1000 & echo $! >grandchild; wait";
    for (function, script) in [("run", polite), ("runAttached", polite), ("run", stubborn)] {
        let run =
            format!("try const outcome = os.{function}(\"sh\", [\"-c\", `{script}`]); println(outcome);");
        let job = Job::running(&sandbox, &format!("include os; eprintln(\"ready\"); {run}"));
        let ended = job.after_file("grandchild").kill("TERM").end();
        assert_eq!((ended.signal, &*ended.out, &*sandbox.read("child")), (Some(15), "", "tidied\n"));
        until(|| has_ended(&sandbox.read("grandchild")));
        ["child", "grandchild"].into_iter().for_each(|file| sandbox.delete(file));
    }
}

#[test]
fn an_attached_child_decides_what_ctrl_c_means() {
    let sandbox = Sandbox::new();
    let attached = |script: &str| {
        let run = format!("println(try os.runAttached(\"sh\", [\"-c\", `{script}`]));");
        Job::running(&sandbox, &format!("include os; defer println(\"tidied\"); {run}")).ctrl_c().end()
    };
    let handled = attached("trap 'sleep 0.5; exit 7' INT; echo ready >&2; while :; do sleep 0.1; done");
    assert_eq!((handled.status, &*handled.out), (Some(0), "7\ntidied\n"));
    let died = attached("echo ready >&2; read -r line");
    assert_eq!((died.signal, &*died.out), (Some(2), "tidied\n"));
}

#[test]
fn tests_and_entries_at_the_prompt_end_in_the_same_way() {
    let sandbox = Sandbox::new();
    let work = "try const log = io.create(\"log.txt\"); defer io.write(log, \"tidied\")!; \
                try io.writeFile(\"started\", \"yes\"); loop {}";
    let assert_tidy = |job: Job| {
        let ended = job.after_file("started").kill("TERM").end();
        assert_eq!((ended.signal, &*sandbox.read("log.txt")), (Some(15), "tidied"));
        assert!(!ended.out.contains("later"), "{}", ended.out);
        sandbox.delete("started");
    };
    sandbox.write(
        "a.dg",
        format!("include io;\ntest \"first\" {{ {work} }}\ntest \"later\" {{ assert(true); }}"),
    );
    assert_tidy(Job::start(&sandbox, "dargon test a.dg"));
    let mut prompt = Job::start(&sandbox, "dargon");
    let entries = format!("include io;\nif(true) {{ {work} }}\nprintln(\"later\");\n");
    prompt.child.stdin.as_mut().unwrap().write_all(entries.as_bytes()).unwrap();
    assert_tidy(prompt);
}

#[test]
fn a_test_that_shares_nothing_holds_up_no_other_and_a_signal_stops_them_all() {
    let sandbox = Sandbox::new();
    let second =
        "defer io.writeFile(\"tidied\", \"x\")!; try io.writeFile(\"started\", \"x\"); time.sleep(1e9);";
    let tests =
        format!("test \"spins\" {{ loop {{}} }}\ntest \"sleeps\" {{ {second} }}\ntest \"later\" {{}}");
    sandbox.write("a.dg", format!("include io; include time;\n{tests}"));
    let ended = Job::start(&sandbox, "dargon test a.dg --jobs 2").after_file("started").ctrl_c().end();
    assert_eq!((ended.signal, &*ended.out), (Some(2), "a.dg\n  spins ... FAILED\n"));
    assert_eq!(sandbox.read("tidied"), "x");
}

#[test]
fn a_command_that_runs_no_program_ends_its_git_and_removes_its_scratch_folder() {
    let sandbox = Sandbox::new();
    // Git waits for ever for this repository's objects.
    let url = sandbox.release("slow", "1.0.0", "");
    sandbox
        .write(".gitconfig", "[uploadpack]\npackObjectsHook = \"echo $$ >$HOME/hook; exec sleep 1000; :\"\n");
    sandbox.app(&format!("slow = {{ git = \"{url}\" }}"), "println(1);");
    let ended = Job::start(&sandbox, "dargon check app").after_file("hook").kill("TERM").end();
    assert_eq!((ended.signal, &*ended.err), (Some(15), ""));
    until(|| has_ended(&sandbox.read("hook")));
    assert_eq!(fs::read_dir(sandbox.path("home/tmp")).unwrap().count(), 0);
}

#[test]
fn a_closed_pipe_is_quiet_and_no_success() {
    let sandbox = Sandbox::new();
    // Its deferred code prints too, and must not be stopped by that.
    let noisy = "defer { println(\"last\"); io.flushOutput(); io.write(log, \"loudly \")!; }";
    sandbox.write("loud.dg", format!("{TIDY} {noisy} loop {{ println(\"more\"); }}"));
    sandbox.write("short.dg", "include os; println(1); os.exit(0);");
    sandbox.write("tests.dg", "test \"passes\" { assert(true); }");
    for line in ["loud.dg", "short.dg", "test tests.dg", "disasm short.dg", "--help"] {
        // Unlike a pipe's other end, this cannot live on for a moment in another test's child.
        let (output, reader) = std::os::unix::net::UnixStream::pair().unwrap();
        reader.shutdown(std::net::Shutdown::Read).unwrap();
        let mut command = sandbox.command("dargon", "");
        let ran = command.args(line.split(' ')).stdout(std::os::fd::OwnedFd::from(output)).output().unwrap();
        assert_eq!((ran.status.signal(), &*String::from_utf8_lossy(&ran.stderr)), (Some(13), ""), "{line}");
    }
    assert_eq!(sandbox.read("log.txt"), "worked loudly and tidied");
    sandbox.shell("", "{ dargon loud.dg; echo $? >status; } | head -n 1").prints("more");
    assert_eq!(sandbox.read("status"), "141\n");
}

#[test]
fn a_signal_stops_tasks_that_run_wait_and_read() {
    let program = r#"include io; include tasks;
        const (ready, never) = (tasks.channel<int>(3), tasks.channel<int>(1));
        fun! work(int n) {
            defer println("tidied");
            try tasks.send(ready, n);
            if(n eq 1) println(tasks.receive(never));
            if(n eq 2) println(try io.readLine());
            loop { }
        }
        const all = tasks.start(fun() { tasks.forEach([1, 2, 3], fun(n) { try work(n); }, workers: 3); });
        loop(n = 1 to 3) { const _ = tasks.receive(ready); }
        eprintln("ready");
        const _ = try tasks.wait(all);"#;
    let sandbox = Sandbox::new();
    let ended = Job::running(&sandbox, program).ctrl_c().end();
    assert_eq!((ended.signal, ended.out), (Some(2), "tidied\n".repeat(3)));
}
