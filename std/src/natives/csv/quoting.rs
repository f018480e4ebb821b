//! What a table means by its quotes.

use super::cells::truth;
use super::separator::{SAMPLE_BYTES, SAMPLE_ROWS, SEPARATORS};
use super::table::{Cell, Quotes, Row, Table};
use crate::natives::Failure;

/// Whether it could be taken for padding, a byte order mark or more than one cell, under any usual separator.
pub fn needs_quotes(text: &str) -> bool {
    text.bytes().any(|byte| SEPARATORS.contains(&byte) || matches!(byte, b'"' | b'\r' | b'\n'))
        || text.starts_with('\u{FEFF}')
        || text.trim() != text
}

/// Whether it is text with or without quotes.
pub fn is_plain_word(text: &str) -> bool {
    text.starts_with(char::is_alphabetic)
        && !needs_quotes(text)
        && truth(text).is_none()
        && text.parse::<f64>().is_err()
}

#[derive(Clone, Copy, PartialEq)]
pub enum Style {
    /// All text is quoted, or every cell, so quotes say nothing.
    Habit,
    /// Quotes stand where they are needed: `""` is not `none`, and `"12"` is not a number.
    Minimal,
    /// Like `Minimal`, below a header in quotes. This is how `encode` says that a table is just what it seems.
    Marked,
}

impl Style {
    pub fn of(header: &Row, mut body: Table) -> Result<Self, Failure> {
        let (separator, start) = (char::from(body.separator), body.text.len());
        let is_by_choice = |cell: &&Cell| cell.is_quoted && !cell.raw.contains(separator);
        let is_needless = |cell: &Cell| !cell.raw.is_empty() && !needs_quotes(cell.raw);
        let (mut rows, mut has_word, mut has_needless, mut has_bare) = (0, false, false, false);
        body.scan_at_hand(|row| {
            for cell in row.cells.iter().filter(is_by_choice) {
                has_word |= is_plain_word(cell.raw);
                has_needless |= is_needless(cell);
            }
            has_bare |= !row.is_quoted();
            rows += 1;
            has_word || rows == SAMPLE_ROWS || start - row.onwards.len() > SAMPLE_BYTES
        })?;
        Ok(match header.is_quoted() {
            _ if has_word => Self::Habit,
            true if has_needless && !has_bare && header.cells.iter().any(is_needless) => Self::Habit,
            true => Self::Marked,
            false => Self::Minimal,
        })
    }

    /// Whether the cell's quotes say that it is text. Other writers also quote a number that has a comma, and
    /// the cells of a row that would be blank.
    #[inline]
    pub fn means_text(self, cell: Cell, row: &Row) -> bool {
        cell.is_quoted
            && (self == Self::Marked || self == Self::Minimal && !cell.raw.contains(',') && !row.is_empty())
    }
}

/// The table from this row on, with its quotes settled.
///
/// Much tab-separated data has no quoting: a title may be `"Hush" she said`, and one that starts with a quote
/// must not run on to the `12"` of a later row. Such a table has as many tabs in each line.
pub fn starting_at<'a>(
    first: &Row<'a>,
    table: Table<'a>,
    given: Option<Quotes>,
) -> Result<Table<'a>, Failure> {
    let with = |quotes| Table { text: first.onwards, number: first.number, quotes, ..table };
    let has_no_quotes = || table.sequel.is_none() && !first.onwards.contains('"');
    if given.is_some() || table.separator != b'\t' || first.is_quoted() || has_no_quotes() {
        return Ok(with(given.unwrap_or(Quotes::Strict)));
    }
    let (mut has_flaw, mut has_joined) = (false, false);
    with(Quotes::Lenient).scan(|row| {
        has_flaw |= row.flaw.is_some();
        has_joined |= joins_rows(row);
        has_flaw && has_joined
    })?;
    Ok(with(match has_joined {
        _ if (has_flaw || has_joined) && is_even(with(Quotes::Literal), first.len)? => Quotes::Literal,
        true => Quotes::Strict,
        false => Quotes::Lenient,
    }))
}

/// Whether it may be several lines of tab-separated cells, run together by two stray quotes.
pub fn joins_rows(row: &Row) -> bool {
    row.cells.iter().any(|cell| cell.is_quoted && cell.raw.contains('\t') && cell.raw.contains(['\r', '\n']))
}

/// Whether it has a cell that only a writer who quotes would make: one with a doubled quote, a tab or a line end.
pub fn proves_quotes(row: &Row) -> bool {
    row.cells.iter().any(|cell| cell.is_quoted && cell.raw.contains(['"', '\t', '\r', '\n']))
}

/// Whether each line has this many cells, if quotes are text.
pub fn is_even(table: Table, len: usize) -> Result<bool, Failure> {
    Ok(!Table { quotes: Quotes::Literal, ..table }.scan(|row| row.len != len)?)
}
