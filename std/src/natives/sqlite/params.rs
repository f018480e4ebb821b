//! From a program's values to a statement's parameters.

use dargon_vm::{Type, TypeKind, ValueRef, View};
use dgm_format::Length;
use rusqlite::Statement;
use rusqlite::types::ValueRef as Cell;

use super::errors;
use crate::natives::calendar::Calendar;
use crate::natives::names::Match;
use crate::natives::{Failure, inner};

enum Params<'v> {
    Absent,
    One(ValueRef<'v>),
    Tuple(ValueRef<'v>),
    Array(ValueRef<'v>),
    /// A record or a map.
    Named(ValueRef<'v>),
}

impl<'v> Params<'v> {
    #[inline]
    fn of(params: ValueRef<'v>) -> Self {
        match params.view() {
            View::None if is_left_out(params.ty()) => Self::Absent,
            View::Tuple(tuple) => Self::Tuple(tuple),
            View::Array(array) if array.bytes().is_none() => Self::Array(array),
            View::Map(map) => Self::Named(map),
            View::Record(record) if Calendar::of(record.ty()).is_none() => Self::Named(record),
            _ => Self::One(params),
        }
    }
}

/// The checker gives such an argument the type `bool[0]?`, which tells it from a NULL.
fn is_left_out(ty: Type) -> bool {
    matches!(inner(ty).kind(), TypeKind::Array(_, Length::Fixed(0)))
}

fn refusal(message: String) -> Failure {
    Failure::new("sqlite.parameters", message)
}

pub fn bind(statement: &mut Statement, params: ValueRef) -> Result<(), Failure> {
    match Params::of(params) {
        Params::Absent => bind_in_order(statement, 0, std::iter::empty()),
        Params::One(value) => bind_in_order(statement, 1, std::iter::once(value)),
        Params::Tuple(tuple) => {
            bind_in_order(statement, tuple.ty().fields().len(), tuple.fields().map(|(_, part)| part))
        }
        Params::Array(array) => bind_in_order(statement, array.elements().len(), array.elements()),
        Params::Named(named) if statement.parameter_count() == 0 && named.fields().next().is_some() => {
            Err(refusal(format!("the statement has no parameters, but a `{}` is given", named.ty().name())))
        }
        Params::Named(named) => bind_by_name(statement, named),
    }
}

pub fn check_for_script(params: ValueRef) -> Result<(), Failure> {
    match Params::of(params) {
        Params::Absent | Params::Named(_) => Ok(()),
        _ => Err(refusal("only one statement can take parameters in order; name them, as in `:id`".into())),
    }
}

/// One statement of several need not use any.
pub fn bind_in_script(statement: &mut Statement, params: ValueRef) -> Result<(), Failure> {
    if statement.parameter_count() == 0 { Ok(()) } else { bind(statement, params) }
}

/// With its sign, as in `:id`; `None` for `?` and `?1`.
fn name_of<'s>(statement: &'s Statement, index: usize) -> Option<&'s str> {
    statement.parameter_name(index).filter(|name| !name.starts_with('?'))
}

#[inline]
fn bind_in_order<'v>(
    statement: &mut Statement,
    given: usize,
    values: impl Iterator<Item = ValueRef<'v>>,
) -> Result<(), Failure> {
    let wanted = statement.parameter_count();
    if given != wanted {
        let noun = if wanted == 1 { "parameter" } else { "parameters" };
        return Err(refusal(format!("the statement takes {wanted} {noun}, not {given}")));
    }
    // SQLite numbers names as they first appear, so `$2` may well be the first.
    if let Some(name) = (1..=wanted).filter(|_| wanted > 1).find_map(|index| name_of(statement, index)) {
        return Err(refusal(format!(
            "`{name}` needs a record or a map; for values in order write `?` or `?1`"
        )));
    }
    values.zip(1..).try_for_each(|(value, index)| bind_value(statement, index, value))
}

fn bind_by_name(statement: &mut Statement, named: ValueRef) -> Result<(), Failure> {
    for index in 1..=statement.parameter_count() {
        let ty = || named.ty().name();
        let Some(name) = name_of(statement, index) else {
            return Err(refusal(format!("a `{}` gives named parameters such as `:id`, not `?`", ty())));
        };
        let value = match named.view() {
            View::Map(map) => {
                map.entries().find(|(key, _)| key.get().ok() == Some(&name[1..])).map(|it| it.1)
            }
            _ => Match::find(named.ty(), &name[1..])
                .filter(Match::is_unique)
                .and_then(|found| Some(named.fields().nth(found.index)?.1)),
        };
        let value = value.ok_or_else(|| refusal(format!("the `{}` has no value for `{name}`", ty())))?;
        bind_value(statement, index, value)?;
    }
    Ok(())
}

#[inline]
fn bind_value(statement: &mut Statement, index: usize, value: ValueRef) -> Result<(), Failure> {
    let refuse = |statement: &Statement, cause: String| {
        let name = name_of(statement, index).map_or(index.to_string(), |name| format!("`{name}`"));
        Err(errors::mismatch(format!("parameter {name}: {cause}")))
    };
    let text;
    let cell = match value.view() {
        View::None => Cell::Null,
        View::Bool(truth) => Cell::Integer(truth.into()),
        View::Int(int) => match int.try_into() {
            Ok(int) => Cell::Integer(int),
            Err(_) => return refuse(statement, format!("{int} is beyond SQLite's integers")),
        },
        View::Real32(_) | View::Real64(_) => match value.get::<f64>()? {
            real if real.is_nan() => return refuse(statement, "SQLite would store NaN as NULL".into()),
            real => Cell::Real(real),
        },
        View::Str(text) | View::Member(text) => Cell::Text(text.as_bytes()),
        View::Char(character) => {
            text = character.to_string();
            Cell::Text(text.as_bytes())
        }
        View::Array(array) if let Some(bytes) = array.bytes() => Cell::Blob(bytes),
        View::Record(record) if let Some(calendar) = Calendar::of(record.ty()) => {
            text = calendar.format(record)?;
            Cell::Text(text.as_bytes())
        }
        _ => return refuse(statement, format!("a column cannot hold `{}`", value.ty().name())),
    };
    statement.raw_bind_parameter(index, cell).map_err(|error| errors::of_running(value.ty().budget(), &error))
}
