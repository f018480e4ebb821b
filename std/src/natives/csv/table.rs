//! From text to rows of cells.

use std::borrow::Cow;
use std::cmp::Reverse;

use csv::{ReaderBuilder, StringRecord};

use super::sample::{Line, Sample};
use crate::natives::Failure;
use crate::natives::text::lines;

pub const SEPARATORS: [u8; 4] = [b'\t', b',', b';', b'|'];

pub fn can_separate(character: char) -> bool {
    character.is_ascii() && !matches!(character, '"' | '\r' | '\n')
}

/// A table's text, without a byte order mark, a `sep=` line or the Ctrl-Z that DOS ends a file with.
pub struct Unsplit<'a> {
    text: &'a str,
    /// What the caller or the text itself says.
    pub separator: Option<u8>,
    /// The caller's.
    pub header_row: Option<usize>,
}

impl<'a> Unsplit<'a> {
    pub fn new(text: &'a str, separator: Option<u8>, header_row: Option<usize>) -> Self {
        let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
        let first = lines(text).next().unwrap_or("");
        let declared = first.trim_matches('"').split_at_checked(4).and_then(|(start, rest)| {
            let named =
                rest.chars().next().filter(|&named| can_separate(named) && !named.is_alphanumeric())?;
            let is_alone = rest.chars().all(|other| other == named || other == ' ');
            (start.eq_ignore_ascii_case("sep=") && is_alone).then_some(named as u8)
        });
        // Its line end goes too, since a spreadsheet does not count that line as a row.
        let after = &text[first.len()..];
        let after = after.strip_prefix("\r\n").or_else(|| after.get(1..)).unwrap_or("");
        Self {
            text: if declared.is_some() { after } else { text },
            separator: separator.or(declared),
            header_row,
        }
    }

    /// The first rows, were this the separator.
    pub fn sample(&self, separator: u8) -> Sample {
        Sample::new(self.text, separator, self.header_row.unwrap_or(1))
    }

    /// Whether the caller has named a header that no separator splits.
    pub fn is_one_column(&self) -> bool {
        let is_whole =
            |separator| self.sample(separator).lines.first().is_some_and(|line| line.cells.len() == 1);
        self.header_row.is_some() && SEPARATORS.into_iter().all(is_whole)
    }

    /// The one that splits the most rows, and into the same number of cells.
    pub fn evident_separator(&self) -> Result<u8, Failure> {
        if let Some(separator) = self.separator {
            return Ok(separator);
        }
        let mut scored = SEPARATORS.map(|separator| (self.score(separator), separator));
        scored.sort_by_key(|&(score, _)| Reverse(score));
        match scored {
            [(None, _), ..] => Ok(b','),
            // Text is often full of commas, and seldom of tabs.
            [(best, first), (next, second), ..] if best == next && first != b'\t' => {
                let (first, second) = (first as char, second as char);
                let message = format!(
                    "the cells could be separated by {first:?} or by {second:?}; say which with `separator: {first:?}` or `separator: {second:?}`"
                );
                Err(Failure::new("csv.ambiguous", message))
            }
            [(_, separator), ..] => Ok(separator),
        }
    }

    fn score(&self, separator: u8) -> Option<(bool, usize, usize)> {
        let sample = self.sample(separator).lines;
        let widths: Vec<usize> =
            sample.iter().map(|line| line.cells.len()).filter(|&width| width > 1).collect();
        let alike = widths.iter().map(|width| widths.iter().filter(|&other| other == width).count()).max()?;
        // One column of text may well hold a stray semicolon.
        let is_likely = separator == b','
            || widths.len() * 2 > sample.len()
            || alike > 1 && sample.len() - widths.len() < 6;
        // A title may hold any quotes.
        let start = sample.iter().find(|line| line.width() > 1).map_or(0, |line| line.offset);
        is_likely.then(|| (tidy_quotes(&self.text[start..], separator).is_ok(), widths.len(), alike))
    }
}

/// Text whose quoting is known to be sound.
pub struct Table<'a> {
    text: Cow<'a, str>,
    pub separator: u8,
    /// Those of the whole text that it leaves out.
    rows_above: usize,
}

impl<'a> Table<'a> {
    pub fn new(unsplit: &Unsplit<'a>, separator: u8) -> Result<Self, Failure> {
        Self::checked(unsplit.text, separator, 0)
    }

    /// Without the rows above the line, whose quoting does not matter.
    pub fn from_line(unsplit: &Unsplit<'a>, separator: u8, line: &Line) -> Result<Self, Failure> {
        Self::checked(&unsplit.text[line.offset..], separator, line.number - 1)
    }

    fn checked(text: &'a str, separator: u8, rows_above: usize) -> Result<Self, Failure> {
        match tidy_quotes(text, separator) {
            Ok(text) => Ok(Self { text, separator, rows_above }),
            Err((offset, cause)) => {
                let row = rows_above + row_at(text, separator, offset);
                Err(Failure::new("csv.syntax", format!("row {row}: {cause}")))
            }
        }
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows::new(&self.text, self.separator)
    }

