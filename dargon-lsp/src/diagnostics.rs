//! Errors and warnings.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind, Label};
use dargon_project::{Error, Root, settled};
use gen_lsp_types as lsp;

use crate::documents::Documents;
use crate::program::Program;
use crate::server::Server;

/// An editor has no use for more in one file, and is slowed by them.
const MOST_IN_A_FILE: usize = 1000;

type ByFile = BTreeMap<PathBuf, Vec<lsp::Diagnostic>>;

/// The diagnostics that the client lacks, and those of the `touched` files in any case.
pub fn news(server: &mut Server, mut touched: BTreeSet<PathBuf>) -> Vec<lsp::PublishDiagnosticsParams> {
    let Server { programs, documents, published, .. } = server;
    let mut current = ByFile::new();
    for (root, program) in programs {
        for (path, found) in of_program(root, program, documents) {
            current.entry(path).or_insert(found);
        }
    }
    touched.extend(published.keys().filter(|&path| !current.contains_key(path)).cloned());
    touched.extend(
        current
            .iter()
            .filter(|&(path, found)| published.get(path).is_none_or(|old| old.1 != *found))
            .map(|it| it.0.clone()),
    );

    let news = touched.into_iter().map(|path| {
        let (open, diagnostics) = (documents.by_path.get(&path), current.remove(&path).unwrap_or_default());
        let uri = published
            .remove(&path)
            .filter(|_| open.is_none())
            .map_or_else(|| documents.uri(&path), |old| old.0);
        let version = open.map(|document| document.version);
        if !diagnostics.is_empty() {
            published.insert(path, (uri.clone(), diagnostics.clone()));
        }
        lsp::PublishDiagnosticsParams { uri, version, diagnostics }
    });
    news.collect()
}

fn of_program(root: &Root, program: &mut Program, documents: &Documents) -> ByFile {
    let mut found =
        program.problem.as_ref().map(|problem| of_problem(problem, root, documents)).unwrap_or_default();
    for diagnostic in program.diagnostics() {
        let Some(path) = program.paths.get(diagnostic.span().file.0 as usize) else { continue };
        // A file that several programs share is judged by the one that suits it best.
        if documents.by_path.get(path).is_none_or(|document| document.root == *root) {
            let list = found.entry(path.clone()).or_default();
            list.extend((list.len() < MOST_IN_A_FILE).then(|| in_program(&diagnostic, program, documents)));
        }
    }
    found
}

/// It is shown where it lies, and at the top of the open files, which are the ones that the user sees.
fn of_problem(problem: &Error, root: &Root, documents: &Documents) -> ByFile {
    let mut found = ByFile::new();
    for (number, diagnostic) in problem.diagnostics.iter().filter(|it| it.is_error()).enumerate() {
        let source = problem.sources.iter().find(|source| source.id() == diagnostic.span().file);
        let place = source.and_then(|source| {
            let path = settled(&std::path::absolute(Path::new(source.path())).ok()?);
            Some((documents.text(&path, source).range(diagnostic.span()), path))
        });
        let mut echo = converted(diagnostic, lsp::Range::default());
        if let Some((range, path)) = place {
            let location = lsp::Location { uri: documents.uri(&path), range };
            echo.related_information =
                Some(vec![lsp::DiagnosticRelatedInformation { location, message: "here".into() }]);
            found.entry(path).or_default().push(converted(diagnostic, range));
        }
        for (path, _) in
            documents.by_path.iter().filter(|(_, document)| number == 0 && document.root == *root)
        {
            found.entry(path.clone()).or_insert_with(|| vec![echo.clone()]);
        }
    }
    found
}

pub fn in_program(diagnostic: &Diagnostic, program: &Program, documents: &Documents) -> lsp::Diagnostic {
    let related = |Label { span, message }: &Label| {
        Some(lsp::DiagnosticRelatedInformation {
            location: program.location(*span, documents)?,
            message: message.clone(),
        })
    };
    let related: Vec<_> = diagnostic.secondary.iter().filter_map(related).collect();
    let range = program.text(diagnostic.span().file, documents).range(diagnostic.span());
    lsp::Diagnostic {
        related_information: (!related.is_empty()).then_some(related),
        ..converted(diagnostic, range)
    }
}

fn converted(diagnostic: &Diagnostic, range: lsp::Range) -> lsp::Diagnostic {
    let mut lines = vec![diagnostic.message.clone(), diagnostic.primary.message.clone()];
    lines.extend(diagnostic.notes.iter().map(|note| format!("note: {note}")));
    lines.extend(diagnostic.help.iter().map(|help| format!("help: {help}")));
    lines.retain(|line| !line.is_empty());
    let severity =
        if diagnostic.is_error() { lsp::DiagnosticSeverity::Error } else { lsp::DiagnosticSeverity::Warning };
    let (message, source) = (lsp::Message::String(lines.join("\n")), Some("dargon".into()));
    let code = Some(diagnostic.kind.name().to_owned().into());
    let tags = (diagnostic.kind == Kind::Deprecated).then(|| vec![lsp::DiagnosticTag::Deprecated]);
    lsp::Diagnostic { range, severity: Some(severity), code, source, message, tags, ..Default::default() }
}
