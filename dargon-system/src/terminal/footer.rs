//! Lines that stay below a program's output, such as progress bars. They are drawn on standard error.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use super::{Stream, is_terminal};
use crate::lock;
use crate::streams::{Unbuffered, Writer};

const FRAME: Duration = Duration::from_millis(80);

struct Footer {
    /// Each makes its line anew, by the order in which they were added.
    sources: BTreeMap<u64, Box<dyn Fn() -> String + Send>>,
    most_lines: usize,
    /// What they gave last.
    lines: Vec<String>,
    has_painter: bool,
    /// How many lines are on the screen. The cursor is at the end of the last.
    drawn: usize,
    pauses: usize,
    /// The program has written a part of a line, which the footer must neither join nor wipe.
    is_in_line: bool,
}

static FOOTER: Mutex<Footer> = Mutex::new(Footer {
    sources: BTreeMap::new(),
    most_lines: 0,
    lines: Vec::new(),
    has_painter: false,
    drawn: 0,
    pauses: 0,
    is_in_line: false,
});

/// It is wiped when this is dropped.
pub struct Line(u64);

/// `draw` is called for each frame, and must give a line that is narrower than the terminal.
pub fn add((columns, rows): (u16, u16), draw: impl Fn() -> String + Send + 'static) -> Line {
    let mut footer = lock(&FOOTER);
    let key = footer.sources.last_key_value().map_or(0, |(last, _)| last + 1);
    footer.sources.insert(key, Box::new(draw));
    footer.most_lines = usize::from(rows / 2).max(1);
    if footer.pauses == 0 && std::mem::take(&mut footer.is_in_line) {
        // This wraps unless the cursor is at the start of a line, as it is if the user has pressed Enter since.
        send(&format!("{}\r", " ".repeat(columns.into())));
    }
    footer.refresh();
    footer.has_painter = footer.has_painter || thread::Builder::new().spawn(animate).is_ok();
    Line(key)
}

impl Drop for Line {
    fn drop(&mut self) {
        let mut footer = lock(&FOOTER);
        footer.sources.remove(&self.0);
        footer.refresh();
    }
}

fn animate() {
    loop {
        thread::sleep(FRAME);
        let mut footer = lock(&FOOTER);
        footer.refresh();
        if footer.sources.is_empty() {
            footer.has_painter = false;
            return;
        }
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
    fn refresh(&mut self) {
        let lines = Vec::from_iter(self.sources.values().take(self.most_lines).map(|draw| draw()));
        if lines != self.lines || self.drawn != lines.len() {
            self.lines = lines;
            self.paint(true);
        }
    }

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
