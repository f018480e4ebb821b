//! Chooses the line breaks of a document, in one pass that looks no more than a line ahead.

use super::document::{Break, Document, Group, Piece};
use unicode_width::UnicodeWidthStr;

const MARGIN: usize = 100;
const TAB_WIDTH: usize = 4;

pub fn print(document: &Document) -> String {
    let pieces = document.pieces();
    let mut printer = Printer::default();
    for (index, &piece) in pieces.iter().enumerate() {
        let is_broken = printer.mode() == Mode::Broken;
        match piece {
            Piece::Text(text) | Piece::Remark(text) => printer.write(text),
            Piece::IfBroken(text) if is_broken => printer.write(text),
            Piece::IfFlat(text) if !is_broken => printer.write(text),
            Piece::Space => printer.gap.space = true,
            Piece::Break(kind) => printer.line_break(kind),
            Piece::Open(group) => printer.open(group, &pieces[index + 1..]),
            Piece::Close => printer.close(),
            Piece::Indent if is_broken => printer.indent += 1,
            Piece::Dedent if is_broken => printer.indent -= 1,
            _ => {}
        }
    }
    if !printer.text.is_empty() {
        printer.text.push('\n');
    }
    printer.text
}

#[derive(Default)]
struct Printer {
    text: String,
    column: usize,
    indent: usize,
    groups: Vec<OpenGroup>,
    gap: Gap,
    /// How much further in than `indent` the present line starts, as it goes on after a comment.
    overhang: usize,
}

#[derive(Clone, Copy)]
struct OpenGroup {
    mode: Mode,
    /// That of the line on which it opened, which its other lines keep.
    overhang: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    Flat,
    Broken,
    OneLine,
}

/// The blanks that are owed before the next text.
#[derive(Default)]
struct Gap {
    space: bool,
    line_breaks: usize,
    extra_indent: usize,
}

impl Printer {
    fn mode(&self) -> Mode {
        self.groups.last().map_or(Mode::Broken, |group| group.mode)
    }

    fn open(&mut self, group: Group, rest: &[Piece]) {
        let mode = match group {
            _ if self.mode() == Mode::OneLine => Mode::OneLine,
            Group::FlatIfItFits if self.fits(Mode::Flat, rest) => Mode::Flat,
            Group::OneLineIfItFits if self.fits(Mode::OneLine, rest) => Mode::OneLine,
            _ => Mode::Broken,
        };
        let overhang = std::mem::take(self.next_overhang());
        self.indent += overhang;
        self.groups.push(OpenGroup { mode, overhang });
    }

    fn close(&mut self) {
        let overhang = self.groups.pop().map_or(0, |group| group.overhang);
        self.indent -= overhang;
        self.overhang += overhang;
    }

    /// That of the line on which the next text goes.
    fn next_overhang(&mut self) -> &mut usize {
        if self.gap.line_breaks == 0 { &mut self.overhang } else { &mut self.gap.extra_indent }
    }

    /// Whether a group that starts here stays within the margin, with all that must follow on its line.
    fn fits(&self, mode: Mode, rest: &[Piece]) -> bool {
        // A space that is owed already stands for the group's first one too.
        let mut space = self.gap.space && self.gap.line_breaks == 0;
        let mut column = self.next_column() - usize::from(space);
        // The innermost of the groups that have their mode, and how many have been opened inside it.
        let (mut settled, mut outer, mut unsettled) = (mode, self.groups.iter().rev().map(|it| it.mode), 0);
        let mut is_inside = true;
        for &piece in rest {
            let is_flat = is_inside || (unsettled == 0 && settled != Mode::Broken);
            let text = match piece {
                Piece::Text(text) => text,
                Piece::IfFlat(text) if is_flat => text,
                Piece::IfBroken(text) if !is_flat => text,
                Piece::Remark(_) => return !is_inside,
                Piece::Break(kind) if !is_flat || (kind.is_forced() && settled != Mode::OneLine) => {
                    return true;
                }
                _ => {
                    match piece {
                        Piece::Break(Break::Tight) => {}
                        Piece::Space | Piece::Break(_) => space = true,
                        Piece::Open(_) => unsettled += 1,
                        Piece::Close if unsettled > 0 => unsettled -= 1,
                        Piece::Close => (settled, is_inside) = (outer.next().unwrap_or(Mode::Broken), false),
                        Piece::Hug if unsettled == 0 => is_inside = false,
                        _ => {}
                    }
                    continue;
                }
            };
            // No character is more than four bytes, and a string can be megabytes.
            let start = &text[..text.ceil_char_boundary(4 * MARGIN)];
            let line = start.split('\n').next().unwrap_or_default();
            column += usize::from(std::mem::take(&mut space)) + line.width();
            if column > MARGIN || line.len() < start.len() {
                break;
            }
        }
        column <= MARGIN
    }

    fn line_break(&mut self, kind: Break) {
        let mode = self.mode();
        if mode == Mode::Broken || (mode == Mode::Flat && kind.is_forced()) {
            self.gap.line_breaks = self.gap.line_breaks.max(if kind == Break::Paragraph { 2 } else { 1 });
            self.gap.extra_indent = usize::from(kind == Break::Continuation);
        } else {
            self.gap.space |= kind != Break::Tight;
        }
    }

    fn next_column(&self) -> usize {
        match self.gap {
            Gap { line_breaks: 0, space, .. } => self.column + usize::from(space),
            Gap { extra_indent, .. } => (self.indent + extra_indent) * TAB_WIDTH,
        }
    }

    fn write(&mut self, text: &str) {
        self.column = match text.rsplit_once('\n') {
            Some((_, last_line)) => last_line.width(),
            None => self.next_column() + text.width(),
        };
        match std::mem::take(&mut self.gap) {
            _ if self.text.is_empty() => {}
            Gap { line_breaks: 0, space, .. } => self.text.extend(space.then_some(' ')),
            Gap { line_breaks, extra_indent, .. } => {
                self.overhang = extra_indent;
                self.text.extend(std::iter::repeat_n('\n', line_breaks));
                self.text.extend(std::iter::repeat_n('\t', self.indent + extra_indent));
            }
        }
        self.text += text;
    }
}
