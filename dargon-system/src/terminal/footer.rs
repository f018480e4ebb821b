//! Lines that stay below a program's output, such as progress bars. They are drawn on standard error.

use std::io::{self, Write};
use std::sync::Mutex;

use super::{Stream, is_terminal};
use crate::lock;
use crate::streams::{Unbuffered, Writer};

struct Footer {
    lines: Vec<String>,
    /// How many are on the screen. The cursor is at the end of the last.
    drawn: usize,
    pauses: usize,
    /// The program has written a part of a line, which the footer must neither join nor wipe.
    is_in_line: bool,
}

static FOOTER: Mutex<Footer> =
    Mutex::new(Footer { lines: Vec::new(), drawn: 0, pauses: 0, is_in_line: false });

/// Each line must be narrower than the terminal.
pub fn show(lines: Vec<String>) {
    let mut footer = lock(&FOOTER);
    footer.lines = lines;
    footer.paint(true);
}

/// Goes to a new line unless the cursor is at the start of one, which only the terminal knows after the user has typed.
pub fn start_line(width: usize) {
    let mut footer = lock(&FOOTER);
    if footer.pauses == 0 && std::mem::take(&mut footer.is_in_line) {
        send(&format!("{}\r", " ".repeat(width)));
    }
}

/// For whatever writes to standard output or standard error. `write` gives how many of the bytes it took.
pub fn write_above(
    stream: Stream,
    bytes: &[u8],
    write: impl FnOnce() -> io::Result<usize>,
) -> io::Result<usize> {
    if !is_terminal(stream) {
        return write();
    }
    let mut footer = lock(&FOOTER);
    footer.paint(false);
    let count = write()?;
    footer.is_in_line = bytes[..count].last().map_or(footer.is_in_line, |&last| last != b'\n');
    footer.paint(true);
    Ok(count)
}

/// While it lives the footer is away, so that a question or another program can have the terminal.
pub struct Pause(());

pub fn pause() -> Pause {
    let mut footer = lock(&FOOTER);
    footer.pauses += 1;
    footer.paint(false);
    Pause(())
}

impl Drop for Pause {
    fn drop(&mut self) {
        let mut footer = lock(&FOOTER);
        footer.pauses -= 1;
        footer.is_in_line = false;
    }
}

pub(super) fn erase() {
    lock(&FOOTER).paint(false);
}

impl Footer {
    /// Wipes what is on the screen, and draws the lines if they are wanted and may be there.
    fn paint(&mut self, is_wanted: bool) {
        let mut codes = match std::mem::take(&mut self.drawn) {
            0 => String::new(),
            1 => "\r\x1B[J".into(),
            count => format!("\r\x1B[{}A\x1B[J", count - 1),
        };
        if is_wanted && self.pauses == 0 && !self.is_in_line && is_terminal(Stream::Errors) {
            codes += &self.lines.join("\n");
            self.drawn = self.lines.len();
        }
        send(&codes);
    }
}

/// A terminal that has gone is noticed by the program's own writes.
fn send(codes: &str) {
    let _ = Writer::new(Unbuffered(io::stderr())).write_all(codes.as_bytes());
}
