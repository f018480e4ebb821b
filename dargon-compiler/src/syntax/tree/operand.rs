//! Cuts the text after a mnemonic into its pieces.

use unicode_normalization::UnicodeNormalization;

use super::{Name, Path, VmOperand};
use crate::source::Span;
use crate::syntax::scan::DAMAGED;
use crate::syntax::{Token, TokenKind, is_word, leading_word, tokens, trailing_word};

impl VmOperand {
    /// Whether the scanner has reported some of it.
    pub fn is_damaged(&self) -> bool {
        self.text.as_bytes().contains(&DAMAGED)
    }

    /// The pieces between the commas that no brackets enclose.
    pub fn split_at_commas(&self) -> Vec<Self> {
        let (mut pieces, mut start, mut angles) = (Vec::new(), 0, 0);
        for (at, token) in self.outermost() {
            match token {
                "<" => angles += 1,
                ">" => angles -= 1,
                "," if angles == 0 => pieces.push(self.piece(std::mem::replace(&mut start, at + 1), at)),
                _ => {}
            }
        }
        let last = self.piece(start, self.text.len());
        pieces.extend((!last.text.is_empty()).then_some(last));
        pieces
    }

    /// What stands before and after the last `word` that no brackets or quotes enclose.
    pub fn split_at_word(&self, word: &str) -> Option<(Self, Self)> {
        let places = self.outermost().filter(|&(at, token)| token == word && !self.text[..at].ends_with('.'));
        let (at, _) = places.last()?;
        Some((self.piece(0, at), self.piece(at + word.len(), self.text.len())))
    }

    /// The words and symbols that no brackets or quotes enclose, each after its offset.
    fn outermost(&self) -> impl Iterator<Item = (usize, &str)> {
        let mut brackets = 0;
        tokens(&self.text).into_iter().filter_map(move |Token { kind, range }| {
            let (at, token) = (range.start, &self.text[range]);
            match (kind, token) {
                (TokenKind::Symbol | TokenKind::Interpolation, "(" | "[" | "{") => brackets += 1,
                (TokenKind::Symbol | TokenKind::Interpolation, ")" | "]" | "}") => brackets -= 1,
                (TokenKind::Symbol | TokenKind::Word, _) if brackets == 0 => return Some((at, token)),
                _ => {}
            }
            None
        })
    }

    /// All but the last word, and that word.
    pub fn split_last_word(&self) -> (Self, Self) {
        let start = self.text.len() - trailing_word(&self.text).len();
        (self.piece(0, start), self.piece(start, self.text.len()))
    }

    /// What follows a first `word`.
    pub fn after_word(&self, word: &str) -> Option<Self> {
        (leading_word(&self.text) == word).then(|| self.piece(word.len(), self.text.len()))
    }

    /// Any one word, reserved or not.
    pub fn as_name(&self) -> Option<Name> {
        is_word(&self.text).then(|| Name { text: self.text.nfc().collect(), span: self.span })
    }

    pub fn as_path(&self) -> Option<Path> {
        let mut start = 0;
        let names = self.text.split('.').map(|word| {
            start += word.len() + 1;
            self.piece(start - 1 - word.len(), start - 1).as_name()
        });
        Some(Path { names: names.collect::<Option<_>>()?, span: self.span })
    }

    fn piece(&self, start: usize, end: usize) -> Self {
        let text = self.text[start..end].trim_ascii_start();
        let (start, text) = (self.span.start + (end - text.len()) as u32, text.trim_ascii_end());
        Self { text: text.into(), span: Span { start, end: start + text.len() as u32, ..self.span } }
    }
}
