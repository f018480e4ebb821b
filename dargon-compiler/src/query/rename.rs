//! Renaming, which is tried out on a copy and refused unless the program keeps its meaning.

use unicode_normalization::UnicodeNormalization;

use super::cursor::Code;
use super::{Analysis, Kind, Site};
use crate::diagnostic::Diagnostic;
use crate::doc_comment::parameter_tags;
use crate::source::{FileId, Source, Span};
use crate::syntax::tree::StmtKind;

/// The names to replace, in order, and all those with the same meaning: an `alias` gives it others.
struct Plan {
    replaced: Vec<Span>,
    occurrences: Vec<Span>,
    /// A parameter's name in its function's doc comment.
    documented: Option<Span>,
}

impl Analysis {
    /// The name at an offset, or why it cannot be renamed.
    pub fn renameable(&self, file: FileId, offset: usize) -> Result<Span, String> {
        self.plan(file, offset).map(|_| self.about_occurrences(file, offset).word)
    }

    /// The places where `name` is to be written instead of the name at an offset, or why it cannot be.
    pub fn rename(&mut self, file: FileId, offset: usize, name: &str) -> Result<Vec<Span>, String> {
        let is_word = crate::syntax::is_word(name);
        if !is_word {
            return Err(format!("`{name}` is not a valid name"));
        }
        let Plan { mut replaced, occurrences, documented } = self.plan(file, offset)?;
        let moved = |span: &Span| {
            let growth = |end: u32| {
                let before = replaced.iter().filter(|it| it.file == span.file && it.end <= end);
                before.fold(end, |at, it| at + name.len() as u32 - (it.end - it.start))
            };
            Span { start: growth(span.start), end: growth(span.end), ..*span }
        };
        let (expected, first) = (Vec::from_iter(occurrences.iter().map(moved)), moved(&replaced[0]));

        let errors_before = self.errors();
        let files = replaced.chunk_by(|a, b| a.file == b.file);
        let originals: Vec<_> =
            files.map(|spans| self.put(renamed(self.source(spans[0].file), spans, name))).collect();
        let errors = self.errors();
        let found = self.ask(&self.about_occurrences(first.file, first.start as usize)).occurrences;
        originals.into_iter().for_each(|original| _ = self.restore(original));

        if errors.len() > errors_before.len() {
            let is_new = |error: &&Diagnostic| errors_before.iter().all(|old| old.message != error.message);
            let error = errors.iter().find(is_new).unwrap_or(&errors[0]);
            return Err(format!("with that name there would be an error: {}", error.message));
        }
        if found != expected {
            return Err(format!("`{name}` would hide something of that name, or be hidden by it"));
        }
        replaced.extend(documented);
        replaced.sort_unstable();
        Ok(replaced)
    }

    fn errors(&self) -> Vec<Diagnostic> {
        self.diagnostics().into_iter().filter(Diagnostic::is_error).collect()
    }

    fn plan(&self, file: FileId, offset: usize) -> Result<Plan, String> {
        let question = self.about_occurrences(file, offset);
        let (answer, word) = (self.ask(&question), self.source(file).slice(question.word));
        let definition = answer.definition.ok_or("there is no name here whose meaning is known")?;
        let is_word = |span: &Span| self.source(span.file).slice(*span).nfc().eq(word.nfc());
        let declared = match definition.site {
            _ if definition.kind == Kind::Module => return Err("a module cannot be renamed from here".into()),
            Site::Own(span) => span,
            _ => return Err(format!("`{word}` is not declared in this project")),
        };
        // A name that `include … alias` gives holds in its own file alone.
        let is_alias = !is_word(&declared);
        let is_replaced = |span: &Span| is_word(span) && (!is_alias || span.file == file);
        let replaced: Vec<_> = answer.occurrences.iter().copied().filter(is_replaced).collect();

        let errors = self.errors();
        for source in
            self.sources().iter().filter(|source| errors.iter().any(|it| it.span().file == source.id()))
        {
            let code = Code::new(source.text());
            let mut places = code.places_of(word).map(|place| source.span(place));
            if let Some(unclear) = places.find(|place| !answer.understood.contains(place)) {
                let (path, line) = (source.path(), source.line_of(unclear.start));
                return Err(format!("errors hide what `{word}` means at {path}:{line}; mend them first"));
            }
        }
        let documented = (!is_alias).then(|| self.documented(declared)).flatten();
        Ok(Plan { replaced, occurrences: answer.occurrences, documented })
    }

    /// The `name` of `$param(name)`, if `declared` is a parameter of a function at top level.
    fn documented(&self, declared: Span) -> Option<Span> {
        let source = self.source(declared.file);
        let doc = self.tree(declared.file).statements.iter().find_map(|statement| match &statement.kind {
            StmtKind::Function(function) => {
                let mut bindings = function.signature.parameters.iter().flat_map(|group| &group.bindings);
                function.header.doc.as_ref().filter(|_| bindings.any(|binding| binding.name.span == declared))
            }
            _ => None,
        })?;
        parameter_tags(doc, source).find(|tag| tag.0 == source.slice(declared)).map(|(_, span)| span)
    }
}

fn renamed(source: &Source, spans: &[Span], name: &str) -> Source {
    let mut text = source.text().to_owned();
    spans.iter().rev().for_each(|span| text.replace_range(span.range(), name));
    Source::new(source.id(), source.path(), text)
}
