//! One pass over the characters, for what a parsing expression grammar does badly.
//!
//! It collects the comments, reports what is no token at all, bounds the nesting of brackets, tells
//! names from keywords, and decides what takes unbounded look-ahead: which `<` opens type arguments, and
//! which `(` a statement's header.
//! The grammar then reads a copy of the text in which every offset is unchanged. Tools that need no tree
//! take the tokens of the same pass.

mod headers;
mod strings;
mod unusual;

use self::headers::Header;
use super::tree::{Comment, CommentKind};
use super::{Fragment, MAX_NESTING, Role, Token, TokenKind, leading_word, starts_word};
use crate::diagnostic::{Diagnostic, Kind};
use std::ops::Range;
use std::rc::Rc;

/// Stands for a `<` that opens type arguments in an expression.
pub const MARKED_ANGLE: u8 = 1;
/// Stands for text that has been reported as unreadable.
pub const DAMAGED: u8 = 2;

pub struct Scan {
    pub prepared: String,
    /// What the grammar reads: `prepared`, with each word that is only a name written `Nnnn`, and with
    /// the parentheses of headers marked.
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
    let mut scanner = Scanner::new(fragment);
    scanner.run()?;
    while scanner.abandon_string_at_end() {
        scanner.run()?;
    }
    let Scanner { prepared, plain_names, headers, comments, diagnostics, ends_early, outdented, .. } =
        scanner;
    let mut masked = prepared.clone();
    // The end of an unclosed string is scanned twice, and may have been blanked out since.
    for name in plain_names
        .into_iter()
        .filter(|name| prepared[name.clone()] == fragment.text.as_bytes()[name.clone()])
    {
        masked[name.clone()].fill(b'n');
        masked[name.start] = b'N';
    }
    headers::mark(&mut masked, &headers);
    let [prepared, masked] = [prepared, masked]
        .map(|bytes| String::from_utf8(bytes).expect("only whole characters are overwritten"));
    Ok(Scan { prepared, masked: masked.into(), comments, diagnostics, ends_early, outdented })
}

/// The tokens of any text, in order. A string that is open at the end is taken to be half typed, and not given up.
/// As the parser does, it stops at a bracket past the nesting limit.
pub fn tokens(text: &str) -> Vec<Token> {
    let mut scanner =
        Scanner { keeps_tokens: true, ..Scanner::new(Fragment { text, ..Fragment::default() }) };
    _ = scanner.run();
    scanner.tokens
}

#[derive(Default)]
struct Scanner<'s> {
    fragment: Fragment<'s>,
    text: &'s str,
    at: usize,
    prepared: Vec<u8>,
    /// The parser needs none.
    keeps_tokens: bool,
    tokens: Vec<Token>,
    plain_names: Vec<Range<usize>>,
    headers: Vec<headers::Candidate>,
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
    /// Set while it may yet turn out to open this.
    header: Option<Header>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Bracket {
    Round,
    Square,
    Curly,
    Interpolation,
    /// Around a width or a precision in a format.
    Amount,
}

impl<'s> Scanner<'s> {
    fn new(fragment: Fragment<'s>) -> Self {
        Self { fragment, text: fragment.text, prepared: fragment.text.as_bytes().to_vec(), ..Self::default() }
    }

    fn run(&mut self) -> Result<(), TooDeep> {
        while let Some(&byte) = self.text.as_bytes().get(self.at) {
            match byte {
                b' ' => self.at += 1,
                b'\t' | b'\x0C' | b'\r' => self.blank_until(self.at + 1),
                b'\n' => self.line_break(),
                b'#' => self.line_comment(),
                b'(' if self.rest().starts_with("(#") => self.block_comment(),
                b'A'.. if self.rest().starts_with(starts_word) => self.word(),
                _ => {
                    self.symbol(byte)?;
                    self.last_word = None;
                }
            }
        }
        Ok(())
    }

    /// Notes a token that ends at `end`, and starts where the scanner is.
    fn token(&mut self, kind: TokenKind, end: usize) {
        if self.keeps_tokens && self.at < end {
            self.tokens.push(Token { kind, range: self.at..end });
        }
    }

