//! A table whose header has been understood.

use dargon_vm::{Trap, Type, TypeKind, Value};

use super::cells::{Notation, Refusal, holds};
use super::columns::{self, Name, Part, Role};
use super::quoting::Style;
use super::survey::Survey;
use super::table::{Cell, Row, Table};
use super::{Options, shape};
use crate::natives::{Failure, absent_field, excerpt, misdeclared};

/// What the rows below the header show of how it is to be read.
pub struct Plan {
    pub style: Style,
    pub has_row_names: bool,
    /// Empty for tuples.
    pub names: Vec<Name>,
    /// The columns that count.
    pub width: usize,
}

impl Plan {
    /// `table` starts with its header, if it has one.
    pub fn settle(table: Table, row_type: Type, options: Options) -> Result<Self, Failure> {
        let (mut header, body) = split(table, row_type, options)?;
        if let TypeKind::Tuple = row_type.kind() {
            let is_habit = Style::of(&Row { len: 1, ..Row::default() }, body)? == Style::Habit;
            let style = if is_habit { Style::Habit } else { Style::Marked };
            return Ok(Self {
                style,
                has_row_names: false,
                names: Vec::new(),
                width: row_type.fields().len(),
            });
        }
        let (style, has_row_names) = (Style::of(&header, body)?, shape::has_row_names(&header, body)?);
        if has_row_names {
            make_room_for_row_names(&mut header);
        }
        // Columns at the end that have no name count only if there is something in them.
        let last_quoted = header.cells.iter().rposition(|cell| cell.is_quoted && style != Style::Habit);
        let mut width = last_quoted.map_or(0, |last| last + 1).max(header.width());
        body.scan(|row| {
            width = width.max(row.width().min(header.len));
            width == header.len
        })?;
        Ok(Self { style, has_row_names, names: columns::names(&header, width, style, row_type)?, width })
    }
}

/// The header, and the rows below it. Tuples have a header only if the caller says so.
fn split<'t>(
    mut table: Table<'t>,
    row_type: Type,
    options: Options,
) -> Result<(Row<'t>, Table<'t>), Failure> {
    let mut header = Row::default();
    if options.header_row.is_some() || !matches!(row_type.kind(), TypeKind::Tuple) {
        table.read(&mut header)?;
    }
    Ok((header, table))
}

fn make_room_for_row_names(header: &mut Row) {
    header.cells.insert(0, Cell::default());
    header.len += 1;
}

pub fn expect_row_type(ty: Type) -> Result<(), Trap> {
    match ty.kind() {
        TypeKind::Record | TypeKind::Map(..) | TypeKind::Tuple => Ok(()),
        _ => Err(Trap::fault(format!(
            "a row is a record, a map or a tuple, not `{}`; `csv.parse` gives arrays",
            ty.name()
        ))),
    }
}

pub struct Sheet<'t, 'vm> {
    pub row_type: Type<'vm>,
    pub options: Options<'t>,
    pub plan: &'t Plan,
    pub header: Row<'t>,
    pub body: Table<'t>,
    pub parts: Vec<Part<'vm>>,
    /// The positions of the parts that may be numbers or dates, with their columns.
    figures: Vec<(usize, usize)>,
    is_spaced: bool,
}

impl<'t, 'vm> Sheet<'t, 'vm> {
    pub fn new(
        table: Table<'t>,
        plan: &'t Plan,
        row_type: Type<'vm>,
        options: Options<'t>,
    ) -> Result<Self, Failure> {
        let (mut header, body) = split(table, row_type, options)?;
        if plan.has_row_names {
            make_room_for_row_names(&mut header);
        }
        let parts = match row_type.kind() {
            TypeKind::Tuple => columns::positions(row_type)?,
            TypeKind::Map(key, value) => columns::entries(key, value, &plan.names)?,
            _ => columns::fields(row_type, &plan.names)?,
        };
        let is_figure =
            |kind: TypeKind| matches!(kind, TypeKind::Int(_) | TypeKind::Real(_) | TypeKind::Record);
        let figures = parts.iter().enumerate().filter(|(_, part)| holds(part.ty, is_figure));
        let figures = figures.filter_map(|(index, part)| Some((index, part.column?))).collect();
        Ok(Self { row_type, options, plan, is_spaced: header.is_spaced(), header, body, parts, figures })
    }

    #[inline]
    pub fn value(&self, part: &Part<'vm>, row: &Row, notation: &Notation) -> Result<Value<'vm>, Refusal> {
        let (column, found) = (part.column.unwrap_or(0), part.column.and_then(|column| row.get(column)));
        let cell = found.unwrap_or_default();
        let differs = |&&other: &&usize| row.get(other).unwrap_or_default().trimmed() != cell.trimmed();
        if let Some(&other) = part.repeats.iter().find(differs) {
            let name = excerpt(&self.plan.names[other].text);
            let cause = format!(
                "column {} has the same name and another value; give it a field too, as {name}",
                other + 1
            );
            return Err(Refusal::Mismatch(cause));
        }
        let is_text = part.takes_text && self.plan.style.means_text(cell, row);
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

    /// Adds what a row shows to the survey, and says whether that is anything new.
    #[inline]
    pub fn note(&self, row: &Row, survey: &Survey) -> bool {
        let mut is_new = false;
        for &(index, column) in &self.figures {
            let (part, cell) = (&self.parts[index], row.get(column).unwrap_or_default());
            if !(part.takes_text && self.plan.style.means_text(cell, row)) {
                is_new |= survey.note(column, part, cell.trimmed());
            }
        }
        is_new
    }

    #[cold]
    pub fn refuse(&self, part: &Part, row: &Row, refusal: Refusal) -> Failure {
        let (kind, cause) = match refusal {
            Refusal::Mismatch(cause) => ("csv.mismatch", cause),
            Refusal::Ambiguous(cause) => ("csv.ambiguous", cause),
            Refusal::Failure(failure) => return failure,
        };
        let column = part.column.unwrap_or(0);
        let name =
            self.plan.names.get(column).map(|name| format!(" ({})", excerpt(&name.text))).unwrap_or_default();
        Failure::new(kind, format!("row {}, column {}{name}: {cause}", row.number, column + 1))
    }
}
