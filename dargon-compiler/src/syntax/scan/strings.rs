//! Finding the end of quoted text.
//!
//! A string may span lines, so one missing quote turns the rest of a file inside out. As soon as that
//! shows, the scanner goes back, gives up the line on which the string began, and starts afresh.

use super::{Bracket, Scanner, TooDeep};
use crate::diagnostic::Diagnostic;
use crate::syntax::{Role, TokenKind, leading_word};

#[derive(Default)]
pub struct State {
    /// The opening quotes of the strings that are open, outermost first.
    quotes: Vec<usize>,
    before_outermost: Checkpoint,
    /// How far an abandoned string had run. Strings before this may not span lines, which keeps
    /// the scanner from going over the same text again and again.
    doubtful_until: usize,
}

#[derive(Clone, Copy, Default)]
struct Checkpoint {
    open: usize,
    tokens: usize,
    headers: usize,
    comments: usize,
    diagnostics: usize,
}

impl State {
    pub fn is_open(&self) -> bool {
        !self.quotes.is_empty()
    }
}

impl Scanner<'_> {
    pub(super) fn string(&mut self) -> Result<(), TooDeep> {
        if !self.strings.is_open() {
            self.strings.before_outermost = Checkpoint {
                open: self.open.len(),
                tokens: self.tokens.len(),
                headers: self.headers.len(),
                comments: self.comments.len(),
                diagnostics: self.diagnostics.len(),
            };
        }
        self.strings.quotes.push(self.at);
        self.string_text(1)
    }

    /// Reads on from `length` bytes ahead, up to the closing quote or into the next interpolation.
    pub(super) fn string_text(&mut self, mut length: usize) -> Result<(), TooDeep> {
        loop {
            match self.text.as_bytes()[self.at + length..] {
                [] => {
                    self.take(TokenKind::Text, length);
                    return Ok(());
                }
                [b'\\', ..] => {
                    self.take(TokenKind::Text, std::mem::take(&mut length));
                    self.take(TokenKind::Escape, escape_length(self.rest()));
                }
                [b'{', ..] => {
                    self.take(TokenKind::Text, length);
                    return self.push(Bracket::Interpolation);
                }
                [b'"', ..] => break,
                [b'\n', ..] if self.at + length < self.strings.doubtful_until => {
                    self.at += length;
                    self.abandon_string();
                    return Ok(());
                }
                _ => length += 1,
            }
        }
        self.take(TokenKind::Text, length + 1);
        let start = self.strings.quotes.last().map_or(0, |&quote| quote);
        if !can_follow_a_string(self.rest()) && self.text[start..self.at].contains('\n') {
            self.abandon_string();
        } else {
            self.strings.quotes.pop();
        }
        Ok(())
    }

    pub(super) fn is_in_string_of_several_lines(&self) -> bool {
        self.strings.quotes.first().is_some_and(|&quote| self.line_end(quote) < self.at)
    }

    /// Starts on the `:` of `{value:format}`.
    pub(super) fn format(&mut self) -> Result<(), TooDeep> {
        let has_odd_fill = matches!(self.rest().as_bytes(), [_, b'"' | b'{', b'<' | b'^' | b'>', ..]);
        self.format_text(if has_odd_fill { 2 } else { 1 })
    }

    /// Reads on from `length` bytes ahead, up to the `}` after a format or into a computed amount.
    pub(super) fn format_text(&mut self, length: usize) -> Result<(), TooDeep> {
        let rest = &self.rest()[length..];
        match rest.find(['{', '}', '"', '\n']).filter(|&end| rest[end..].starts_with(['{', '}'])) {
            Some(end) => self.take(TokenKind::Interpolation, length + end),
            None => {
                self.abandon_string();
                return Ok(());
            }
        }
        if self.rest().starts_with('{') { self.push(Bracket::Amount) } else { Ok(()) }
    }

    /// Whether there was a string to abandon, so that there is more to scan.
    pub(super) fn abandon_string_at_end(&mut self) -> bool {
        let is_open = self.strings.is_open();
        if is_open {
            // `"{"` is far more often a brace without its backslash than the start of more lines.
            self.ends_early |= self.strings.quotes.len() == 1;
            self.abandon_string();
        }
        is_open
    }

    pub(super) fn abandon_string(&mut self) {
        let quote = self.strings.quotes.first().map_or(self.at, |&quote| quote);
        let before = self.strings.before_outermost;
        let line_end = self.line_end(quote);
        let line = self.text[quote..line_end].trim_end();
        let brace = self.open.get(before.open).map(|open| open.at).filter(|&at| at + 1 < quote + line.len());
        let error = match brace {
            Some(brace) => self
                .error(brace..brace + 1, "this `{` starts an interpolation that is never closed")
                .help("end it with `}`, or write `\\{` for the character itself"),
            None => {
                let error = self.error(quote..quote + 1, "this string is never closed");
                if line.contains(['“', '”']) {
                    error.help("end it with a straight quote, `\"`, in place of the curly one")
                } else {
                    error.help("end it with `\"`")
                }
            }
        };

        let reached = self.at.max(line_end);
        self.prepared[quote..reached].copy_from_slice(&self.text.as_bytes()[quote..reached]);
        self.close_all_but(before.open);
        self.headers.truncate(before.headers);
        self.tokens.truncate(before.tokens);
        self.comments.truncate(before.comments);
        self.diagnostics.truncate(before.diagnostics);
        self.strings.quotes.clear();
        self.strings.doubtful_until = self.strings.doubtful_until.max(reached);
        self.at = quote;
        self.damage_line(error);
    }

    /// Gives up the rest of the line, but keeps what it does to the structure around it.
    pub(super) fn damage_line(&mut self, error: Diagnostic) {
        let line = self.text[self.at..self.line_end(self.at)].trim_end();
        let damaged = line.strip_suffix(" {").or(line.strip_suffix(',')).unwrap_or(line);
        self.damage_until(TokenKind::Text, self.at + damaged.len(), error);
        if let Some(last) = line.rfind([';', ')']).filter(|_| damaged == line) {
            self.prepared[self.at - line.len() + last] = b';';
            self.close_up_to_curly();
        }
    }

    pub(super) fn raw_string(&mut self) {
        match self.rest()[1..].find('`') {
            Some(length) => self.take(TokenKind::Text, length + 2),
            None => self.damage_the_rest(
                TokenKind::Text,
                self.error(self.at..self.at + 1, "this raw string is never closed")
                    .help("end it with a backtick"),
            ),
        }
    }

    pub(super) fn character(&mut self) {
        let mut end = self.at + 1;
        loop {
            match self.text.as_bytes()[end..] {
                [b'\'', ..] => return self.take(TokenKind::Text, end + 1 - self.at),
                [b'\\', b'\\' | b'\'', ..] => end += 2,
                [] | [b'\n', ..] => break,
                _ => end += 1,
            }
        }
        let error = self.error(self.at..self.at + 1, "this character is never closed");
        let error = error.help("end it with `'`; a quote is written `'\\''` and a backslash `'\\\\'`");
        self.damage_line(error);
    }
}

/// Of the escape that `text` starts with, right or wrong.
fn escape_length(text: &str) -> usize {
    match text.strip_prefix("\\u{") {
        Some(digits) => {
            let length = "\\u{".len() + leading_word(digits).len();
            length + usize::from(text[length..].starts_with('}'))
        }
        None if text[1..].starts_with('\n') => 1,
        None => text.ceil_char_boundary(2),
    }
}

/// False where the quote before `rest` can only have been meant to open a string.
fn can_follow_a_string(rest: &str) -> bool {
    let rest = rest.trim_start_matches(' ');
    match leading_word(rest) {
        "" => !rest.starts_with(['"', '\\']),
        word => Role::of(word).is_some_and(|role| role.is_reserved() || role == Role::Connective),
    }
}
