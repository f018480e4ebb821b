//! What a table means by its quotes.

use super::cells::truth;
use super::separator::{SAMPLE_ROWS, SEPARATORS};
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
    pub fn of(header: &Row, body: Table) -> Result<Self, Failure> {
        let is_by_choice = |cell: &&Cell| cell.is_quoted && !cell.raw.contains(char::from(body.separator));
        let is_needless = |cell: &Cell| !cell.raw.is_empty() && !needs_quotes(cell.raw);
        let (mut rows, mut has_word, mut has_needless, mut has_bare) = (0, false, false, false);
        body.scan(|row| {
            for cell in row.cells.iter().filter(is_by_choice) {
                has_word |= is_plain_word(cell.raw);
                has_needless |= is_needless(cell);
            }
            has_bare |= !row.is_quoted();
            rows += 1;
            has_word || rows == SAMPLE_ROWS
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
pub fn starting_at<'a>(first: &Row<'a>, table: Table<'a>) -> Result<Table<'a>, Failure> {
    let with = |quotes| Table { text: first.onwards, number: first.number, quotes, ..table };
    if table.separator != b'\t' || first.is_quoted() || !first.onwards.contains('"') {
        return Ok(with(Quotes::Strict));
    }
    let (mut has_flaw, mut joins_rows) = (false, false);
    with(Quotes::Lenient).scan(|row| {
        has_flaw |= row.flaw.is_some();
        joins_rows |= row
            .cells
            .iter()
            .any(|cell| cell.is_quoted && cell.raw.contains('\t') && cell.raw.contains(['\r', '\n']));
        has_flaw && joins_rows
    })?;
    let is_literal = (has_flaw || joins_rows) && !with(Quotes::Literal).scan(|row| row.len != first.len)?;
    Ok(with(match joins_rows {
        _ if is_literal => Quotes::Literal,
        true => Quotes::Strict,
        false => Quotes::Lenient,
    }))
}
