//! One pass over the characters, for what a parsing expression grammar does badly.
//!
//! It collects the comments, reports what is no token at all, bounds the nesting of brackets, tells
//! names from keywords, and decides which `<` opens type arguments, which takes unbounded look-ahead.
//! The grammar then reads a copy of the text in which every offset is unchanged.

mod strings;
mod unusual;

use super::tree::{Comment, CommentKind};
use super::{Fragment, MAX_NESTING, is_reserved, leading_word};
use crate::diagnostic::Diagnostic;
use std::ops::Range;
use std::rc::Rc;

/// Stands for a `<` that opens type arguments in an expression.
pub const MARKED_ANGLE: u8 = 1;
/// Stands for text that has been reported as unreadable.
pub const DAMAGED: u8 = 2;

/// The words that the grammar looks for, and that can be names too.
const CONTEXTUAL: [&str; 9] = ["as", "by", "enum", "import", "iterate", "package", "test", "to", "type"];

pub struct Scan {
    pub prepared: String,
    /// What the grammar reads: `prepared`, with each word that is only a name written `Nnnn`.
    pub masked: Rc<str>,
    pub comments: Vec<Comment>,
    pub diagnostics: Vec<Diagnostic>,
    /// A string or comment was still open at the end of the text.
    pub ends_early: bool,
    /// Each `{` whose `}` is indented less than it, and so may belong to an outer one.
    pub outdented: Vec<usize>,
}

/// The offset of a bracket past the nesting limit.
pub struct TooDeep(pub usize);

pub fn scan(fragment: Fragment) -> Result<Scan, TooDeep> {
    let mut scanner = Scanner {
        fragment,
        text: fragment.text,
        prepared: fragment.text.as_bytes().to_vec(),
        ..Scanner::default()
    };
    scanner.run()?;
    let Scanner { prepared, plain_names, comments, diagnostics, ends_early, outdented, .. } = scanner;
    let mut masked = prepared.clone();
    // The end of an unclosed string is scanned twice, and may have been blanked out since.
    for name in plain_names
        .into_iter()
        .filter(|name| prepared[name.clone()] == fragment.text.as_bytes()[name.clone()])
    {
        masked[name.clone()].fill(b'n');
        masked[name.start] = b'N';
    }
    let [prepared, masked] = [prepared, masked]
        .map(|bytes| String::from_utf8(bytes).expect("only whole characters are overwritten"));
    Ok(Scan { prepared, masked: masked.into(), comments, diagnostics, ends_early, outdented })
}

#[derive(Default)]
struct Scanner<'s> {
    fragment: Fragment<'s>,
    text: &'s str,
    at: usize,
    prepared: Vec<u8>,
    plain_names: Vec<Range<usize>>,
    comments: Vec<Comment>,
    diagnostics: Vec<Diagnostic>,
    ends_early: bool,
    outdented: Vec<usize>,
    open: Vec<Open>,
    /// Each `<` after which only what could be a type has followed.
    angles: Vec<usize>,
    /// The token before this one, if it was a word.
    last_word: Option<Range<usize>>,
    /// The blanks that the present line starts with.
    indent: Range<usize>,
    strings: strings::State,
}

struct Open {
    bracket: Bracket,
    at: usize,
    indent: usize,
    /// How many of `angles` lie outside this bracket.
    outer_angles: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bracket {
    Round,
    Square,
    Curly,
    Interpolation,
}

impl<'s> Scanner<'s> {
    fn run(&mut self) -> Result<(), TooDeep> {
        loop {
            while let Some(&byte) = self.text.as_bytes().get(self.at) {
                match byte {
                    b' ' => self.at += 1,
                    b'\t' | b'\x0C' => self.blank_until(self.at + 1),
                    b'\n' => self.line_break(),
                    b'#' => self.line_comment(),
                    b'(' if self.rest().starts_with("(#") => self.block_comment(),
                    b'a'..=b'z' | b'A'..=b'Z' | b'_' => self.word(),
                    0x80.. if self.rest().starts_with(unicode_ident::is_xid_start) => self.word(),
                    _ => {
                        self.symbol(byte)?;
                        self.last_word = None;
                    }
                }
            }
            if !self.abandon_string_at_end() {
                return Ok(());
            }
        }
    }

