//! What the characters around a cursor tell, in code that may not parse.

use std::ops::Range;

use crate::syntax::{Role, Token, TokenKind, continues_word, is_reserved, tokens};

/// A text with its comments blanked out, and each byte of its literals replaced by `"`.
pub(super) struct Code(String);

/// A call whose arguments are being written.
pub(super) struct OpenCall {
    /// The offset of its `(`.
    pub opening: usize,
    pub is_piped: bool,
    /// The end of the function's name.
    pub name_end: usize,
    /// Counted from 0, and with what is piped in.
    pub position: usize,
    pub label: Option<String>,
}

impl Code {
    pub fn new(text: &str) -> Self {
        let mut code = String::with_capacity(text.len());
        for Token { kind, range } in tokens(text) {
            let filler = match kind {
                TokenKind::Comment => ' ',
                // The `1` of `t.1` is a name, and part of a chain.
                TokenKind::Number if text[..range.start].ends_with('.') => continue,
                TokenKind::Text | TokenKind::Escape | TokenKind::Interpolation | TokenKind::Number => '"',
                _ => continue,
            };
            code.push_str(&text[code.len()..range.start]);
            code.extend(std::iter::repeat_n(filler, range.len()));
        }
        code.push_str(&text[code.len()..]);
        Self(code)
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    /// Empty where no word holds or ends at the offset.
    pub fn word_at(&self, offset: usize) -> Range<usize> {
        let (before, after) = self.0.split_at(self.0.floor_char_boundary(offset));
        let end = self.0.len() - after.trim_start_matches(continues_word).len();
        before.trim_end_matches(continues_word).len()..end
    }

    /// Every place where this word stands in code.
    pub fn places_of(&self, word: &str) -> impl Iterator<Item = Range<usize>> {
        let places = self.0.match_indices(word).map(|(start, word)| start..start + word.len());
        places.filter(|place| self.word_at(place.start) == *place)
    }

    /// Where `a.b(c)[d].word` starts, given the start of its last word.
    pub fn chain_start(&self, mut start: usize) -> usize {
        while let Some(before) = self.0[..start].trim_end().strip_suffix('.') {
            let mut before = before.trim_end();
            loop {
                before = before.trim_end_matches(['?', '!']);
                match before.ends_with([')', ']']).then(|| self.opening(before.len() - 1)).flatten() {
                    Some(opening) => before = &before[..opening],
                    None => break,
                }
            }
            start = before.trim_end_matches(continues_word).len();
        }
        start
    }

    /// Whether the word stands where a record literal would have a field's name, and has no value.
    pub fn could_be_field_name(&self, word: Range<usize>) -> bool {
        let after = self.0[word.end..].trim_start_matches([' ', '\t']);
        self.0[..word.start].trim_end().ends_with(['{', ','])
            && (after.is_empty() || after.starts_with(['}', ',', '\n', ';', ')']))
            && self.opening(word.start).is_some_and(|opening| self.0[opening..].starts_with('{'))
    }

    /// Whether the word that starts here comes first in a declaration, but for its modifiers.
    pub fn could_be_type(&self, start: usize) -> bool {
        let before = self.0[..start].trim_end();
        before.ends_with(['(', ',', '{', ';'])
            || Role::of(&self.0[self.word_at(before.len())]) == Some(Role::Modifier)
    }

    /// The calls that are open at an offset, innermost first.
    pub fn open_calls(&self, offset: usize) -> impl Iterator<Item = OpenCall> {
        let ends = std::iter::successors(Some(self.0.floor_char_boundary(offset)), |&end| self.opening(end));
        ends.filter_map(|end| {
            let opening = self.opening(end).filter(|&opening| self.0[opening..].starts_with('('))?;
            let name = self.word_at(without_type_arguments(self.0[..opening].trim_end()).len());
            let before = self.0[..self.chain_start(name.start)].trim_end();
            let is_declared = &self.0[self.word_at(before.trim_end_matches('!').len())] == "fun";
            let is_keyword = is_reserved(&self.0[name.clone()]) && !self.0[..name.start].ends_with('.');
            if name.is_empty() || is_declared || is_keyword {
                return None;
            }
            let commas: Vec<_> =
                self.outermost(end).take_while(|it| it.0 > opening).filter(|it| it.1 == ',').collect();
            let argument = &self.0[commas.first().map_or(opening, |last| last.0) + 1..end];
            let label = argument.split_once(':').map(|(label, _)| label.trim().to_owned());
            let is_piped = before.ends_with("->");
            Some(OpenCall {
                opening,
                is_piped,
                name_end: name.end,
                position: commas.len() + usize::from(is_piped),
                label: label.filter(|label| label.chars().all(continues_word)),
            })
        })
    }

    /// The innermost bracket that is open at an offset, within its statement.
    pub fn opening(&self, offset: usize) -> Option<usize> {
        self.outermost(offset)
            .take_while(|it| it.1 != ';')
            .find(|it| matches!(it.1, '(' | '[' | '{'))
            .map(|it| it.0)
    }

    /// What stands directly in the bracket that opens here, up to its closing one or the end of the statement.
    pub fn content(&self, opening: usize) -> impl Iterator<Item = (usize, char)> {
        let mut depth = 0_usize;
        let inside =
            self.0[opening + 1..].char_indices().map(move |(at, character)| (opening + 1 + at, character));
        let levels = inside.map_while(move |(at, character)| {
            match character {
                '(' | '[' | '{' => depth += 1,
                ')' | ']' | '}' => depth = depth.checked_sub(1)?,
                ';' if depth == 0 => return None,
                _ => {}
            }
            Some((depth == 0).then_some((at, character)))
        });
        levels.flatten()
    }

    /// The characters before an offset, from the last one back, but for closed brackets and their content.
    fn outermost(&self, offset: usize) -> impl Iterator<Item = (usize, char)> {
        let mut depth = 0_usize;
        self.0[..offset].char_indices().rev().filter(move |&(_, character)| {
            let was_outside = depth == 0;
            match character {
                ')' | ']' | '}' => depth += 1,
                '(' | '[' | '{' => depth = depth.saturating_sub(1),
                _ => {}
            }
            was_outside && depth == 0
        })
    }
}

/// `decode` for `decode<Pair<int, str>>`
fn without_type_arguments(text: &str) -> &str {
    let mut depth = 0;
    for (offset, character) in text.char_indices().rev().take_while(|it| text.ends_with('>') && it.1 != '\n')
    {
        depth += i32::from(character == '>') - i32::from(character == '<');
        if depth == 0 {
            return &text[..offset];
        }
    }
    text
}
