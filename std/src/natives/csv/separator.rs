//! Finding the separator from a table's first rows.

use std::cmp::Reverse;

use dargon_vm::Budget;

use super::Options;
use super::cells::{is_missing, is_one_of};
use super::table::{Quotes, Row, Table, check_room_for_cells};
use super::window::Sequel;
use crate::natives::Failure;

pub const SEPARATORS: [u8; 4] = [b',', b'\t', b';', b'|'];

/// A sample ends after this many rows, or with the row that passes this many bytes.
pub const SAMPLE_ROWS: usize = 100;
pub const SAMPLE_BYTES: usize = 1 << 20;

pub fn can_separate(character: char) -> bool {
    character.is_ascii() && !matches!(character, '"' | '\r' | '\n')
}

/// The first rows that are not blank, were the table's separator the right one.
pub struct Sample<'a> {
    pub table: Table<'a>,
    pub rows: Vec<Row<'a>>,
}

pub fn may_fill_sample(text: &str) -> bool {
    let line_ends = |end| memchr::memchr_iter(end, text.as_bytes()).count();
    text.len() >= SAMPLE_BYTES || line_ends(b'\n').max(line_ends(b'\r')) > SAMPLE_ROWS
}

/// A sample from the first row that may be the header, for each separator that the text may have.
pub fn samples<'a>(
    text: &'a str,
    sequel: Option<&'a Sequel<'a>>,
    options: Options,
    budget: Budget<'a>,
) -> Result<Vec<Sample<'a>>, Failure> {
    let ((known, text), first) = (without_preamble(text, options.separator), options.header_row.unwrap_or(1));
    let sample = |separator| {
        // A title may hold any quotes.
        let quotes = if options.quotes == Some(Quotes::Literal) { Quotes::Literal } else { Quotes::Lenient };
        let table = Table { text, number: 1, separator, quotes, budget, sequel };
        let (mut rest, mut row, mut rows) = (table, Row::default(), Vec::new());
        while rest.number < first && rest.read(&mut row)? {}
        let (start, mut held) = (rest.text.len(), 0);
        while rows.len() < SAMPLE_ROWS
            && (rows.is_empty() || start - rest.text.len() < SAMPLE_BYTES)
            && rest.read(&mut row)?
        {
            if !row.is_blank() {
                held += row.cells.len();
                check_room_for_cells(budget, held)?;
                rows.push(std::mem::take(&mut row));
            }
        }
        Ok(Sample { table, rows })
    };
    known.map_or(SEPARATORS.to_vec(), |known| vec![known]).into_iter().map(sample).collect()
}

/// The table, if its separator and its quotes are beyond doubt without a sample. Programs that read a line at a
/// time come here for each.
pub fn obvious<'a>(text: &'a str, given: Option<u8>, budget: Budget<'a>) -> Option<Table<'a>> {
    let (known, text) = without_preamble(text, given);
    let has = |byte| memchr::memchr(byte, text.as_bytes()).is_some();
    let only_one = || {
        let line = text.trim_end_matches(['\r', '\n']);
        let mut present = SEPARATORS.into_iter().filter(|&separator| has(separator));
        let is_one_line = memchr::memchr2(b'\r', b'\n', line.as_bytes()).is_none();
        let first = is_one_line.then(|| present.next().unwrap_or(b','))?;
        (present.next().is_none() && (first == b',' || !has(b'"'))).then_some(first)
    };
    let separator = known.or_else(only_one).filter(|&separator| separator != b'\t' || !has(b'"'))?;
    Some(Table { text, number: 1, separator, quotes: Quotes::Strict, budget, sequel: None })
}

/// The separator that is given or declared, and the rows.
fn without_preamble(text: &str, given: Option<u8>) -> (Option<u8>, &str) {
    // DOS ends a file with Ctrl-Z.
    let text = text.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
    declaration(text).map_or((given, text), |(named, rest)| (given.or(Some(named)), rest))
}

/// What a first line such as `sep=;` names, and the text after that line, which a spreadsheet does not count.
fn declaration(text: &str) -> Option<(u8, &str)> {
    let (_, rest) = text.split_at_checked(4).filter(|(start, _)| start.eq_ignore_ascii_case("sep="))?;
    let named = rest.chars().next().filter(|&named| can_separate(named) && !named.is_alphanumeric())?;
    let rest = rest.trim_start_matches([named, ' ']);
    let after = rest.strip_prefix("\r\n").or(rest.strip_prefix(['\r', '\n']));
    Some((named as u8, after.or(rest.is_empty().then_some(rest))?))
}

