//! From text to rows of cells.
//!
//! The csv crate does not say whether a cell was in quotes, and lets a quote that is never closed swallow
//! the rest of the text, so the splitting is done here.

use std::borrow::Cow;

use dargon_vm::{Budget, Trap};

use super::window::Sequel;
use crate::natives::Failure;

/// For a table of one column. A line end ends the row before it can separate anything.
pub const NO_SEPARATOR: u8 = b'\n';

const NEVER_CLOSED: &str = "a quoted cell is never closed";

#[derive(Clone, Copy, Default)]
pub struct Cell<'a> {
    /// Without the quotes around it. Those inside it are still doubled.
    pub raw: &'a str,
    pub is_quoted: bool,
    /// It starts with a space, or one comes before its quotes.
    pub is_padded: bool,
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn text(self) -> Cow<'a, str> {
        if self.is_quoted && self.raw.contains('"') {
            self.raw.replace("\"\"", "\"").into()
        } else {
            self.raw.into()
        }
    }

    pub fn trimmed(self) -> &'a str {
        self.raw.trim()
    }
}

#[derive(Default)]
pub struct Row<'a> {
    /// As a spreadsheet counts: a blank row is one, and so is a row with line ends in its cells.
    pub number: usize,
    /// The text from this row on.
    pub onwards: &'a str,
    /// Without those at the end that have nothing in them, which spreadsheets write by the thousand.
    pub cells: Vec<Cell<'a>>,
    /// Of all its cells.
    pub len: usize,
    /// What is wrong with its quotes. The cell at fault has been read as if it had none.
    pub flaw: Option<&'static str>,
}

impl<'a> Row<'a> {
    #[inline]
    pub fn get(&self, column: usize) -> Option<Cell<'a>> {
        self.cells.get(column).copied().or((column < self.len).then(Cell::default))
    }

    /// Up to the last cell that is not blank.
    pub fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.trimmed().is_empty()).map_or(0, |last| last + 1)
    }

    pub fn texts(&self) -> impl Iterator<Item = &'a str> {
        self.cells.iter().map(|cell| cell.trimmed())
    }

    pub fn filled(&self) -> impl Iterator<Item = &'a str> {
        self.texts().filter(|text| !text.is_empty())
    }

    /// Quotes are how a row of empty cells is written on purpose.
    #[inline]
    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| !cell.is_quoted && cell.raw.trim_start().is_empty())
    }

    pub fn is_empty(&self) -> bool {
        self.cells.iter().all(|cell| cell.raw.is_empty())
    }

    pub fn is_quoted(&self) -> bool {
        self.cells.len() == self.len && self.cells.iter().all(|cell| cell.is_quoted)
    }

    /// Whether there is a space after each separator, as in prose and in tables that are typed by hand.
    pub fn is_spaced(&self) -> bool {
        self.width() > 1 && self.cells[1..].iter().all(|cell| cell.is_padded || cell.raw.is_empty())
    }

    #[inline]
    fn store(&mut self, cell: Cell<'a>, budget: Budget) -> Result<(), Trap> {
        if self.len >= self.cells.capacity() {
            check_room_for_cells(budget, self.len)?;
            self.cells.try_reserve(self.len + 1 - self.cells.len())?;
        }
        self.cells.resize(self.len, Cell::default());
        self.cells.push(cell);
        Ok(())
    }
}

/// Rows are kept outside the heap, for up to four separators at once, in arrays that grow by doubling.
pub fn check_room_for_cells(budget: Budget, count: usize) -> Result<(), Trap> {
    budget.check_room(count.saturating_mul(8 * size_of::<Cell>()))
}

/// What a quote at the start of a cell does.
#[derive(Clone, Copy, PartialEq)]
pub enum Quotes {
    /// It opens a quoted cell.
    Strict,
    /// It does so if that cell is sound, and is otherwise text.
    Lenient,
    /// It is text.
    Literal,
}

/// The rows that are still to be read. A copy reads them again.
#[derive(Clone, Copy)]
pub struct Table<'a> {
    pub text: &'a str,
    /// Of the next row.
    pub number: usize,
    pub separator: u8,
    pub quotes: Quotes,
    pub budget: Budget<'a>,
    /// `None` if `text` is all that is left. Otherwise `text` ends with a line end.
    pub sequel: Option<&'a Sequel<'a>>,
}

