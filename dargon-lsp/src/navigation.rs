//! From a name to its declaration and its other uses.

use std::collections::HashMap;
use std::path::Path;

use dargon_compiler::query::{Shared, Site};
use dargon_compiler::source::{self, FileId, Span};
use dargon_project::{Root, settled};
use gen_lsp_types as lsp;

use crate::server::{Reply, Server, Subject};
use crate::{members, standard};

pub fn definition(server: &mut Server, params: lsp::DefinitionParams) -> Reply<lsp::DefinitionResponse> {
    let at = params.text_document_position_params;
    let location = server.subject(&at.text_document).and_then(|subject| {
        let (_, found) =
            subject.program.analysis.definition(subject.file, subject.text().offset(at.position))?;
        location_of(&found.site, &subject)
    });
    Ok(location.map(|location| lsp::DefinitionResponse::Definition(lsp::Definition::Location(location))))
}

fn location_of(site: &Site, Subject { program, documents, .. }: &Subject) -> Option<lsp::Location> {
    let (path, position) = match site {
        Site::Own(span) => return program.location(*span, documents),
        Site::Elsewhere { package, path, position } if package == dargon_std::PACKAGE => {
            (standard::file(path)?, position)
        }
        Site::Elsewhere { package, path, position } => {
            (settled(&program.folders.get(&**package)?.join(&**path)), position)
        }
        Site::Nowhere => return None,
    };
    let source = dargon_project::decode_source(FileId::default(), "", &dargon_project::read(&path).ok()?).0;
    let start = source.offset(source::Location { line: position.line, column: position.column }) as usize;
    let rest = source.text()[start..].trim_start_matches(|it: char| it.is_alphanumeric() || it == '_');
    let range = documents.text(&path, &source).range(source.span(start..source.text().len() - rest.len()));
    Some(lsp::Location { uri: documents.uri(&path), range })
}

pub fn highlights(
    server: &mut Server,
    params: lsp::DocumentHighlightParams,
) -> Reply<Vec<lsp::DocumentHighlight>> {
    let at = params.text_document_position_params;
    Ok(server.subject(&at.text_document).and_then(|subject| {
        let text = subject.text();
        let (_, spans) = subject.program.analysis.references(subject.file, text.offset(at.position))?;
        let own = spans.into_iter().filter(|span| span.file == subject.file);
        Some(own.map(|span| lsp::DocumentHighlight { range: text.range(span), kind: None }).collect())
    }))
}

pub fn references(server: &mut Server, params: lsp::ReferenceParams) -> Reply<Vec<lsp::Location>> {
    let search = |subject: &mut Subject, offset| {
        let spans = subject.program.analysis.references(subject.file, offset).map(|found| found.1);
        Ok(spans.into_iter().flatten().map(|span| (span, ())).collect())
    };
    let at = params.text_document_position_params;
    let at = declaration_in_a_member(server, &at).unwrap_or(at);
    let follow = |other: &Subject, shared: &Shared| {
        Ok(other.program.analysis.uses(shared).into_iter().map(|span| (span, ())).collect())
    };
    let found = everywhere(server, &at, search, follow)?;
    Ok(found.map(|Found { locations, declaration, .. }| {
        let is_wanted =
            |it: &lsp::Location| params.context.include_declaration || Some(it) != declaration.as_ref();
        locations.into_iter().map(|(location, ())| location).filter(is_wanted).collect()
    }))
}

/// Where the name at a position is declared, if that is in another member of the workspace.
fn declaration_in_a_member(
    server: &mut Server,
    at: &lsp::TextDocumentPositionParams,
) -> Option<lsp::TextDocumentPositionParams> {
    let subject = server.subject(&at.text_document)?;
    let (_, found) = subject.program.analysis.definition(subject.file, subject.text().offset(at.position))?;
    let Site::Elsewhere { package, .. } = &found.site else { return None };
    let root = Root::Project(subject.program.folders.get(&**package)?.clone());
    // The site of a field is that of its record.
    let is_member = found.symbol.is_some()
        && Root::fellows_of(&subject.program.paths[subject.file.0 as usize]).contains(&root);
    let lsp::Location { uri, range } = location_of(&found.site, &subject).filter(|_| is_member)?;
    Some(lsp::TextDocumentPositionParams {
        text_document: lsp::TextDocumentIdentifier { uri },
        position: range.start,
    })
}

