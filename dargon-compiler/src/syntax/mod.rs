//! From source text to the syntax tree.
//!
//! ```text
//! text ─scan─▶ prepared text ─grammar.pest─▶ pairs ─build─▶ tree
//!        └────▶ tokens, for highlighting and an editor's questions
//! ```
//!
//! Each step accepts any input, so there is always a tree, and one run finds every independent error.

mod build;
mod habits;
mod keywords;
mod project_header;
mod scan;
mod stack;
mod token;
pub mod tree;

pub(crate) use build::parse_format;
pub use keywords::{Role, is_reserved, keywords};
pub use project_header::project_header;
pub use scan::tokens;
pub(crate) use stack::drop_aside;
pub use stack::with_deep_stack;
pub use token::{Token, TokenKind, continues_word, is_word, leading_word, starts_word, trailing_word};

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{FileId, Source, Span};
use build::Builder;
use pest::Parser;
use pest::error::InputLocation;
use pest::iterators::Pairs;
use std::ops::Range;
use tree::{Comment, Expr, ExprKind, File, LoopKind, Stmt, StmtKind, Type, TypeKind};

/// How deep brackets, blocks, prefix operators and types may nest.
pub const MAX_NESTING: usize = 1000;

/// Parses a file. The diagnostics are in the order of the text.
///
/// Walk the tree inside [`with_deep_stack`], and drop it there too.
pub fn parse(source: &Source) -> (File, Vec<Diagnostic>) {
    run(Fragment::whole(source), Rule::file, Builder::file).into_file(source)
}

/// Parses what was typed at the interactive prompt, where the last `;` may be left out.
pub fn parse_entry(source: &Source) -> (File, Vec<Diagnostic>) {
    entry(source).into_file(source)
}

/// Parses a part of a file, such as the operand of an instruction, as an expression.
pub fn parse_expression(source: &Source, span: Span) -> (Expr, Vec<Diagnostic>) {
    let parsed = run(Fragment::part(source, span), Rule::lone_value, Builder::lone_value);
    (parsed.tree.unwrap_or(Expr { kind: ExprKind::Error, span }), parsed.diagnostics)
}

/// Parses a part of a file, such as an example in a comment, as if it were a whole one.
pub(crate) fn parse_statements(source: &Source, span: Span) -> (Vec<Stmt>, Vec<Diagnostic>) {
    let parsed = run(Fragment::part(source, span), Rule::file, Builder::file);
    (parsed.tree.unwrap_or_default(), parsed.diagnostics)
}

/// Parses a part of a file as a type.
pub fn parse_type(source: &Source, span: Span) -> (Type, Vec<Diagnostic>) {
    let parsed = run(Fragment::part(source, span), Rule::lone_type, Builder::lone_type);
    (parsed.tree.unwrap_or(Type { kind: TypeKind::Error, span }), parsed.diagnostics)
}

/// Whether the interactive prompt should ask for another line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Completeness {
    /// It is whole, or wrong in a way that no further line can mend.
    Complete,
    /// It stops in the middle of something.
    Incomplete,
    /// It is whole, but an `else`, or the `if` of a loop, could follow.
    Extensible,
}

pub fn completeness(entry_text: &str) -> Completeness {
    with_deep_stack(|| {
        let source = Source::new(FileId::default(), "", entry_text);
        let parsed = entry(&source);
        if parsed.ends_early {
            return Completeness::Incomplete;
        }
        match parsed.tree.as_ref().and_then(|statements| statements.last()) {
            Some(last) if source.slice(last.span).ends_with('}') && is_extensible(last) => {
                Completeness::Extensible
            }
            _ => Completeness::Complete,
        }
    })
}

fn is_extensible(statement: &Stmt) -> bool {
    match &statement.kind {
        StmtKind::If(chain) => chain.otherwise.as_ref().is_none_or(is_extensible),
        StmtKind::Loop(repeated) => match repeated.body.kind {
            StmtKind::Block(_) => matches!(repeated.kind, LoopKind::Forever),
            _ => is_extensible(&repeated.body),
        },
        _ => false,
    }
}