impl<'a> Table<'a> {
    /// Reads the next row, blank or not; false if there is none at hand.
    #[inline]
    pub fn read(&mut self, row: &mut Row<'a>) -> Result<bool, Failure> {
        if self.text.is_empty() {
            return Ok(self.miss());
        }
        row.cells.clear();
        (row.number, row.onwards, row.len, row.flaw) = (self.number, self.text, 0, None);
        let mut start = 0;
        let next = loop {
            while self.separator != NO_SEPARATOR && self.text.as_bytes().get(start) == Some(&self.separator) {
                (start, row.len) = (start + 1, row.len + 1);
            }
            let Some((cell, end)) = self.cell(start, &mut row.flaw) else { return Ok(self.miss()) };
            if end > start {
                row.store(cell, self.budget)?;
            }
            row.len += 1;
            match self.text.as_bytes()[end..] {
                [] => break end,
                [b'\r', b'\n', ..] => break end + 2,
                [b'\r' | b'\n', ..] => break end + 1,
                _ => start = end + 1,
            }
        };
        (self.text, self.number) = (&self.text[next..], self.number + 1);
        self.budget.work_on_text(next)?;
        match row.flaw.filter(|_| self.quotes == Quotes::Strict) {
            Some(flaw) => Err(Failure::new("csv.syntax", format!("row {}: {flaw}", row.number))),
            None => Ok(true),
        }
    }

    #[cold]
    fn miss(&self) -> bool {
        self.sequel.inspect(|sequel| sequel.is_missed.set(true));
        false
    }

    /// Shows each row that is not blank to `stops`, and says whether that stopped at one. Of a pipe, it sees only
    /// the rows at hand.
    pub fn scan(mut self, mut stops: impl FnMut(&Row) -> bool) -> Result<bool, Failure> {
        let Some(sequel) = self.sequel else { return self.scan_at_hand(stops) };
        let was_missed = sequel.is_missed.get();
        let has_stopped = self
            .scan_at_hand(&mut stops)
            .and_then(|has_stopped| Ok(has_stopped || !was_missed && sequel.scan(self, &mut stops)?));
        sequel.is_missed.set(was_missed);
        has_stopped
    }

    pub fn scan_at_hand(&mut self, mut stops: impl FnMut(&Row) -> bool) -> Result<bool, Failure> {
        let mut row = Row::default();
        while self.read(&mut row)? {
            if !row.is_blank() && stops(&row) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// The cell at this offset, and the offset of the separator or line end after it. `None` if that depends on
    /// the sequel.
    #[inline]
    fn cell(&self, start: usize, flaw: &mut Option<&'static str>) -> Option<(Cell<'a>, usize)> {
        let (bytes, open) = (self.text.as_bytes(), self.after_spaces(start));
        let is_padded = open > start;
        if bytes.get(open) == Some(&b'"') && self.quotes != Quotes::Literal {
            match self.closing_quote(open) {
                Ok((close, end)) => {
                    return Some((
                        Cell { raw: &self.text[open + 1..close], is_quoted: true, is_padded },
                        end,
                    ));
                }
                Err(NEVER_CLOSED) if self.sequel.is_some() => return None,
                Err(cause) => *flaw = flaw.or(Some(cause)),
            }
        }
        let end = memchr::memchr3(self.separator, b'\r', b'\n', &bytes[open..])
            .map_or(bytes.len(), |length| open + length);
        Some((Cell { raw: &self.text[start..end], is_quoted: false, is_padded }, end))
    }

    /// Its offset, and that of the cell's end.
    fn closing_quote(&self, open: usize) -> Result<(usize, usize), &'static str> {
        let (bytes, mut close) = (self.text.as_bytes(), open);
        loop {
            close += 1 + memchr::memchr(b'"', &bytes[close + 1..]).ok_or(NEVER_CLOSED)?;
            if bytes.get(close + 1) != Some(&b'"') {
                break;
            }
            close += 1;
        }
        let end = self.after_spaces(close + 1);
        match bytes.get(end).is_none_or(|byte| [self.separator, b'\r', b'\n'].contains(byte)) {
            true => Ok((close, end)),
            false => {
                Err("a cell goes on after its closing quote; a quote inside a quoted cell is written twice")
            }
        }
    }

    #[inline]
    fn after_spaces(&self, start: usize) -> usize {
        let is_padding = |&&byte: &&u8| byte == b' ' && byte != self.separator;
        start + self.text.as_bytes()[start..].iter().take_while(is_padding).count()
    }
}
