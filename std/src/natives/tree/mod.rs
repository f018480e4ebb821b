//! A document as a tree. TOML and YAML are parsed to one before they are decoded, since a later line can add to
//! an earlier table or repeat it, and are written from one.

// Each of the two formats has parts here that the other does not use.
#![cfg_attr(not(all(feature = "toml", feature = "yaml")), allow(dead_code))]

mod build;
pub mod plain;
mod raw;
mod read;

use std::borrow::Cow;
use std::rc::Rc;

use dargon_vm::{Type, Value};

pub use self::build::{build, into_fault};
use super::Failure;
use super::decode::{Decoder, Piece, Problem, place};

/// What differs between the formats.
pub struct Format {
    /// The module's, which starts the kinds of its errors.
    pub module: &'static str,
    pub name: &'static str,
    pub array_noun: &'static str,
    pub table_noun: &'static str,
    /// Of arrays and tables within each other.
    pub max_depth: usize,
    /// Whether a key can be a number, a truth value or null.
    pub has_typed_keys: bool,
    pub has_null: bool,
}

/// A copy shares its parts, as a YAML alias does.
#[derive(Clone)]
pub struct Node<'t> {
    /// Where it starts in the text.
    pub offset: usize,
    /// About the bytes that it would take if nothing were shared.
    pub size: usize,
    /// Of the arrays and tables in it, itself included.
    pub depth: usize,
    pub kind: Kind<'t>,
}

#[derive(Clone)]
pub enum Kind<'t> {
    Null,
    Bool(bool),
    /// In Rust's notation.
    Number(Cow<'t, str>),
    Text(Cow<'t, str>),
    /// A date, a time or both.
    Date(Cow<'t, str>),
    /// A YAML scalar with no quotes, which is whatever the wanted type makes of it.
    Plain(Cow<'t, str>),
    Array(Rc<[Node<'t>]>),
    /// No two keys have the same text.
    Table(Rc<[Entry<'t>]>),
}

/// A scalar key, and its value.
pub type Entry<'t> = (Node<'t>, Node<'t>);

impl<'t> Node<'t> {
    /// What a value counts for besides its text.
    pub const OVERHEAD: usize = 8;

    pub fn new(offset: usize, kind: Kind<'t>) -> Self {
        let mut node = Self { offset, size: 0, depth: 0, kind };
        let around = |(size, depth): (usize, usize), part: &Node| {
            (size.saturating_add(part.size), depth.max(part.depth + 1))
        };
        (node.size, node.depth) = match &node.kind {
            Kind::Array(elements) => elements.iter().fold((Self::OVERHEAD, 1), around),
            Kind::Table(entries) => {
                entries.iter().flat_map(|(key, value)| [key, value]).fold((Self::OVERHEAD, 1), around)
            }
            _ => (Self::OVERHEAD + node.text().len(), 0),
        };
        node
    }

    /// Of a scalar.
    pub fn text(&self) -> &str {
        match &self.kind {
            Kind::Null => "null",
            Kind::Bool(true) => "true",
            Kind::Bool(false) => "false",
            Kind::Number(text) | Kind::Text(text) | Kind::Date(text) | Kind::Plain(text) => text,
            Kind::Array(_) | Kind::Table(_) => "",
        }
    }
}

/// The text of a document, for the places in messages.
#[derive(Clone, Copy)]
pub struct Document<'t> {
    pub format: &'static Format,
    pub text: &'t str,
}

impl<'t> Document<'t> {
    pub fn new(format: &'static Format, text: &'t str) -> Self {
        Self { format, text: text.trim_start_matches('\u{FEFF}') }
    }

    pub fn decode<'vm>(self, node: &Node, ty: Type<'vm>, is_strict: bool) -> Result<Value<'vm>, Failure> {
        let decoder = Decoder::new(self.text, is_strict);
        read::Subtree { format: self.format, node }.read(decoder.want(ty)).map_err(|_| {
            match decoder.take_problem() {
                Problem { trap: Some(trap), .. } => trap.into(),
                Problem { path, offset, cause, .. } => {
                    self.mismatch(offset.unwrap_or(node.offset), &(place(&path) + &cause.unwrap_or_default()))
                }
            }
        })
    }

    /// For text that is sound, but not what was asked for.
    pub fn mismatch(self, offset: usize, cause: &str) -> Failure {
        Failure::new(
            &format!("{}.mismatch", self.format.module),
            format!("{}: {cause}", self.position(offset)),
        )
    }

    pub fn syntax(self, offset: usize, cause: &str) -> Failure {
        let Format { module, name, .. } = self.format;
        let (before, rest) = self.text.split_at(self.text.floor_char_boundary(offset));
        let hint = match rest.chars().next() {
            Some('“' | '”' | '‘' | '’') => " (this is not a straight quote)",
            Some('\u{A0}') => " (this is a no-break space)",
            _ if before.lines().rev().take(2).any(|line| line.contains(":\u{A0}")) => {
                " (a `:` before this has a no-break space after it)"
            }
            _ => "",
        };
        Failure::new(
            &format!("{module}.syntax"),
            format!("not {name} at {}: {cause}{hint}", self.position(offset)),
        )
    }

    /// For text that is past a limit.
    pub fn too_large(self, offset: usize, cause: &str) -> Failure {
        Failure::new(
            &format!("{}.tooLarge", self.format.module),
            format!("{}: {cause}", self.position(offset)),
        )
    }

    pub fn too_deep(self, offset: usize) -> Failure {
        self.too_large(offset, &format!("this is nested more than {} levels deep", self.format.max_depth))
    }

    pub fn position(self, offset: usize) -> String {
        let before = &self.text[..self.text.floor_char_boundary(offset)];
        let line = 1 + before.matches(['\n', '\r']).count() - before.matches("\r\n").count();
        let column = 1 + before.chars().rev().take_while(|last| !matches!(last, '\n' | '\r')).count();
        format!("line {line}, column {column}")
    }
}

/// In double quotes, with the escapes that JSON, TOML and both versions of YAML share.
pub fn quoted(text: &str) -> String {
    let mut out = String::from('"');
    for character in text.chars() {
        match character {
            '"' | '\\' => out.extend(['\\', character]),
            '\n' => out += "\\n",
            '\r' => out += "\\r",
            '\t' => out += "\\t",
            _ if needs_escape(character) => out += &format!("\\u{:04X}", u32::from(character)),
            _ => out.push(character),
        }
    }
    out + "\""
}

/// Whether a reader would refuse it as it is, drop it, or take it for a line end.
pub fn needs_escape(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{2028}' | '\u{2029}' | '\u{FEFF}' | '\u{FFFE}' | '\u{FFFF}')
}