    /// As a spreadsheet counts: a blank row is one, and so is a row with line ends in its cells.
    pub fn row_number(&self, row: &StringRecord) -> usize {
        self.rows_above + row_at(&self.text, self.separator, self.start_of(row))
    }

    /// For each cell, whether it was written in quotes.
    pub fn quoted_cells(&self, row: &StringRecord) -> Vec<bool> {
        let mut offset = self.start_of(row);
        let pass = |cell: &str| {
            let is_quoted = self.text.as_bytes().get(offset) == Some(&b'"');
            offset += cell.len() + 1 + if is_quoted { 2 + cell.matches('"').count() } else { 0 };
            is_quoted
        };
        row.iter().map(pass).collect()
    }

    fn start_of(&self, row: &StringRecord) -> usize {
        let start = row.position().map_or(0, |position| position.byte() as usize);
        start + self.text[start..].bytes().take_while(|byte| matches!(byte, b'\r' | b'\n')).count()
    }
}

/// The rows that are not blank.
pub struct Rows<'a> {
    text: &'a str,
    reader: csv::Reader<&'a [u8]>,
    row: StringRecord,
}

impl<'a> Rows<'a> {
    fn new(text: &'a str, separator: u8) -> Self {
        let reader = ReaderBuilder::new()
            .delimiter(separator)
            .has_headers(false)
            .flexible(true)
            .from_reader(text.as_bytes());
        Self { text, reader, row: StringRecord::new() }
    }

    #[inline]
    pub fn next(&mut self) -> Option<&StringRecord> {
        loop {
            let start = self.reader.position().byte() as usize;
            // Reading valid UTF-8 from memory, with rows of any length, cannot fail.
            self.reader.read_record(&mut self.row).ok().filter(|&has_read| has_read)?;
            // Quotes are how a row of empty cells is written on purpose.
            let is_quoted =
                || self.text.as_bytes()[start..self.reader.position().byte() as usize].contains(&b'"');
            if !self.row.as_slice().trim_start().is_empty() || is_quoted() {
                return Some(&self.row);
            }
        }
    }
}

fn row_at(text: &str, separator: u8, offset: usize) -> usize {
    let line_ends = |text: &str| text.matches(['\r', '\n']).count() - text.matches("\r\n").count();
    let before = tidy_quotes(&text[..offset], separator).unwrap_or(text[..offset].into());
    let (mut rows, mut in_cells) = (Rows::new(&before, separator), 0);
    while let Some(row) = rows.next() {
        in_cells += row.iter().map(line_ends).sum::<usize>();
    }
    line_ends(&before) - in_cells + 1
}

/// The csv crate accepts any quoting: an unclosed quote swallows the rest, and after a space a quote
/// is no quote. This refuses the first, with the offset of the cell, and takes such spaces out.
fn tidy_quotes(text: &str, separator: u8) -> Result<Cow<'_, str>, (usize, &'static str)> {
    let bytes = text.as_bytes();
    let is_padding = |byte: &&u8| **byte == b' ' && separator != b' ';
    let (mut tidied, mut copied, mut searched) = (String::new(), 0, 0);
    while let Some(open) = next_quote(bytes, searched) {
        let start = open - bytes[..open].iter().rev().take_while(is_padding).count();
        searched = open + 1;
        if !is_edge(bytes[..start].last(), separator) {
            continue;
        }
        let end;
        (searched, end) = quoted_cell(bytes, open, separator).map_err(|cause| (start, cause))?;
        if (start, end) != (open, searched) {
            tidied.extend([&text[copied..start], &text[open..searched]]);
            copied = end;
        }
    }
    Ok(if copied == 0 { text.into() } else { (tidied + &text[copied..]).into() })
}

/// For the cell that a quote opens: the offsets after its closing quote, and after any spaces there.
#[inline]
pub fn quoted_cell(bytes: &[u8], open: usize, separator: u8) -> Result<(usize, usize), &'static str> {
    let mut closed = open;
    loop {
        closed = 1 + next_quote(bytes, closed + 1).ok_or("a quoted cell is never closed")?;
        if bytes.get(closed) != Some(&b'"') {
            break;
        }
    }
    let end = closed + bytes[closed..].iter().take_while(|&&byte| byte == b' ' && byte != separator).count();
    match is_edge(bytes.get(end), separator) {
        true => Ok((closed, end)),
        false => Err("a cell goes on after its closing quote; a quote inside a quoted cell is written twice"),
    }
}

fn next_quote(bytes: &[u8], from: usize) -> Option<usize> {
    memchr::memchr(b'"', &bytes[from..]).map(|distance| from + distance)
}

fn is_edge(byte: Option<&u8>, separator: u8) -> bool {
    byte.is_none_or(|&byte| byte == separator || matches!(byte, b'\r' | b'\n'))
}