pub fn prepare_rename(
    server: &mut Server,
    params: lsp::PrepareRenameParams,
) -> Reply<lsp::PrepareRenameResult> {
    let at = params.text_document_position_params;
    let Some(subject) = server.subject(&at.text_document) else { return Ok(None) };
    let span = subject.program.analysis.renameable(subject.file, subject.text().offset(at.position))?;
    Ok(Some(lsp::PrepareRenameResult::Range(subject.text().range(span))))
}

pub fn rename(server: &mut Server, params: lsp::RenameParams) -> Reply<lsp::WorkspaceEdit> {
    let name = params.new_name;
    let search = |subject: &mut Subject, offset| subject.program.analysis.rename(subject.file, offset, &name);
    let follow = |other: &Subject, shared: &Shared| other.program.analysis.follow_rename(shared, &name);
    let Some(found) = everywhere(server, &params.text_document_position_params, search, follow)? else {
        return Ok(None);
    };
    if let Some(doubt) = found.doubt {
        return Err(doubt);
    }
    let mut changes = HashMap::<_, Vec<_>>::new();
    for (lsp::Location { uri, range }, new_text) in found.locations {
        changes.entry(uri).or_default().push(lsp::TextEdit { range, new_text });
    }
    Ok(Some(lsp::WorkspaceEdit { changes: Some(changes), ..Default::default() }))
}

struct Found<T> {
    /// Each with what the search says of it.
    locations: Vec<(lsp::Location, T)>,
    declaration: Option<lsp::Location>,
    /// Why some may have been missed.
    doubt: Option<String>,
}

/// Searches from a position, and then from its declaration in each other program that shares that file.
/// `follow` is the search in the other members of a workspace.
fn everywhere<T: PartialEq>(
    server: &mut Server,
    at: &lsp::TextDocumentPositionParams,
    search: impl Fn(&mut Subject, usize) -> Result<Vec<(Span, T)>, String>,
    follow: impl Fn(&Subject, &Shared) -> Result<Vec<(Span, T)>, String>,
) -> Reply<Found<T>> {
    let locate = |found: Vec<(Span, T)>, subject: &Subject| {
        let located = |(span, said)| Some((subject.program.location(span, subject.documents)?, said));
        Vec::from_iter(found.into_iter().filter_map(located))
    };
    let Some(mut subject) = server.subject(&at.text_document) else { return Ok(None) };
    let offset = subject.text().offset(at.position);
    let found = search(&mut subject, offset)?;
    let spans = Vec::from_iter(found.iter().map(|it| it.0));
    let mut locations = locate(found, &subject);
    let declared = match subject.program.analysis.definition(subject.file, offset).map(|found| found.1.site) {
        Some(Site::Own(span)) if spans.contains(&span) => span,
        _ => return Ok(Some(Found { locations, declaration: None, doubt: None })),
    };
    let declaration = subject.program.location(declared, subject.documents);
    let shared = subject.program.analysis.shared(declared);
    let (path, searched) =
        (subject.program.paths[declared.file.0 as usize].clone(), subject.program.paths.clone());

    for root in sharers(server, &path) {
        let is_wider = |other: &Subject| other.program.paths.iter().any(|path| !searched.contains(path));
        if let Some(mut other) = server.within(&root, &path).filter(is_wider) {
            let found = search(&mut other, declared.range().start)?;
            locations.extend(locate(found, &other));
        }
    }
    let mut doubt = None;
    if let Some(shared) = shared {
        doubt = members::visit(server, &path, &shared, |other| {
            follow(other, &shared).map(|found| locations.extend(locate(found, other)))
        })?;
    }
    let key =
        |(it, _): &(lsp::Location, T)| (it.uri.0.clone(), it.range.start.line, it.range.start.character);
    locations.sort_by_cached_key(key);
    locations.dedup();
    Ok(Some(Found { locations, declaration, doubt }))
}

fn sharers(server: &Server, path: &Path) -> Vec<Root> {
    let mut roots = Root::all_of(path, &server.documents.texts());
    roots.extend(
        server.programs.iter().filter(|(_, program)| program.file(path).is_some()).map(|it| it.0.clone()),
    );
    roots.sort();
    roots.dedup();
    roots
}
