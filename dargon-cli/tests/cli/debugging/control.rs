//! The debugger at a terminal: its prompt, Ctrl-C, and signals.
#![cfg(unix)]

use std::os::unix::process::ExitStatusExt;

use crate::emulator::{CTRL_C, Terminal};
use crate::sandbox::{DARGON, Sandbox};

fn start(sandbox: &Sandbox, program: &str) -> Terminal {
    sandbox.write("main.dg", program);
    let mut terminal = Terminal::start(sandbox, &[DARGON, "debug", "main.dg"], &[]);
    terminal.shows("(debug)");
    terminal
}

#[test]
fn ctrl_c_pauses_the_program_and_ends_an_expression() {
    let program = "defer println(\"tidied\");\nfun spin(: int) {\nprintln(\"spinning\");\nloop { }\n}\nprintln(spin());";
    let sandbox = Sandbox::new();
    let mut terminal = start(&sandbox, program);
    terminal.types("print spin()\r").shows("spinning").types(CTRL_C).shows("stopped before its end\n(debug)");
    terminal.types("step\r").shows("(\"spinning\");\n(debug)").types("\r").shows("loop { }\n(debug)");
    terminal.types("print 1\r").shows("1\n(debug)").types("quit\r").shows("tidied");
    assert!(terminal.child.wait().unwrap().success());

    let mut terminal = start(&sandbox, program);
    terminal
        .types("continue\r")
        .shows("spinning")
        .types(CTRL_C)
        .shows("Paused\nspin at main.dg:4\n>   4 | loop { }\n(debug)");
}

#[test]
fn a_program_that_waits_for_input_can_be_paused() {
    let sandbox = Sandbox::new();
    let mut terminal =
        start(&sandbox, "include io;\nvar tries = 3;\nprintln(\"name?\"); println(try io.readLine());");
    terminal.types("continue\r").shows("name?").types(CTRL_C).shows("io.readLine());\n(debug)");
    terminal.types("print tries * 2\r").shows("6\n(debug)");
    terminal.types("print io.readLine()\r").shows("step to its next line first\n(debug)");
    terminal.types("quit\r");
    assert!(terminal.child.wait().unwrap().success());
}

#[test]
fn a_signal_ends_a_paused_program_after_its_deferred_code() {
    let sandbox = Sandbox::new();
    let mut terminal = start(&sandbox, "include io;\ndefer io.writeFile(\"tidied\", \"yes\")!;\nprintln(1);");
    sandbox.shell("", &format!("kill {}", terminal.child.id())).succeeds();
    assert_eq!(terminal.child.wait().unwrap().signal(), Some(15));
    assert_eq!(sandbox.read("tidied"), "yes");
}
