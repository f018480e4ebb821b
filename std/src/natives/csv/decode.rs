//! From rows to records or maps.

use csv::StringRecord;
use dargon_vm::{Field, Trap, Type, TypeKind, Value};

use super::cells::{Cells, Refusal};
use super::header::{Header, is_optional, twice};
use super::numbers::Survey;
use super::table::{Rows, SEPARATORS, Table, Unsplit};
use crate::natives::{Failure, absent_field, excerpt, inner, misdeclared};

pub fn decode<'vm>(
    ty: Type<'vm>,
    unsplit: Unsplit,
    decimal_mark: Option<char>,
    date_pattern: &str,
) -> Result<Value<'vm>, Failure> {
    let (row_type, mut all) = (inner(ty), ty.array(0)?);
    if !matches!(row_type.kind(), TypeKind::Record | TypeKind::Map(..)) {
        let message =
            format!("a row is a record or a map, not `{}`; `csv.parse` gives arrays", row_type.name());
        return Err(Trap::fault(message).into());
    }
    let Some((header, table)) = Header::find(&unsplit, row_type)? else { return Ok(all) };
    let sheet = Sheet { table, header, unsplit };
    let parts = sheet.parts(row_type)?;
    let survey = || sheet.survey(&parts);
    let cells = Cells {
        separator: sheet.table.separator,
        decimal_mark,
        date_pattern,
        survey: &survey,
        surveyed: Default::default(),
    };

    let (mut rows, mut values, is_spaced) = (sheet.body(), Vec::new(), sheet.is_spaced());
    while let Some(row) = rows.next() {
        sheet.check_width(row, &parts)?;
        let quoted = if is_spaced { sheet.table.quoted_cells(row) } else { Vec::new() };
        for part in &parts {
            let cell = part.column.and_then(|column| row.get(column));
            let is_padded =
                part.column.is_some_and(|column| column > 0 && quoted.get(column) == Some(&false));
            let cell = cell.map(|cell| if is_padded { cell.trim_start_matches(' ') } else { cell });
            values.push(part.value(cell, &cells).map_err(|refusal| sheet.refuse(row, part, refusal))?);
        }
        all.push(assemble(row_type, &parts, values.drain(..))?)?;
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

/// A field or an entry of each row's value.
struct Part<'vm> {
    column: Option<usize>,
    ty: Type<'vm>,
    role: Role<'vm>,
}

enum Role<'vm> {
    Field(Field<'vm>),
    Entry(Value<'vm>),
}

impl<'vm> Part<'vm> {
    #[inline]
    fn value(&self, cell: Option<&str>, cells: &Cells) -> Result<Value<'vm>, Refusal> {
        let is_text = matches!(self.ty.kind(), TypeKind::Str);
        let is_maybe = matches!(self.ty.kind(), TypeKind::Maybe(_));
        let wants_default = cell.map_or(self.column.is_none() || !is_maybe, |cell| {
            !is_text && !is_maybe && cell.trim_start().is_empty()
        });
        if let (true, Role::Field(field)) = (wants_default, &self.role)
            && let Some(default) = absent_field(*field)?
        {
            return Ok(default);
        }
        cells.convert(self.ty, cell.unwrap_or(""))
    }

    fn may_be_left_out(&self) -> Result<bool, Trap> {
        match self.role {
            Role::Field(field) => is_optional(field),
            Role::Entry(_) => Ok(matches!(self.ty.kind(), TypeKind::Maybe(_))),
        }
    }

    fn takes_numbers(&self) -> bool {
        let ty = inner(self.ty);
        std::iter::once(ty)
            .chain(ty.members())
            .any(|ty| matches!(ty.kind(), TypeKind::Int(_) | TypeKind::Real(_)))
    }
}

struct Sheet<'a> {
    table: Table<'a>,
    header: Header,
    unsplit: Unsplit<'a>,
}

