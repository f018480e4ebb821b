//! Renaming, which is tried out on a copy and refused unless the program keeps its meaning.

use unicode_normalization::UnicodeNormalization;

use super::cursor::Code;
use super::{Analysis, Kind, Question, Shared, Site};
use crate::diagnostic::Diagnostic;
use crate::doc_comment::parameter_tags;
use crate::source::{FileId, Source, Span};
use crate::syntax::tree::StmtKind;

/// The names to replace, in order, and all those with the same meaning: an `alias` gives it others.
struct Plan {
    replaced: Vec<Span>,
    occurrences: Vec<Span>,
    /// Those that are fields such as `{name}`, and whether it is the field that is renamed or its value.
    short_fields: Vec<Span>,
    is_field: bool,
    /// A parameter's name in its function's doc comment.
    documented: Option<Span>,
    /// What an `extern` function needs in order to keep its name in C.
    c_symbol: Option<(Span, String)>,
}

impl Analysis {
    /// The name at an offset, or why it cannot be renamed.
    pub fn renameable(&self, file: FileId, offset: usize) -> Result<Span, String> {
        self.plan(self.about_occurrences(file, offset), false)
            .map(|_| self.about_occurrences(file, offset).word)
    }

    /// The edits, in order, that write `name` instead of the name at an offset, or why it cannot be.
    pub fn rename(&mut self, file: FileId, offset: usize, name: &str) -> Result<Vec<(Span, String)>, String> {
        let is_word = crate::syntax::is_word(name);
        if !is_word {
            return Err(format!("`{name}` is not a valid name"));
        }
        let plan = self.plan(self.about_occurrences(file, offset), false)?;
        let mut edits = self.edits(&plan, name);
        let Plan { occurrences, is_field, documented, c_symbol, .. } = plan;
        let moved = |span: &Span| {
            let growth = |end: u32| {
                let before = edits.iter().filter(|(it, _)| it.file == span.file && it.end <= end);
                before.fold(end, |at, (it, text)| at + text.len() as u32 - (it.end - it.start))
            };
            let (start, end) = (growth(span.start), growth(span.end));
            match edits.iter().any(|(it, _)| it == span) {
                true if is_field => Span { start, end: start + name.len() as u32, ..*span },
                true => Span { start: end - name.len() as u32, end, ..*span },
                false => Span { start, end, ..*span },
            }
        };
        let (expected, first) = (Vec::from_iter(occurrences.iter().map(moved)), moved(&edits[0].0));

        let errors_before = self.errors();
        let files = edits.chunk_by(|a, b| a.0.file == b.0.file);
        let originals: Vec<_> =
            files.map(|edits| self.put(edited(self.source(edits[0].0.file), edits))).collect();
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
        edits.extend(documented.map(|span| (span, name.to_owned())));
        edits.extend(c_symbol);
        edits.sort_unstable();
        Ok(edits)
    }

    /// The edits that follow a dependency's renaming of one of its declarations. They cannot be tried
    /// out, so they are refused if a name that stands alone could meet another of its spelling.
    pub fn follow_rename(&self, shared: &Shared, name: &str) -> Result<Vec<(Span, String)>, String> {
        let Some(question) = self.about_uses(shared) else { return Ok(Vec::new()) };
        let (plan, rivals) = (self.plan(question, true)?, self.places_of(name));
        let is_alone =
            |span: &&Span| !self.source(span.file).text()[..span.range().start].trim_end().ends_with('.');
        let mut alone = plan.replaced.iter().filter(|_| !plan.is_field).filter(is_alone);
        match alone.find(|span| rivals.iter().any(|rival| rival.file == span.file)) {
            Some(span) => {
                let (path, package) = (self.source(span.file).path(), self.package_name());
                Err(format!(
                    "`{name}` could hide something of that name in {path} of `{package}`, or be hidden by it"
                ))
            }
            None => Ok(self.edits(&plan, name)),
        }
    }

    fn edits(&self, plan: &Plan, name: &str) -> Vec<(Span, String)> {
        let edit =
            |&span: &Span| match (plan.short_fields.contains(&span), self.source(span.file).slice(span)) {
                (false, _) => (span, name.to_owned()),
                (true, old) if plan.is_field => (span, format!("{name} = {old}")),
                (true, old) => (span, format!("{old} = {name}")),
            };
        plan.replaced.iter().map(edit).collect()
    }

    fn errors(&self) -> Vec<Diagnostic> {
        self.diagnostics().into_iter().filter(Diagnostic::is_error).collect()
    }

    fn plan(&self, question: Question, may_be_foreign: bool) -> Result<Plan, String> {
        let file = question.word.file;
        let (answer, word) = (self.ask(&question), self.source(file).slice(question.word));
        let definition = answer.definition.ok_or("there is no name here whose meaning is known")?;
        let is_word = |span: &Span| self.source(span.file).slice(*span).nfc().eq(word.nfc());
        let is_field = definition.kind == Kind::Field;
        let declared = match definition.site {
            _ if definition.kind == Kind::Module => return Err("a module cannot be renamed from here".into()),
            Site::Own(span) => Some(span),
            _ if may_be_foreign => None,
            _ => return Err(format!("`{word}` is not declared in this project")),
        };
        // A name that `include … alias` gives holds in its own file alone.
        let is_alias = declared.is_some_and(|declared| !is_word(&declared));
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
        let documented = declared.filter(|_| !is_alias).and_then(|declared| self.documented(declared));
        Ok(Plan {
            replaced,
            occurrences: answer.occurrences,
            short_fields: answer.short_fields,
            is_field,
            documented,
            c_symbol: declared.filter(|_| !is_alias).and_then(|declared| self.c_symbol(declared)),
        })
    }

    /// An edit that writes the symbol, if `declared` names an `extern` function that has none.
    fn c_symbol(&self, declared: Span) -> Option<(Span, String)> {
        self.tree(declared.file).statements.iter().find_map(|statement| {
            let StmtKind::Function(function) = &statement.kind else { return None };
            let (name, external) = (&function.header.name, function.external.as_ref()?);
            (name.span == declared && external.symbol.is_none())
                .then(|| (function.signature.span.to(declared).after(), format!(" = \"{}\"", name.text)))
        })
    }

    /// The `name` of `$param(name)`, if `declared` is a parameter of a function at top level.
    fn documented(&self, declared: Span) -> Option<Span> {
        let source = self.source(declared.file);
        let doc = self.tree(declared.file).statements.iter().find_map(|statement| match &statement.kind {
            StmtKind::Function(function) => {
                let mut bindings = function.signature.parameters.iter().flat_map(|group| &group.bindings);
                function.header.doc.as_ref().filter(|_| {
                    bindings.any(|binding| binding.names().iter().any(|name| name.span == declared))
                })
            }
            _ => None,
        })?;
        parameter_tags(doc, source).find(|tag| tag.0 == source.slice(declared)).map(|(_, span)| span)
    }
}

fn edited(source: &Source, edits: &[(Span, String)]) -> Source {
    let mut text = source.text().to_owned();
    edits.iter().rev().for_each(|(span, new)| text.replace_range(span.range(), new));
    Source::new(source.id(), source.path(), text)
}
