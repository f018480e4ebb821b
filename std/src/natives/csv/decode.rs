//! From rows to records, maps or tuples.

use dargon_vm::{Trap, Type, TypeKind, Value};

use super::cells::{Notation, Refusal, holds, is_maybe_text};
use super::columns::{self, Name, Part, Role};
use super::quoting::Style;
use super::shape::{self, Lengths};
use super::survey::Survey;
use super::table::{Cell, NO_SEPARATOR, Row, Table};
use super::{Options, header};
use crate::natives::{Failure, absent_field, excerpt, inner, misdeclared};

pub fn decode<'vm>(ty: Type<'vm>, text: &'vm str, options: Options) -> Result<Value<'vm>, Failure> {
    let (row_type, mut all) = (inner(ty), ty.array(0)?);
    if !matches!(row_type.kind(), TypeKind::Record | TypeKind::Map(..) | TypeKind::Tuple) {
        let message = format!(
            "a row is a record, a map or a tuple, not `{}`; `csv.parse` gives arrays",
            row_type.name()
        );
        return Err(Trap::fault(message).into());
    }
    let Some(table) = header::find(text, row_type, options)? else { return Ok(all) };
    if let TypeKind::Tuple = row_type.kind() {
        return tuples(all, table, options);
    }
    let sheet = Sheet::new(table, row_type)?;
    let Sheet { header, body, style, parts, .. } = &sheet;
    let notation = Notation {
        options,
        separator: if header.len > 1 { body.separator } else { NO_SEPARATOR },
        take_survey: &|| sheet.survey(),
        survey: Default::default(),
    };
    let mut lengths = Lengths::new(header, parts, body.separator, options);
    let is_all_data = options.header_row.is_some() || *style == Style::Marked;
    // Where `""` is empty text in every column, a blank row is the only way to write a row of `none`.
    let keeps_blanks =
        *style == Style::Marked && parts.iter().all(|part| part.column.is_none() || is_maybe_text(part.ty));

    let (mut rest, mut row, mut last, mut values) = (*body, Row::default(), Row::default(), Vec::new());
    while rest.read(&mut row)? {
        if row.is_blank() && !(keeps_blanks && row.len == header.len) {
            continue;
        }
        if !is_all_data && shape::repeats_header(&row, header) {
            return Err(shape::not_data(&row, "repeats the header", header));
        }
        lengths.check(&row)?;
        for part in parts {
            values.push(
                sheet.value(part, &row, &notation).map_err(|refusal| sheet.refuse(part, &row, refusal))?,
            );
        }
        all.push(assemble(row_type, parts, values.drain(..))?)?;
        // A footnote, which has one cell, may stand below the totals.
        if row.width() > 1 {
            std::mem::swap(&mut row, &mut last);
        }
    }
    if !is_all_data && shape::holds_totals(&last, *body)? {
        return Err(shape::not_data(&last, "holds the totals of the rows above it", header));
    }
    Ok(all)
}

/// Each cell gives the part at its position, and there is a header only if the caller says so.
fn tuples<'vm>(mut all: Value<'vm>, mut body: Table<'vm>, options: Options) -> Result<Value<'vm>, Failure> {
    let (row_type, mut row) = (inner(all.ty()), Row::default());
    if options.header_row.is_some() {
        body.read(&mut row)?;
    }
    let is_habit = Style::of(&Row { len: 1, ..Row::default() }, body)? == Style::Habit;
    let (style, parts) = (if is_habit { Style::Habit } else { Style::Marked }, columns::positions(row_type)?);
    let sheet = Sheet { is_spaced: row.is_spaced(), header: row, body, style, names: Vec::new(), parts };
    let notation = Notation {
        options,
        separator: body.separator,
        take_survey: &|| sheet.survey(),
        survey: Default::default(),
    };
    let (count, keeps_blanks) = (sheet.parts.len(), sheet.parts.iter().all(|part| is_maybe_text(part.ty)));
    let mut row = Row::default();
    while body.read(&mut row)? {
        if row.is_blank() && !(keeps_blanks && row.len == count) {
            continue;
        }
        let may_be_header = options.header_row.is_none() && all.as_ref().elements().len() == 0;
        let advised = |cause: String| match may_be_header {
            true => format!("{cause}; if this row is a header, say so with `headerRow: {}`", row.number),
            false => cause,
        };
        if row.len < count || row.width() > count {
            let cells = if row.len == 1 { "cell" } else { "cells" };
            let cause = format!(
                "row {} has {} {cells}, and `{}` has {count} parts",
                row.number,
                row.len,
                row_type.name()
            );
            return Err(Failure::new("csv.mismatch", cause));
        }
        let value = |part| match sheet.value(part, &row, &notation) {
            Err(Refusal::Mismatch(cause)) => Err(sheet.refuse(part, &row, Refusal::Mismatch(advised(cause)))),
            other => other.map_err(|refusal| sheet.refuse(part, &row, refusal)),
        };
        let tuple = row_type.record(sheet.parts.iter().map(value).collect::<Result<Vec<_>, _>>()?)?;
        all.push(tuple)?;
    }
    Ok(all)
}