    /// Notes a token and moves past it.
    fn take(&mut self, kind: TokenKind, length: usize) {
        self.token(kind, self.at + length);
        self.at += length;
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
        self.note_header(byte);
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
            b':' if self.is_directly_in(Bracket::Interpolation) => return self.format(),
            b'\\' if self.strings.is_open() => self.abandon_string(),
            // `t.1.2` holds two positions, and no real.
            b'0'..=b'9' if self.prepared[..self.at].trim_ascii_end().ends_with(b".") => {
                self.take(TokenKind::Number, leading_word(self.rest()).len())
            }
            b'0'..=b'9' => self.take(TokenKind::Number, number_length(self.rest())),
            b'<' if fits_a_type => {
                self.angles.push(self.at);
                self.take(TokenKind::Symbol, 1);
            }
            b'>' => self.close_angle(),
            b'/' if self.rest().starts_with("//") || self.rest().starts_with("/*") => self.foreign_comment(),
            b'@' | b'\\' | ..b' ' | 0x7F.. => self.unusual_character(),
            _ => self.take(TokenKind::Symbol, 1),
        }
        Ok(())
    }

    fn word(&mut self) {
        if self.last_word.is_some() {
            self.forget_angles();
        }
        let start = self.at;
        self.take(TokenKind::Word, leading_word(self.rest()).len());
        self.last_word = Some(start..self.at);
        let word = &self.text[start..self.at];
        if Role::of(word).is_none() {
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
                self.diagnostics.push(Diagnostic::new(Kind::Todo, span, message));
                CommentKind::Todo
            }
            _ => CommentKind::Line,
        };
        self.comments.push(Comment { kind, span });
        self.token(TokenKind::Comment, end);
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
                self.token(TokenKind::Comment, end);
                return self.blank_until(end);
            }
        }
        let error = self.error(self.at..self.at + 2, "this block comment is never closed").help(
            "end it with `#)`; `(#` always opens a block comment, so write `( #` for a line comment after a `(`",
        );
        self.damage_the_rest(TokenKind::Comment, error);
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
        let word = self.last_word.clone().map(|word| &self.text[word]);
        self.open.push(Open {
            header: Header::after(word).filter(|_| bracket == Bracket::Round),
            bracket,
            at: self.at,
            indent: self.indent.len(),
            outer_angles: self.angles.len(),
        });
        self.take(bracket.token_kind(), 1);
        Ok(())
    }

    /// Closes the innermost `(` or `[` of this kind, and any that were left open inside it.
    fn close(&mut self, bracket: Bracket) {
        let mut candidates = self.open.iter().rev().take_while(|open| !open.bracket.is_curly());
        if let Some(inner) = candidates.position(|open| open.bracket == bracket) {
            self.close_all_but(self.open.len() - inner - 1);
        }
        self.take(TokenKind::Symbol, 1);
    }

    fn close_curly(&mut self) -> Result<(), TooDeep> {
        self.close_up_to_curly();
        let starts_its_line = self.at == self.indent.end;
        self.take(self.open.last().map_or(TokenKind::Symbol, |open| open.bracket.token_kind()), 1);
        let Some(&Open { bracket, at, indent, .. }) = self.open.last() else { return Ok(()) };
        self.close_all_but(self.open.len() - 1);
        match bracket {
            Bracket::Interpolation => return self.string_text(0),
            Bracket::Amount => return self.format_text(0),
            _ if starts_its_line && self.indent.len() < indent => self.outdented.push(at),
            _ => {}
        }
        Ok(())
    }

    /// A `;` cannot stand directly in `(…)` or `[…]`, so those were left open by mistake.
    fn semicolon(&mut self) {
        self.close_up_to_curly();
        if self.open.last().is_some_and(|open| open.bracket.is_in_string()) {
            return self.abandon_string();
        }
        self.take(TokenKind::Symbol, 1);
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
        self.take(TokenKind::Symbol, 1);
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

    fn damage_until(&mut self, kind: TokenKind, end: usize, error: Diagnostic) {
        self.token(kind, end);
        let start = self.at;
        self.blank_until(end);
        self.prepared[start..self.text.ceil_char_boundary(start + 1)].fill(DAMAGED);
        self.diagnostics.push(error);
    }

    fn damage_the_rest(&mut self, kind: TokenKind, error: Diagnostic) {
        self.ends_early = true;
        self.damage_until(kind, self.text.len(), error);
    }

    fn error(&self, range: Range<usize>, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(Kind::Syntax, self.fragment.span(range), message)
    }
}

/// It takes in too much, so that `12px` is one bad number.
fn number_length(text: &str) -> usize {
    let is_hexadecimal = matches!(text.as_bytes(), [b'0', b'x' | b'X', ..]);
    let mut length = leading_word(text).len();
    while let [joiner, b'0'..=b'9', ..] = text.as_bytes()[length..] {
        let is_exponent = text[..length].ends_with(['e', 'E']) && matches!(joiner, b'+' | b'-');
        if is_hexadecimal || !(joiner == b'.' || is_exponent) {
            break;
        }
        length += 1 + leading_word(&text[length + 1..]).len();
    }
    length
}

impl Bracket {
    fn token_kind(self) -> TokenKind {
        if self.is_in_string() { TokenKind::Interpolation } else { TokenKind::Symbol }
    }

    fn is_curly(self) -> bool {
        self == Bracket::Curly || self.is_in_string()
    }

    fn is_in_string(self) -> bool {
        matches!(self, Bracket::Interpolation | Bracket::Amount)
    }
}
