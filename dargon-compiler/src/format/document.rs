//! Text with the places where it may be broken into lines, after Wadler's "A prettier printer".
//!
//! A group is *flat* if it fits on its line, and otherwise *broken*: each of its own breaks then
//! starts a new line. Groups are marks in one flat list, so that nothing here recurses.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Piece<'s> {
    Text(&'s str),
    /// A comment at the end of a line. It may run past the margin.
    Remark(&'s str),
    /// Text that only a broken group has.
    IfBroken(&'s str),
    IfFlat(&'s str),
    /// Several count as one, and none is left at either end of a line.
    Space,
    Break(Break),
    Open(Group),
    Close,
    /// The group stays flat if it fits up to the first break of a group after this mark, as
    /// `f(a, [` does before a long array.
    Hug,
    /// One more tab up to the next `Dedent`, if the group is broken.
    Indent,
    Dedent,
}

/// Several in a row give one new line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Break {
    /// Nothing in a flat group.
    Tight,
    /// A space in a flat group.
    Spaced,
    Always,
    /// Always, with an empty line.
    Paragraph,
    /// Always, with one more tab: a comment has ended a line where the layout would not.
    Continuation,
}

impl Break {
    pub fn is_forced(self) -> bool {
        !matches!(self, Break::Tight | Break::Spaced)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Group {
    FlatIfItFits,
    Broken,
    /// If it fits, all in it is flat, and even forced breaks are spaces.
    OneLineIfItFits,
}

#[derive(Default)]
pub struct Document<'s> {
    pieces: Vec<Piece<'s>>,
    open: Vec<OpenGroup>,
    last_text: &'s str,
    is_at_break: bool,
}

struct OpenGroup {
    start: usize,
    hugs: bool,
    holds_forced_break: bool,
}

impl<'s> Document<'s> {
    pub fn push(&mut self, piece: Piece<'s>) {
        match piece {
            Piece::Text(text) | Piece::Remark(text) => (self.last_text, self.is_at_break) = (text, false),
            Piece::Break(kind) => {
                self.is_at_break = true;
                if kind.is_forced() {
                    self.break_group();
                }
            }
            Piece::Open(_) => {
                self.open.push(OpenGroup { start: self.pieces.len(), hugs: false, holds_forced_break: false })
            }
            Piece::Hug => self.open.last_mut().into_iter().for_each(|group| group.hugs = true),
            Piece::Close if self.open.pop().is_some_and(|inner| inner.holds_forced_break) => {
                match self.open.last_mut() {
                    Some(outer) if outer.hugs => outer.holds_forced_break = true,
                    _ => self.break_group(),
                }
            }
            _ => {}
        }
        self.pieces.push(piece);
    }

    fn break_group(&mut self) {
        let Some(group) = self.open.last_mut() else { return };
        group.holds_forced_break = true;
        if let Piece::Open(kind @ Group::FlatIfItFits) = &mut self.pieces[group.start] {
            *kind = Group::Broken;
        }
    }

    /// Whether the next text could start a line.
    pub fn is_at_break(&self) -> bool {
        self.is_at_break || self.pieces.is_empty()
    }

    pub fn is_after_opener(&self) -> bool {
        matches!(self.last_text, "(" | "[" | "{")
    }

    pub fn pieces(&self) -> &[Piece<'s>] {
        &self.pieces
    }
}
