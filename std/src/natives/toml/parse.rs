//! From TOML to a tree.

use std::borrow::Cow;

use dargon_vm::Budget;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::natives::tree::{Document, Kind, Node};
use crate::natives::{Failure, excerpt};

/// The parser cannot be interrupted, so this bounds its time.
const MAX_BYTES: usize = 64 << 20;
/// About what the parser and the tree hold for each token.
const TOKEN_BYTES: usize = 160;

pub fn parse<'t>(document: Document<'t>, budget: Budget) -> Result<Node<'t>, Failure> {
    let text = document.text;
    if text.len() > MAX_BYTES {
        return Err(Failure::new("toml.tooLarge", "the text is longer than 64 MiB"));
    }
    budget.work_on_text(text.len())?;
    budget.check_room(
        text.len() + TOKEN_BYTES * text.bytes().filter(|byte| b"\n,.=[]{}".contains(byte)).count(),
    )?;
    // The crate limits dotted keys and brackets each by itself, so its tree can be thousands of levels deep.
    stacker::maybe_grow(8 << 20, 16 << 20, || {
        let root = DeTable::parse(text).map_err(|error| explain(document, &error))?;
        node(document, Spanned::new(0..0, DeValue::Table(root.into_inner())), document.format.max_depth)
    })
}

/// It may have `room` levels.
fn node<'t>(document: Document<'t>, value: Spanned<DeValue<'t>>, room: usize) -> Result<Node<'t>, Failure> {
    let span = value.span();
    let kind = match value.into_inner() {
        DeValue::Array(_) | DeValue::Table(_) if room == 0 => return Err(document.too_deep(span.start)),
        DeValue::Boolean(truth) => Kind::Bool(truth),
        DeValue::String(text) => Kind::Text(text),
        DeValue::Datetime(_) => Kind::Date(document.text[span.clone()].into()),
        DeValue::Float(real) => Kind::Number(real.as_str().to_owned().into()),
        DeValue::Integer(int) if int.radix() == 10 => Kind::Number(int.as_str().to_owned().into()),
        DeValue::Integer(int) => match u128::from_str_radix(int.as_str(), int.radix()) {
            Ok(int) => Kind::Number(int.to_string().into()),
            Err(_) => return Err(document.syntax(span.start, "this is not an integer of up to 128 bits")),
        },
        DeValue::Array(elements) => Kind::Array(
            elements
                .into_iter()
                .map(|element| node(document, element, room - 1))
                .collect::<Result<_, _>>()?,
        ),
        DeValue::Table(table) => {
            let mut entries = Vec::from_iter(table);
            entries.sort_by_key(|(key, _)| key.span().start);
            let entry = |(key, value): (Spanned<Cow<'t, str>>, _)| {
                Ok((
                    Node::new(key.span().start, Kind::Text(key.into_inner())),
                    node(document, value, room - 1)?,
                ))
            };
            Kind::Table(entries.into_iter().map(entry).collect::<Result<_, Failure>>()?)
        }
    };
    Ok(Node::new(span.start, kind))
}

fn explain(document: Document, error: &toml::de::Error) -> Failure {
    let (span, cause) = (error.span().unwrap_or(0..0), error.message());
    match document.text.get(span.clone()) {
        _ if cause.contains("recurs") => document.too_deep(span.start),
        Some(key) if cause == "duplicate key" => document.syntax(
            span.start,
            &format!("the key {} is given twice", excerpt(key.trim_matches(['"', '\'']))),
        ),
        _ => document.syntax(span.start, cause.trim_end_matches(", expected nothing")),
    }
}
