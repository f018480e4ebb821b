//! The first rows of a text whose separator and header are not yet known.

use super::table::quoted_cell;

/// How many rows that are not blank are looked at, and how much text.
const ROWS: usize = 100;
const BYTES: usize = 1 << 20;

pub struct Sample {
    pub separator: u8,
    pub lines: Vec<Line>,
}

/// A row that is not blank.
pub struct Line {
    /// As a spreadsheet counts.
    pub number: usize,
    pub offset: usize,
    pub cells: Vec<String>,
}

impl Sample {
    /// From the row with the number `first`.
    pub fn new(text: &str, separator: u8, first: usize) -> Self {
        let (mut offset, mut number, mut lines) = (0, 1, Vec::new());
        while number < first && offset < text.len() {
            offset = split_row(text, offset, separator, |_| ());
            number += 1;
        }
        let text = &text[..text.floor_char_boundary(offset + BYTES)];
        while offset < text.len() && lines.len() < ROWS {
            let mut line = Line { number, offset, cells: Vec::new() };
            offset = split_row(text, offset, separator, |cell| line.cells.push(cell.into()));
            number += 1;
            if line.width() > 0 || text[line.offset..offset].contains('"') {
                lines.push(line);
            }
        }
        Self { separator, lines }
    }

    /// Whether blank rows come before this line.
    pub fn follows_gap(&self, index: usize) -> bool {
        (1..self.lines.len()).contains(&index) && self.lines[index].number > self.lines[index - 1].number + 1
    }
}

impl Line {
    /// Up to the last cell that is not blank.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.trim().is_empty()).map_or(0, |last| last + 1)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| cell.trim()).filter(|cell| !cell.is_empty())
    }
}

/// Gives where the next row starts. A title may hold any quotes, so one that is unsound is just text.
fn split_row(text: &str, mut start: usize, separator: u8, mut take: impl FnMut(&str)) -> usize {
    let bytes = text.as_bytes();
    loop {
        let open =
            start + bytes[start..].iter().take_while(|&&byte| byte == b' ' && byte != separator).count();
        let quoted = (bytes.get(open) == Some(&b'"')).then(|| quoted_cell(bytes, open, separator).ok());
        let (cell, end) = quoted.flatten().map_or_else(
            || {
                let length = memchr::memchr3(separator, b'\r', b'\n', &bytes[start..]);
                let end = length.map_or(bytes.len(), |length| start + length);
                (start..end, end)
            },
            |(closed, end)| (open + 1..closed - 1, end),
        );
        take(&text[cell]);
        match bytes[end..] {
            [] => return end,
            [b'\r', b'\n', ..] => return end + 2,
            [b'\r' | b'\n', ..] => return end + 1,
            _ => start = end + 1,
        }
    }
}
