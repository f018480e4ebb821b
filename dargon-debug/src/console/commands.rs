//! The commands that can be typed.

use std::io::Write;

use super::{Console, Next};
use crate::Outcome;
use crate::control::{MAIN, Pace};
use crate::values::Container;

const HELP: &str = "\
break, b FILE:LINE [if CONDITION]   Stop at a line. LINE alone, or a function's name, will do too
breakpoints                         List the breakpoints
delete, d [NUMBER]                  Remove one breakpoint, or all
continue, c                         Go on until something stops the program; Ctrl-C does
step, s                             Go to the next line, into a call
next, n                             Go to the next line, over calls
finish                              Go on until the function returns
print, p EXPRESSION                 Show the value of any Dargon expression
locals, globals                     Show the variables
list, l                             Show the source around the line
where, bt                           Show the calls that are under way
up, down, frame NUMBER              Choose the call that print, locals and list look at
tasks, task NUMBER                  List the tasks, or choose one; 0 is the main program
quit, q                             End the program; its deferred code runs";

impl<W: Write> Console<W> {
    pub(super) fn obey(&mut self, line: &str) -> Outcome<Next> {
        let (command, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        match (command, rest.trim()) {
            ("", _) => {}
            ("help" | "h" | "?", _) => self.say(HELP),
            ("break" | "b", "") | ("breakpoints", "") => self.show_breakpoints(),
            ("break" | "b", wanted) => self.add_breakpoint(wanted)?,
            ("delete" | "d", "") => self.debugger.change_breakpoints(Vec::clear),
            ("delete" | "d", id) => self.delete_breakpoint(number(id)?)?,
            ("continue" | "c" | "run" | "r", "") => return self.resume(None),
            ("step" | "s", "") => return self.resume(Some(Pace::In)),
            ("next" | "n", "") => return self.resume(Some(Pace::Over)),
            ("finish", "") => return self.resume(Some(Pace::Out)),
            ("print" | "p", text) => self.print(text.into())?,
            ("locals", "") => self.show_variables(Container::Locals(self.frame))?,
            ("globals", "") => self.show_variables(Container::Globals(self.frame))?,
            ("list" | "l", "") => self.show_source()?,
            ("where" | "bt" | "backtrace" | "frames", "") => self.show_calls()?,
            ("frame" | "f", "") => self.select_frame(self.frame)?,
            ("frame" | "f", frame) => self.select_frame(number(frame)?)?,
            ("up", "") => self.select_frame(self.frame + 1)?,
            ("down", "") => {
                self.select_frame(self.frame.checked_sub(1).ok_or("this is the innermost call")?)?
            }
            ("tasks" | "threads", "") => self.show_threads(),
            ("task", task) => self.select_thread(number::<u32>(task)?.into())?,
            ("quit" | "q" | "exit", "") => return Ok(Next::Quit),
            _ => return Err(format!("`{line}` is not a command; `help` lists them")),
        }
        Ok(Next::Prompt)
    }

    fn resume(&mut self, pace: Option<Pace>) -> Outcome<Next> {
        self.debugger.resume(pace.map(|pace| (self.thread, pace))).map(|()| Next::Wait)
    }

    fn print(&mut self, text: String) -> Outcome<()> {
        let frame = self.frame;
        let result = self.debugger.ask(self.thread, move |inspector| inspector.evaluate(frame, &text))?;
        self.say(&result.value);
        Ok(())
    }

    fn add_breakpoint(&mut self, wanted: &str) -> Outcome<()> {
        let (place, condition) =
            wanted.split_once(" if ").map_or((wanted, None), |(place, it)| (place.trim(), Some(it)));
        let program = self.debugger.program();
        let places = match place.rsplit_once(':') {
            Some((file, line)) => vec![(program.file_named(file)?, number(line)?)],
            None if let Ok(line) = place.parse() => {
                let file = self.selected_call()?.file.or(program.entry_file());
                Vec::from_iter(file.map(|file| (file, line)))
            }
            None => program.function_starts(place),
        };
        if places.is_empty() {
            return Err(format!("there is no function `{place}`; write a line as in `break main.dg:12`"));
        }
        for (file, line) in places {
            let breakpoint = self.debugger.new_breakpoint(file, line, condition)?;
            self.show_breakpoint(&breakpoint);
            self.debugger.change_breakpoints(|all| all.push(breakpoint));
        }
        Ok(())
    }

    fn delete_breakpoint(&mut self, id: u32) -> Outcome<()> {
        if self.debugger.breakpoints().iter().all(|breakpoint| breakpoint.id != id) {
            return Err(format!("there is no breakpoint {id}"));
        }
        self.debugger.change_breakpoints(|all| all.retain(|breakpoint| breakpoint.id != id));
        Ok(())
    }

    fn select_thread(&mut self, task: u64) -> Outcome<()> {
        self.debugger.ask(MAIN + task, |inspector| inspector.frame(0).map(drop))?;
        self.thread = MAIN + task;
        self.select_own_frame()
    }
}

fn number<T: std::str::FromStr>(text: &str) -> Outcome<T> {
    text.trim().parse().map_err(|_| format!("expected a number, found `{text}`"))
}
