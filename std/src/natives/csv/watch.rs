//! Holding each row from a pipe against what was settled from the table's start.

use dargon_vm::TypeKind;

use super::shape::{self, Sums};
use super::sheet::Sheet;
use super::survey::Survey;
use super::table::{Quotes, Row, Table};
use super::{columns, quoting};
use crate::natives::Failure;

pub struct Watch {
    /// The cells of the first row, if quotes between tabs may yet turn out to be something else.
    tabbed_len: Option<usize>,
    /// Whether each line at the start has as many, so that a stray quote would make all quotes text.
    is_even: bool,
    /// Whether that is so, and no cell has yet shown that quotes enclose it.
    doubts_quotes: bool,
    /// Whether it matters if a column with no name, which has been empty so far, gets a value.
    minds_more_columns: bool,
    /// The number of the latest row. One that may hold totals is shown again.
    number: usize,
    sums: Sums,
    /// Of the rows above the latest that has several cells.
    pub sums_above: Sums,
}

impl Watch {
    /// `table` starts with the sheet's header.
    pub fn new(table: Table, sheet: &Sheet) -> Result<Self, Failure> {
        let mut tabbed_len = None;
        if table.separator == b'\t' && sheet.options.quotes.is_none() {
            Table { quotes: Quotes::Lenient, ..table }.scan(|first| {
                tabbed_len = (!first.is_quoted()).then_some(first.len);
                true
            })?;
        }
        let is_even = tabbed_len.map_or(Ok(false), |len| quoting::is_even(table, len))?;
        let doubts_quotes =
            is_even && table.quotes == Quotes::Lenient && !table.scan(quoting::proves_quotes)?;
        let minds_more_columns = match sheet.row_type.kind() {
            TypeKind::Tuple => false,
            TypeKind::Record => {
                let names =
                    columns::names(&sheet.header, sheet.header.len, sheet.plan.style, sheet.row_type)?;
                let parts = columns::fields(sheet.row_type, &names);
                !parts.is_ok_and(|parts| {
                    parts.iter().map(|it| it.column).eq(sheet.parts.iter().map(|it| it.column))
                })
            }
            _ => true,
        };
        let (sums, sums_above) = Default::default();
        Ok(Self { tabbed_len, is_even, doubts_quotes, minds_more_columns, number: 0, sums, sums_above })
    }

    /// For a row that is not blank, before its cells are converted.
    pub fn check(&mut self, row: &Row, sheet: &Sheet, survey: &Survey) -> Result<(), Failure> {
        if row.number <= self.number {
            return Ok(());
        }
        self.number = row.number;
        let refuse = |what: &str| {
            let message = format!("row {} {what}, or let `lookAhead` reach this row", row.number);
            Err(Failure::new("csv.ambiguous", message))
        };
        let upsets_quotes = |len| match sheet.body.quotes {
            Quotes::Strict => false,
            Quotes::Lenient => row.flaw.is_some() && self.is_even || quoting::joins_rows(row),
            Quotes::Literal => row.len != len,
        };
        if self.tabbed_len.is_some_and(upsets_quotes) {
            return refuse(
                "casts doubt on whether quotes enclose cells; say so with `quoted: true` or `quoted: false`",
            );
        }
        self.doubts_quotes = self.doubts_quotes && !quoting::proves_quotes(row);
        let mut used = sheet.parts.iter().filter_map(|part| row.get(part.column?));
        if self.doubts_quotes && used.any(|cell| cell.is_quoted && !cell.raw.is_empty()) {
            let message = format!(
                "row {} has quotes that may enclose a cell or be a part of its text; \
                 say which with `quoted: true` or `quoted: false`",
                row.number
            );
            return Err(Failure::new("csv.ambiguous", message));
        }
        if sheet.plan.has_row_names && !shape::starts_with_name(row, sheet.header.len - 1) {
            return refuse("does not start with a name, as those above it do; mend it");
        }
        let width = row.width();
        if self.minds_more_columns && width.min(sheet.header.len) > sheet.plan.width {
            return refuse("is the first with a value in a column that has no name; name it in the header");
        }
        if sheet.note(row, survey)
            && let Some(doubt) = survey.upset_answer()
        {
            return refuse(doubt);
        }
        if sheet.may_end_in_totals() {
            if width > 1 {
                self.sums_above.clone_from(&self.sums);
            }
            shape::add_to_sums(&mut self.sums, row);
        }
        Ok(())
    }
}
