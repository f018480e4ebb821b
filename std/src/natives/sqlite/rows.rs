//! From a row to a value: which column goes where.

use std::panic::{AssertUnwindSafe, catch_unwind};

use dargon_vm::{Budget, Field, Trap, Type, TypeKind, Value};
use dgm_format::{IntType, Length};
use rusqlite::types::ValueRef as Cell;
use rusqlite::{Row, Statement};

use super::{cells, errors};
use crate::natives::calendar::Calendar;
use crate::natives::names::Claims;
use crate::natives::{Failure, absent_field, inner, misdeclared};

pub fn names(statement: &Statement) -> Vec<String> {
    statement.column_names().map(String::from).collect()
}

/// SQLite may need memory to hand a value over. Without it, rusqlite panics for text, and gives an empty blob.
#[inline]
pub fn cell<'r>(row: &'r Row, column: usize, budget: Budget) -> Result<Cell<'r>, Trap> {
    let get = || catch_unwind(AssertUnwindSafe(|| row.get_ref(column).ok())).ok().flatten();
    let is_whole = |cell: &Cell| !matches!(cell, Cell::Blob([])) || matches!(get(), Some(Cell::Blob(_)));
    get().filter(is_whole).ok_or_else(|| errors::out_of_memory(budget))
}

/// How the rows of one statement become values of one type.
pub struct Layout {
    names: Vec<String>,
    shape: Shape,
}

enum Shape {
    One,
    /// The column of each field of a record or a tuple; `None` for one that takes its default.
    Fields(Vec<Option<usize>>),
    Array,
    Map,
}

impl Layout {
    pub fn new(ty: Type, names: Vec<String>) -> Result<Self, Failure> {
        let columns = |wanted: usize, shape| match names.len() {
            count if count == wanted => Ok(shape),
            count => {
                let noun = if wanted == 1 { "column" } else { "columns" };
                Err(errors::mismatch(format!("`{}` takes {wanted} {noun}, not {count}", ty.name())))
            }
        };
        let shape = match ty.kind() {
            TypeKind::Record if Calendar::of(ty).is_none() => Shape::Fields(match_fields(ty, &names)?),
            TypeKind::Tuple => {
                columns(ty.fields().len(), Shape::Fields((0..names.len()).map(Some).collect()))?
            }
            TypeKind::Array(element, Length::Any | Length::Resizable)
                if !matches!(element.kind(), TypeKind::Int(IntType::U8)) =>
            {
                Shape::Array
            }
            TypeKind::Map(key, _) if matches!(key.kind(), TypeKind::Str) => {
                if let Some((_, name)) =
                    names.iter().enumerate().find(|(at, name)| names[..*at].contains(name))
                {
                    return Err(errors::mismatch(format!(
                        "two columns are called `{name}`; rename one with `as`"
                    )));
                }
                Shape::Map
            }
            _ => columns(1, Shape::One)?,
        };
        Ok(Self { names, shape })
    }

    #[inline]
    pub fn read<'vm, 'r>(
        &self,
        ty: Type<'vm>,
        cell: impl Fn(usize) -> Result<Cell<'r>, Trap>,
    ) -> Result<Value<'vm>, Failure> {
        let convert = |ty, column: usize| {
            let cell = cell(column)?;
            cells::convert(ty, cell)?.ok_or_else(|| {
                errors::mismatch(format!("column `{}`: {}", self.names[column], cells::explain(ty, cell)))
            })
        };
        match (&self.shape, ty.kind()) {
            (Shape::Fields(columns), _) => {
                let mut failure = None;
                let fields = ty.fields().zip(columns).map(|(field, column)| match *column {
                    Some(column) => convert(field.ty(), column),
                    None => Ok(absent_field(field)?.ok_or_else(misdeclared)?),
                });
                let record = ty.record(fields.map_while(|field| field.map_err(|it| failure = Some(it)).ok()));
                failure.map_or_else(|| Ok(record?), Err)
            }
            (Shape::Array, _) => {
                let mut array = ty.array(self.names.len())?;
                for column in 0..self.names.len() {
                    array.push(convert(inner(ty), column)?)?;
                }
                Ok(array)
            }
            (Shape::Map, TypeKind::Map(_, value)) => {
                let mut map = ty.map_with_room(self.names.len())?;
                for (column, name) in self.names.iter().enumerate() {
                    map.insert(name.as_str(), convert(value, column)?)?;
                }
                Ok(map)
            }
            _ => convert(ty, 0),
        }
    }
}

fn match_fields(record: Type, names: &[String]) -> Result<Vec<Option<usize>>, Failure> {
    let mut claims = Claims::of(record, names.iter().map(String::as_str));
    let sources =
        (0..record.fields().len()).map(|index| claims.take(index).map(|claim| claim.source).transpose());
    let columns: Vec<_> = sources
        .collect::<Result<_, _>>()
        .map_err(|doubt| errors::mismatch(format!("{doubt}; rename a column with `as`")))?;
    let has_spare_column = columns.iter().flatten().count() < names.len();
    for (field, _) in record.fields().zip(&columns).filter(|(_, column)| column.is_none()) {
        if !may_be_absent(field, has_spare_column)? {
            let (name, names) = (field.name(), names.join("`, `"));
            return Err(errors::mismatch(format!(
                "there is no column for the field `{name}` among `{names}`"
            )));
        }
    }
    Ok(columns)
}

/// A maybe with no column, beside a column with no field, is likely a misspelling that would give `none` in every row.
fn may_be_absent(field: Field, has_spare_column: bool) -> Result<bool, Trap> {
    match has_spare_column && !field.is_private() {
        true => Ok(field.written_default()?.is_some()),
        false => Ok(absent_field(field)?.is_some()),
    }
}
