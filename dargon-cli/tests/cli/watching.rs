//! `--watch`
#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::Child;

use crate::ending::{has_ended, until};
use crate::sandbox::Sandbox;

const WAITING: &str = "waiting for a change";

/// All that it prints goes to the file `log`.
struct Watching<'s> {
    sandbox: &'s Sandbox,
    child: Child,
    /// How much of the log has been matched.
    seen: usize,
}

impl<'s> Watching<'s> {
    fn start(sandbox: &'s Sandbox, folder: &str, line: &str) -> Self {
        let (log, mut command) = (File::create(sandbox.path("log")).unwrap(), sandbox.command("env", folder));
        command.args(["--default-signal=INT,TERM", "dargon"]).args(line.split_whitespace());
        let child = command.process_group(0).stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap();
        Self { sandbox, child, seen: 0 }
    }

    #[track_caller]
    fn says(&mut self, parts: &[&str]) {
        for part in parts {
            let end = || Some(self.sandbox.read("log")[self.seen..].find(part)? + part.len());
            until(|| end().is_some());
            self.seen += end().unwrap();
        }
    }

    /// As many editors do.
    fn save(&self, path: &str, text: &str) {
        self.sandbox.write(&format!("{path}.new"), text);
        fs::rename(self.sandbox.path(&format!("{path}.new")), self.sandbox.path(path)).unwrap();
    }

    /// Gives the files that it has started again for.
    fn ctrl_c(mut self) -> Vec<String> {
        self.sandbox.shell("", &format!("kill -s INT -- -{}", self.child.id())).succeeds();
        assert_eq!(self.child.wait().unwrap().signal(), Some(2));
        let log = self.sandbox.read("log");
        log.lines()
            .filter_map(|line| Some(line.split_once("[watch] `")?.1.split_once('`')?.0.into()))
            .collect()
    }
}

impl Drop for Watching<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("{}", self.sandbox.read("log"));
            drop(self.sandbox.shell("", &format!("kill -s KILL -- -{}", self.child.id())));
        }
    }
}

#[test]
fn every_kind_of_input_starts_it_again_and_its_own_output_does_not() {
    let sandbox = Sandbox::new();
    sandbox.library("lib", "1.0.0", "", "export fun word(: str) = \"old\";");
    let main = r#"include io; include lib; include time;
const note = $(io.readFile("note.txt")!);
const count = $(len(io.listDir(".")!));
const stamp = $(io.readFile("stamp.txt")!);
try io.writeFile("stamp.txt", "{time.clock()}");
try io.writeFile("out-{time.clock()}.txt", "{count} {stamp}");
println("{lib.word()} {note}");
"#;
    sandbox.app("lib = { path = \"../lib\" }", main);
    sandbox.write("app/stamp.txt", "");
    let mut watching = Watching::start(&sandbox, "app", "run --watch");
    watching.says(&["note.txt", "ended with status 3"]);
    let save = |path: &str, text: &str| {
        sandbox.write("draft", text);
        fs::rename(sandbox.path("draft"), sandbox.path(path)).unwrap();
    };
    save("app/note.txt", "first");
    watching.says(&["old first", WAITING]);
    save("lib/src/lib.dg", "module lib; export fun word(: str) = \"new\";");
    watching.says(&["new first", WAITING]);
    fs::create_dir_all(sandbox.path("app/src/deep/er")).unwrap();
    save("app/src/deep/er/more.dg", "fun broken(");
    watching.says(&["more.dg:1", "ended with status 3"]);
    sandbox.delete("app/src/deep/er/more.dg");
    watching.says(&["new first", WAITING]);
    let manifest = sandbox.read("app/app.dgprj");
    save("app/app.dgprj", "[project");
    watching.says(&["app.dgprj:1", "ended with status 3"]);
    save("app/app.dgprj", &manifest);
    watching.says(&["new first", WAITING]);
    let more = "src/deep/er/more.dg";
    assert_eq!(watching.ctrl_c(), ["note.txt", "../lib/src/lib.dg", more, more, "app.dgprj", "app.dgprj"]);
}

#[test]
fn a_server_is_stopped_cleanly_before_it_starts_again() {
    let sandbox = Sandbox::new();
    let server = |name: &str| {
        format!(
            r#"include http; include io; include os;
try const server = http.listen("127.0.0.1:" + (io.readFile("port") ?? "0"));
try io.writeFile("port", "{{http.port(server)}}");
try io.writeFile("pid", "{{os.pid()}}");
defer eprintln("{name} has tidied up");
eprintln("{name} serves {{os.args()}}");
try http.serve(server, fun(request) = http.reply("{name}"));"#
        )
    };
    sandbox.write("serve.dg", server("one"));
    let mut watching = Watching::start(&sandbox, "", "run --watch serve.dg --watch");
    watching.says(&["one serves [\"--watch\"]"]);
    watching.save("serve.dg", &server("two"));
    watching.says(&["one has tidied up", "two serves"]);
    assert_eq!(watching.ctrl_c(), ["serve.dg"]);
    let log = sandbox.read("log");
    assert!(log.contains("two has tidied up") && !log.contains("error"), "{log}");
    assert!(has_ended(&sandbox.read("pid")));
}

#[test]
fn tests_and_checks_follow_files_that_are_not_there_yet() {
    let sandbox = Sandbox::new();
    sandbox.app("", "test \"one\" {}");
    let mut watching = Watching::start(&sandbox, "app", "test --watch --junit out.xml");
    watching.says(&["1 passed", WAITING]);
    watching.save("app/tests/more.dg", "test \"two\" { assert(false); }");
    watching.says(&["1 passed, 1 failed", "ended with status 1"]);
    assert_eq!(watching.ctrl_c(), ["tests/more.dg"]);

    sandbox.write("a.dg", "include helper; greet();");
    let mut watching = Watching::start(&sandbox, "", "check a.dg --watch");
    watching.says(&["cannot find the module `helper`", WAITING]);
    watching.save("helper.dg", "fun greet() {}");
    watching.says(&["[watch] done"]);
    sandbox.write("helper.dg", "fun greet() { nothing(); }");
    watching.says(&["`nothing`", WAITING]);
    watching.ctrl_c();

    sandbox.dargon("check --watch").exits(3, &["there is no project here", "nothing to watch"]);
}

#[test]
fn a_new_member_of_a_workspace_is_noticed() {
    let sandbox = Sandbox::new();
    sandbox.write("shop.dgprj", "[workspace]\nmembers = [\"packages/*\"]\n");
    sandbox.dargon("init packages/first --lib").succeeds();
    let mut watching = Watching::start(&sandbox, "", "test --watch");
    watching.says(&["1 passed", WAITING]);
    sandbox.dargon("init packages/second --lib").succeeds();
    watching.says(&["2 passed", WAITING]);
    watching.ctrl_c();
}
