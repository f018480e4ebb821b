//! From records, maps or arrays to a table.

use std::collections::HashMap;

use dargon_vm::{Budget, Trap, Type, TypeKind, ValueRef, View};

use super::table::SEPARATORS;
use crate::natives::calendar::Calendar;
use crate::natives::{append, inner};

/// Who the table is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Program,
    Spreadsheet,
}

pub fn encode(rows: ValueRef, separator: u8, decimal_mark: char, reader: Reader) -> Result<String, Trap> {
    let mut table = Table {
        budget: rows.ty().budget(),
        text: String::new(),
        row: Vec::new(),
        separator: separator.into(),
        decimal_mark,
        reader,
    };
    let row_type = inner(rows.ty());
    match row_type.kind() {
        TypeKind::Record => table.records(row_type, rows)?,
        TypeKind::Map(..) => table.maps(rows)?,
        TypeKind::Array(..) => rows.elements().try_for_each(|row| table.add_row(row.elements()))?,
        _ => {
            return Err(Trap::fault(format!(
                "a row is a record, a map or an array, not `{}`",
                row_type.name()
            )));
        }
    }
    if reader == Reader::Spreadsheet && !table.text.is_ascii() {
        table.text.insert(0, '\u{FEFF}');
    }
    Ok(table.text)
}

struct Table<'vm> {
    budget: Budget<'vm>,
    text: String,
    row: Vec<String>,
    separator: char,
    decimal_mark: char,
    reader: Reader,
}

impl Table<'_> {
    fn records(&mut self, ty: Type, rows: ValueRef) -> Result<(), Trap> {
        self.row.extend(ty.fields().filter(|field| !field.is_private()).map(|field| field.name().into()));
        self.end_row()?;
        rows.elements().try_for_each(|row| {
            self.add_row(row.fields().filter(|(field, _)| !field.is_private()).map(|(_, value)| value))
        })
    }

    /// There is a column for each key that any row has.
    fn maps(&mut self, rows: ValueRef) -> Result<(), Trap> {
        let mut columns = HashMap::new();
        for (key, _) in rows.elements().flat_map(ValueRef::entries) {
            columns.entry(self.cell(key)?).or_insert_with_key(|name| {
                self.row.push(name.clone());
                self.row.len() - 1
            });
        }
        if columns.is_empty() {
            return Ok(());
        }
        self.end_row()?;
        rows.elements().try_for_each(|row| {
            self.row.resize(columns.len(), String::new());
            let mut bytes = 0;
            for (key, value) in row.entries() {
                let column = columns[&self.cell(key)?];
                self.row[column] = self.cell(value)?;
                bytes += self.row[column].len();
                self.budget.check_room(bytes)?;
            }
            self.end_row()
        })
    }

    fn add_row<'a>(&mut self, values: impl Iterator<Item = ValueRef<'a>>) -> Result<(), Trap> {
        let mut bytes = 0;
        for value in values {
            let cell = self.cell(value)?;
            bytes += cell.len();
            self.budget.check_room(bytes)?;
            self.row.push(cell);
        }
        self.end_row()
    }

    fn cell(&self, value: ValueRef) -> Result<String, Trap> {
        let mut cell = String::new();
        match value.view() {
            View::None => {}
            View::Int(_) | View::Bool(_) => value.print(&mut cell)?,
            View::Real32(_) | View::Real64(_) => {
                value.print(&mut cell)?;
                cell = cell.replace('.', self.decimal_mark.encode_utf8(&mut [0; 4]));
            }
            View::Str(_) | View::Char(_) | View::Member(_) => {
                value.print(&mut cell)?;
                let is_formula =
                    cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
                if self.reader == Reader::Spreadsheet && is_formula {
                    cell.insert(0, '\'');
                }
            }
            View::Record(record) if let Some(calendar) = Calendar::of(record.ty()) => {
                cell = calendar.format(record)?
            }
            _ => return Err(Trap::fault(format!("a cell cannot hold this `{}`", value.ty().name()))),
        }
        Ok(cell)
    }

    /// This quotes more than the csv crate's writer would: whatever could be taken for a blank row,
    /// for padding, or for another separator.
    fn end_row(&mut self) -> Result<(), Trap> {
        let is_blank = self.row.iter().all(|cell| cell.trim().is_empty());
        let (separator, mut before) = (self.separator.to_string(), "");
        for cell in self.row.drain(..) {
            append(self.budget, &mut self.text, std::mem::replace(&mut before, &separator))?;
            let is_special = |character| {
                let is_rival =
                    SEPARATORS.map(char::from).contains(&character) && character != self.decimal_mark;
                is_rival || matches!(character, '"' | '\r' | '\n' | '\u{FEFF}') || character == self.separator
            };
            if is_blank || cell.contains(is_special) || cell.starts_with(' ') {
                append(self.budget, &mut self.text, &format!("\"{}\"", cell.replace('"', "\"\"")))?;
            } else {
                append(self.budget, &mut self.text, &cell)?;
            }
        }
        append(self.budget, &mut self.text, "\n")
    }
}
