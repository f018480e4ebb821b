//! What a whole table shows of how its numbers and dates are written, for a cell that reads in two ways.

use super::cells::{holds, is_real};
use super::columns::Part;
use super::{dates, numbers};

#[derive(Default)]
pub struct Survey {
    /// The decimal marks that are beyond doubt.
    pub marks: Vec<char>,
    pub columns: Vec<Column>,
}

/// What a column has.
#[derive(Clone, Copy, Default)]
pub struct Column {
    /// A number such as `7`.
    bare: bool,
    /// A number such as `1,500`.
    padded: bool,
    /// A date such as `14/03/2025`.
    pub day_first: bool,
    /// A date such as `3/14/2025`.
    pub month_first: bool,
}

impl Survey {
    pub fn note(&mut self, column: usize, part: &Part, cell: &str) {
        let seen = &mut self.columns[column];
        if let Some((first, second, _)) = dates::day_and_month(cell) {
            seen.day_first |= (13..=31).contains(&first);
            seen.month_first |= (13..=31).contains(&second);
        } else if !cell.contains(['.', ',']) {
            seen.bare |= cell.ends_with(|last: char| last.is_ascii_digit());
        } else if self.marks != ['.'] || cell.contains(',') {
            // What will be read as text shows nothing.
            let is_text = |digits: &str| {
                part.takes_text
                    && (numbers::has_leading_zero(cell)
                        || digits.contains(['.', 'e', 'E']) && !holds(part.ty, is_real))
            };
            match (numbers::read(cell, '.'), numbers::read(cell, ',')) {
                (Some(digits), None) | (None, Some(digits)) if is_text(&digits) => {}
                (Some(_), Some(_)) => seen.padded |= cell.ends_with('0'),
                (Some(_), None) if !self.marks.contains(&'.') => self.marks.push('.'),
                (None, Some(_)) if !self.marks.contains(&',') => self.marks.push(','),
                _ => {}
            }
        }
    }

    /// Whatever pads a fraction with zeros would have padded the `7` too.
    pub fn suggests_thousands(&self) -> bool {
        self.columns.iter().any(|column| column.bare && column.padded)
    }
}