    fn symbol(&mut self, byte: u8) -> Result<(), TooDeep> {
        let after_name = self.last_word.as_ref().is_some_and(|word| &self.text[word.clone()] != "fun");
        let fits_a_type = match byte {
            b'(' => !after_name,
            b'<' => self.last_word.as_ref().is_some_and(|word| word.end == self.at),
            _ => b")[]>,.|?!".contains(&byte),
        };
        if !fits_a_type {
            self.forget_angles();
        }
        match byte {
            b'(' => self.push(Bracket::Round)?,
            b'[' => self.push(Bracket::Square)?,
            b'{' => self.push(Bracket::Curly)?,
            b')' => self.close(Bracket::Round),
            b']' => self.close(Bracket::Square),
            b'}' => return self.close_curly(),
            b';' => self.semicolon(),
            b'"' => return self.string(),
            b'`' => self.raw_string(),
            b'\'' => self.character(),
            b':' if self.is_directly_in(Bracket::Interpolation) => self.format(),
            b'\\' if self.strings.is_open() => self.abandon_string(),
            b'0'..=b'9' => self.at += leading_word(self.rest()).len(),
            b'<' if fits_a_type => {
                self.angles.push(self.at);
                self.at += 1;
            }
            b'>' => self.close_angle(),
            b'/' if self.rest().starts_with("//") || self.rest().starts_with("/*") => self.foreign_comment(),
            b'@' | b'$' | b'\\' | ..b' ' | 0x7F.. => self.unusual_character(),
            _ => self.at += 1,
        }
        Ok(())
    }

    fn word(&mut self) {
        if self.last_word.is_some() {
            self.forget_angles();
        }
        let start = self.at;
        self.at += leading_word(self.rest()).len();
        self.last_word = Some(start..self.at);
        let word = &self.text[start..self.at];
        if !is_reserved(word) && !CONTEXTUAL.contains(&word) {
            self.plain_names.push(start..self.at);
        }
    }

    fn line_break(&mut self) {
        self.at += 1;
        let blanks = self.rest().bytes().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        self.indent = self.at..self.at + blanks;
        self.blank_until(self.indent.end);
    }

    fn line_comment(&mut self) {
        let end = self.line_end(self.at);
        let span = self.fragment.span(self.at..end);
        let is_for_the_shell = self.at == 0 && self.text.starts_with("#!/");
        let kind = match self.text[self.at..end].strip_prefix("#!") {
            Some(todo) if !is_for_the_shell => {
                let todo: String = todo.trim().chars().take(200).collect();
                let message = if todo.is_empty() { "to do".to_owned() } else { format!("to do: {todo}") };
                self.diagnostics.push(Diagnostic::warning(span, message));
                CommentKind::Todo
            }
            _ => CommentKind::Line,
        };
        self.comments.push(Comment { kind, span });
        self.blank_until(end);
    }

    fn block_comment(&mut self) {
        let (mut depth, mut end) = (0_usize, self.at);
        while let Some(pair) = self.text.as_bytes().get(end..end + 2) {
            match pair {
                b"(#" => (depth, end) = (depth + 1, end + 2),
                b"#)" => (depth, end) = (depth - 1, end + 2),
                _ => end += 1,
            }
            if depth == 0 {
                self.comments
                    .push(Comment { kind: CommentKind::Block, span: self.fragment.span(self.at..end) });
                return self.blank_until(end);
            }
        }
        let error = self.error(self.at..self.at + 2, "this block comment is never closed").help(
            "end it with `#)`; `(#` always opens a block comment, so write `( #` for a line comment after a `(`",
        );
        self.damage_the_rest(error);
    }

