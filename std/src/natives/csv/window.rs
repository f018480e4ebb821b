//! A table whose text comes a part at a time.

use std::cell::Cell;

use dargon_vm::Call;

use super::table::{Row, Table};
use crate::natives::Failure;
use crate::natives::io::{Bookmark, Reader};

/// Past this, a quote that is never closed would take the whole file into memory.
pub const MAX_ROW_BYTES: usize = 8 << 20;
/// A part of this size stays in the processor's cache while its rows are made.
pub const PART_BYTES: usize = 16 << 10;

/// What has been read of a text, and not yet used.
pub struct Window {
    text: String,
    start: usize,
    /// Whether `text` reaches the end.
    is_last: bool,
    /// The length of the last part, if that was too short to be of use.
    too_short: usize,
    pub limit: usize,
}

/// Whole lines from the start of a window.
pub struct Lines<'w> {
    pub text: &'w str,
    /// What has been read beyond them. `None` if nothing follows them at all.
    pub beyond: Option<&'w str>,
}

impl Window {
    pub fn new(text: String, limit: usize) -> Self {
        Self { text, start: 0, is_last: false, too_short: 0, limit }
    }

    /// At least `least` bytes, and about `most` if they are at hand. `number` is that of the row that is waited for.
    pub fn lines(
        &mut self,
        call: &Call,
        reader: &mut Reader,
        (least, most): (usize, usize),
        number: usize,
    ) -> Result<Lines<'_>, Failure> {
        // Doubling keeps the work on a long row in proportion to it. For a short one, a pipe is not kept waiting.
        let longer = if self.too_short < PART_BYTES { self.too_short + 1 } else { 2 * self.too_short };
        let least = least.max(longer.min(self.limit)).max(self.too_short + 1);
        let end = loop {
            let held = self.text.len() - self.start;
            match self.line_end(least.max(most)) {
                _ if self.too_short > self.limit => return Err(self.too_long(number)),
                Some(end) if end >= least || end > self.too_short && held > self.limit => break end,
                _ if self.is_last => break held,
                _ if held > self.limit => return Err(self.too_long(number)),
                _ => {}
            }
            self.text.drain(..std::mem::take(&mut self.start));
            call.budget().check_room(held + PART_BYTES)?;
            self.is_last = !reader.read_text(call, &mut self.text)?;
        };
        Ok(match self.text[self.start..].split_at(end) {
            // DOS ends a file with Ctrl-Z.
            (text, "") if self.is_last => Lines { text: text.trim_end_matches('\u{1A}'), beyond: None },
            (text, beyond) => Lines { text, beyond: Some(beyond) },
        })
    }

    /// Of the `given` bytes of the last lines, the first `used` are done with.
    pub fn advance(&mut self, used: usize, given: usize) {
        self.start += used;
        self.too_short = if used == 0 { given } else { 0 };
    }

    /// The offset after the first line end from `near` on, or else after the last one.
    fn line_end(&self, near: usize) -> Option<usize> {
        let text = &self.text.as_bytes()[self.start..];
        // A CR at the very end may be half of a CRLF.
        let sure = text.strip_suffix(b"\r").unwrap_or(text);
        let (before, after) = sure.split_at(near.min(sure.len()));
        let later = memchr::memchr2(b'\r', b'\n', after).map(|offset| before.len() + offset);
        let end = later.or_else(|| memchr::memrchr2(b'\r', b'\n', before))?;
        Some(end + if text[end..].starts_with(b"\r\n") { 2 } else { 1 })
    }

    fn too_long(&self, number: usize) -> Failure {
        let message = format!(
            "from row {number} on, more than {} MiB would have to be held, as when a quote is never closed; \
             if quotes are text here, say so with `quoted: false`, or allow more with `lookAhead`",
            self.limit >> 20
        );
        Failure::new("csv.tooLarge", message)
    }
}

/// What follows the text that a table has at hand.
pub struct Sequel<'a> {
    pub call: &'a Call<'a>,
    /// Its start, and where the rest is. Only a regular file can be read ahead so.
    pub source: Option<(&'a str, &'a Bookmark)>,
    pub limit: usize,
    /// Whether a row was asked for that the text at hand does not have, so that what was concluded is void.
    pub is_missed: Cell<bool>,
}

impl Sequel<'_> {
    /// Goes on with a scan that has used all the whole rows at hand, if that can be done.
    pub fn scan(&self, rest: Table, stops: &mut impl FnMut(&Row) -> bool) -> Result<bool, Failure> {
        let Some((start, mut reader)) = self.source.map(|(start, it)| (start, it.reader())) else {
            return Ok(false);
        };
        let (mut window, mut number) = (Window::new([rest.text, start].concat(), self.limit), rest.number);
        loop {
            let Lines { text, beyond } = window.lines(self.call, &mut reader, (0, PART_BYTES), number)?;
            let mut part = Table { text, number, sequel: beyond.and(Some(self)), ..rest };
            let has_stopped = part.scan_at_hand(&mut *stops)?;
            if has_stopped || beyond.is_none() {
                return Ok(has_stopped);
            }
            let (given, left) = (text.len(), part.text.len());
            number = part.number;
            window.advance(given - left, given);
        }
    }
}
