//! From a tree to YAML that means the same in versions 1.1 and 1.2.

use std::borrow::Cow;

use dargon_vm::{Budget, Trap};

use crate::natives::append;
use crate::natives::decode::with_room;
use crate::natives::tree::{Kind, Node, needs_escape, plain, quoted};

/// Readers look no further than 1,024 characters for the `:` after a key, unless `?` comes before it.
const MAX_SIMPLE_KEY: usize = 1000;

pub fn write(root: &Node, text: &mut String, budget: Budget) -> Result<(), Trap> {
    Writer { budget, text }.node(root, 0)
}

struct Writer<'a> {
    budget: Budget<'a>,
    text: &'a mut String,
}

impl Writer<'_> {
    /// From where the text ends to the end of a line. Its later lines have this indent.
    fn node(&mut self, node: &Node, indent: usize) -> Result<(), Trap> {
        match &node.kind {
            Kind::Array(elements) if !elements.is_empty() => {
                for (index, element) in elements.iter().enumerate() {
                    self.indent(if index > 0 { indent } else { 0 })?;
                    self.put("- ")?;
                    with_room(|| self.node(element, indent + 2))?;
                }
                Ok(())
            }
            Kind::Table(entries) if !entries.is_empty() => {
                for (index, (key, value)) in entries.iter().enumerate() {
                    self.indent(if index > 0 { indent } else { 0 })?;
                    self.key(&scalar(key), indent)?;
                    if has_parts(value) {
                        self.put("\n")?;
                    }
                    self.indent(if has_parts(value) { indent + 2 } else { 1 })?;
                    with_room(|| self.node(value, indent + 2))?;
                }
                Ok(())
            }
            Kind::Text(text) if indent > 0 && suits_block(text) => self.block(text, indent),
            _ => self.put(&(scalar(node) + "\n")),
        }
    }

    fn key(&mut self, key: &str, indent: usize) -> Result<(), Trap> {
        if key.len() > MAX_SIMPLE_KEY {
            self.put(&format!("? {key}\n"))?;
            self.indent(indent)?;
        } else {
            self.put(key)?;
        }
        self.put(":")
    }

    fn block(&mut self, text: &str, indent: usize) -> Result<(), Trap> {
        self.put(if text.ends_with('\n') { "|\n" } else { "|-\n" })?;
        for line in text.lines() {
            self.indent(if line.is_empty() { 0 } else { indent })?;
            self.put(line)?;
            self.put("\n")?;
        }
        Ok(())
    }

    fn indent(&mut self, width: usize) -> Result<(), Trap> {
        self.put(&" ".repeat(width))
    }

    fn put(&mut self, text: &str) -> Result<(), Trap> {
        append(self.budget, self.text, text)
    }
}

fn has_parts(node: &Node) -> bool {
    node.depth > 0 && node.size > Node::OVERHEAD
}

fn scalar<'n>(node: &'n Node) -> Cow<'n, str> {
    match &node.kind {
        Kind::Array(_) => "[]".into(),
        Kind::Table(_) => "{}".into(),
        Kind::Number(digits) => number(digits),
        Kind::Text(text) if !can_be_plain(text) => quoted(text).into(),
        _ => node.text().into(),
    }
}

/// In YAML 1.1, a number with an exponent needs a point, and a sign in that exponent.
fn number(digits: &str) -> Cow<'_, str> {
    match (digits, digits.split_once(['e', 'E'])) {
        ("NaN", _) => ".nan".into(),
        ("inf" | "-inf", _) => digits.replace("inf", ".inf").into(),
        (_, Some((mantissa, exponent))) => {
            let point = if mantissa.contains('.') { "" } else { ".0" };
            let sign = if exponent.starts_with(['+', '-']) { "" } else { "+" };
            format!("{mantissa}{point}e{sign}{exponent}").into()
        }
        _ => digits.into(),
    }
}

/// Every number, date and indicator of either version starts with something else than these do.
fn can_be_plain(text: &str) -> bool {
    let starts_safely = text.starts_with(|first: char| first.is_alphabetic() || "/_$(".contains(first))
        || text.starts_with("./")
        || text.starts_with("../");
    starts_safely
        && !text.ends_with(|last: char| last.is_whitespace() || last == ':')
        && !text.contains(needs_escape)
        && !text.contains(": ")
        && !text.contains(" #")
        && !plain::is_null(text)
        && plain::truth(text, false).is_none()
}

/// Whether it has several lines, and `|` holds them with no indicator for their indent or for empty ones at the end.
fn suits_block(text: &str) -> bool {
    text.trim_end_matches('\n').contains('\n')
        && !text.starts_with(char::is_whitespace)
        && !text.ends_with("\n\n")
        && !text.contains(|character| !matches!(character, '\n' | '\t') && needs_escape(character))
        && text.lines().all(|line| !line.ends_with(char::is_whitespace))
}
