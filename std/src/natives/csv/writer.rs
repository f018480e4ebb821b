//! Writing cells and rows, with the quotes that they need to read back as they were.

use std::collections::HashMap;

use dargon_vm::{Budget, Trap, Type, TypeKind, ValueRef, View};

use super::cells::{Notation, holds, is_maybe_text, is_str};
use super::quoting::{is_plain_word, needs_quotes};
use super::separator::SEPARATORS;
use super::shape::is_label_of_totals;
use super::survey::Survey;
use super::table::Quotes;
use super::{Options, header, numbers};
use crate::natives::calendar::Calendar;
use crate::natives::{Failure, append, inner};

/// Who the table is for.
#[derive(Clone, Copy, PartialEq)]
pub enum Reader {
    Program,
    Spreadsheet,
}

#[derive(Clone, Copy)]
pub struct Dialect {
    pub separator: u8,
    pub decimal_mark: char,
    pub reader: Reader,
}

/// The position of each name in the header.
pub type Columns = HashMap<String, usize>;

pub struct Writer<'a> {
    budget: Budget<'a>,
    separator: u8,
    decimal_mark: char,
    reader: Reader,
    columns: &'a Columns,
    /// Of the header.
    pub width: usize,
    /// Tuples have no header either, but are read with types. Their quotes always mark text.
    has_tuples: bool,
    /// Whether the header is put in quotes, which ends a reader's doubts. Arrays have none, so every cell is.
    pub is_marked: bool,
    /// Whether something has been written that only a marked table can hold.
    pub is_doubtful: bool,
    pub text: String,
}

#[derive(Clone, Default)]
pub struct Cell {
    text: String,
    is_quoted: bool,
    /// In quotes it would be empty text.
    is_none_of_text: bool,
}

impl<'a> Writer<'a> {
    pub fn new(
        row_type: Type<'a>,
        Dialect { separator, decimal_mark, reader }: Dialect,
        columns: &'a Columns,
        is_marked: bool,
    ) -> Self {
        let width = match row_type.kind() {
            TypeKind::Record => row_type.fields().filter(|field| !field.is_private()).count(),
            _ => columns.len(),
        };
        let (budget, has_tuples) = (row_type.budget(), matches!(row_type.kind(), TypeKind::Tuple));
        let (text, is_doubtful) = (String::new(), false);
        Self {
            budget,
            separator,
            decimal_mark,
            reader,
            columns,
            width,
            has_tuples,
            is_marked,
            is_doubtful,
            text,
        }
    }

    pub fn header(&mut self) -> Result<Vec<Cell>, Trap> {
        let mut header = vec![Cell::default(); self.width];
        for (name, &column) in self.columns {
            let is_quoted = self.is_marked
                || name.is_empty()
                || needs_quotes(name)
                || name.as_bytes().contains(&self.separator);
            header[column] = Cell { text: name.clone(), is_quoted, is_none_of_text: false };
        }
        self.write(&header).map(|()| header)
    }

    pub fn table(mut self, rows: ValueRef) -> Result<Self, Trap> {
        let header = self.header()?;
        self.is_marked |= !header.is_empty() && header.iter().all(|name| name.is_quoted);
        let (has_header, mut ends_in_totals) = (!header.is_empty(), false);
        for row in rows.elements() {
            let cells = self.row(row)?;
            if texts(&cells).skip(1).any(|text| !text.trim().is_empty()) {
                ends_in_totals =
                    texts(&cells).find(|text| !text.trim().is_empty()).is_some_and(is_label_of_totals);
            }
            self.is_doubtful |= header.len() > 1 && texts(&cells).eq(texts(&header));
            self.write(&cells)?;
        }
        self.is_doubtful |= has_header && ends_in_totals;
        Ok(self)
    }

    pub fn row(&mut self, row: ValueRef) -> Result<Vec<Cell>, Trap> {
        let (mut cells, mut bytes) = (Vec::with_capacity(self.width), 0);
        let (columns, reader) = (self.columns, self.reader);
        let mut convert = |value| {
            let cell = self.cell(value)?;
            bytes += cell.text.len() + size_of::<Cell>();
            self.budget.check_room(bytes).map(|()| cell)
        };
        if let TypeKind::Map(_, ty) = row.ty().kind() {
            cells.resize(columns.len(), Cell { is_none_of_text: is_maybe_text(ty), ..Cell::default() });
            for (key, value) in row.entries() {
                cells[columns[&text_of(key, reader)?]] = convert(value)?;
            }
        }
        let public = row.fields().filter(|(field, _)| !field.is_private()).map(|(_, value)| value);
        for value in public.chain(row.elements()) {
            cells.push(convert(value)?);
        }
        let has_header = self.width > 0;
        if cells.iter().all(|cell| cell.text.is_empty()) || self.is_marked && !has_header {
            // These quotes hide those of empty text.
            self.is_doubtful |= has_header && cells.iter().any(|cell| cell.is_quoted);
            let keeps_none = self.is_marked && has_header || self.has_tuples;
            cells.iter_mut().for_each(|cell| cell.is_quoted |= !(keeps_none && cell.is_none_of_text));
        }
        Ok(cells)
    }

