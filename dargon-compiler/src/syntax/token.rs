//! Tokens, for the tools that need them without a tree. They come from the scan that prepares the parser's input.

use std::ops::Range;

use unicode_ident::{is_xid_continue, is_xid_start};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Token {
    pub kind: TokenKind,
    pub range: Range<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// A name or a keyword.
    Word,
    Number,
    /// One character of punctuation. The grammar joins them into operators, since `>>` may also close two lists.
    Symbol,
    /// A character literal, a raw string, or a plain stretch of a string with any quotes at its ends.
    Text,
    Escape,
    /// A brace of `{value}` in a string, or the `:format` before the second.
    Interpolation,
    Comment,
    /// What the scanner reports as having no meaning.
    Unreadable,
}

pub fn starts_word(character: char) -> bool {
    character == '_' || is_xid_start(character)
}

pub fn continues_word(character: char) -> bool {
    is_xid_continue(character)
}

/// Whether all of the text is one name or keyword.
pub fn is_word(text: &str) -> bool {
    text.starts_with(starts_word) && leading_word(text) == text
}

/// The name or keyword that `text` starts with; empty if there is none.
pub fn leading_word(text: &str) -> &str {
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    let end = text[ascii..].find(|character| !continues_word(character));
    &text[..end.map_or(text.len(), |end| ascii + end)]
}

/// The name or keyword that `text` ends with; empty if there is none.
pub fn trailing_word(text: &str) -> &str {
    &text[text.trim_end_matches(continues_word).len()..]
}

#[cfg(test)]
mod tests {
    use pest::Parser;

    use super::TokenKind::*;
    use crate::source::{FileId, Source};
    use crate::syntax::{Fragment, Grammar, Rule, scan, tokens};

    #[test]
    fn the_grammar_cuts_the_text_where_the_scanner_does() {
        let odd = r#"f(1.5e-3-2, 0xE+1, 0XE-1, 1E+2, 1_0.x, 12px, 1.2.3, t.1.2, 1.5.e, "{x:{<{a.1}.{b}e}", '\'', '\\', "\u{7B}{größe:"<3}\{", `"{`);"#;
        for text in [include_str!("../../tests/syntax/tour.dg"), odd] {
            let source = Source::new(FileId(0), "", text);
            let Ok(scan) = scan::scan(Fragment::whole(&source)) else { panic!("too deep") };
            let (tokens, mut compared) = (tokens(source.text()), 0);
            for pair in Grammar::parse(Rule::file, &scan.masked).unwrap().flatten() {
                let kind = match pair.as_rule() {
                    Rule::word | Rule::name | Rule::boolean | Rule::none => Word,
                    Rule::number | Rule::position => Number,
                    Rule::character | Rule::raw_string | Rule::string => Text,
                    Rule::interpolation => Interpolation,
                    _ => continue,
                };
                let first = tokens.iter().find(|token| token.range.start == pair.as_span().start());
                let last = tokens.iter().find(|token| token.range.end == pair.as_span().end());
                assert_eq!([first, last].map(|it| Some(it?.kind)), [Some(kind); 2], "{pair}");
                assert!(
                    first == last || matches!(pair.as_rule(), Rule::string | Rule::interpolation),
                    "{pair}"
                );
                compared += 1;
            }
            assert!(compared > 10);
        }
    }
}