fn assemble<'vm>(
    ty: Type<'vm>,
    parts: &[Part<'vm>],
    values: impl Iterator<Item = Value<'vm>>,
) -> Result<Value<'vm>, Trap> {
    if let TypeKind::Record = ty.kind() {
        return ty.record(values);
    }
    let mut map = ty.map()?;
    for (part, value) in parts.iter().zip(values) {
        let Role::Entry(key) = &part.role else { return Err(misdeclared()) };
        map.insert(key.copy()?, value)?;
    }
    Ok(map)
}

/// A table whose header has been understood.
struct Sheet<'vm> {
    header: Row<'vm>,
    body: Table<'vm>,
    style: Style,
    is_spaced: bool,
    names: Vec<Name>,
    parts: Vec<Part<'vm>>,
}

impl<'vm> Sheet<'vm> {
    fn new(mut body: Table<'vm>, row_type: Type<'vm>) -> Result<Self, Failure> {
        let mut header = Row::default();
        body.read(&mut header)?;
        let style = Style::of(&header, body)?;
        if shape::has_row_names(&header, body)? {
            header.cells.insert(0, Cell::default());
            header.len += 1;
        }
        // Columns at the end that have no name count only if there is something in them.
        let mut count = header
            .cells
            .iter()
            .rposition(|cell| cell.is_quoted && style != Style::Habit)
            .map_or(0, |last| last + 1);
        count = count.max(header.width());
        body.scan(|row| {
            count = count.max(row.width().min(header.len));
            count == header.len
        })?;
        let names = columns::names(&header, count, style, row_type)?;
        let parts = match row_type.kind() {
            TypeKind::Map(key, value) => columns::entries(key, value, &names)?,
            _ => columns::fields(row_type, &names)?,
        };
        Ok(Self { is_spaced: header.is_spaced(), header, body, style, names, parts })
    }

    #[inline]
    fn value(&self, part: &Part<'vm>, row: &Row, notation: &Notation) -> Result<Value<'vm>, Refusal> {
        let (column, found) = (part.column.unwrap_or(0), part.column.and_then(|column| row.get(column)));
        let cell = found.unwrap_or_default();
        let differs = |&&other: &&usize| row.get(other).unwrap_or_default().trimmed() != cell.trimmed();
        if let Some(&other) = part.repeats.iter().find(differs) {
            let name = excerpt(&self.names[other].text);
            let cause = format!(
                "column {} has the same name and another value; give it a field too, as {name}",
                other + 1
            );
            return Err(Refusal::Mismatch(cause));
        }
        let is_text = part.takes_text && self.style.means_text(cell, row);
        let wants_default = match part.ty.kind() {
            _ if !part.is_optional => false,
            TypeKind::Maybe(_) => part.column.is_none(),
            TypeKind::Str => found.is_none(),
            _ => !is_text && cell.trimmed().is_empty(),
        };
        if let (true, Role::Field(field)) = (wants_default, &part.role) {
            return Ok(absent_field(*field)?.ok_or_else(misdeclared)?);
        }
        let text = cell.text();
        let is_padded = self.is_spaced && column > 0 && !cell.is_quoted;
        notation.convert(
            part.ty,
            if is_padded { text.trim_start_matches(' ') } else { &text },
            is_text,
            column,
        )
    }

    fn survey(&self) -> Result<Survey, Failure> {
        let is_figure =
            |kind: TypeKind| matches!(kind, TypeKind::Int(_) | TypeKind::Real(_) | TypeKind::Record);
        let figures = self.parts.iter().filter(|part| holds(part.ty, is_figure));
        let parts = Vec::from_iter(figures.filter_map(|part| Some((part.column?, part))));
        let count = self.names.len().max(self.parts.len());
        let mut survey = Survey { marks: Vec::new(), columns: vec![Default::default(); count] };
        self.body.scan(|row| {
            for &(column, part) in &parts {
                let cell = row.get(column).unwrap_or_default();
                if !(part.takes_text && self.style.means_text(cell, row)) {
                    survey.note(column, part, cell.trimmed());
                }
            }
            false
        })?;
        Ok(survey)
    }

    #[cold]
    fn refuse(&self, part: &Part, row: &Row, refusal: Refusal) -> Failure {
        let (kind, cause) = match refusal {
            Refusal::Mismatch(cause) => ("csv.mismatch", cause),
            Refusal::Ambiguous(cause) => ("csv.ambiguous", cause),
            Refusal::Failure(failure) => return failure,
        };
        let column = part.column.unwrap_or(0);
        let name =
            self.names.get(column).map(|name| format!(" ({})", excerpt(&name.text))).unwrap_or_default();
        Failure::new(kind, format!("row {}, column {}{name}: {cause}", row.number, column + 1))
    }
}
