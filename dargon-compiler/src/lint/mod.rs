//! Warnings about code that compiles but is seldom what was meant. They read the finished typed tree.

mod braces;
mod built_sql;
mod copies;
mod division;
mod exit_status;
mod partial_when;
mod zero_index;

use dgm_format::{Catalog, Literal, Type, TypeId};
use foldhash::HashMap;

pub(crate) use self::built_sql::built_sql;
use crate::diagnostic::Diagnostic;
use crate::excerpt::Excerpt;
use crate::source::{FileId, Source, Span};
use crate::typed::{Body, Expr, ExprKind, Node, Program};

/// The warnings for a program without errors, in no order, and some more than once.
pub(crate) fn slips(program: &Program, catalog: &Catalog, sources: &[Source]) -> Vec<Diagnostic> {
    let by_file = sources.iter().map(|source| (source.id(), source)).collect();
    let mut found: Vec<_> = sources.iter().flat_map(braces::bare_numbers).collect();
    found.extend(copies::repeated_copies(program, catalog, &by_file));
    for body in &program.bodies {
        let linter = Linter { body, catalog, sources: &by_file };
        let mut divisions = division::Divisions::new(&linter);
        for node in body.nodes() {
            found.extend(linter.zero_index(node));
            divisions.visit(node);
            if let Node::Stmt(statement) = node {
                found.extend(linter.dropped_status(statement));
                found.extend(linter.partial_when(statement));
            }
        }
        found.extend(divisions.finish());
    }
    found
}

struct Linter<'a> {
    body: &'a Body,
    catalog: &'a Catalog,
    sources: &'a HashMap<FileId, &'a Source>,
}

impl<'a> Linter<'a> {
    fn quote(&self, span: Span) -> Option<Excerpt<'a>> {
        Some(Excerpt { source: self.sources.get(&span.file)?, span })
    }

    fn ty(&self, ty: TypeId) -> &'a Type {
        &self.catalog.types[ty]
    }

    fn literal(&self, expr: &Expr) -> Option<&'a Literal> {
        match expr.kind {
            ExprKind::Constant(id) => Some(&self.catalog.constant(id).literal),
            _ => None,
        }
    }
}
