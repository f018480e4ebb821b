//! What the console prints of the stopped program.

use std::io::Write;

use super::Console;
use crate::Outcome;
use crate::breakpoints::Breakpoint;
use crate::control::{MAIN, ThreadId, thread_name};
use crate::inspector::Call;
use crate::values::Container;

/// How many calls `where` shows, from a little before the chosen one.
const CALLS: usize = 40;
/// How many lines `list` shows on each side.
const CONTEXT: u32 = 5;
const LONGEST_LINE: usize = 200;

impl<W: Write> Console<W> {
    pub(super) fn selected_call(&self) -> Outcome<Call> {
        self.call(self.thread, self.frame)
    }

    fn call(&self, thread: ThreadId, frame: usize) -> Outcome<Call> {
        let calls =
            self.debugger.ask(thread, move |inspector| Ok(inspector.calls(frame..frame.saturating_add(1)).0));
        calls?.pop().ok_or_else(|| "there is no such call under way".into())
    }

    pub(super) fn select_own_frame(&mut self) -> Outcome<()> {
        self.select_frame(self.debugger.ask(self.thread, |inspector| Ok(inspector.first_own_frame()))?)
    }

    pub(super) fn select_frame(&mut self, frame: usize) -> Outcome<()> {
        let call = self.call(self.thread, frame)?;
        self.frame = frame;
        self.say(&self.describe(&call));
        self.show_lines(&call, 0);
        Ok(())
    }

    fn describe(&self, call: &Call) -> String {
        let path =
            call.file.map_or(call.location.path.as_str(), |file| &self.debugger.program().files[file].shown);
        format!("{} at {path}:{}", call.name, call.location.position.line)
    }

    pub(super) fn show_source(&mut self) -> Outcome<()> {
        let call = self.selected_call()?;
        call.file
            .map(|_| self.show_lines(&call, CONTEXT))
            .ok_or_else(|| "this call is in code without sources".into())
    }

    fn show_lines(&mut self, call: &Call, context: u32) {
        let (debugger, current) = (self.debugger.clone(), call.location.position.line);
        let Some(source) = call.file.map(|file| &debugger.program().files[file].source) else { return };
        let lines = (1..).zip(source.text().lines()).filter(|(line, _)| current.abs_diff(*line) <= context);
        for (line, text) in lines {
            let (mark, shown) =
                (if line == current { '>' } else { ' ' }, &text[..text.floor_char_boundary(LONGEST_LINE)]);
            let cut = if shown.len() < text.len() { "…" } else { "" };
            self.say(format!("{mark}{line:4} | {}{cut}", shown.replace('\t', "    ")).trim_end());
        }
    }

    pub(super) fn show_calls(&mut self) -> Outcome<()> {
        let first = self.frame.saturating_sub(CALLS / 2);
        let (calls, total) =
            self.debugger.ask(self.thread, move |inspector| Ok(inspector.calls(first..first + CALLS)))?;
        for (index, call) in (first..).zip(&calls) {
            let mark = if index == self.frame { '>' } else { ' ' };
            self.say(&format!("{mark} {index}: {}", self.describe(call)));
        }
        if let more @ 1.. = total - first - calls.len() {
            self.say(&format!("  … {more} more"));
        }
        Ok(())
    }

    pub(super) fn show_variables(&mut self, container: Container) -> Outcome<()> {
        let variables =
            self.debugger.ask(self.thread, move |inspector| inspector.variables(container, 0..usize::MAX))?;
        if variables.is_empty() {
            self.say("There are none.");
        }
        variables.iter().for_each(|variable| self.say(&format!("{} = {}", variable.name, variable.value)));
        Ok(())
    }

    pub(super) fn show_threads(&mut self) {
        for thread in self.debugger.threads() {
            let frame = self.debugger.ask(thread, |inspector| Ok(inspector.first_own_frame()));
            let place = frame.map(|frame| {
                self.call(thread, frame).map_or("waiting for a task".into(), |it| self.describe(&it))
            });
            let mark = if thread == self.thread { '>' } else { ' ' };
            let name = if thread == MAIN { "task 0 (main)".into() } else { thread_name(thread) };
            self.say(&format!("{mark} {name}: {}", place.unwrap_or_else(|why| why)));
        }
    }

    pub(super) fn show_breakpoints(&mut self) {
        let breakpoints = self.debugger.breakpoints();
        if breakpoints.is_empty() {
            self.say("There are none.");
        }
        breakpoints.iter().for_each(|breakpoint| self.show_breakpoint(breakpoint));
    }

    pub(super) fn show_breakpoint(&mut self, Breakpoint { id, file, line, condition, .. }: &Breakpoint) {
        let condition = condition.as_ref().map(|text| format!(" if {text}")).unwrap_or_default();
        self.say(&format!(
            "Breakpoint {id} is at {}:{line}{condition}",
            self.debugger.program().files[*file].shown
        ));
    }
}
