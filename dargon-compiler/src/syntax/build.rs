//! From pest's pairs to the syntax tree.
//!
//! Each function walks the children of one rule, and hands any that it does not know to
//! [`Builder::mistake`]: those are the grammar's marks for something missing or out of place.

mod control;
mod declaration;
mod definition;
mod expression;
mod external;
mod literal;
mod mistake;
mod operator;
mod parts;
mod statement;
mod types;

pub use literal::parse_format;

use super::habits::Aftermath;
use super::scan::Scan;
use super::tree::*;
use super::{Fragment, MAX_NESTING, Parsed, Rule, is_reserved, too_deep};
use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;
use pest::iterators::Pairs;
use std::ops::Range;
use unicode_normalization::UnicodeNormalization;

type Pair<'p> = pest::iterators::Pair<'p, Rule>;

/// A statement and its own expression are not nested in anything, but count towards the depth.
const MAX_DEPTH: usize = MAX_NESTING + 2;

pub struct Builder<'s> {
    fragment: Fragment<'s>,
    scan: Scan,
    diagnostics: Vec<Diagnostic>,
    /// How many statements, expressions and types are around the present one.
    depth: usize,
    /// Where nesting first went past the limit.
    too_deep: Option<Span>,
    in_module: bool,
    ending: Ending,
    /// Where the last mistake left off. Another one there only follows from it.
    resumed_at: Option<usize>,
    cuts: Vec<u32>,
    /// Set while the statements that come next are only the remains of a broken one.
    aftermath: Option<Aftermath>,
    /// Each `return`, `throw` and `stop` that has not yet turned out to stand where one may.
    loose_jumps: Vec<Span>,
    /// Complaints about what stands in a block, which are void if a `}` is missing.
    misplaced: Vec<Diagnostic>,
    has_unclosed_block: bool,
    /// How many loops are around the statement that is being built.
    loops: usize,
}

#[derive(PartialEq, Eq)]
enum Ending {
    Strict,
    SemicolonOptional,
}

/// The rule whose children are being walked.
#[derive(Clone, Copy)]
struct Node {
    rule: Rule,
    span: Span,
}

impl<'s> Builder<'s> {
    pub fn new(fragment: Fragment<'s>, scan: Scan) -> Self {
        Builder {
            fragment,
            scan,
            diagnostics: Vec::new(),
            depth: 0,
            too_deep: None,
            in_module: false,
            ending: Ending::Strict,
            resumed_at: None,
            cuts: Vec::new(),
            aftermath: None,
            loose_jumps: Vec::new(),
            misplaced: Vec::new(),
            has_unclosed_block: false,
            loops: 0,
        }
    }

    pub fn file(&mut self, pairs: Pairs<Rule>) -> Vec<Stmt> {
        self.statements(pairs, self.root())
    }

    pub fn entry(&mut self, pairs: Pairs<Rule>) -> Vec<Stmt> {
        self.ending = Ending::SemicolonOptional;
        self.file(pairs)
    }

    pub fn lone_value(&mut self, pairs: Pairs<Rule>) -> Expr {
        self.only_value(pairs.filter(|pair| pair.as_rule() != Rule::EOI), self.root())
    }

    pub fn lone_type(&mut self, pairs: Pairs<Rule>) -> Type {
        self.only_type(pairs.filter(|pair| pair.as_rule() != Rule::EOI), self.root())
    }

    pub fn finish<T>(mut self, tree: T) -> Parsed<T> {
        let mut diagnostics = self.scan.diagnostics;
        diagnostics.append(&mut self.diagnostics);
        diagnostics.extend(self.too_deep.map(too_deep));
        diagnostics.extend(self.loose_jumps.into_iter().map(|span| {
            Diagnostic::new(Kind::Syntax, span, "this leaves, so it cannot be used as a value here")
                .help("make it a statement, or put it after `??` or the `=` of an arm")
        }));
        if !self.has_unclosed_block {
            diagnostics.append(&mut self.misplaced);
        }
        diagnostics.sort_by_key(|diagnostic| diagnostic.span().start);
        self.cuts.sort_unstable();
        Parsed {
            tree: Some(tree),
            cuts: self.cuts,
            comments: self.scan.comments,
            diagnostics,
            ends_early: self.scan.ends_early,
        }
    }

    fn root(&self) -> Node {
        Node { rule: Rule::file, span: self.fragment.span(0..self.fragment.text.len()) }
    }

