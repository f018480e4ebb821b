//! Outlines, the search for a declaration, and the tokens by which an editor colours a file.

use dargon_compiler::highlight::{Class, highlight};
use dargon_compiler::query::{Heading, Kind};
use dargon_compiler::source::FileId;
use gen_lsp_types as lsp;

use crate::documents::Documents;
use crate::program::Program;
use crate::server::{Reply, Server};
use crate::text::Text;

pub const TOKEN_TYPES: [(Class, &str); 7] = [
    (Class::Comment, "comment"),
    (Class::Keyword, "keyword"),
    (Class::Constant, "enumMember"),
    (Class::Number, "number"),
    (Class::String, "string"),
    (Class::Type, "type"),
    (Class::Function, "function"),
];

pub fn of_document(
    server: &mut Server,
    params: lsp::DocumentSymbolParams,
) -> Reply<lsp::DocumentSymbolResponse> {
    let nests = server.client.nests_symbols;
    Ok(server.subject(&params.text_document).map(|subject| match nests {
        true => lsp::DocumentSymbolResponse::DocumentSymbolList(nested(
            subject.program.analysis.outline(subject.file),
            subject.text(),
        )),
        false => lsp::DocumentSymbolResponse::SymbolInformationList(flat(
            subject.program,
            subject.file,
            subject.documents,
        )),
    }))
}

/// Those of the open files' programs whose names hold the query's letters in order.
pub fn of_workspace(
    server: &mut Server,
    params: lsp::WorkspaceSymbolParams,
) -> Reply<lsp::WorkspaceSymbolResponse> {
    let (query, mut seen, mut symbols) = (params.query.to_lowercase(), Vec::new(), Vec::new());
    for program in server.programs.values() {
        for (file, path) in (0..).map(FileId).zip(&program.paths) {
            if !seen.contains(&path) {
                seen.push(path);
                symbols.extend(flat(program, file, &server.documents));
            }
        }
    }
    symbols.retain(|symbol| {
        let name = symbol.base_symbol_information.name.to_lowercase();
        let mut letters = name.chars();
        query.chars().all(|wanted| letters.any(|letter| letter == wanted))
    });
    Ok(Some(lsp::WorkspaceSymbolResponse::SymbolInformationList(symbols)))
}

#[expect(deprecated, reason = "the protocol's type has the field")]
fn nested(headings: Vec<Heading>, text: Text) -> Vec<lsp::DocumentSymbol> {
    let symbol = |Heading { name, kind, detail, span, name_span, children }| lsp::DocumentSymbol {
        name,
        detail: (!detail.is_empty()).then_some(detail),
        kind: symbol_kind(kind),
        range: text.range(span),
        selection_range: text.range(name_span),
        children: (!children.is_empty()).then(|| nested(children, text)),
        tags: None,
        deprecated: None,
    };
    headings.into_iter().map(symbol).collect()
}

#[expect(deprecated, reason = "the protocol's type has the field")]
fn flat(program: &Program, file: FileId, documents: &Documents) -> Vec<lsp::SymbolInformation> {
    let (uri, text) = (documents.uri(&program.paths[file.0 as usize]), program.text(file, documents));
    let mut pending: Vec<_> =
        program.analysis.outline(file).into_iter().rev().map(|heading| (heading, None)).collect();
    let mut symbols = Vec::new();
    while let Some((Heading { name, kind, span, children, .. }, container_name)) = pending.pop() {
        pending.extend(children.into_iter().rev().map(|child| (child, Some(name.clone()))));
        symbols.push(lsp::SymbolInformation {
            base_symbol_information: lsp::BaseSymbolInformation {
                name,
                kind: symbol_kind(kind),
                tags: None,
                container_name,
            },
            location: lsp::Location { uri: uri.clone(), range: text.range(span) },
            deprecated: None,
        });
    }
    symbols
}

fn symbol_kind(kind: Kind) -> lsp::SymbolKind {
    use lsp::SymbolKind as Symbol;
    match kind {
        Kind::Variable | Kind::Argument | Kind::Label | Kind::Keyword => Symbol::Variable,
        Kind::Constant => Symbol::Constant,
        Kind::Function | Kind::Test => Symbol::Function,
        Kind::Record => Symbol::Struct,
        Kind::Field => Symbol::Field,
        Kind::Enum => Symbol::Enum,
        Kind::Member => Symbol::EnumMember,
        Kind::Alias | Kind::BuiltInType => Symbol::Class,
        Kind::TypeParameter => Symbol::TypeParameter,
        Kind::Module => Symbol::Module,
    }
}

/// No token spans lines, which not every client allows.
pub fn tokens(server: &mut Server, params: lsp::SemanticTokensParams) -> Reply<lsp::SemanticTokens> {
    let Some(subject) = server.subject(&params.text_document) else { return Ok(None) };
    let text @ Text { source, encoding, .. } = subject.text();
    let (mut data, mut last_start, mut margin) = (Vec::new(), 0, text.margin(0));
    for (range, class) in highlight(source.text()) {
        let Some(token_type) = TOKEN_TYPES.iter().position(|it| it.0 == class) else { continue };
        let mut start = range.start;
        for piece in source.text()[range].split('\n') {
            if !piece.is_empty() {
                let between = &source.text()[last_start..start];
                let delta_line = between.matches('\n').count() as u32;
                let columns = encoding.width(between.rsplit('\n').next().unwrap_or_default());
                let delta_start = columns + if delta_line == 0 { margin } else { 0 };
                let (length, token_type) = (encoding.width(piece), token_type as u32);
                data.push(lsp::SemanticToken {
                    delta_line,
                    delta_start,
                    length,
                    token_type,
                    token_modifiers_bitset: 0,
                });
                (last_start, margin) = (start, 0);
            }
            start += piece.len() + 1;
        }
    }
    Ok(Some(lsp::SemanticTokens { result_id: None, data }))
}
