//! What the line editor knows of Dargon: completions and colours.

use std::borrow::Cow;
use std::cell::RefCell;
use std::rc::Rc;

use dargon_compiler::highlight::{Class, highlight};
use rustyline::Context;
use rustyline::completion::{Completer, FilenameCompleter, Pair};
use rustyline::highlight::{CmdKind, Highlighter};
use rustyline::hint::Hinter;
use rustyline::validate::Validator;

use super::interpreter::Interpreter;
use super::meta::{self, COMMANDS};

pub struct Helper {
    /// The earlier lines of the entry.
    pub pending: String,
    interpreter: Rc<RefCell<Interpreter>>,
}

impl Helper {
    pub fn new(interpreter: Rc<RefCell<Interpreter>>) -> Self {
        Self { pending: String::new(), interpreter }
    }

    /// Where in `line` the word at `position` starts, and what it can become after the code `before`.
    fn names(&self, before: &str, line: &str, position: usize) -> (usize, Vec<String>) {
        let text = [before, line].concat();
        let found = self.interpreter.borrow_mut().session.completions(&text, before.len() + position);
        let Some(typed) = text.get(found.typed.clone()) else { return (position, Vec::new()) };
        let names = found.candidates.into_iter().map(|candidate| candidate.name);
        (
            found.typed.start.saturating_sub(before.len()),
            names.filter(|name| name.starts_with(typed)).collect(),
        )
    }

    fn in_command(&self, line: &str, position: usize) -> (usize, Vec<String>) {
        let (word, rest) = meta::split(&line[..position]);
        if rest.is_empty() {
            let commands = COMMANDS.iter().filter(|command| command.name.starts_with(word));
            let text = |command: &meta::Command| {
                [command.name, if command.operand.is_empty() { "" } else { " " }].concat()
            };
            return (position - word.len(), commands.map(text).collect());
        }
        let offset = position - rest.len();
        let (start, mut names) = self.names("", &line[offset..], rest.len());
        if meta::find(word).is_some_and(|command| command.operand == "NAME") {
            names.extend(self.names("include", &line[offset..], rest.len()).1);
            names.sort();
            names.dedup();
        }
        (offset + start, names)
    }
}

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(&self, line: &str, position: usize, _: &Context) -> rustyline::Result<(usize, Vec<Pair>)> {
        let (word, rest) = meta::split(&line[..position]);
        let is_command = self.pending.is_empty() && word.starts_with(':');
        let (start, texts) =
            if is_command && !rest.is_empty() && meta::find(word).is_some_and(|it| it.operand == "FILE") {
                return FilenameCompleter::new().complete_path(line, position);
            } else if is_command {
                self.in_command(line, position)
            } else if line[..position].rsplit('\n').next().is_some_and(|start| start.trim().is_empty()) {
                // At the start of a line, Tab indents.
                (position, vec!["\t".into()])
            } else {
                self.names(&self.pending, line, position)
            };
        Ok((start, texts.into_iter().map(|text| Pair { display: text.clone(), replacement: text }).collect()))
    }
}

impl Highlighter for Helper {
    fn highlight<'l>(&self, line: &'l str, _position: usize) -> Cow<'l, str> {
        // A string or a comment may have started on an earlier line.
        let (text, mut end, mut coloured) =
            ([&self.pending, line].concat(), self.pending.len(), String::new());
        for (range, class) in highlight(&text) {
            if let Some(colour) = colour(class).filter(|_| range.end > end) {
                let start = range.start.max(end);
                coloured.extend([
                    &text[end..start],
                    "\x1B[",
                    colour,
                    "m",
                    &text[start..range.end],
                    "\x1B[0m",
                ]);
                end = range.end;
            }
        }
        (coloured + &text[end..]).into()
    }

    fn highlight_char(&self, _line: &str, _position: usize, kind: CmdKind) -> bool {
        kind != CmdKind::MoveCursor
    }
}

/// These are from the terminal's own palette, and so suit a light or a dark background.
fn colour(class: Class) -> Option<&'static str> {
    match class {
        Class::Comment => Some("2"),
        Class::Keyword => Some("35"),
        Class::Constant | Class::Number | Class::Escape => Some("33"),
        Class::String => Some("32"),
        Class::Type => Some("36"),
        Class::Function => Some("34"),
        Class::Name => None,
    }
}

impl Hinter for Helper {
    type Hint = String;
}

impl Validator for Helper {}

impl rustyline::Helper for Helper {}
