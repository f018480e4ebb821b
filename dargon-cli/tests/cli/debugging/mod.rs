//! `dargon debug`. The editors' side, `dargon dap`, is tested with a real client in `editors/vscode/test`.

mod control;

use regex::Regex;

use crate::sandbox::{Sandbox, repository};

const PROMPT: &str = "(debug) ";

/// Pipes in the commands of a transcript, and gives what was printed, with each command before its answer.
fn replay(sandbox: &Sandbox, arguments: &str, transcript: &str) -> String {
    // The answer to something that is no command shows where the next answer starts.
    let commands = Vec::from_iter(transcript.lines().filter_map(|line| line.strip_prefix(PROMPT)));
    let input = String::from_iter(commands.iter().map(|command| format!("§\n{command}\n")));
    sandbox.write("commands", input);
    let printed = sandbox.shell("", &format!("dargon debug {arguments} <commands 2>&1")).out;
    // The library's lines move whenever it is edited.
    let printed = Regex::new(r"(std/\w+\.dg)(:\d+)+").unwrap().replace_all(&printed, "$1:…");
    let mut answers = printed.split("error: `§` is not a command; `help` lists them\n");
    let first = answers.next().unwrap_or_default().to_owned();
    commands
        .iter()
        .zip(answers)
        .fold(first, |all, (command, answer)| format!("{all}{PROMPT}{command}\n{answer}"))
}

/// A block whose first line is `# PATH` is saved there. A `console` block is a session.
/// With `DARGON_BLESS=1`, what the sessions print is written into the page.
fn follow(page: &str) {
    let (path, sandbox, mut sessions) = (repository().join(page), Sandbox::new(), 0);
    let written = std::fs::read_to_string(&path).unwrap();
    let mut parts = Vec::from_iter(written.split("```").map(String::from));
    for block in parts.iter_mut().skip(1).step_by(2) {
        let (language, text) = block.split_once('\n').unwrap();
        let (first, rest) = text.split_once('\n').unwrap();
        if let Some(arguments) = first.strip_prefix("$ dargon debug ") {
            *block = format!("{language}\n{first}\n{}", replay(&sandbox, arguments, rest));
            sessions += 1;
        } else if let Some(file) = first.strip_prefix("# ") {
            sandbox.write(file, text);
        }
    }
    assert!(sessions > 0);
    let seen = parts.join("```");
    if std::env::var_os("DARGON_BLESS").is_some() {
        return std::fs::write(path, seen).unwrap();
    }
    assert!(seen == written, "{}", similar::TextDiff::from_lines(&written, &seen).unified_diff());
}

#[test]
fn the_manual_s_page_does_what_it_says() {
    follow("docs/tools/debugging.md");
}

#[test]
fn steps_and_breakpoints() {
    follow("dargon-cli/tests/cli/debugging/stepping.md");
}

#[test]
#[cfg_attr(windows, ignore = "it needs Unix")]
fn variables_and_expressions() {
    follow("dargon-cli/tests/cli/debugging/values.md");
}

#[test]
fn faults_and_errors() {
    follow("dargon-cli/tests/cli/debugging/failures.md");
}

#[test]
fn only_sources_can_be_debugged() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "println(1);");
    sandbox.dargon("compile main.dg").succeeds();
    sandbox.dargon("debug main.dgm").is_refused(&["has no sources"]);
    sandbox.dargon("debug -").is_refused(&["standard input"]);
    sandbox.write("main.dg", "println(missing);");
    sandbox.dargon("debug main.dg").is_refused(&["unknown name `missing`"]);
}

#[test]
fn the_program_has_its_arguments_its_input_and_its_status() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "main.dg",
        "include io; include os;\nconst line = try io.readLine();\nprintln(os.args());\nos.exit(4);",
    );
    let ran = sandbox
        .dargon_reading(b"next\r\nfor the program\r\nprint line\r\ncontinue\r\n", "debug main.dg --fast a");
    let ending = "\"for the program\"\n[\"--fast\",\"a\"]\nThe program has ended with status 4.\n";
    let printed = ran.exits(4, &[]).out;
    assert!(printed.ends_with(ending), "{printed}");
}

#[test]
fn looking_at_every_variable_at_every_step_changes_nothing() {
    let sandbox = Sandbox::new();
    let program = repository().join("dargon-cli/tests/cli/debugging/busy.dg");
    sandbox.write("main.dg", std::fs::read(program).unwrap());
    sandbox.write("commands", "locals\nglobals\nup\nlocals\nstep\n".repeat(1000));
    let debugged = sandbox.shell("", "dargon debug main.dg <commands").succeeds();
    assert!(debugged.out.ends_with("The program has ended.\n"), "{}", debugged.out);
    assert_eq!(debugged.err, sandbox.dargon("run main.dg").succeeds().err);
    assert!(debugged.err.lines().count() > 5);
}
