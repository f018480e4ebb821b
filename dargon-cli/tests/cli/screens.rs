//! Scripts at a terminal: colours, progress bars, questions, and other programs that share it.

use vt100::Color;

use crate::emulator::{CTRL_C, Terminal};
use crate::sandbox::Sandbox;

/// The shell goes on after the script, and says whether the terminal shows what is typed.
fn run(sandbox: &Sandbox, options: &str, program: &str, variables: &[(&str, &str)]) -> Terminal {
    sandbox.write(
        "main.dg",
        format!("include io; include os; include tasks; include term; include time; {program}"),
    );
    let line = format!(
        "trap : INT; dargon run {options} main.dg; echo status $? $(stty -a | grep -ow -e -echo -e echo)"
    );
    Terminal::start(sandbox, &["sh", "-c", &line], variables)
}

#[test]
fn colours_nest_and_obey_no_color() {
    let sandbox = Sandbox::new();
    let program = r#"println(term.red("a{term.bold(term.green("b"))}c") + "d {term.width()} {term.isTerminal(.input)}");"#;
    let looks = |variables| {
        let mut terminal = run(&sandbox, "", program, variables);
        let screen = terminal.shows("abcd 100 true\nstatus 0 echo").emulator.screen();
        [0, 1, 2, 3].map(|column| screen.cell(0, column).map(|it| (it.fgcolor(), it.bold())).unwrap())
    };
    let (red, plain) = ((Color::Idx(1), false), (Color::Default, false));
    assert_eq!(looks(&[("NO_COLOR", "")]), [red, (Color::Idx(2), true), red, plain]);
    assert_eq!(looks(&[("NO_COLOR", "1"), ("FORCE_COLOR", "1")]), [plain; 4]);
    assert_eq!(looks(&[("TERM", "dumb")]), [plain; 4]);
    sandbox.dargon("main.dg").prints("abcd 80 false");
    assert!(sandbox.shell("", "FORCE_COLOR=1 dargon main.dg").succeeds().out.starts_with("\x1B[31ma"));
}

#[test]
fn bars_stay_below_the_output_and_are_wiped() {
    let sandbox = Sandbox::new();
    let program = r#"print("start");
        const bar = term.progress(30, "two\nlines");
        const size = term.progress(2048, bytes: true);
        println(len(tasks.map([1, 2, 3], fun(n) { term.advance(bar, 10); return n; })));
        term.advance(size, 2048);
        loop if(not io.exists("go")) time.sleep(0.01);
        eprint("half ");
        time.sleep(0.2);
        println("a line");
        println(try os.runAttached("sh", ["-c", "read word; echo $word"]));
        println([term.done(bar), term.done(size)]);"#;
    let mut terminal = run(&sandbox, "", program, &[]);
    let full = format!("[{}]", "#".repeat(24));
    // The bar starts below a part of a line by filling that with spaces.
    let start = format!("{:100}", "start");
    terminal.shows(&format!("{start}3\n{full} 30/30 two lines\n{full} 2.00 KiB/2.00 KiB"));
    sandbox.write("go", "");
    terminal.shows("half a line").types("typed\r").shows("status 0 echo");
    assert_eq!(
        terminal.screen(),
        format!("{start}3\nhalf a line\ntyped\ntyped\n0\n[30,2048]\nstatus 0 echo")
    );
    let piped = sandbox.dargon("main.dg").succeeds();
    assert_eq!((&*piped.out, &*piped.err), ("start3\na line\n\n0\n[30,2048]\n", "half "));
}

#[test]
fn a_fault_or_ctrl_c_wipes_a_spinner() {
    let sandbox = Sandbox::new();
    let program = r#"const spinner = term.spinner("Wai" + "ting");
        loop if(not io.exists("go")) time.sleep(0.01);
        fail("broken");"#;
    let mut stopped = run(&sandbox, "", program, &[]);
    stopped.shows(" Waiting").types(CTRL_C).shows("status 130 echo");
    let mut failed = run(&sandbox, "", program, &[]);
    failed.shows(" Waiting");
    sandbox.write("go", "");
    failed.shows("status 1 echo");
    for screen in [stopped.screen(), failed.screen()] {
        assert!(screen.starts_with("error: ") && !screen.contains("Waiting"), "{screen}");
    }
}

#[test]
fn questions_are_asked_in_place_of_a_bar() {
    let sandbox = Sandbox::new();
    let program = r#"const bar = term.progress(1);
        println((try term.ask("Town?", "Ely"), try term.confirm("Sure?"), try term.askPassword(), term.done(bar)));"#;
    let mut terminal = run(&sandbox, "", program, &[]);
    terminal
        .shows("Town? [Ely]")
        .types("\r")
        .shows("[y/n]")
        .types("what\r")
        .shows("what\nSure? [y/n]")
        .types("y\r");
    terminal.shows("Password:").types("sesamx\x7Fe\r").shows("status 0 echo");
    let answers = r#"("Ely", true, "sesame", 0)"#;
    assert_eq!(
        terminal.screen(),
        format!("Town? [Ely]\nSure? [y/n] what\nSure? [y/n] y\nPassword:\n{answers}\nstatus 0 echo")
    );
}

#[test]
fn the_echo_comes_back_after_an_unanswered_password() {
    let sandbox = Sandbox::new();
    let program = "println(try term.askPassword());";
    let mut terminal = run(&sandbox, "", program, &[]);
    terminal.shows("Password:").types("sesa").types(CTRL_C).shows("status 130 echo");
    assert!(!terminal.screen().contains("sesa"));
    run(&sandbox, "--timeout 0.5", program, &[]).shows("status 1 echo");
}

#[test]
fn a_child_with_a_time_limit_can_read_the_terminal_and_gets_ctrl_c() {
    let sandbox = Sandbox::new();
    let program = r#"const ask = "printf 'Word? ' >/dev/tty; read word </dev/tty; echo $word$word";
        loop { print(try os.check("sh", ["-c", ask], timeout: 1000)); }"#;
    let mut terminal = run(&sandbox, "", program, &[]);
    terminal.shows("Word?").types("ha\r").shows("haha\nWord?").types(CTRL_C).shows("status 130 echo");
    assert!(terminal.screen().contains("error: interrupted"), "{}", terminal.screen());
}
