//! Source files and positions in them.

use std::ops::Range;

/// Tells apart the files of one compilation. Whoever creates a [`Source`] chooses its id.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(pub u32);

/// A range of bytes in the [text](Source::text) of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// The smallest span that covers both.
    pub fn to(self, other: Span) -> Span {
        Span { start: self.start.min(other.start), end: self.end.max(other.end), ..self }
    }

    /// The empty span where this one starts.
    pub fn before(self) -> Span {
        Span { end: self.start, ..self }
    }

    /// The empty span where this one ends.
    pub fn after(self) -> Span {
        Span { start: self.end, ..self }
    }

    pub fn covers(self, inner: Span) -> bool {
        self.file == inner.file && self.start <= inner.start && inner.end <= self.end
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// A position as people count it: from 1, and in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Location {
    pub line: u32,
    pub column: u32,
}

/// The text of one file, with no byte order mark and with `\n` ending its lines.
#[derive(Clone, Debug)]
pub struct Source {
    id: FileId,
    path: String,
    text: String,
    line_starts: Vec<u32>,
    /// How many lines of its file come before this text.
    lines_before: u32,
}

impl Source {
    /// The most that a file may hold. Spans have 32-bit offsets, and decoding can make a text longer.
    pub const MAX_BYTES: usize = 1 << 30;

    /// `path` is only ever shown, never opened.
    pub fn new(id: FileId, path: impl Into<String>, text: impl Into<String>) -> Source {
        let mut text: String = text.into();
        if text.starts_with('\u{FEFF}') {
            text.remove(0);
        }
        if text.contains('\r') {
            text = text.replace("\r\n", "\n").replace('\r', "\n");
        }
        let later_lines = text.match_indices('\n').map(|(offset, _)| offset as u32 + 1);
        let line_starts = std::iter::once(0).chain(later_lines).collect();
        Source { id, path: path.into(), text, line_starts, lines_before: 0 }
    }

    /// Makes this the part of a file that starts at `line`, as an entry at the prompt is.
    pub(crate) fn starting_at(self, line: u32) -> Source {
        Source { lines_before: line.saturating_sub(1), ..self }
    }

    pub fn id(&self) -> FileId {
        self.id
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn span(&self, range: Range<usize>) -> Span {
        Span { file: self.id, start: range.start as u32, end: range.end as u32 }
    }

    /// The text under `span`; empty if the span does not lie in this text.
    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.range()).unwrap_or_default()
    }

    /// The line, counted from 1, that holds a byte offset.
    pub fn line_of(&self, offset: u32) -> u32 {
        self.line_starts.partition_point(|&start| start <= offset) as u32 + self.lines_before
    }

    /// The span of a line without its line break; empty and at the end for a line that is not there.
    pub fn line_span(&self, line: u32) -> Span {
        let length = self.text.len();
        let index = line.saturating_sub(self.lines_before + 1) as usize;
        let start = self.line_starts.get(index).map_or(length, |&start| start as usize);
        let end = self.line_starts.get(index + 1).map_or(length, |&next| next as usize - 1);
        self.span(start..end)
    }

    pub fn location(&self, offset: u32) -> Location {
        let line = self.line_of(offset);
        let start = self.line_span(line).start as usize;
        let end = self.text.floor_char_boundary(offset as usize);
        Location { line, column: self.text[start..end].chars().count() as u32 + 1 }
    }

    /// The byte offset of a location, or of the end of its line if the line is shorter.
    pub fn offset(&self, location: Location) -> u32 {
        let line = self.line_span(location.line);
        let character = self.slice(line).char_indices().nth(location.column.saturating_sub(1) as usize);
        character.map_or(line.end, |(offset, _)| line.start + offset as u32)
    }
}
