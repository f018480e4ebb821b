//! The declarations of a file, as a table of contents.

use super::Kind;
use crate::source::{Source, Span};
use crate::syntax::tree::{Body, Declaration, Mutability, Name, Parts, Stmt, StmtKind};

#[derive(Debug)]
pub struct Heading {
    pub name: String,
    pub kind: Kind,
    /// A type or a list of parameters, as it is written.
    pub detail: String,
    pub span: Span,
    /// It lies within `span`.
    pub name_span: Span,
    pub children: Vec<Heading>,
}

pub(super) fn outline(statements: &[Stmt], source: &Source) -> Vec<Heading> {
    let mut headings: Vec<_> = statements.iter().flat_map(|statement| headings(statement, source)).collect();
    headings.retain(|heading| !heading.name.trim().is_empty());
    headings
}

fn heading(name: &Name, kind: Kind, span: Span) -> Heading {
    let (detail, children) = (String::new(), Vec::new());
    Heading {
        name: name.text.to_string(),
        kind,
        detail,
        span: span.to(name.span),
        name_span: name.span,
        children,
    }
}

fn headings(statement: &Stmt, source: &Source) -> Vec<Heading> {
    let span = statement.span;
    let one = match &statement.kind {
        StmtKind::Function(function) => {
            let mut children = match &function.body {
                Some(Body::Block(body)) => outline(&body.statements, source),
                _ => Vec::new(),
            };
            children.retain(|child| !matches!(child.kind, Kind::Variable | Kind::Constant));
            let detail =
                function.signature.parentheses.map(|span| one_line(source, span)).unwrap_or_default();
            Heading { detail, children, ..heading(&function.header.name, Kind::Function, span) }
        }
        StmtKind::Record(record) => {
            let fields = record.fields.iter().flat_map(|group| bindings(group, Kind::Field, source));
            Heading { children: fields.collect(), ..heading(&record.header.name, Kind::Record, span) }
        }
        StmtKind::Enum(declared) => {
            let members = declared.members.iter().map(|it| heading(&it.name, Kind::Member, it.name.span));
            Heading { children: members.collect(), ..heading(&declared.header.name, Kind::Enum, span) }
        }
        StmtKind::Alias(alias) => Heading {
            detail: one_line(source, alias.ty.span),
            ..heading(&alias.header.name, Kind::Alias, span)
        },
        StmtKind::Module(line) => {
            heading(&Name { text: line.path.to_string().into(), span: line.path.span }, Kind::Module, span)
        }
        StmtKind::Test(test) => {
            heading(&Name { text: test.name.as_str().into(), span: test.name_span }, Kind::Test, span)
        }
        StmtKind::Variables(declaration) => {
            let is_var = matches!(declaration.modifiers.mutability, Some((Mutability::Var, _)));
            return bindings(declaration, if is_var { Kind::Variable } else { Kind::Constant }, source)
                .collect();
        }
        _ => return Vec::new(),
    };
    vec![one]
}

fn bindings(declaration: &Declaration, kind: Kind, source: &Source) -> impl Iterator<Item = Heading> {
    declaration.typed_bindings().flat_map(move |(ty, binding)| {
        let span = if declaration.group.is_some() { binding.span } else { declaration.span };
        let names = binding.parts.as_ref().map_or(vec![(ty, &binding.name)], Parts::names);
        names.into_iter().filter(|(_, name)| !name.text.is_empty()).map(move |(ty, name)| {
            let detail = ty.map(|ty| one_line(source, ty.span)).unwrap_or_default();
            Heading { detail, ..heading(name, kind, span) }
        })
    })
}

fn one_line(source: &Source, span: Span) -> String {
    Vec::from_iter(source.slice(span).split_whitespace()).join(" ")
}