    fn open<'p>(&self, pair: Pair<'p>) -> (Node, Pairs<'p, Rule>) {
        (Node { rule: pair.as_rule(), span: self.span(&pair) }, pair.into_inner())
    }

    /// Without the blanks at its end. An empty pair lies right after the token before it.
    fn span(&self, pair: &Pair) -> Span {
        let span = pair.as_span();
        let end = self.end_of_token_before(span.end());
        self.fragment.span(span.start().min(end)..end)
    }

    fn end_of_token_before(&self, offset: usize) -> usize {
        self.scan.prepared.as_bytes()[..offset].trim_ascii_end().len()
    }

    fn next_token_after(&self, span: Span) -> usize {
        self.scan.prepared.len()
            - self.scan.prepared[self.fragment.range(span).end..].trim_ascii_start().len()
    }

    /// The first `length` bytes of a span.
    fn head(&self, span: Span, length: usize) -> Span {
        Span { end: span.start + length as u32, ..span }
    }

    fn is_one_line(&self, range: Range<usize>) -> bool {
        !self.scan.prepared.get(range).is_some_and(|text| text.contains('\n'))
    }

    /// Builds something one level further in, or nothing where that is past the limit.
    fn nested<T>(&mut self, span: Span, build: impl FnOnce(&mut Self) -> T) -> Option<T> {
        if !self.has_room_for(1, span) {
            return None;
        }
        self.depth += 1;
        let built = build(self);
        self.depth -= 1;
        Some(built)
    }

    fn has_room_for(&mut self, levels: usize, span: Span) -> bool {
        let has_room = self.depth + levels <= MAX_DEPTH;
        if !has_room {
            self.too_deep.get_or_insert(span.before());
        }
        has_room
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    fn name(&self, pair: &Pair) -> Name {
        let written = &self.scan.prepared[pair.as_span().start()..pair.as_span().end()];
        let text = if written.is_ascii() { SmolStr::new(written) } else { written.nfc().collect() };
        Name { text, span: self.span(pair) }
    }

    /// A name that is being declared, or the mark of a missing one.
    fn new_name(&mut self, pair: &Pair, within: Node) -> Name {
        let name = self.name(pair);
        match pair.as_rule() {
            Rule::name => {}
            Rule::word => self.refuse_reserved(&name),
            _ => self.mistake(pair, within),
        }
        name
    }

    fn refuse_reserved(&mut self, name: &Name) {
        if is_reserved(&name.text) {
            let message = format!("`{}` is a reserved word, so it cannot be a name here", name.text);
            self.report(Diagnostic::new(Kind::Syntax, name.span, message).help("choose another name"));
        }
    }

    fn path(&mut self, pair: Pair) -> Path {
        let (node, parts) = self.open(pair);
        let mut names = Vec::with_capacity(parts.len());
        names.extend(parts.map(|part| self.any_word(&part, node)));
        Path { names, span: node.span }
    }

    /// What follows a dot: a word that may be reserved, a position, or the mark of a missing name.
    fn any_word(&mut self, pair: &Pair, within: Node) -> Name {
        if !matches!(pair.as_rule(), Rule::word | Rule::position) {
            self.mistake(pair, within);
        }
        self.name(pair)
    }

    /// The block comment that ends just before `declaration`, with no empty line between them.
    fn doc(&self, declaration: Span) -> Option<Doc> {
        let comments = &self.scan.comments;
        let earlier = comments.partition_point(|comment| comment.span.end <= declaration.start);
        let Comment { kind: CommentKind::Block, span } = *comments[..earlier].last()? else { return None };
        let mut between = self.fragment.slice(span.after().to(declaration.before())).bytes();
        let mut line_breaks = 0;
        let is_adjacent = between.all(|byte| {
            line_breaks += usize::from(byte == b'\n');
            byte.is_ascii_whitespace() && line_breaks <= 1
        });
        if !is_adjacent {
            return None;
        }
        let before = self.fragment.text[..self.fragment.range(span).start].trim_end_matches([' ', '\t']);
        let trails_other_code = line_breaks == 1 && !before.is_empty() && !before.ends_with('\n');
        let is_project_header = comments[..earlier - 1].iter().rev().all(|it| it.kind != CommentKind::Block)
            && super::project_header(self.fragment.text).is_some();
        (!trails_other_code && !is_project_header).then(|| {
            let comment = self.fragment.slice(span);
            Doc { text: comment[2..comment.len() - 2].into(), span }
        })
    }
}

fn no_name(span: Span) -> Name {
    Name { text: SmolStr::default(), span: span.after() }
}

fn no_value(span: Span) -> Expr {
    Expr { kind: ExprKind::Error, span }
}

fn no_type(span: Span) -> Type {
    Type { kind: TypeKind::Error, span }
}

/// Stands for a block that is missing. It holds an error, so that nobody misses a `return` in it.
fn no_block(span: Span) -> Block {
    Block { statements: vec![Stmt { kind: StmtKind::Error, span }], span }
}