impl Sheet<'_> {
    fn parts<'vm>(&self, row_type: Type<'vm>) -> Result<Vec<Part<'vm>>, Failure> {
        if let TypeKind::Map(key, value) = row_type.kind() {
            return self.entries(key, value);
        }
        let part = |field: Field<'vm>| {
            Ok(Part { column: self.header.column_for(field)?, ty: field.ty(), role: Role::Field(field) })
        };
        let parts = row_type.fields().map(part).collect::<Result<Vec<_>, Failure>>()?;
        if parts.iter().all(|part| part.column.is_none()) {
            return Err(self.header.lacks(&format!("a field of `{}`", row_type.name())));
        }
        Ok(parts)
    }

    fn entries<'vm>(&self, key: Type<'vm>, value: Type<'vm>) -> Result<Vec<Part<'vm>>, Failure> {
        if !matches!(key.kind(), TypeKind::Str) {
            return Err(Trap::fault(format!("the keys of a row are `str`, not `{}`", key.name())).into());
        }
        let mut columns = std::collections::HashMap::new();
        let names = self.header.names.iter().map(str::trim).take(self.header.width).enumerate();
        let entry = |(column, name)| match columns.insert(name, column) {
            Some(earlier) => Err(twice(earlier, column, name)),
            None => Ok(Part { column: Some(column), ty: value, role: Role::Entry(key.text(name)?) }),
        };
        names.map(entry).collect()
    }

    /// Typed by hand, with a space after each separator. The space before a quote is gone already.
    fn is_spaced(&self) -> bool {
        self.table.rows().next().is_some_and(|names| {
            let cells = names.iter().zip(self.table.quoted_cells(names)).skip(1);
            let mut bare = cells.filter(|&(name, is_quoted)| !is_quoted && !name.is_empty()).peekable();
            bare.peek().is_some() && bare.all(|(name, _)| name.starts_with(' '))
        })
    }

    fn body(&self) -> Rows<'_> {
        let mut rows = self.table.rows();
        rows.next();
        rows
    }

    /// A row of another width has lost or gained a separator, so its cells may be in the wrong columns.
    #[inline]
    fn check_width(&self, row: &StringRecord, parts: &[Part]) -> Result<(), Failure> {
        if row.len() == self.header.width {
            return Ok(());
        }
        let mut is_fine = row.iter().skip(self.header.width).all(|cell| cell.trim().is_empty());
        for column in row.len()..self.header.width {
            let part = parts.iter().find(|part| part.column == Some(column));
            is_fine &= part.map_or(Ok(false), Part::may_be_left_out)?;
        }
        let rival = if is_fine { self.rival_separator(row) } else { None };
        if is_fine && rival.is_none() {
            return Ok(());
        }
        let (number, count, separator) =
            (self.table.row_number(row), row.len(), self.table.separator as char);
        let cells = if count == 1 { "cell" } else { "cells" };
        let mut message =
            format!("row {number} has {count} {cells}, and the header has {}", self.header.width);
        if let Some(rival) = rival {
            message +=
                &format!("; if its {rival:?} separates nothing, say so with `separator: {separator:?}`");
            return Err(Failure::new("csv.ambiguous", message));
        }
        if count > self.header.width {
            message += &format!("; a cell that holds {separator:?} needs quotes");
            message += &self.doubt_of_header();
        }
        Err(Failure::new("csv.mismatch", message))
    }

    /// Another separator in a short row, which may be why it is short.
    fn rival_separator(&self, row: &StringRecord) -> Option<char> {
        if row.len() > self.header.width || self.unsplit.separator.is_some() {
            return None;
        }
        // Between other separators, a comma is most likely a decimal mark.
        let is_rival = |&byte: &u8| SEPARATORS.contains(&byte) && (byte != b',' || row.len() == 1);
        let bare = row.iter().zip(self.table.quoted_cells(row)).filter(|&(_, is_quoted)| !is_quoted);
        bare.flat_map(|(cell, _)| cell.bytes()).find(is_rival).map(char::from)
    }

    /// If most rows are too wide, the header is as likely to be at fault as they are.
    fn doubt_of_header(&self) -> String {
        let (mut body, mut wide, mut all) = (self.body(), 0, 0);
        while let Some(row) = body.next() {
            wide += usize::from(row.len() > self.header.width);
            all += 1;
        }
        let number = self.table.row_number(&self.header.names);
        match self.header.names.len() {
            _ if self.unsplit.header_row.is_some() => String::new(),
            1 => format!(", or if the table has one column, say so with `headerRow: {number}`"),
            _ if all > 1 && wide * 2 > all => {
                format!(", or if row {number} is not the header, give `headerRow`")
            }
            _ => String::new(),
        }
    }

    fn survey(&self, parts: &[Part]) -> Survey {
        let columns: Vec<usize> =
            parts.iter().filter(|part| part.takes_numbers()).filter_map(|part| part.column).collect();
        let (mut rows, mut survey) = (self.body(), Survey::default());
        while let Some(row) = rows.next() {
            for &column in &columns {
                survey.note(column, row.get(column).unwrap_or("").trim());
            }
            // Between commas, a decimal comma further on is refused in any case.
            if self.table.separator == b',' && survey.marks == ['.'] {
                break;
            }
        }
        survey
    }

    #[cold]
    fn refuse(&self, row: &StringRecord, part: &Part, refusal: Refusal) -> Failure {
        let (kind, cause) = match refusal {
            Refusal::Mismatch(cause) => ("csv.mismatch", cause),
            Refusal::Ambiguous(cause) => ("csv.ambiguous", cause),
            Refusal::Trap(trap) => return trap.into(),
        };
        let (number, column) = (self.table.row_number(row), part.column.unwrap_or(0));
        let name = excerpt(self.header.names.get(column).unwrap_or("").trim());
        Failure::new(kind, format!("row {number}, column {} ({name}): {cause}", column + 1))
    }
}
