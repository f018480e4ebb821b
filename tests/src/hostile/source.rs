//! Any bytes as a source file.

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{FileId, Source};

use super::check_modules;
use crate::outcome::compile;
use crate::seeds::modes_for;

/// It gets errors that can be shown, or it compiles to a module that verifies and runs safely.
pub fn check_source(bytes: &[u8]) {
    let (source, problem) = dargon_project::decode_source(FileId(0), "input.dg", bytes);
    dargon_compiler::highlight::highlight(source.text());
    let compilation = compile(&source);
    show(problem.iter().chain(&compilation.diagnostics), &source);
    if let Some(module) = compilation.module {
        let file = dgm_format::encode_file(&[module]);
        let modules = dgm_format::decode_file(&file).expect("a new file can be read");
        check_modules(&modules, modes_for(crc32fast::hash(bytes).into()))
            .expect("the compiler's modules verify");
    }
}

/// If it parses, it can be formatted, and the result is formatted already.
pub fn check_formatting(bytes: &[u8]) {
    let source = dargon_project::decode_source(FileId(0), "input.dg", bytes).0;
    match dargon_compiler::format::format(&source) {
        Ok(text) => {
            let again = dargon_compiler::format::format(&Source::new(FileId(0), "output.dg", &*text));
            assert_eq!(again.ok(), Some(text), "formatting twice changes the text");
        }
        Err(errors) => {
            assert!(!show(&errors, &source).contains("bug in Dargon") || source.text().contains("bug in"))
        }
    }
}

pub(super) fn show<'a>(diagnostics: impl IntoIterator<Item = &'a Diagnostic>, source: &Source) -> String {
    let source_of = |file| (file == source.id()).then_some(source);
    diagnostics.into_iter().take(100).map(|diagnostic| render(diagnostic, source_of, Style::Plain)).collect()
}