    fn cell(&mut self, value: ValueRef) -> Result<Cell, Trap> {
        let mut cell = Cell { text: text_of(value, self.reader)?, ..Cell::default() };
        match value.view() {
            View::None => cell.is_none_of_text = is_maybe_text(value.ty()),
            // The quotes that a decimal comma needs here would make it text.
            View::Real32(_) | View::Real64(_)
                if self.decimal_mark == ','
                    && (self.has_tuples || self.is_marked && (self.separator == b',' || self.width == 1))
                    && holds(value.ty(), is_str) =>
            {
                cell.text = numbers::without_mark(&cell.text).unwrap_or(cell.text);
            }
            View::Real32(_) | View::Real64(_) => {
                let (mark, is_alone) = (self.decimal_mark, self.width == 1);
                let usual = if is_alone { '.' } else { numbers::usual_mark(self.separator) };
                cell.text = cell.text.replace('.', mark.encode_utf8(&mut [0; 4]));
                cell.is_quoted = (is_alone || self.has_tuples) && cell.text.contains(',');
                // A fourth place shows that the mark of `1.234` does not group thousands.
                if mark != usual && numbers::may_be_grouped(&cell.text, mark) && !cell.text.contains('e') {
                    cell.text.push('0');
                }
            }
            View::Str(_)
                if (self.has_tuples || self.width > 0) && self.is_misread(value.ty(), &cell.text) =>
            {
                cell.is_quoted = true;
                self.is_doubtful |= cell.text.contains(',') && !self.has_tuples;
            }
            _ => cell.is_quoted = needs_quotes(&cell.text),
        }
        Ok(cell)
    }

    /// Whether this text, with no quotes, would be read as another value of its maybe or union.
    fn is_misread(&self, ty: Type, text: &str) -> bool {
        if !matches!(inner(ty).kind(), TypeKind::Union) {
            return is_maybe_text(ty) && text.trim().is_empty();
        }
        if is_plain_word(text) {
            return false;
        }
        // What only the rest of the table could settle counts as misread.
        let take_survey = &|| Err(Failure::new("csv.ambiguous", ""));
        let notation = Notation {
            options: Options::default(),
            separator: self.separator,
            take_survey,
            survey: &Survey::new(1),
        };
        let read = notation.convert(ty, text, false, 0);
        text.trim().is_empty() || !read.is_ok_and(|read| matches!(read.as_ref().view(), View::Str(_)))
    }

    pub fn write(&mut self, cells: &[Cell]) -> Result<(), Trap> {
        let separator = char::from(self.separator);
        for (column, Cell { text, is_quoted, .. }) in cells.iter().enumerate() {
            if column > 0 {
                append(self.budget, &mut self.text, separator.encode_utf8(&mut [0; 4]))?;
            }
            match *is_quoted || text.contains(separator) {
                true => append(self.budget, &mut self.text, &format!("\"{}\"", text.replace('"', "\"\"")))?,
                false => append(self.budget, &mut self.text, text)?,
            }
        }
        append(self.budget, &mut self.text, if cells.is_empty() { "" } else { "\n" })
    }

    /// Whether a reader finds the first row and the separator, without being told of a usual one.
    pub fn is_evident(&self, row_type: Type) -> Result<bool, Trap> {
        let separator = Some(self.separator).filter(|separator| !SEPARATORS.contains(separator));
        match header::find(&self.text, None, row_type, Options { separator, ..Options::default() }) {
            Ok(found) => Ok(found.is_none_or(|table| {
                let is_split_alike = table.separator == self.separator
                    || self.width == 1 && table.separator == b','
                    || !self.text.contains([self.separator, table.separator].map(char::from));
                table.text.len() == self.text.len() && is_split_alike && table.quotes != Quotes::Literal
            })),
            Err(Failure::Thrown(_)) => Ok(false),
            Err(Failure::Trap(trap)) => Err(trap),
        }
    }
}

fn texts(cells: &[Cell]) -> impl Iterator<Item = &str> {
    cells.iter().map(|cell| cell.text.trim())
}

pub fn text_of(value: ValueRef, reader: Reader) -> Result<String, Trap> {
    let mut text = String::new();
    match value.view() {
        View::None => {}
        View::Int(_) | View::Bool(_) | View::Real32(_) | View::Real64(_) => value.print(&mut text)?,
        View::Str(_) | View::Char(_) | View::Member(_) => {
            value.print(&mut text)?;
            text = inert(text, reader);
        }
        View::Record(record) if let Some(calendar) = Calendar::of(record.ty()) => {
            text = calendar.format(record)?
        }
        _ => return Err(Trap::fault(format!("a cell cannot hold this `{}`", value.ty().name()))),
    }
    Ok(text)
}

/// With a `'` before it if a spreadsheet would run it as a formula.
pub fn inert(text: String, reader: Reader) -> String {
    let is_formula = || text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
    if reader == Reader::Spreadsheet && is_formula() { format!("'{text}") } else { text }
}
