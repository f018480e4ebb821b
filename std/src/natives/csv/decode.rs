//! From rows to records, maps or tuples.

use dargon_vm::{Trap, Type, TypeKind, Value};

use super::cells::{Notation, Refusal, is_maybe_text};
use super::columns::Role;
use super::quoting::Style;
use super::shape::{self, FullRow, Lengths};
use super::sheet::{Plan, Sheet};
use super::survey::Survey;
use super::table::{NO_SEPARATOR, Row, Table};
use super::watch::Watch;
use super::{Options, header};
use crate::natives::{Failure, inner, misdeclared};

pub fn decode<'vm>(ty: Type<'vm>, text: &str, options: Options) -> Result<Value<'vm>, Failure> {
    let (row_type, mut all) = (inner(ty), ty.array(0)?);
    let Some(table) = header::find(text, None, row_type, options)? else { return Ok(all) };
    let plan = Plan::settle(table, row_type, options)?;
    let sheet = Sheet::new(table, &plan, row_type, options)?;
    let (mut rest, mut last) = (sheet.body, Last::default());
    sheet.read_rows(&mut rest, &mut Progress::new(plan.width), None, &mut last, |value| all.push(value))?;
    if sheet.may_end_in_totals() && shape::is_labelled_as_totals(&last.row) {
        sheet.expect_no_totals(&last.row, None)?;
    }
    Ok(all)
}

/// What earlier rows have left for later ones.
pub struct Progress {
    has_rows: bool,
    first_full: Option<FullRow>,
    survey: Survey,
}

impl Progress {
    pub fn new(width: usize) -> Self {
        Self { has_rows: false, first_full: None, survey: Survey::new(width) }
    }

    /// For a table whose later rows cannot be read ahead.
    pub fn partial(width: usize) -> Self {
        let mut progress = Self::new(width);
        progress.survey.is_partial = true;
        progress
    }
}

/// The latest row with several cells. A footnote, which has one, may stand below the totals.
#[derive(Default)]
pub struct Last<'t> {
    pub row: Row<'t>,
    /// How many values were given before its own.
    pub index: usize,
}

impl<'vm> Sheet<'_, 'vm> {
    /// Gives a value to `take` for each row that `rest` has at hand.
    pub fn read_rows<'r>(
        &self,
        rest: &mut Table<'r>,
        Progress { has_rows, first_full, survey }: &mut Progress,
        mut watch: Option<&mut Watch>,
        last: &mut Last<'r>,
        mut take: impl FnMut(Value<'vm>) -> Result<(), Trap>,
    ) -> Result<(), Failure> {
        let Self { header, body, parts, options, .. } = self;
        let (is_tuple, survey) = (matches!(self.row_type.kind(), TypeKind::Tuple), &*survey);
        let note = |row: &Row| {
            self.note(row, survey);
            false
        };
        let notation = Notation {
            options: *options,
            separator: if is_tuple || header.len > 1 { body.separator } else { NO_SEPARATOR },
            take_survey: &|| body.scan(note).map(drop),
            survey,
        };
        let lengths = Lengths::new(header, parts, body.separator, *options);
        // Where `""` is empty text in every column, a blank row is the only way to write a row of `none`.
        let keeps_blanks = (is_tuple || self.plan.style == Style::Marked)
            && parts.iter().all(|part| part.column.is_none() || is_maybe_text(part.ty));
        let (full_len, may_repeat_header) =
            (if is_tuple { parts.len() } else { header.len }, self.may_end_in_totals());

        let (mut row, mut values, mut count) = (Row::default(), Vec::new(), 0);
        while rest.read(&mut row)? {
            match (row.is_blank(), &mut watch) {
                (true, _) if !(keeps_blanks && row.len == full_len) => continue,
                (false, Some(watch)) => watch.check(&row, self, survey)?,
                _ => {}
            }
            if may_repeat_header && shape::repeats_header(&row, header) {
                return Err(shape::not_data(&row, "repeats the header", header));
            }
            if is_tuple {
                shape::check_tuple(&row, self.row_type)?
            } else {
                lengths.check(&row, first_full)?
            }
            for part in parts {
                match self.value(part, &row, &notation) {
                    Ok(value) => values.push(value),
                    Err(Refusal::Mismatch(cause))
                        if is_tuple && !*has_rows && options.header_row.is_none() =>
                    {
                        let advice =
                            format!("if this row is a header, say so with `headerRow: {}`", row.number);
                        return Err(self.refuse(part, &row, Refusal::Mismatch(format!("{cause}; {advice}"))));
                    }
                    Err(refusal) => return Err(self.refuse(part, &row, refusal)),
                }
            }
            take(self.assemble(values.drain(..))?)?;
            if row.width() > 1 {
                std::mem::swap(&mut row, &mut last.row);
                last.index = count;
            }
            (count, *has_rows) = (count + 1, true);
        }
        Ok(())
    }

    /// Whether a row may be something else than data, as neither the caller nor the table's writer has ruled out.
    pub fn may_end_in_totals(&self) -> bool {
        self.options.header_row.is_none()
            && self.plan.style != Style::Marked
            && !matches!(self.row_type.kind(), TypeKind::Tuple)
    }

    /// For the table's last row of several cells, which has the label of totals.
    pub fn expect_no_totals(&self, last: &Row, watch: Option<&Watch>) -> Result<(), Failure> {
        let sums = match watch {
            Some(watch) => watch.sums_above.clone(),
            None => shape::sums_above(last, self.body)?,
        };
        match shape::has_one_of(last, &sums) {
            true => Err(shape::not_data(last, "holds the totals of the rows above it", &self.header)),
            false => Ok(()),
        }
    }

    #[inline]
    fn assemble(&self, values: impl Iterator<Item = Value<'vm>>) -> Result<Value<'vm>, Trap> {
        let TypeKind::Map(..) = self.row_type.kind() else { return self.row_type.record(values) };
        let mut map = self.row_type.map_with_room(self.parts.len())?;
        for (part, value) in self.parts.iter().zip(values) {
            let Role::Entry(key) = &part.role else { return Err(misdeclared()) };
            map.insert(key.copy()?, value)?;
        }
        Ok(map)
    }
}
