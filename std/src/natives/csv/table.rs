//! From text to rows of cells.

use std::borrow::Cow;
use std::cmp::Reverse;

use csv::{ReaderBuilder, StringRecord};

use crate::natives::Failure;
use crate::natives::text::lines;

pub const SEPARATORS: [u8; 3] = [b'\t', b',', b';'];
/// How many rows are looked at to find the separator and the header.
pub const SAMPLE: usize = 100;

pub fn can_separate(character: char) -> bool {
    character.is_ascii() && !matches!(character, '"' | '\r' | '\n')
}

/// A table's text, without a byte order mark or a `sep=` line.
pub struct Unsplit<'a> {
    text: &'a str,
    /// What the caller or the text itself says.
    pub separator: Option<u8>,
}

impl<'a> Unsplit<'a> {
    pub fn new(text: &'a str, separator: Option<u8>) -> Self {
        let text = text.trim_start_matches('\u{FEFF}');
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
        Self { text: if declared.is_some() { after } else { text }, separator: separator.or(declared) }
    }

    /// The first rows, were this the separator. Bad quoting is not noticed.
    pub fn sample(&self, separator: u8) -> Vec<StringRecord> {
        let start = &self.text[..self.text.floor_char_boundary(1 << 20)];
        let tidied = tidy_quotes(start, separator).unwrap_or(start.into());
        let mut rows = Rows::new(&tidied, separator);
        std::iter::from_fn(|| rows.next().cloned()).take(SAMPLE).collect()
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
            [(best, b','), (second, b';'), _] if best == second => Err(Failure::new(
                "csv.ambiguous",
                "the cells could be separated by commas or by semicolons; say which with `separator: ','` or `separator: ';'`",
            )),
            [(_, separator), ..] => Ok(separator),
        }
    }

    fn score(&self, separator: u8) -> Option<(bool, usize, usize)> {
        let sample = self.sample(separator);
        let widths: Vec<usize> = sample.iter().map(StringRecord::len).filter(|&width| width > 1).collect();
        let alike = widths.iter().map(|width| widths.iter().filter(|&other| other == width).count()).max()?;
        // One column of text may well hold a stray semicolon.
        let is_likely = separator == b','
            || widths.len() * 2 > sample.len()
            || alike > 1 && sample.len() - widths.len() < 6;
        is_likely.then(|| (tidy_quotes(self.text, separator).is_ok(), widths.len(), alike))
    }
}

/// Text whose quoting is known to be sound.
pub struct Table<'a> {
    text: Cow<'a, str>,
    pub separator: u8,
}

impl<'a> Table<'a> {
    pub fn new(unsplit: &Unsplit<'a>, separator: u8) -> Result<Self, Failure> {
        match tidy_quotes(unsplit.text, separator) {
            Ok(text) => Ok(Self { text, separator }),
            Err((offset, cause)) => {
                let row = row_at(unsplit.text, separator, offset);
                Err(Failure::new("csv.syntax", format!("row {row}: {cause}")))
            }
        }
    }

    pub fn rows(&self) -> Rows<'_> {
        Rows::new(&self.text, self.separator)
    }

    /// As a spreadsheet counts: a blank row is one, and so is a row with line ends in its cells.
    pub fn row_number(&self, row: &StringRecord) -> usize {
        row_at(&self.text, self.separator, self.start_of(row))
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
    let is_edge =
        |byte: Option<&u8>| byte.is_none_or(|&byte| byte == separator || matches!(byte, b'\r' | b'\n'));
    let next_quote = |from: usize| memchr::memchr(b'"', &bytes[from..]).map(|distance| from + distance);
    let (mut tidied, mut copied, mut searched) = (String::new(), 0, 0);
    while let Some(open) = next_quote(searched) {
        let start = open - bytes[..open].iter().rev().take_while(is_padding).count();
        searched = open + 1;
        if !is_edge(bytes[..start].last()) {
            continue;
        }
        loop {
            searched = 1 + next_quote(searched).ok_or((start, "a quoted cell is never closed"))?;
            if bytes.get(searched) != Some(&b'"') {
                break;
            }
            searched += 1;
        }
        let end = searched + bytes[searched..].iter().take_while(is_padding).count();
        if !is_edge(bytes.get(end)) {
            return Err((
                start,
                "a cell goes on after its closing quote; a quote inside a quoted cell is written twice",
            ));
        }
        if (start, end) != (open, searched) {
            tidied.extend([&text[copied..start], &text[open..searched]]);
            copied = end;
        }
    }
    Ok(if copied == 0 { text.into() } else { (tidied + &text[copied..]).into() })
}
