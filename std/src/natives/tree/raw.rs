//! A tree to and from the text of a `json.Raw`.

use std::collections::HashMap;
use std::fmt;

use dargon_vm::{Budget, Trap};
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use super::plain::{self, Takes};
use super::{Kind, Node, quoted};
use crate::natives::decode::with_room;
use crate::natives::{Failure, append};

pub fn write(node: &Node, out: &mut String, budget: Budget) -> Result<(), Failure> {
    let resolved = match &node.kind {
        Kind::Plain(text) if plain::is_null(text) => Some(Kind::Null),
        Kind::Plain(text) => plain::resolve(text, Takes::ALL).ok(),
        _ => None,
    };
    let last = match resolved.as_ref().unwrap_or(&node.kind) {
        Kind::Null => "null".into(),
        Kind::Bool(truth) => truth.to_string(),
        Kind::Number(digits) => number(digits)?,
        Kind::Text(text) | Kind::Date(text) | Kind::Plain(text) => quoted(text),
        Kind::Array(elements) => {
            append(budget, out, "[")?;
            for (index, element) in elements.iter().enumerate() {
                append(budget, out, if index > 0 { "," } else { "" })?;
                with_room(|| write(element, out, budget))?;
            }
            "]".into()
        }
        Kind::Table(entries) => {
            append(budget, out, "{")?;
            for (index, (key, value)) in entries.iter().enumerate() {
                append(budget, out, &format!("{}{}:", if index > 0 { "," } else { "" }, quoted(key.text())))?;
                with_room(|| write(value, out, budget))?;
            }
            "}".into()
        }
    };
    Ok(append(budget, out, &last)?)
}

/// With all its digits. JSON wants one on each side of a point, and no `+` or `0` before them.
fn number(number: &str) -> Result<String, Failure> {
    if number.contains(['n', 'N']) {
        return Err(Failure::new(
            "",
            format!("a `json.Raw` cannot hold {number}, as JSON has no such number"),
        ));
    }
    let sign = if number.starts_with('-') { "-" } else { "" };
    let rest = number.trim_start_matches(['+', '-', '0']);
    let (digits, exponent) = rest.split_at(rest.find(['e', 'E']).unwrap_or(rest.len()));
    let zero_if = |is_wanted| if is_wanted { "0" } else { "" };
    Ok([
        sign,
        zero_if(digits.is_empty() || digits.starts_with('.')),
        digits,
        zero_if(digits.ends_with('.')),
        exponent,
    ]
    .concat())
}

/// `json` is one sound value. `None` if it has more than `room` levels.
pub fn parse(json: &str, room: usize, budget: Budget) -> Result<Option<Kind<'static>>, Trap> {
    let json = json.trim();
    budget.work_on_text(json.len())?;
    let unsound = |error: serde_json::Error| Trap::fault(format!("cannot encode this `Raw`: {error}"));
    let part = |raw: &RawValue| {
        Ok::<_, Trap>(with_room(|| parse(raw.get(), room - 1, budget))?.map(|kind| Node::new(0, kind)))
    };
    Ok(match json.as_bytes() {
        [b'[' | b'{', ..] if room == 0 => None,
        [b'[', ..] => {
            let elements: Vec<&RawValue> = serde_json::from_str(json).map_err(unsound)?;
            elements.into_iter().map(part).collect::<Result<Option<_>, _>>()?.map(Kind::Array)
        }
        [b'{', ..] => {
            let entries =
                serde_json::Deserializer::from_str(json).deserialize_map(InOrder).map_err(unsound)?;
            let entry = |(key, raw): (String, _)| {
                Ok(part(raw)?.map(|value| (Node::new(0, Kind::Text(key.into())), value)))
            };
            entries.into_iter().map(entry).collect::<Result<Option<_>, Trap>>()?.map(Kind::Table)
        }
        [b'"', ..] => Some(Kind::Text(serde_json::from_str::<String>(json).map_err(unsound)?.into())),
        b"null" => Some(Kind::Null),
        b"true" | b"false" => Some(Kind::Bool(json == "true")),
        _ => Some(Kind::Number(json.to_owned().into())),
    })
}

/// Reads an object's entries. Of two equal keys the later one counts, as in `json.parse`.
struct InOrder;

impl<'de> Visitor<'de> for InOrder {
    type Value = Vec<(String, &'de RawValue)>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Self::Value, A::Error> {
        let (mut entries, mut positions) = (Vec::new(), HashMap::new());
        while let Some((key, value)) = access.next_entry::<String, _>()? {
            match *positions.entry(key.clone()).or_insert(entries.len()) {
                earlier if earlier < entries.len() => entries[earlier] = (key, value),
                _ => entries.push((key, value)),
            }
        }
        Ok(entries)
    }
}
