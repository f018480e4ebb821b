//! Warns of the uses of whatever has `$deprecated:` in its doc comment.

use dgm_format::{Catalog, Header, Type, Visibility};

use super::def::{AliasId, Def};
use super::effects::Effect;
use super::package::PackageScope;
use crate::diagnostic::{Diagnostic, Kind};
use crate::doc_comment::deprecation;
use crate::source::Span;
use crate::syntax::tree as ast;

/// For a use, in `unit`, of `owner` or of one of its members. `doc` is that of what is used.
pub(super) fn warning(
    scope: &PackageScope,
    unit: usize,
    owner: &Header,
    (member, doc): (Option<&str>, &str),
    span: Span,
) -> Option<Diagnostic> {
    let advice = deprecation(doc)?;
    // An export is deprecated for others. Its own file has to go on providing it.
    if owner.visibility == Visibility::Exported && owner.file == scope.file(unit) {
        return None;
    }
    Some(match member {
        Some(member) => advised(format!("`{}.{member}`", owner.symbol.name), advice, span),
        None => advised(format!("`{}`", owner.symbol), advice, span),
    })
}

/// Those of all bodies and `include` lines. What is deprecated itself may use its like.
pub(super) fn warnings(scope: &PackageScope, catalog: &Catalog) -> Vec<Diagnostic> {
    let effects = scope.bodies().iter().flat_map(|body| &body.effects);
    let uses = effects.filter_map(|effect| match effect {
        Effect::Deprecated(warning) => Some(Diagnostic::clone(warning)),
        _ => None,
    });
    let includes = scope.units().flat_map(|unit| {
        scope.tree(unit).includes().filter_map(move |line| included_module(scope, catalog, unit, line))
    });
    uses.chain(includes).filter(|warning| !is_within_deprecated(scope, warning.span())).collect()
}

pub(super) fn header_of<'s>(scope: &'s PackageScope, catalog: &'s Catalog, def: Def) -> Option<&'s Header> {
    match def {
        Def::Function(id) => Some(&catalog.functions[id].header),
        Def::Record(id) => Some(&catalog.records[id].header),
        Def::Global(id) => Some(&scope.global(id).header),
        Def::Alias(AliasId::TopLevel(index)) => scope.alias(index).header.as_ref(),
        Def::Type(ty) => match catalog.types[ty] {
            Type::Enum(id) => Some(&catalog.enums[id].header),
            _ => None,
        },
        _ => None,
    }
}

/// A module's doc comment is kept with the files that hold its members.
fn included_module(
    scope: &PackageScope,
    catalog: &Catalog,
    unit: usize,
    line: &ast::Include,
) -> Option<Diagnostic> {
    let members = match scope.included(unit, &line.path.to_string())? {
        Def::Module(id) => scope.module(id).members.values().map(|item| item.def).collect(),
        member => vec![member],
    };
    let headers = members.into_iter().filter_map(|def| header_of(scope, catalog, def));
    let homes: std::collections::BTreeMap<_, _> = headers.map(|it| (it.file, &it.symbol.module)).collect();
    homes.into_iter().find_map(|(file, module)| {
        let advice = deprecation(&catalog.files[file].doc)?;
        Some(advised(format!("the module `{module}`"), advice, line.path.span))
    })
}

fn is_within_deprecated(scope: &PackageScope, span: Span) -> bool {
    let Some(tree) = scope.unit_at(span).map(|unit| scope.tree(unit)) else { return false };
    let around = tree.statements.iter().find(|statement| statement.span.covers(span));
    let doc = around.and_then(|statement| match &statement.kind {
        ast::StmtKind::Function(it) => it.header.doc.as_ref(),
        ast::StmtKind::Record(it) => it.header.doc.as_ref(),
        ast::StmtKind::Alias(it) => it.header.doc.as_ref(),
        ast::StmtKind::Variables(it) => it.doc.as_ref(),
        _ => None,
    });
    let of_module = tree.module().and_then(|line| line.doc.as_ref());
    doc.into_iter().chain(of_module).any(|doc| deprecation(&doc.text).is_some())
}

fn advised(subject: String, advice: String, span: Span) -> Diagnostic {
    let warning = Diagnostic::new(Kind::Deprecated, span, format!("{subject} is deprecated"));
    if advice.is_empty() { warning } else { warning.note(advice) }
}
