//! Gathers lines into entries.

use std::io::{BufRead, Read};

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::syntax::{self, Completeness, completeness};

use super::console::Console;
use crate::{report, streams};

const LONGEST_LINE: u64 = 1 << 30;

pub trait Lines {
    /// `pending` is the entry so far.
    fn read(&mut self, pending: &str) -> Line;

    fn remember(&mut self, _entry: &str) {}
}

pub enum Line {
    /// Without the last line break. What is pasted or recalled may have others.
    Bytes(Vec<u8>),
    Cancelled,
    End,
}

pub struct Piped;

impl Lines for Piped {
    fn read(&mut self, _pending: &str) -> Line {
        let mut bytes = Vec::new();
        let problem = match streams::input().take(LONGEST_LINE).read_until(b'\n', &mut bytes) {
            Ok(0) => return Line::End,
            Ok(length) if length as u64 == LONGEST_LINE => "a line is longer than 1 GiB".into(),
            Ok(_) => {
                bytes.pop_if(|last| *last == b'\n');
                return Line::Bytes(bytes);
            }
            Err(error) => error.to_string(),
        };
        report::say(&format!("error: cannot read the input: {problem}"));
        Line::End
    }
}

#[derive(Default)]
pub struct Entry {
    /// Each of its lines has its line break.
    pub text: String,
    /// Some of it was not UTF-8.
    pub is_garbled: bool,
}

pub struct Entries {
    lines: Box<dyn Lines>,
    console: Console,
    has_ended: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum State {
    Open,
    /// A block that an `else`, or the `if` of a loop, could follow.
    AfterBlock,
    /// A block comment, which documents the declaration that follows.
    AfterComment,
    Done,
}

/// To see whether an entry is whole takes parsing all of it, so a long one is not parsed at every line.
#[derive(Default)]
struct Effort {
    lines: usize,
    parsed_bytes: usize,
}

impl Effort {
    fn allows(&mut self, text: &str, last_line: &str) -> bool {
        const SHORT_ENTRY: usize = 100;
        const FREE_BYTES: usize = 256 << 10;
        self.lines += 1;
        let is_inner = last_line.starts_with([' ', '\t']) || last_line.ends_with([',', '+', '{', '[', '(']);
        let is_closing = matches!(last_line.trim_end().trim_end_matches(';'), "}" | "]" | ")");
        let is_affordable = self.parsed_bytes <= FREE_BYTES + 4 * text.len();
        let is_allowed = self.lines <= SHORT_ENTRY || (!is_inner && (is_closing || is_affordable));
        if is_allowed && self.lines > SHORT_ENTRY {
            self.parsed_bytes += text.len();
        }
        is_allowed
    }
}

impl Entries {
    pub fn new(lines: Box<dyn Lines>, console: &Console) -> Self {
        Self { lines, console: console.clone(), has_ended: false }
    }

    fn line(&mut self, pending: &str) -> Line {
        if let Some(bytes) = self.console.take_unread() {
            return Line::Bytes(bytes);
        }
        match self.lines.read(pending) {
            // Lines that do not make one entry, perhaps for want of a `;`, count as if they were typed.
            Line::Bytes(bytes) if bytes.contains(&b'\n') && !is_whole(pending, &bytes) => {
                bytes.rsplit(|&byte| byte == b'\n').for_each(|line| self.console.unread(line.into()));
                self.line(pending)
            }
            line => line,
        }
    }
}

impl Iterator for Entries {
    type Item = Entry;

    fn next(&mut self) -> Option<Entry> {
        let (mut entry, mut state, mut effort) = (Entry::default(), State::Open, Effort::default());
        while state != State::Done && !self.has_ended {
            let bytes = match self.line(&entry.text) {
                Line::Bytes(bytes) => bytes,
                Line::Cancelled => {
                    self.lines.remember(&entry.text);
                    return Some(Entry::default());
                }
                Line::End => {
                    self.has_ended = true;
                    break;
                }
            };
            let decoded = String::from_utf8_lossy(&bytes);
            let line = decoded.trim_start_matches('\u{FEFF}').trim_end_matches('\r').replace('\r', "\n");
            if !continues(state, &entry.text, &line) {
                if !(line.trim().is_empty() && self.console.is_terminal) {
                    self.console.unread(bytes);
                }
                break;
            }
            entry.is_garbled |= str::from_utf8(&bytes).is_err();
            entry.text.extend([&line, "\n"]);
            state = if effort.allows(&entry.text, &line) { state_of(&entry.text) } else { State::Open };
        }
        self.lines.remember(&entry.text);
        (!entry.text.is_empty()).then_some(entry)
    }
}

fn state_of(text: &str) -> State {
    if text.trim_start().starts_with(':') {
        return State::Done;
    }
    match completeness(text) {
        Completeness::Extensible => State::AfterBlock,
        // It is a `try` block, which is an error without its `else`.
        Completeness::Incomplete
            if text.contains("try") && statement_count(&format!("{text}else {{}}")).is_some() =>
        {
            State::AfterBlock
        }
        Completeness::Incomplete => State::Open,
        Completeness::Complete if text.trim_end().ends_with("#)") && statement_count(text) == Some(0) => {
            State::AfterComment
        }
        Completeness::Complete => State::Done,
    }
}

fn continues(state: State, text: &str, line: &str) -> bool {
    let line = line.trim_start();
    let first_word = syntax::leading_word(line);
    match (state, first_word) {
        (State::AfterBlock, "else") => true,
        (State::AfterBlock, "if") => statement_count(&format!("{text}{line}"))
            .is_some_and(|count| Some(count) == statement_count(text)),
        (State::AfterBlock, _) => false,
        (State::AfterComment, _) => !line.is_empty() && !line.starts_with(':'),
        (State::Open | State::Done, _) => true,
    }
}

fn is_whole(pending: &str, more: &[u8]) -> bool {
    statement_count(&format!("{pending}{}", String::from_utf8_lossy(more))).is_some()
}

/// `None` if there is a syntax error.
fn statement_count(text: &str) -> Option<usize> {
    let (file, diagnostics) = syntax::parse_entry(&Source::new(FileId::default(), "", text));
    diagnostics.iter().all(|diagnostic| !diagnostic.is_error()).then_some(file.statements.len())
}