    fn push(&mut self, bracket: Bracket) -> Result<(), TooDeep> {
        if self.open.len() == MAX_NESTING {
            // Line after line with a `"{"` in it looks like ever deeper nesting.
            if self.is_in_string_of_several_lines() {
                self.abandon_string();
                return Ok(());
            }
            return Err(TooDeep(self.at));
        }
        self.open.push(Open {
            bracket,
            at: self.at,
            indent: self.indent.len(),
            outer_angles: self.angles.len(),
        });
        self.at += 1;
        Ok(())
    }

    /// Closes the innermost `(` or `[` of this kind, and any that were left open inside it.
    fn close(&mut self, bracket: Bracket) {
        let mut candidates = self.open.iter().rev().take_while(|open| !open.bracket.is_curly());
        if let Some(inner) = candidates.position(|open| open.bracket == bracket) {
            self.close_all_but(self.open.len() - inner - 1);
        }
        self.at += 1;
    }

    fn close_curly(&mut self) -> Result<(), TooDeep> {
        self.close_up_to_curly();
        let starts_its_line = self.at == self.indent.end;
        self.at += 1;
        let Some(&Open { bracket, at, indent, .. }) = self.open.last() else { return Ok(()) };
        self.close_all_but(self.open.len() - 1);
        if bracket == Bracket::Interpolation {
            return self.string_text();
        }
        if starts_its_line && self.indent.len() < indent {
            self.outdented.push(at);
        }
        Ok(())
    }

    /// A `;` cannot stand directly in `(…)` or `[…]`, so those were left open by mistake.
    fn semicolon(&mut self) {
        self.close_up_to_curly();
        if self.is_directly_in(Bracket::Interpolation) {
            return self.abandon_string();
        }
        self.at += 1;
    }

    fn close_up_to_curly(&mut self) {
        let curly = self.open.iter().rposition(|open| open.bracket.is_curly());
        self.close_all_but(curly.map_or(0, |index| index + 1));
    }

    fn close_all_but(&mut self, count: usize) {
        if let Some(outermost) = self.open.get(count) {
            self.angles.truncate(outermost.outer_angles);
        }
        self.open.truncate(count);
    }

    fn is_directly_in(&self, bracket: Bracket) -> bool {
        self.open.last().is_some_and(|open| open.bracket == bracket)
    }

    fn close_angle(&mut self) {
        self.at += 1;
        if self.angles.len() > self.outer_angles()
            && let Some(opening) = self.angles.pop()
        {
            let next = self.rest().trim_ascii_start();
            if next.starts_with(['(', '{']) && !next.starts_with("(#") {
                self.prepared[opening] = MARKED_ANGLE;
            }
        }
    }

    fn forget_angles(&mut self) {
        self.angles.truncate(self.outer_angles());
    }

    fn outer_angles(&self) -> usize {
        self.open.last().map_or(0, |open| open.outer_angles)
    }

    fn rest(&self) -> &'s str {
        &self.text[self.at..]
    }

    fn line_end(&self, from: usize) -> usize {
        self.text[from..].find('\n').map_or(self.text.len(), |length| from + length)
    }

    fn blank_until(&mut self, end: usize) {
        for byte in &mut self.prepared[self.at..end] {
            if *byte != b'\n' {
                *byte = b' ';
            }
        }
        self.at = end;
    }

    fn damage_until(&mut self, end: usize, error: Diagnostic) {
        let start = self.at;
        self.blank_until(end);
        self.prepared[start..self.text.ceil_char_boundary(start + 1)].fill(DAMAGED);
        self.diagnostics.push(error);
    }

    fn damage_the_rest(&mut self, error: Diagnostic) {
        self.ends_early = true;
        self.damage_until(self.text.len(), error);
    }

    fn error(&self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(self.fragment.span(range), message)
    }
}

impl Bracket {
    fn is_curly(self) -> bool {
        matches!(self, Bracket::Curly | Bracket::Interpolation)
    }
}
