//! Between byte offsets and the protocol's positions.

use dargon_compiler::source::{Source, Span};
use gen_lsp_types::{Position, Range, TextEdit};

pub const BYTE_ORDER_MARK: char = '\u{FEFF}';

/// What a column counts.
#[derive(Clone, Copy, Default)]
pub enum Encoding {
    Utf8,
    #[default]
    Utf16,
    Utf32,
}

impl Encoding {
    pub fn width(self, text: &str) -> u32 {
        (match self {
            Self::Utf8 => text.len(),
            Self::Utf16 => text.encode_utf16().count(),
            Self::Utf32 => text.chars().count(),
        }) as u32
    }

    /// The byte of a line at which a column is, or the line's end.
    fn byte_at(self, line: &str, column: u32) -> usize {
        let mut width = 0;
        let beyond = line.char_indices().find(|&(offset, character)| {
            width += self.width(&line[offset..offset + character.len_utf8()]);
            width > column
        });
        beyond.map_or(line.len(), |(offset, _)| offset)
    }

    /// If a position lies between the halves of a surrogate pair, makes each half a character.
    pub fn split_pair(self, text: &mut String, position: Position) {
        let offset = self.offset(text, position);
        let before = Position { character: position.character.saturating_sub(1), ..position };
        if matches!(self, Self::Utf16)
            && text[offset..].starts_with(|it: char| it.len_utf16() == 2)
            && before != position
            && self.offset(text, before) == offset
        {
            text.replace_range(offset..offset + 4, "\u{FFFD}\u{FFFD}");
        }
    }

    /// In a text as the client has it, whose lines may end in any of three ways.
    pub fn offset(self, text: &str, position: Position) -> usize {
        let mut rest = text;
        for _ in 0..position.line {
            let Some(end) = rest.find(['\n', '\r']) else { return text.len() };
            rest = &rest[end + if rest[end..].starts_with("\r\n") { 2 } else { 1 }..];
        }
        let line = rest.split(['\n', '\r']).next().unwrap_or_default();
        text.len() - rest.len() + self.byte_at(line, position.character)
    }
}

/// A source file, as the client counts in it.
#[derive(Clone, Copy)]
pub struct Text<'s> {
    pub source: &'s Source,
    pub encoding: Encoding,
    /// The client's text starts with a byte order mark, which the source lacks.
    pub has_mark: bool,
}

impl Text<'_> {
    pub fn offset(self, position: Position) -> usize {
        let line = self.source.line_span(position.line.saturating_add(1));
        let column = position.character.saturating_sub(self.margin(position.line));
        line.start as usize + self.encoding.byte_at(self.source.slice(line), column)
    }

    pub fn position(self, offset: usize) -> Position {
        let offset = self.source.text().floor_char_boundary(offset);
        let line = self.source.line_of(offset as u32);
        let before = &self.source.text()[self.source.line_span(line).start as usize..offset];
        Position { line: line - 1, character: self.margin(line - 1) + self.encoding.width(before) }
    }

    pub fn range(self, span: Span) -> Range {
        Range { start: self.position(span.range().start), end: self.position(span.range().end) }
    }

    pub fn edit(self, span: Span, replacement: impl Into<String>) -> TextEdit {
        TextEdit { range: self.range(span), new_text: replacement.into() }
    }

    pub fn margin(self, line: u32) -> u32 {
        if line == 0 && self.has_mark {
            self.encoding.width(BYTE_ORDER_MARK.encode_utf8(&mut [0; 4]))
        } else {
            0
        }
    }
}
