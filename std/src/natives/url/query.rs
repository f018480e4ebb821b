//! Queries, and the bodies of forms: `application/x-www-form-urlencoded`.

use dargon_vm::{Thrown, Trap, ValueRef, View};

use super::{COMPONENT, escape, unescape};
use crate::natives::append;
use crate::natives::calendar::Calendar;

/// Of a map, a record or an array of pairs. A space is `%20`, which every server reads as one.
pub fn encode(params: ValueRef) -> Result<String, Trap> {
    let mut query = String::new();
    let refusal = || {
        Trap::fault(format!(
            "a query is a map, a record or an array of pairs, not a `{}`",
            params.ty().name()
        ))
    };
    match params.view() {
        View::None => {}
        View::Map(map) => {
            map.entries().try_for_each(|(key, value)| add_values(&mut query, &text_of(key)?, value))?
        }
        View::Record(record) if !params.is_failure() && record.collection().is_none() => {
            for (field, value) in record.fields().filter(|(field, _)| !field.is_private()) {
                add_values(&mut query, field.name(), value)?;
            }
        }
        View::Array(pairs) => {
            for pair in pairs.elements() {
                let (key, value) = pair.get().map_err(|_| refusal())?;
                add_values(&mut query, &text_of(key)?, value)?;
            }
        }
        _ => return Err(refusal()),
    }
    Ok(query)
}

fn add_values(query: &mut String, key: &str, values: ValueRef) -> Result<(), Trap> {
    let budget = values.ty().budget();
    let mut add = |value: ValueRef| {
        budget.work(1)?;
        if let View::None = value.view() {
            return Ok(());
        }
        let mark = if query.is_empty() { "" } else { "&" };
        append(budget, query, mark)?;
        escape(budget, query, key, COMPONENT)?;
        append(budget, query, "=")?;
        escape(budget, query, &text_of(value)?, COMPONENT)
    };
    match values.view() {
        View::Array(array) => array.elements().try_for_each(add),
        View::Record(record) if let Some(mut members) = record.collection() => members.try_for_each(add),
        _ => add(values),
    }
}

fn text_of(value: ValueRef) -> Result<String, Trap> {
    match value.view() {
        View::Str(text) | View::Member(text) => Ok(text.into()),
        View::Char(character) => Ok(character.into()),
        View::Bool(_) | View::Int(_) | View::Real32(_) | View::Real64(_) => {
            let mut text = String::new();
            value.print(&mut text).map(|()| text)
        }
        View::Record(record) if let Some(calendar) = Calendar::of(record.ty()) => calendar.format(record),
        _ => Err(Trap::fault(format!("a query cannot hold a `{}`", value.ty().name()))),
    }
}

/// The keys and values, in order. Unlike the `url` crate's, it puts no U+FFFD for what is not UTF-8.
pub fn pairs(query: &str) -> impl Iterator<Item = Result<(String, String), Thrown>> {
    let text = |part: &str| unescape(&part.replace('+', " ")).map(String::from);
    query.strip_prefix('?').unwrap_or(query).split('&').filter(|pair| !pair.is_empty()).map(move |pair| {
        let (key, value) = pair.split_once('=').unwrap_or((pair, ""));
        Ok((text(key)?, text(value)?))
    })
}

/// The address, with more at the end of its query.
pub fn add(address: &str, more: &str) -> String {
    let (start, fragment) = address.split_at(address.find('#').unwrap_or(address.len()));
    let mark = match start.split_once('?') {
        _ if more.is_empty() => "",
        None => "?",
        Some((_, query)) if query.is_empty() || query.ends_with('&') => "",
        Some(_) => "&",
    };
    [start, mark, more, fragment].concat()
}