mod grammar {
    #[derive(pest_derive::Parser)]
    #[grammar = "syntax/grammar.pest"]
    pub struct Grammar;
}
use grammar::{Grammar, Rule};

fn entry(source: &Source) -> Parsed<Vec<Stmt>> {
    let statements = run(Fragment::whole(source), Rule::file, Builder::entry);
    if statements.is_valid() {
        return statements;
    }
    // `if(c) a else b` is no statement, but a fair thing to ask the value of.
    let value = run(Fragment::whole(source), Rule::lone_value, |builder, pairs| {
        let value = builder.lone_value(pairs);
        vec![Stmt { span: value.span, kind: StmtKind::Expr(value) }]
    });
    if value.is_valid() { value } else { statements }
}

struct Parsed<T> {
    /// Absent where the text nests too deeply to be read at all.
    tree: Option<T>,
    comments: Vec<Comment>,
    cuts: Vec<u32>,
    diagnostics: Vec<Diagnostic>,
    /// Something was still open at the end of the text.
    ends_early: bool,
}

impl<T> Parsed<T> {
    fn is_valid(&self) -> bool {
        !self.diagnostics.iter().any(Diagnostic::is_error)
    }
}

impl Parsed<Vec<Stmt>> {
    fn into_file(self, source: &Source) -> (File, Vec<Diagnostic>) {
        let statements = self.tree.unwrap_or_default();
        let (comments, cuts) = (self.comments, self.cuts);
        (File { id: source.id(), statements, comments, cuts, examples: Vec::new() }, self.diagnostics)
    }
}

fn run<'s, T: Send>(
    fragment: Fragment<'s>,
    rule: Rule,
    build: impl FnOnce(&mut Builder<'s>, Pairs<Rule>) -> T + Send,
) -> Parsed<T> {
    let unreadable = |offset| Parsed {
        tree: None,
        comments: Vec::new(),
        cuts: Vec::new(),
        diagnostics: vec![too_deep(fragment.span(offset..offset))],
        ends_early: false,
    };
    with_deep_stack(|| {
        let scan = match scan::scan(fragment) {
            Ok(scan) => scan,
            Err(scan::TooDeep(offset)) => return unreadable(offset),
        };
        let masked = scan.masked.clone();
        match Grammar::parse(rule, &masked) {
            Ok(pairs) => {
                let mut builder = Builder::new(fragment, scan);
                let tree = build(&mut builder, pairs);
                builder.finish(tree)
            }
            // The grammar refuses nothing, so this is pest's guard against running out of stack.
            Err(error) => match error.location {
                InputLocation::Pos(offset) | InputLocation::Span((offset, _)) => unreadable(offset),
            },
        }
    })
}

fn too_deep(span: Span) -> Diagnostic {
    Diagnostic::new(Kind::Limit, span, format!("this is nested more than {MAX_NESTING} levels deep"))
        .help("give the inner parts names of their own")
}

/// The text being parsed, and where in its file it lies.
#[derive(Clone, Copy, Default)]
struct Fragment<'s> {
    text: &'s str,
    start: Span,
}

impl<'s> Fragment<'s> {
    fn whole(source: &'s Source) -> Self {
        Fragment { text: source.text(), start: source.span(0..0) }
    }

    fn part(source: &'s Source, span: Span) -> Self {
        Fragment { text: source.slice(span), start: span.before() }
    }

    fn span(&self, range: Range<usize>) -> Span {
        let base = self.start.start;
        Span { start: base + range.start as u32, end: base + range.end as u32, ..self.start }
    }

    fn range(&self, span: Span) -> Range<usize> {
        let base = self.start.start;
        (span.start - base) as usize..(span.end - base) as usize
    }

    fn slice(&self, span: Span) -> &'s str {
        self.text.get(self.range(span)).unwrap_or_default()
    }
}
