//! What a whole table shows of how its numbers and dates are written, for a cell that reads in two ways.

use std::cell::Cell;

use super::cells::{holds, is_real};
use super::columns::Part;
use super::{dates, numbers};

/// It remembers its answers, since rows from a pipe are noted after some have been given.
pub struct Survey {
    /// Whether all the rows that can be looked at have been noted.
    pub is_taken: Cell<bool>,
    /// Whether there are rows that cannot be looked at yet. A custom, which they might overrule, then settles nothing.
    pub is_partial: bool,
    /// Whether a decimal point is beyond doubt, and whether a decimal comma is.
    marks: Cell<(bool, bool)>,
    /// Whatever pads a fraction with zeros would have padded the `7` in its column too.
    suggests_thousands: Cell<bool>,
    columns: Vec<Cell<Column>>,
    given_mark: Cell<Option<char>>,
}

/// What a column has.
#[derive(Clone, Copy, Default, PartialEq)]
struct Column {
    /// A number such as `7`.
    bare: bool,
    /// A number such as `1,500`.
    padded: bool,
    /// A date such as `14/03/2025`.
    day_first: bool,
    /// A date such as `3/14/2025`.
    month_first: bool,
    /// For each `Form`.
    given_orders: [Option<Order>; 3],
}

/// Of a date such as `02/11/2025`.
#[derive(Clone, Copy)]
pub enum Form {
    /// Its day and its month are the same number.
    Symmetric,
    Pointed,
    Other,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Order {
    DayFirst,
    MonthFirst,
    Mixed,
    Unknown,
}

impl Survey {
    pub fn new(width: usize) -> Self {
        let (is_taken, is_partial, marks, suggests_thousands, given_mark) = Default::default();
        Self {
            is_taken,
            is_partial,
            marks,
            suggests_thousands,
            columns: vec![Cell::default(); width],
            given_mark,
        }
    }

    /// Says whether the cell shows anything new.
    #[inline]
    pub fn note(&self, column: usize, part: &Part, cell: &str) -> bool {
        let before = (self.columns[column].get(), self.marks.get());
        let ((mut seen, mut marks), plain_marks) = (before, numbers::plain_marks(cell));
        if plain_marks.is_none_or(|points| points > 1)
            && let Some((first, second, _)) = dates::day_and_month(cell)
        {
            seen.day_first |= (13..=31).contains(&first);
            seen.month_first |= (13..=31).contains(&second);
        } else if plain_marks == Some(0) || !cell.contains(['.', ',']) {
            seen.bare |= cell.ends_with(|last: char| last.is_ascii_digit());
        } else if marks != (true, false) || cell.contains(',') {
            // What will be read as text shows nothing.
            let is_text = |digits: &str| {
                part.takes_text
                    && (numbers::has_leading_zero(cell)
                        || digits.contains(['.', 'e', 'E']) && !holds(part.ty, is_real))
            };
            match (numbers::read(cell, '.'), numbers::read(cell, ',')) {
                (Some(digits), None) | (None, Some(digits)) if is_text(&digits) => {}
                (Some(_), Some(_)) => seen.padded |= cell.ends_with('0'),
                (Some(_), None) => marks.0 = true,
                (None, Some(_)) => marks.1 = true,
                (None, None) => {}
            }
        }
        self.columns[column].set(seen);
        self.marks.set(marks);
        self.suggests_thousands.update(|suggests| suggests || seen.bare && seen.padded);
        (seen, marks) != before
    }

    /// `hint` is weak evidence, which any other outweighs.
    pub fn decimal_mark(&self, hint: Option<char>) -> Option<char> {
        self.mark_by(hint).inspect(|&mark| self.given_mark.set(Some(mark)))
    }

    pub fn order(&self, column: usize, form: Form) -> Order {
        let mut seen = self.columns[column].get();
        let form = if self.is_partial && matches!(form, Form::Pointed) { Form::Other } else { form };
        let order = seen.order(form);
        seen.given_orders[form as usize] = Some(order);
        self.columns[column].set(seen);
        order
    }

    /// If an answer that has been given would now be another, what the latest row does and what settles it.
    pub fn upset_answer(&self) -> Option<&'static str> {
        let is_upset = |seen: Column| {
            let forms = [Form::Symmetric, Form::Pointed, Form::Other];
            forms
                .into_iter()
                .any(|form| seen.given_orders[form as usize].is_some_and(|it| it != seen.order(form)))
        };
        if self.mark_by(self.given_mark.get()) != self.given_mark.get() && self.given_mark.get().is_some() {
            return Some(
                "casts doubt on how the numbers above it were read; give `decimal: '.'` or `decimal: ','`",
            );
        }
        let is_any_upset = self.columns.iter().map(Cell::get).any(is_upset);
        is_any_upset.then_some("casts doubt on how the dates above it were read; give a `datePattern`")
    }

    fn mark_by(&self, hint: Option<char>) -> Option<char> {
        match self.marks.get() {
            (true, false) => Some('.'),
            (false, true) => Some(','),
            (false, false) => hint.filter(|_| !self.suggests_thousands.get()),
            (true, true) => None,
        }
    }
}

impl Column {
    fn order(self, form: Form) -> Order {
        match (self.day_first, self.month_first, form) {
            (true, true, _) => Order::Mixed,
            (true, false, _) | (.., Form::Symmetric) => Order::DayFirst,
            (false, true, _) => Order::MonthFirst,
            // Wherever dates are written with points, the day comes first.
            (false, false, Form::Pointed) => Order::DayFirst,
            (false, false, Form::Other) => Order::Unknown,
        }
    }
}
