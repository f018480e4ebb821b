//! The syntax tree: a program as it was written.
//!
//! Parentheses, groups and the choice between equivalent forms survive, so that a formatter can
//! print from it. Whatever is written as a flat chain (`a + b + c`, `else if`, `a.b[1].c`) is a list
//! here, so the depth of a tree is bounded by a small multiple of [`MAX_NESTING`](super::MAX_NESTING).
//!
//! An `Error` node stands for code that did not parse. It has been reported, and later phases say
//! nothing more about it.

mod declaration;
mod expression;
mod operand;
mod reread;
mod statement;
mod types;

pub use declaration::*;
pub use expression::*;
pub use smol_str::SmolStr;
pub use statement::*;
pub use types::*;

use crate::source::{FileId, Span};

#[derive(Clone, Debug)]
pub struct File {
    pub id: FileId,
    /// Declarations and statements alike, in the order written.
    pub statements: Vec<Stmt>,
    /// Every comment in order, doc comments included.
    pub comments: Vec<Comment>,
    /// In order, the end of each token after which the parser met something that it could not read.
    pub cuts: Vec<u32>,
    /// None, unless the package asks for them.
    pub examples: Vec<Example>,
}

/// The code of an example in a doc comment.
#[derive(Clone, Debug)]
pub struct Example {
    /// They count for this example alone.
    pub includes: Vec<Include>,
    pub test: Test,
}

impl File {
    /// The file's `module` line.
    pub fn module(&self) -> Option<&Module> {
        self.statements.iter().find_map(|statement| match &statement.kind {
            StmtKind::Module(module) => Some(module),
            _ => None,
        })
    }

    /// Whether this text is only the start of what was meant, or has a part missing.
    pub fn is_cut_short(&self, span: Span) -> bool {
        let next = self.cuts.partition_point(|&cut| cut <= span.start);
        span.file == self.id && self.cuts.get(next).is_some_and(|&cut| cut <= span.end)
    }

    pub fn includes(&self) -> impl Iterator<Item = &Include> {
        self.statements.iter().filter_map(|statement| match &statement.kind {
            StmtKind::Include(include) => Some(include),
            _ => None,
        })
    }
}

/// A name in Unicode normal form C. Cloning it takes constant time.
///
/// The text is empty only in broken code, such as `point.` with nothing after the dot.
#[derive(Clone, Debug)]
pub struct Name {
    pub text: SmolStr,
    pub span: Span,
}

/// `a.b.c`, with at least one name.
#[derive(Clone, Debug)]
pub struct Path {
    pub names: Vec<Name>,
    pub span: Span,
}

impl std::fmt::Display for Path {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let names: Vec<&str> = self.names.iter().map(|name| name.text.as_str()).collect();
        f.write_str(&names.join("."))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Comment {
    pub kind: CommentKind,
    /// With the delimiters, without the line break.
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CommentKind {
    /// `# …`, and a first line that starts with `#!/`
    Line,
    /// `#! …`
    Todo,
    /// `(# … #)`
    Block,
}

/// The block comment right before a declaration.
#[derive(Clone, Debug)]
pub struct Doc {
    /// All that stands between `(#` and `#)`.
    pub text: SmolStr,
    pub span: Span,
}
