//! Copies tokens from the text into a document, and offers the shapes that all constructs are made of.

use super::document::{Break, Document, Group, Piece};
use crate::source::{Source, Span};
use crate::syntax::leading_word;
use crate::syntax::tree::{Comment, File};

pub struct Writer<'s> {
    pub(super) text: &'s str,
    /// The end of the last token or comment that was copied.
    pub(super) at: usize,
    /// Those that have not been copied yet.
    pub(super) comments: &'s [Comment],
    pub(super) document: Document<'s>,
    /// The text did not have a token where the tree has one.
    is_lost: bool,
}

/// The brackets of a list, and what lies just inside them.
#[derive(Clone, Copy)]
pub struct Brackets(pub &'static str, pub Break, pub &'static str);

pub const ROUND: Brackets = Brackets("(", Break::Tight, ")");
pub const SQUARE: Brackets = Brackets("[", Break::Tight, "]");
pub const CURLY: Brackets = Brackets("{", Break::Tight, "}");
pub const SPACED_CURLY: Brackets = Brackets("{", Break::Spaced, "}");

impl<'s> Writer<'s> {
    pub fn write(source: &'s Source, file: &'s File) -> Option<Document<'s>> {
        let (text, document) = (source.text(), Document::default());
        let mut writer = Writer { text, at: 0, comments: &file.comments, document, is_lost: false };
        writer.statements(&file.statements);
        writer.last_comments();
        (!writer.is_lost && writer.rest().is_empty()).then_some(writer.document)
    }

    // ---- Tokens ----

    pub(super) fn token(&mut self, token: &'s str) {
        self.pass_over(token);
        self.push(Piece::Text(token));
    }

    /// Moves past a token without copying it.
    pub(super) fn pass_over(&mut self, token: &str) {
        self.leading_comments();
        match self.rest().strip_prefix(token) {
            Some(after) => self.at = self.text.len() - after.len(),
            None => self.is_lost = true,
        }
    }

    /// Copies a name or literal, with any comments in its interpolations.
    pub(super) fn verbatim(&mut self, span: Span) {
        self.token(self.text.get(span.range()).unwrap_or_default());
        self.comments =
            &self.comments[self.comments.partition_point(|comment| comment.span.end <= span.end)..];
    }

    /// Copies the next word, whichever of several spellings it is.
    pub(super) fn word(&mut self) {
        self.token(leading_word(self.next_token()));
    }

    /// A token with a space after it.
    pub(super) fn keyword(&mut self, token: &'s str) {
        self.token(token);
        self.space();
    }

    /// A token with a space on either side.
    pub(super) fn infix(&mut self, token: &'s str) {
        self.space();
        self.keyword(token);
    }

    /// Copies a token that may be there, and says whether it was.
    pub(super) fn optional(&mut self, token: &'s str) -> bool {
        let is_there = self.next_token().starts_with(token);
        if is_there {
            self.token(token);
        }
        is_there
    }

    /// Leaves out a token that may be there.
    pub(super) fn omit(&mut self, token: &str) {
        if self.next_token().starts_with(token) {
            self.pass_over(token);
        }
    }

    /// A `;`, even where the parser does without one.
    pub(super) fn terminator(&mut self) {
        if !self.optional(";") {
            self.push(Piece::Text(";"));
        }
    }

    pub(super) fn trailing_comma(&mut self) {
        self.omit(",");
        self.push(Piece::IfBroken(","));
    }

    /// The text from the next token or comment on.
    pub(super) fn rest(&self) -> &'s str {
        self.text[self.at..].trim_ascii_start()
    }

    // ---- Blanks ----

    pub(super) fn push(&mut self, piece: Piece<'s>) {
        self.document.push(piece);
    }

    pub(super) fn space(&mut self) {
        self.push(Piece::Space);
    }

    pub(super) fn line(&mut self, kind: Break) {
        self.trailing_comments();
        self.push(Piece::Break(kind));
    }

    // ---- Shapes ----

    pub(super) fn group(&mut self, content: impl FnOnce(&mut Self)) {
        self.leading_comments();
        self.enclose(Piece::Open(Group::FlatIfItFits), content, Piece::Close);
    }

    pub(super) fn indented(&mut self, content: impl FnOnce(&mut Self)) {
        self.enclose(Piece::Indent, content, Piece::Dedent);
    }

    /// After a space if it fits, and otherwise indented on the next line.
    pub(super) fn hanging(&mut self, content: impl FnOnce(&mut Self)) {
        self.push(Piece::Open(Group::FlatIfItFits));
        self.indented(|writer| {
            writer.line(Break::Spaced);
            content(writer);
        });
        self.push(Piece::Close);
    }

    /// After a space if it fits, and otherwise on the next line.
    pub(super) fn filled(&mut self, content: impl FnOnce(&mut Self)) {
        self.push(Piece::Open(Group::FlatIfItFits));
        self.line(Break::Spaced);
        content(self);
        self.push(Piece::Close);
    }

    fn enclose(&mut self, before: Piece<'s>, content: impl FnOnce(&mut Self), after: Piece<'s>) {
        self.push(before);
        content(self);
        self.push(after);
    }

    /// All on one line, or else with the content indented on lines of its own.
    pub(super) fn bracketed(&mut self, brackets: Brackets, content: impl FnOnce(&mut Self)) {
        let Brackets(opener, inside, closer) = brackets;
        self.group(|writer| {
            writer.token(opener);
            let is_empty = writer.next_token().starts_with(closer);
            let is_bare = writer.rest().starts_with(closer);
            writer.indented(|writer| {
                if !is_empty {
                    writer.line(inside);
                    content(writer);
                }
                writer.last_comments();
            });
            if !is_bare {
                writer.line(if is_empty && inside != Break::Tight { Break::Spaced } else { inside });
            }
            writer.token(closer);
        });
    }

    /// On one line, or else one item a line.
    pub(super) fn list<T>(&mut self, brackets: Brackets, items: &[T], item: impl FnMut(&mut Self, &T)) {
        self.bracketed(brackets, |writer| {
            writer.comma_separated(items, item);
            writer.trailing_comma();
        });
    }

    pub(super) fn comma_separated<T>(&mut self, items: &[T], item: impl FnMut(&mut Self, &T)) {
        let comma = |writer: &mut Self| {
            writer.token(",");
            writer.line(Break::Spaced);
        };
        self.separated(items, comma, item);
    }

    /// As many items on each line as fit.
    pub(super) fn packed<T>(&mut self, items: &[T], mut item: impl FnMut(&mut Self, &T)) {
        let Some((first, rest)) = items.split_first() else { return };
        item(self, first);
        for next in rest {
            self.token(",");
            self.filled(|writer| item(writer, next));
        }
    }

    pub(super) fn separated<T>(
        &mut self,
        items: &[T],
        mut separator: impl FnMut(&mut Self),
        mut item: impl FnMut(&mut Self, &T),
    ) {
        for (index, next) in items.iter().enumerate() {
            if index > 0 {
                separator(self);
            }
            item(self, next);
        }
    }

    /// Statements, fields or arms: each starts a line, and an empty line between two is kept.
    pub(super) fn rows<T>(&mut self, items: &[T], span: impl Fn(&T) -> Span, item: impl Fn(&mut Self, &T)) {
        self.separated(items, Self::next_row, |writer, next| {
            writer.leading_comments();
            // A comment at the end of a line speaks of all of it, so the line's blocks are not unfolded.
            if writer.is_commented_line(span(next)) {
                writer.enclose(
                    Piece::Open(Group::OneLineIfItFits),
                    |writer| item(writer, next),
                    Piece::Close,
                );
            } else {
                item(writer, next);
            }
        });
    }

    pub(super) fn next_row(&mut self) {
        self.trailing_comments();
        self.push(Piece::Break(if self.line_breaks_ahead() > 1 { Break::Paragraph } else { Break::Always }));
    }

    /// Braces around rows.
    pub(super) fn braced(&mut self, content: impl FnOnce(&mut Self)) {
        self.bracketed(Brackets("{", Break::Always, "}"), content);
    }
}
