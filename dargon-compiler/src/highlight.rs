//! Which parts of a text to colour, and as what.
//!
//! This goes by the characters alone, so it serves for a fragment, a signature or a half-typed line.

use crate::syntax::is_reserved;
use std::ops::Range;
use unicode_ident::{is_xid_continue, is_xid_start};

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
    let mut lexer = Lexer { text, at: 0, spans: Vec::new(), open: Vec::new(), previous: Previous::Boundary };
    while let Some(next) = lexer.rest().chars().next() {
        lexer.token(next);
    }
    lexer.spans
}

/// The names of the types that need no declaration.
pub const BUILT_IN_TYPES: [&str; 17] = [
    "bool", "char", "error", "int", "int8", "int16", "int32", "int64", "real", "real32", "real64", "str",
    "uint", "uint8", "uint16", "uint32", "uint64",
];

struct Lexer<'t> {
    text: &'t str,
    at: usize,
    spans: Vec<(Range<usize>, Class)>,
    /// How many brackets are open in each interpolation that is open.
    open: Vec<usize>,
    previous: Previous,
}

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

impl<'t> Lexer<'t> {
    fn token(&mut self, next: char) {
        let rest = self.rest();
        match next {
            _ if next.is_whitespace() => self.at += next.len_utf8(),
            '#' => self.take(rest.find('\n').unwrap_or(rest.len()), Class::Comment),
            '(' if rest.starts_with("(#") => self.take(block_comment_length(rest), Class::Comment),
            '"' => self.string_text(1),
            '`' => self.operand(rest[1..].find('`').map_or(rest.len(), |inner| inner + 2), Class::String),
            '\'' => self.operand(character_length(rest), Class::String),
            '0'..='9' => self.operand(number_length(rest), Class::Number),
            '}' | ':' if self.open.last() == Some(&0) => {
                self.open.pop();
                let closing = rest.find(['}', '\n']).filter(|&end| rest[end..].starts_with('}'));
                self.take(closing.unwrap_or(0) + 1, Class::Escape);
                self.string_text(0);
            }
            _ if next == '_' || is_xid_start(next) => self.word(),
            _ => self.punctuation(next),
        }
    }

    fn punctuation(&mut self, symbol: char) {
        match (symbol, self.open.last_mut()) {
            ('(' | '[' | '{', Some(brackets)) => *brackets += 1,
            (')' | ']' | '}', Some(brackets)) => *brackets = brackets.saturating_sub(1),
            _ => {}
        }
        self.previous = match symbol {
            ';' | '{' | '}' => Previous::Boundary,
            '!' if self.previous == Previous::FunctionIntroducer => self.previous,
            '>' if self.text[..self.at].ends_with('-') => Previous::FunctionIntroducer,
            ')' | ']' | '!' => Previous::Operand,
            '.' => Previous::Dot,
            _ => Previous::Other,
        };
        self.at += symbol.len_utf8();
    }

    fn word(&mut self) {
        let (word, after) = self.rest().split_at(word_length(self.rest()));
        let class = match word {
            _ if self.previous == Previous::Dot => name_class(word, after),
            _ if self.previous == Previous::FunctionIntroducer && !after.starts_with('.') => Class::Function,
            "true" | "false" | "none" => Class::Constant,
            _ if is_reserved(word) || self.is_keyword_here(word, after.trim_start()) => Class::Keyword,
            _ if BUILT_IN_TYPES.contains(&word) => Class::Type,
            _ => name_class(word, after),
        };
        self.take(word.len(), class);
        self.previous = match (class, word) {
            (Class::Keyword, "fun") => Previous::FunctionIntroducer,
            (Class::Keyword, "export" | "private") => Previous::Boundary,
            (Class::Keyword, _) => Previous::Other,
            _ => Previous::Operand,
        };
    }

    /// These words can also be names.
    fn is_keyword_here(&self, word: &str, after: &str) -> bool {
        match word {
            "as" | "by" | "to" => {
                self.previous == Previous::Operand && !after.starts_with(['=', ';', ',', ':', ')', '}'])
            }
            "enum" => self.previous == Previous::Boundary && after.starts_with(is_xid_start),
            "test" => self.previous == Previous::Boundary && after.starts_with(['"', '`']),
            "skip" => after.starts_with(';'),
            _ => false,
        }
    }

    /// Reads on from `length` bytes into a string, to its end or into its next interpolation.
    fn string_text(&mut self, mut length: usize) {
        loop {
            let rest = self.rest();
            length += rest[length..].find(['"', '{', '\\']).unwrap_or(rest.len() - length);
            if !rest[length..].starts_with(['{', '\\']) {
                return self.operand(rest.len().min(length + 1), Class::String);
            }
            self.take(length, Class::String);
            if self.rest().starts_with('{') {
                self.open.push(0);
                self.previous = Previous::Other;
                return self.take(1, Class::Escape);
            }
            self.take(escape_length(self.rest()), Class::Escape);
            length = 0;
        }
    }

    fn operand(&mut self, length: usize, class: Class) {
        self.take(length, class);
        self.previous = Previous::Operand;
    }

    fn take(&mut self, length: usize, class: Class) {
        if length > 0 {
            self.spans.push((self.at..self.at + length, class));
            self.at += length;
        }
    }

    fn rest(&self) -> &'t str {
        &self.text[self.at..]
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

fn word_length(text: &str) -> usize {
    text.find(|character| !is_xid_continue(character)).unwrap_or(text.len())
}

fn number_length(text: &str) -> usize {
    let mut length = word_length(text);
    while let [joiner, b'0'..=b'9', ..] = text.as_bytes()[length..] {
        let is_exponent = text[..length].ends_with(['e', 'E']) && !text.starts_with("0x");
        if joiner != b'.' && !(is_exponent && matches!(joiner, b'+' | b'-')) {
            break;
        }
        length += 1 + word_length(&text[length + 1..]);
    }
    length
}

fn escape_length(text: &str) -> usize {
    match text.strip_prefix("\\u{") {
        Some(digits) => {
            let length = 3 + word_length(digits);
            length + usize::from(text[length..].starts_with('}'))
        }
        None => text.ceil_char_boundary(2),
    }
}

fn character_length(text: &str) -> usize {
    let mut length = 1;
    loop {
        match text.as_bytes()[length..] {
            [] | [b'\n', ..] => return length,
            [b'\'', ..] => return length + 1,
            [b'\\', b'\\' | b'\'', ..] => length += 2,
            _ => length += 1,
        }
    }
}

fn block_comment_length(text: &str) -> usize {
    let (mut depth, mut length) = (1_usize, 2);
    while depth > 0 {
        (depth, length) = match text.as_bytes()[length..] {
            [] => break,
            [b'(', b'#', ..] => (depth + 1, length + 2),
            [b'#', b')', ..] => (depth - 1, length + 2),
            _ => (depth, length + 1),
        };
    }
    length
}
