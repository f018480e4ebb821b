//! Rows that do not belong in their table: too long, too short, or no data at all.

use dargon_vm::Type;

use super::cells::is_one_of;
use super::columns::Part;
use super::separator::SEPARATORS;
use super::table::{Row, Table};
use super::{Options, numbers};
use crate::natives::Failure;

/// A row of another length has lost or gained a separator, so its cells may be in the wrong columns.
pub struct Lengths<'h> {
    header: &'h Row<'h>,
    separator: char,
    options: Options<'h>,
    /// Up to the last column that has a name.
    named: usize,
    /// Up to the last column that a row cannot do without.
    needed: usize,
    /// Whether the last named cell may be blank, so that one cell too many can hide behind it.
    may_end_blank: bool,
}

/// The length, width and number of a row that is not short.
pub type FullRow = (usize, usize, usize);

impl<'h> Lengths<'h> {
    pub fn new(header: &'h Row<'h>, parts: &[Part], separator: u8, options: Options<'h>) -> Self {
        let named = header.width().max(1);
        let mut by_column = vec![None; named];
        for (column, part) in
            parts.iter().filter_map(|part| Some((part.column.filter(|&it| it < named)?, part)))
        {
            by_column[column] = Some(part);
        }
        let optional = by_column.iter().rev().take_while(|part| part.is_some_and(|part| part.is_optional));
        let needed = named - optional.count();
        let may_end_blank = by_column[named - 1].is_none_or(|part| part.is_optional || part.takes_text);
        Self { header, separator: separator.into(), options, named, needed, may_end_blank }
    }

    #[inline]
    pub fn check(&self, row: &Row, first_full: &mut Option<FullRow>) -> Result<(), Failure> {
        if row.len < self.named {
            return self.check_short(row);
        }
        if row.len > self.header.len && row.width() > self.named {
            return Err(self.too_long(row.number, row.len));
        }
        let first = *first_full.get_or_insert_with(|| (row.len, row.width(), row.number));
        if row.len == first.0 {
            return Ok(());
        }
        // Cells past the named ones are fine if every row has them.
        let this = (row.len, row.width(), row.number);
        let ((shorter, ..), (len, width, number)) = (first.min(this), first.max(this));
        match width > shorter || len > self.header.len && self.may_end_blank {
            true => Err(self.too_long(number, len)),
            false => Ok(()),
        }
    }

    fn check_short(&self, row: &Row) -> Result<(), Failure> {
        let count = || self.count(row.number, row.len);
        if row.len < self.needed {
            return Err(Failure::new("csv.mismatch", count()));
        }
        // Another separator may be why it is short. Between others, a comma is most likely a decimal mark.
        let is_rival = |&byte: &u8| SEPARATORS.contains(&byte) && (byte != b',' || row.len == 1);
        let mut bare = row.cells.iter().filter(|cell| !cell.is_quoted).flat_map(|cell| cell.raw.bytes());
        let Some(rival) = bare.find(is_rival).filter(|_| self.options.separator.is_none()) else {
            return Ok(());
        };
        let advice = format!(
            "if its {:?} separates nothing, say so with `separator: {:?}`",
            rival as char, self.separator
        );
        Err(Failure::new("csv.ambiguous", format!("{}; {advice}", count())))
    }

    fn too_long(&self, number: usize, len: usize) -> Failure {
        let header = self.header.number;
        let otherwise = match self.options.header_row {
            None if self.header.len == 1 => {
                format!(", or if the table has one column, say so with `headerRow: {header}`")
            }
            None if number == header + 1 => {
                format!(", or if row {header} is not the header, give `headerRow`")
            }
            _ => String::new(),
        };
        let (count, separator) = (self.count(number, len), self.separator);
        Failure::new(
            "csv.mismatch",
            format!("{count}; a cell that holds {separator:?} needs quotes{otherwise}"),
        )
    }

    fn count(&self, number: usize, len: usize) -> String {
        format!(
            "row {number} has {len} {}, and the header has {}",
            if len == 1 { "cell" } else { "cells" },
            self.named
        )
    }
}

pub fn check_tuple(row: &Row, tuple: Type) -> Result<(), Failure> {
    let (Row { number, len, .. }, count) = (row, tuple.fields().len());
    if *len >= count && row.width() <= count {
        return Ok(());
    }
    let cells = if *len == 1 { "cell" } else { "cells" };
    Err(Failure::new(
        "csv.mismatch",
        format!("row {number} has {len} {cells}, and `{}` has {count} parts", tuple.name()),
    ))
}

/// R's `write.table` starts each row with its name, and leaves that column out of the header.
pub fn has_row_names(header: &Row, body: Table) -> Result<bool, Failure> {
    let is_other = |row: &Row| !starts_with_name(row, header.len);
    Ok(body.separator == b'\t' && header.is_quoted() && body.scan(|_| true)? && !body.scan(is_other)?)
}

pub fn starts_with_name(row: &Row, header_len: usize) -> bool {
    row.len == header_len + 1 && row.cells.len() == row.len && row.cells[0].is_quoted
}

/// As where files have been joined. One word alone may be data.
#[inline]
pub fn repeats_header(row: &Row, header: &Row) -> bool {
    header.cells.len() > 1 && row.texts().eq(header.texts()) && header.width() > 1
}

pub fn is_label_of_totals(cell: &str) -> bool {
    const LABELS: [&str; 9] =
        ["total", "totals", "totaal", "totale", "sum", "suma", "summe", "somme", "gesamt"];
    cell.split(|character: char| !character.is_alphabetic()).any(|word| is_one_of(word, &LABELS))
}

pub fn is_labelled_as_totals(row: &Row) -> bool {
    row.filled().next().is_some_and(is_label_of_totals)
}

/// Of each column, with either decimal mark.
pub type Sums = Vec<[f64; 2]>;

pub fn add_to_sums(sums: &mut Sums, row: &Row) {
    sums.resize(sums.len().max(row.cells.len()), [0.0; 2]);
    for (sum, text) in sums.iter_mut().zip(row.texts()) {
        let [by_point, by_comma] = numbers::readings(text);
        *sum = [sum[0] + by_point, sum[1] + by_comma];
    }
}

pub fn sums_above(last: &Row, body: Table) -> Result<Sums, Failure> {
    let mut sums = Sums::new();
    body.scan(|row| {
        if row.number < last.number {
            add_to_sums(&mut sums, row);
        }
        row.number >= last.number
    })?;
    Ok(sums)
}

/// Whether the row has the sum of a column, give or take rounding.
pub fn has_one_of(row: &Row, sums: &Sums) -> bool {
    let mut pairs =
        sums.iter().zip(row.texts()).flat_map(|(sum, text)| sum.iter().zip(numbers::readings(text)));
    pairs.any(|(sum, number)| (sum - number).abs() < sum.abs() / 1000.0)
}

pub fn not_data(row: &Row, what: &str, header: &Row) -> Failure {
    let (number, header) = (row.number, header.number);
    let advice = format!("if you want it as a row like the others, say so with `headerRow: {header}`");
    Failure::new("csv.ambiguous", format!("row {number} {what}; {advice}"))
}
