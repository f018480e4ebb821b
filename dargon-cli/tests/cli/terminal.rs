//! The interactive interpreter in a pseudo-terminal, seen through a terminal emulator.

use crate::emulator::{CTRL_C, Terminal};
use crate::sandbox::{DARGON, Sandbox};

const UP: &str = "\x1B[A";
const LEFT: &str = "\x1B[D";
const BACKSPACE: &str = "\x7F";
const CTRL_A: &str = "\x01";
const CTRL_D: &str = "\x04";
const CTRL_R: &str = "\x12";
const CTRL_U: &str = "\x15";

impl Terminal {
    fn open(sandbox: &Sandbox, variables: &[(&str, &str)]) -> Self {
        let mut terminal = Self::start(sandbox, &[DARGON], variables);
        terminal.shows("Ctrl-D leaves.\n>>");
        terminal
    }

    /// Enters a line, and waits for it and what follows it on the screen, and for the next prompt.
    #[track_caller]
    fn enters(&mut self, line: &str, answer: &str) -> &mut Self {
        self.types(line)
            .types("\r")
            .shows(&format!("{line}\n{answer}{}>>", if answer.is_empty() { "" } else { "\n" }))
    }

    #[track_caller]
    fn leaves(&mut self) {
        self.types(CTRL_D);
        assert!(self.child.wait().unwrap().success());
    }
}

#[test]
fn a_line_can_be_edited() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(&sandbox, &[]);
    terminal.types(&["2 + 39", BACKSPACE, LEFT, "1", CTRL_A, "4", "\r"].concat()).shows(">> 42 + 13\n55\n>>");
    terminal.enters("len(\"größe 🐉\")", "7").leaves();
}

#[test]
fn an_entry_goes_on_until_it_is_whole() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(&sandbox, &[]);
    terminal
        .types("fun twice(int n : int) {\r")
        .shows("..")
        .types("\treturn n * 2;\r}\r")
        .shows("  return n * 2;\n.. }\n>>");
    terminal
        .types("if(twice(1) eq 2) { println(\"yes\"); }\r")
        .shows("}\n..")
        .types("\r")
        .shows("..\nyes\n>>");
    terminal.types("[1,\r").shows("[1,\n..").types(CTRL_C).shows("..\n>>").enters("twice(4)", "8").leaves();
}

#[test]
fn a_pasted_block_is_one_entry_if_it_can_be() {
    let paste = |text: &str| format!("\x1B[200~{text}\x1B[201~\r");
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(&sandbox, &[]);
    let block = "fun even(int n : bool) = n eq 0 or odd(n - 1);\nfun odd(int n : bool) {\n\treturn n > 0 and even(n - 1);\n}\neven(6)";
    terminal.types(&paste(block)).shows("even(6)\ntrue\n>>");
    terminal.types(&paste("var a = 1\nvar a = a + 1\na")).shows("a\n2\n>>").leaves();
}

#[test]
fn the_history_holds_whole_entries_and_outlives_the_session() {
    let sandbox = Sandbox::new();
    let mut first = Terminal::open(&sandbox, &[]);
    first.enters("6 * 7", "42").types("[1,\r2]\r").shows("[1,2]\n>>").leaves();
    let mut second = Terminal::open(&sandbox, &[]);
    second.types(UP).shows(">> [1,\n2]").types("\r").shows("[1,2]\n>>");
    second.types(CTRL_R).types("* 7").shows("6 * 7").types("\r").shows("42\n>>").leaves();
}

#[test]
fn a_history_that_cannot_be_written_does_no_harm() {
    let sandbox = Sandbox::new();
    sandbox.write("home", "a file where the folder should be");
    let mut terminal = Terminal::open(&sandbox, &[]);
    terminal.enters("1 + 1", "2").types(UP).shows(">> 1 + 1").types(CTRL_C).shows("1 + 1\n>>").leaves();
}

#[test]
fn tab_completes() {
    let sandbox = Sandbox::new();
    sandbox.write("shapes.dg", "");
    let mut terminal = Terminal::open(&sandbox, &[]);
    terminal.enters("record Town { str name; int people; } var towns = [Town {name = \"Ely\"}]", "");
    terminal.enters("include text; enum Side { left, right }", "");
    for (typed, completed) in [
        ("tow", "towns"),
        ("len(towns[1].na", "len(towns[1].name"),
        ("text.padL", "text.padLeft"),
        ("Side.r", "Side.right"),
        ("Town {pe", "Town {people"),
        ("include coll", "include collections"),
        ("retu", "return"),
        (":dis", ":disasm"),
        (":type tow", ":type towns"),
        (":doc json.pre", ":doc json.pretty"),
        (":load sha", ":load shapes.dg"),
    ] {
        terminal.types(typed).types("\t").shows(&format!(">> {completed}")).types(CTRL_U).shows("\n>>");
    }
    terminal.types("towns[1].\t\t").shows("name    people\n>> towns[1].").types(CTRL_U).shows("\n>>");
    terminal.types("loop(place : towns) {\rprintln(pla\t.n\t").shows(".. println(place.name");
}

#[test]
fn ctrl_c_stops_the_code_and_keeps_the_variables() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(&sandbox, &[]);
    terminal.enters("include io; include time; var seen = [1]", "");
    for code in ["loop { seen[1] = 2; };", "time.sleep(1000)", "try io.readLine()"] {
        terminal
            .types(&format!("println(\"started\"); {code}\r"))
            .shows("\nstarted")
            .types(CTRL_C)
            .shows("\n>>");
        assert!(terminal.screen().rsplit("started\n").next().unwrap().starts_with("^C\nerror: interrupted"));
    }
    terminal.enters("seen[1] > 0", "true").enters(":reset", "");
    terminal.types("println(\"again\"); loop {};\r").shows("\nagain").types(CTRL_C).shows("\n>>").leaves();
}

#[test]
fn a_program_shares_the_terminal_with_the_prompt() {
    let sandbox = Sandbox::new();
    let mut terminal = Terminal::open(&sandbox, &[]);
    terminal.enters("print(\"no line break\")", "no line break").enters("include io", "");
    terminal.types("print(\"Name? \"); const name = try io.readLine()\r").shows("\nName?");
    terminal.types("Ada\r").shows("Name? Ada\n>>").enters("name", "Ada").leaves();
}

#[test]
fn code_is_highlighted_unless_colour_is_refused() {
    for (variables, is_coloured) in [(&[][..], true), (&[("NO_COLOR", "1")], false)] {
        let sandbox = Sandbox::new();
        let mut terminal = Terminal::open(&sandbox, variables);
        let screen = terminal.types("const n").shows(">> const n").emulator.screen();
        let has_colour = |column| screen.cell(1, column).unwrap().fgcolor() != vt100::Color::Default;
        assert_eq!((has_colour(3), has_colour(9)), (is_coloured, false));
    }
}
