//! Which parts of a text to colour, and as what.
//!
//! This goes by the tokens alone, so it serves for a fragment, a signature or a half-typed line.

use crate::syntax::{Role, Token, TokenKind, leading_word, starts_word, tokens};
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Comment,
    Keyword,
    /// `true`, `false`, `none`
    Constant,
    Number,
    /// The text of a string or character, with its quotes.
    String,
    /// An escape in a string, or the braces and format of an interpolation.
    Escape,
    /// A built-in type, or a name that starts with a capital.
    Type,
    /// A name that is called, or declared by `fun`.
    Function,
    /// Any other name.
    Name,
}

/// The classified ranges of bytes, in order and never overlapping. Blanks and punctuation lie between them.
pub fn highlight(text: &str) -> Vec<(Range<usize>, Class)> {
    let mut previous = Previous::Boundary;
    let classify = |Token { kind, range }| {
        let (written, after) = (&text[Range::clone(&range)], &text[range.end..]);
        let class = match kind {
            TokenKind::Word => Some(word_class(written, previous, after)),
            TokenKind::Number => Some(Class::Number),
            TokenKind::Text => Some(Class::String),
            TokenKind::Escape | TokenKind::Interpolation => Some(Class::Escape),
            TokenKind::Comment => return Some((range, Class::Comment)),
            TokenKind::Symbol | TokenKind::Unreadable => None,
        };
        previous = match (class, written) {
            (None, ";" | "{" | "}") | (Some(Class::Keyword), "export" | "private") => Previous::Boundary,
            (None, "!") if previous == Previous::FunctionIntroducer => previous,
            (None, ">") if text[..range.start].ends_with('-') => Previous::FunctionIntroducer,
            (Some(Class::Keyword), "fun") => Previous::FunctionIntroducer,
            (None, ".") => Previous::Dot,
            (None, ")" | "]" | "!") => Previous::Operand,
            (None | Some(Class::Keyword | Class::Escape), _) => Previous::Other,
            _ => Previous::Operand,
        };
        Some((range, class?))
    };
    tokens(text).into_iter().filter_map(classify).collect()
}

/// The names of the types that need no declaration.
pub const BUILT_IN_TYPES: [&str; 17] = [
    "bool", "char", "error", "int", "int8", "int16", "int32", "int64", "real", "real32", "real64", "str",
    "uint", "uint8", "uint16", "uint32", "uint64",
];

/// What the last token says about the next word.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Previous {
    /// A statement can start here.
    Boundary,
    Operand,
    Dot,
    /// `fun` or `->`
    FunctionIntroducer,
    Other,
}

fn word_class(word: &str, previous: Previous, after: &str) -> Class {
    match Role::of(word) {
        _ if previous == Previous::Dot => name_class(word, after),
        _ if previous == Previous::FunctionIntroducer && !after.starts_with('.') => Class::Function,
        Some(Role::Constant) => Class::Constant,
        Some(role) if role.is_reserved() || is_keyword_here(role, word, previous, after.trim_start()) => {
            Class::Keyword
        }
        _ if BUILT_IN_TYPES.contains(&word) => Class::Type,
        _ => name_class(word, after),
    }
}

/// For the keywords that can also be names.
fn is_keyword_here(role: Role, word: &str, previous: Previous, after: &str) -> bool {
    match (role, word) {
        (Role::Connective, _) => {
            previous == Previous::Operand && !after.starts_with(['=', ';', ',', ':', ')', '}'])
        }
        (_, "enum") => previous == Previous::Boundary && after.starts_with(starts_word),
        (_, "test" | "extern") => previous == Previous::Boundary && after.starts_with(['"', '`']),
        (Role::Predeclared, _) => after[leading_word(after).len()..].starts_with(';'),
        _ => false,
    }
}

fn name_class(word: &str, after: &str) -> Class {
    if after.starts_with('(') && !after.starts_with("(#") {
        Class::Function
    } else if word.starts_with(char::is_uppercase) {
        Class::Type
    } else {
        Class::Name
    }
}
