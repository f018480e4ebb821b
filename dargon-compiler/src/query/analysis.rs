//! A package that is being edited.

use std::mem::replace;

use super::cursor::Code;
use super::outline::{Heading, outline};
use super::{Completions, Definition, complete};
use crate::check::{Answer, Memory, Mode, Question, Wanted};
use crate::compiler::parse_all;
use crate::diagnostic::Diagnostic;
use crate::source::{FileId, Source, Span};
use crate::syntax::{self, tree};
use crate::{Compiler, Package};

/// It keeps each file's syntax tree until that file changes, and checks anew for each question.
pub struct Analysis {
    /// With the dependencies linked, and nothing of the package.
    compiler: Compiler,
    package: Package,
    trees: Vec<tree::File>,
    syntax_errors: Vec<Vec<Diagnostic>>,
}

/// The function whose arguments are being written, and the parameter whose turn it is.
pub struct CallHelp {
    pub function: Definition,
    pub parameter: usize,
}

/// One file, as it was before something else was put in its place.
pub(super) struct Version(Source, tree::File, Vec<Diagnostic>);

impl Analysis {
    /// Each source's id must be its position, here and in `update`.
    pub fn new(compiler: Compiler, package: Package) -> Self {
        let (trees, syntax_errors) = parse_all(&package.sources).into_iter().unzip();
        Self { compiler, package, trees, syntax_errors }
    }

    pub fn source(&self, file: FileId) -> &Source {
        &self.package.sources[file.0 as usize]
    }

    pub fn sources(&self) -> &[Source] {
        &self.package.sources
    }

    /// Replaces the file that has this one's id, and tells whether that changes anything.
    pub fn update(&mut self, source: &Source) -> bool {
        let differs = self.source(source.id()).text() != source.text();
        if differs {
            self.put(source.clone());
        }
        differs
    }

    pub fn syntax_errors(&self) -> Vec<Diagnostic> {
        self.syntax_errors.concat()
    }

    /// What `dargon check` reports.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        self.compiler.clone().analyse_parsed(&self.package, &self.trees, self.syntax_errors()).1
    }

    /// The errors that there would be without so many of the last files, and of the last dependencies.
    pub fn errors_without_last(&self, files: usize, dependencies: usize) -> Vec<Diagnostic> {
        let (mut package, kept) = (self.package.clone(), self.trees.len() - files);
        package.dependencies.truncate(package.dependencies.len() - dependencies);
        package.sources.truncate(kept);
        let syntax_errors = self.syntax_errors[..kept].concat();
        let found = self.compiler.clone().analyse_parsed(&package, &self.trees[..kept], syntax_errors).1;
        found.into_iter().filter(Diagnostic::is_error).collect()
    }

    /// The name at an offset, and what it stands for.
    pub fn definition(&self, file: FileId, offset: usize) -> Option<(Span, Definition)> {
        let question = Question::definition(self.source(file), offset);
        Some((question.word, self.ask(&question).definition?))
    }

    /// What the name at an offset stands for, and every name that stands for the same.
    pub fn references(&self, file: FileId, offset: usize) -> Option<(Definition, Vec<Span>)> {
        let answer = self.ask(&self.about_occurrences(file, offset));
        Some((answer.definition?, answer.occurrences))
    }

    pub fn completions(&mut self, file: FileId, offset: usize) -> Completions {
        let mut completions = complete(&self.source(file).clone(), offset, |marked, question| {
            let original = self.put(marked.clone());
            let answer = self.ask(question);
            self.restore(original);
            answer
        });
        completions.candidates.splice(..0, self.argument_names(file, offset));
        completions
    }

    pub fn call_help(&self, file: FileId, offset: usize) -> Option<CallHelp> {
        let code = Code::new(self.source(file).text());
        let call = code.open_calls(offset).next()?;
        let (_, function) = self.definition(file, call.name_end)?;
        let parameters = function.parameters.as_ref()?;
        let named = call.label.and_then(|label| parameters.iter().position(|(name, _)| *name == label));
        Some(CallHelp { parameter: named.unwrap_or(call.position), function })
    }

    pub fn outline(&self, file: FileId) -> Vec<Heading> {
        outline(&self.tree(file).statements, self.source(file))
    }

    pub(super) fn package_name(&self) -> &dgm_format::Name {
        &self.package.name
    }

    pub(super) fn tree(&self, file: FileId) -> &tree::File {
        &self.trees[file.0 as usize]
    }

    pub(super) fn about_occurrences(&self, file: FileId, offset: usize) -> Question {
        Question { wanted: Wanted::Occurrences, ..Question::definition(self.source(file), offset) }
    }

    pub(super) fn ask(&self, question: &Question) -> Answer {
        if question.word.range().is_empty() {
            return Answer::default();
        }
        Memory::default().ask(Mode::Whole, &self.package, &self.trees, &mut self.compiler.clone(), question)
    }

    pub(super) fn put(&mut self, source: Source) -> Version {
        let (tree, errors) = syntax::parse(&source);
        self.restore(Version(source, tree, errors))
    }

    pub(super) fn restore(&mut self, Version(source, tree, errors): Version) -> Version {
        let at = source.id().0 as usize;
        Version(
            replace(&mut self.package.sources[at], source),
            replace(&mut self.trees[at], tree),
            replace(&mut self.syntax_errors[at], errors),
        )
    }
}
