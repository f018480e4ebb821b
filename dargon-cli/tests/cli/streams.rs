//! The standard streams: when they are non-blocking, and when a path names them.
#![cfg(target_os = "linux")]

use std::io::{self, Read, Write};
use std::os::fd::AsFd;
use std::process::Child;

use nix::fcntl::{FcntlArg, OFlag, fcntl};

use crate::sandbox::{DARGON, Ran, Sandbox};

fn non_blocking<P: AsFd>(pipe: P) -> P {
    fcntl(&pipe, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    pipe
}

/// Returns when it waits for its stream, or has given up.
fn await_idle(child: &Child) {
    let status = || std::fs::read_to_string(format!("/proc/{}/stat", child.id())).unwrap();
    let mut idle_looks = 0;
    while idle_looks < 10 {
        std::thread::sleep(std::time::Duration::from_millis(10));
        idle_looks = if status().contains(") S ") || status().contains(") Z ") { idle_looks + 1 } else { 0 };
    }
}

#[test]
fn output_to_a_non_blocking_pipe_is_whole() {
    let sandbox = Sandbox::new();
    let long = "# a comment\n".repeat(20_000);
    sandbox.write("long.dg", &long);
    for function in ["print", "eprint"] {
        sandbox.write(
            &format!("{function}.dg"),
            format!("loop(i = 1 to 20_000) {{ {function}(\"# a comment\\n\"); }}"),
        );
    }
    for line in ["print.dg", "eprint.dg", "fmt - <long.dg", "<print.dg"] {
        let (mut reader, writer) = io::pipe().unwrap();
        let script = format!("exec dargon {line} 2>&1");
        let mut child =
            sandbox.command("sh", "").args(["-c", &script]).stdout(non_blocking(writer)).spawn().unwrap();
        await_idle(&child);
        let mut text = String::new();
        reader.read_to_string(&mut text).unwrap();
        assert!(child.wait().unwrap().success() && text == long, "{line}");
    }
}

#[test]
fn input_from_a_non_blocking_pipe_is_waited_for() {
    let sandbox = Sandbox::new();
    sandbox.write("echo.dg", "include io; print(try io.readAll());");
    let source = "println(42);\n";
    for (line, expected) in [("echo.dg", source), ("fmt -", source), ("run -", "42\n"), ("", "42\n")] {
        let (reader, mut writer) = io::pipe().unwrap();
        let child = sandbox
            .command(DARGON, "")
            .args(line.split_whitespace())
            .stdin(non_blocking(reader))
            .spawn()
            .unwrap();
        await_idle(&child);
        writer.write_all(source.as_bytes()).unwrap();
        drop(writer);
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).succeeds().out, expected, "{line}");
    }
}

#[test]
fn a_path_to_an_output_is_that_output() {
    let sandbox = Sandbox::new();
    sandbox.write("part", "4 ");
    sandbox.write(
        "main.dg",
        "include io; include os;
        const path = os.args()[1];
        try io.writeFile(path, \"1 \");
        try const file = io.create(path);
        try io.write(file, \"2 \");
        io.close(file);
        try io.appendFile(path, \"3 \");
        try io.copyFile(\"part\", path);",
    );
    sandbox.shell("", "ln -s /dev/stdout link").succeeds();
    let paths = [
        ("/dev/stdout", 1),
        ("/dev/fd/1", 1),
        ("/proc/self/fd/1", 1),
        ("link", 1),
        ("/dev/stderr", 2),
        ("/dev/fd/5", 5),
    ];
    for (path, number) in paths {
        let script =
            format!("{{ printf '0 ' >&{number}; dargon main.dg {path}; printf 5 >&{number}; }} {number}>out");
        sandbox.shell("", &script).succeeds();
        assert_eq!(sandbox.read("out"), "0 1 2 3 4 5", "{path}");
    }
}

#[test]
fn a_file_that_is_standard_output_keeps_its_order_with_print() {
    let sandbox = Sandbox::new();
    let program = "include io; try const out = io.create(\"/dev/stdout\");
        loop(i = 1 to 2) { try io.write(out, \"a\"); print(\"b\"); } io.close(out); print(\"c\");";
    sandbox.write("main.dg", program);
    sandbox.write("log", "old ");
    sandbox.shell("", "dargon main.dg >>log; cat log").prints("old ababc");
}

#[test]
fn a_path_to_the_input_goes_on_where_the_input_is() {
    let sandbox = Sandbox::new();
    let program = "include io; try const file = io.open(\"/dev/stdin\");
        println([try io.readLine(), try io.nextLine(file), try io.readFile(\"/dev/fd/0\")]);";
    sandbox.write("main.dg", program);
    sandbox.write("in", "shell\na\nb\nc\n");
    sandbox.shell("", "{ read -r skipped; dargon main.dg; } <in").prints(r#"["a","b","c\n"]"#);
}

#[test]
fn a_command_writes_to_its_output_by_that_path() {
    let sandbox = Sandbox::new();
    sandbox.write("main.dg", "println(1);");
    sandbox.write("out", "before");
    sandbox.shell("", "dargon compile main.dg && dargon compile main.dg -o /dev/stdout >>out").succeeds();
    assert!(sandbox.bytes("out") == [b"before", &sandbox.bytes("main.dgm")[..]].concat());
}
