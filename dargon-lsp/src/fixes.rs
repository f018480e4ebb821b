//! Quick fixes, which are the suggestions of the diagnostics.

use std::collections::{BTreeMap, HashMap};

use dargon_compiler::diagnostic::{Diagnostic, Suggestion};
use dargon_compiler::format::is_formatted;
use gen_lsp_types as lsp;

use crate::diagnostics::in_program;
use crate::server::{Reply, Server, Subject};

/// Each is laid out with its whole file, and a menu has no room for more.
const MOST_OFFERED: usize = 50;

pub fn quick_fixes(
    server: &mut Server,
    params: lsp::CodeActionParams,
) -> Reply<Vec<lsp::CodeActionResponse>> {
    let is_wanted =
        params.context.only.as_ref().is_none_or(|only| only.contains(&lsp::CodeActionKind::QuickFix));
    let Some(subject) = server.subject(&params.text_document).filter(|_| is_wanted) else { return Ok(None) };
    let (diagnostics, text) = (subject.program.diagnostics(), subject.text());
    let is_near = |diagnostic: &&Diagnostic| {
        let range = (diagnostic.span().file == subject.file).then(|| text.range(diagnostic.span()));
        range.is_some_and(|it| {
            it.start.line <= params.range.end.line && params.range.start.line <= it.end.line
        })
    };
    let mut mends = Vec::<(&Diagnostic, &Suggestion)>::new();
    for diagnostic in diagnostics.iter().filter(is_near) {
        for mend in diagnostic.suggestion.iter().chain(&diagnostic.alternatives) {
            // Two uses of a module lack the same `include`.
            if mends.len() < MOST_OFFERED && !mends.iter().any(|&(_, known)| known == mend) {
                mends.push((diagnostic, mend));
            }
        }
    }
    let mut layouts = BTreeMap::new();
    let actions = mends.into_iter().map(|(diagnostic, mend)| {
        let source = subject.program.analysis.source(mend.span.file);
        let keeps_layout = *layouts.entry(mend.span.file).or_insert_with(|| is_formatted(source));
        let mend = if keeps_layout { mend.clone().formatted(source) } else { mend.clone() };
        lsp::CodeActionResponse::CodeAction(action(&subject, diagnostic, mend))
    });
    Ok(Some(actions.collect()))
}

fn action(subject: &Subject, diagnostic: &Diagnostic, mend: Suggestion) -> lsp::CodeAction {
    let Subject { program, documents, .. } = subject;
    let (text, path) = (program.text(mend.span.file, documents), &program.paths[mend.span.file.0 as usize]);
    let edit = text.edit(mend.span, mend.replacement.replace('\n', documents.line_break(path)));
    let changes = Some(HashMap::from([(documents.uri(path), vec![edit])]));
    lsp::CodeAction {
        title: mend
            .title
            .or_else(|| diagnostic.help.clone())
            .unwrap_or_else(|| format!("write `{}`", mend.replacement)),
        kind: Some(lsp::CodeActionKind::QuickFix),
        is_preferred: mend.is_safe.then_some(true),
        diagnostics: Some(vec![in_program(diagnostic, program, documents)]),
        edit: Some(lsp::WorkspaceEdit { changes, ..Default::default() }),
        ..Default::default()
    }
}