/// The index of the sample whose separator the text shows, when there are no names of fields to look for.
pub fn evident(samples: &[Sample]) -> Result<usize, Failure> {
    // A row of cells that are all in quotes can be split in no other way.
    let is_sure = |sample: &Sample| {
        sample.rows.iter().find(|row| row.len > 1 || !row.is_quoted()).is_some_and(Row::is_quoted)
    };
    if let Some(index) = samples.iter().position(is_sure).or((samples.len() == 1).then_some(0)) {
        return Ok(index);
    }
    let mut ranked: Vec<_> = samples.iter().map(Sample::score).enumerate().collect();
    // Text is often full of commas, and seldom of tabs.
    ranked.sort_by_key(|&(index, score)| (Reverse(score), SEPARATORS[index] != b'\t'));
    let [(best, score @ (split @ 1.., ..)), (second, next), ..] = ranked[..] else { return Ok(0) };
    let (sample, separator) = (&samples[best], SEPARATORS[best]);
    if score == next && separator != b'\t' {
        let other = SEPARATORS[second];
        return Err(either(separator, &format!("or by {:?}", other as char), other));
    }

    // One column of text may hold any separator, and then its header looks like a title.
    let start = sample.rows.iter().position(|row| row.len > 1).unwrap_or(0);
    let splits_most = split * 2 > sample.rows.len();
    let is_table = match separator {
        _ if start > 0 && sample.follows_title(start) => true,
        b',' => start == 0 || !sample.rows.iter().filter(|row| row.len > 1).all(Row::is_spaced),
        _ if start > 0 && !splits_most => return Ok(0),
        b'\t' => true,
        _ => start == 0 && splits_most,
    };
    let absent = if separator == b',' { b'\t' } else { b',' };
    if is_table { Ok(best) } else { Err(either(separator, "or be one column", absent)) }
}

fn either(first: u8, otherwise: &str, second: u8) -> Failure {
    let (first, second) = (first as char, second as char);
    let message = format!(
        "the cells could be separated by {first:?} {otherwise}; say which with `separator: {first:?}` or `separator: {second:?}`"
    );
    Failure::new("csv.ambiguous", message)
}

impl Sample<'_> {
    /// How many rows are split; how many into the same number of cells; how few are left with stray quotes.
    fn score(&self) -> (usize, usize, Reverse<usize>) {
        let is_split = |row: &&Row| row.len > 1 && (row.flaw.is_none() || self.table.separator == b'\t');
        let split = || self.rows.iter().filter(is_split);
        let alike = split().map(|row| split().filter(|other| other.len == row.len).count()).max();
        let has_stray = |row: &&Row| row.cells.iter().any(|cell| !cell.is_quoted && cell.raw.contains('"'));
        (split().count(), alike.unwrap_or(0), Reverse(self.rows.iter().filter(has_stray).count()))
    }

    /// Whether blank rows come before this one.
    pub fn follows_gap(&self, index: usize) -> bool {
        (1..self.rows.len()).contains(&index) && self.rows[index].number > self.rows[index - 1].number + 1
    }

    /// Whether a blank row follows the first row, in a table that is not double-spaced throughout.
    pub fn first_is_set_apart(&self) -> bool {
        let is_double_spaced =
            self.rows.len() > 2 && self.rows.windows(2).all(|pair| pair[1].number == pair[0].number + 2);
        self.follows_gap(1) && !is_double_spaced
    }

    /// Whether a blank row comes before this one, and it has a row directly below it.
    pub fn starts_block(&self, index: usize) -> bool {
        self.follows_gap(index) && index + 1 < self.rows.len() && !self.follows_gap(index + 1)
    }

    /// Whether this row shows itself to be a header, and so the narrower rows above it to be a title.
    pub fn follows_title(&self, index: usize) -> bool {
        self.heads_numbers(index) || self.starts_block(index) && self.rows[index].filled().any(is_word)
    }

    /// Whether this row is all words, and one of them has only numbers or dates below it.
    pub fn heads_numbers(&self, index: usize) -> bool {
        let is_figure = |text: &str| text.contains(char::is_numeric) && !text.contains(char::is_alphabetic);
        let has_figures = |column| {
            let below = self.rows[index + 1..].iter().filter_map(|row| Some(row.get(column)?.trimmed()));
            let mut below = below.filter(|text| !text.is_empty() && !is_missing(text)).peekable();
            below.peek().is_some() && below.all(is_figure)
        };
        is_all_words(&self.rows[index]) && (0..self.rows[index].width()).any(has_figures)
    }
}

pub fn is_all_words(row: &Row) -> bool {
    row.width() > 1 && row.texts().take(row.width()).all(is_word)
}

fn is_word(text: &str) -> bool {
    let stands_for_number = is_one_of(text, &["nan", "inf", "none", "nil", "unknown"]);
    text.chars().find(|first| first.is_alphanumeric()).is_some_and(char::is_alphabetic)
        && !is_missing(text)
        && !stands_for_number
}
