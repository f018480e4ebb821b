//! The types that the compiler has inferred, each at the place where it could be written.

use std::ops::Range;

use super::Analysis;
use super::cursor::Code;
use crate::check::{Question, Typed, Wanted};
use crate::source::FileId;
use crate::syntax::{Role, trailing_word};

pub struct TypeHint {
    pub offset: usize,
    /// As it would be inserted there, with its blanks.
    pub text: String,
}

impl Analysis {
    /// For the variables, parameters and functions that this part of a file declares without a type.
    pub fn type_hints(&self, file: FileId, part: Range<usize>) -> Vec<TypeHint> {
        let source = self.source(file);
        let (part, code) = (source.span(part), Code::new(source.text()));
        let hint = |Typed { name, text, is_function }| {
            let name = name.range();
            if is_function {
                let offset = place_for_output(&code, name.end)?;
                let gap = if code.text()[..offset].ends_with('(') { "" } else { " " };
                return Some(TypeHint { offset, text: format!("{gap}: {text}") });
            }
            (lacks_type(&code, name.start) && !is_named_by_value(&code.text()[name.end..], &text))
                .then(|| TypeHint { offset: name.start, text: text + " " })
        };
        let types = self
            .ask(&Question { word: part, chain: part, wanted: Wanted::Types, prefers_field: false })
            .types;
        types.into_iter().filter_map(hint).collect()
    }
}

/// Whether no type stands before a declared name, nor before a bracket that it shares with other names.
fn lacks_type(code: &Code, mut start: usize) -> bool {
    loop {
        let before = code.text()[..start].trim_end();
        if !before.ends_with(['(', '{', ',']) {
            let word =
                trailing_word(before.strip_suffix('!').filter(|it| it.ends_with("fun")).unwrap_or(before));
            return matches!(word, "fun" | "loop" | "try" | "is") || Role::of(word) == Some(Role::Modifier);
        }
        let Some(opening) = code.opening(start) else { return false };
        start = opening;
    }
}

/// `= Point {…}` leaves no doubt.
fn is_named_by_value(after_name: &str, ty: &str) -> bool {
    let value = after_name.trim_start().strip_prefix('=').unwrap_or_default().trim_start();
    let rest = value.trim_start_matches(|it: char| it.is_alphanumeric() || matches!(it, '_' | '.'));
    rest.trim_start().starts_with('{') && trailing_word(&value[..value.len() - rest.len()]) == ty
}

/// The `)` of a function that is written `name(parameters) = value`, with no output type.
fn place_for_output(code: &Code, name_end: usize) -> Option<usize> {
    let text = code.text();
    let mut rest = text[name_end..].trim_start();
    if rest.starts_with('<') {
        rest = rest.split_once('>')?.1.trim_start();
    }
    let opening = rest.starts_with('(').then(|| text.len() - rest.len())?;
    let mut closing = opening + 1;
    for (at, character) in code.content(opening) {
        if character == ':' {
            return None;
        }
        closing = at + character.len_utf8();
    }
    text[closing..].strip_prefix(')')?.trim_start().starts_with('=').then_some(closing)
}
