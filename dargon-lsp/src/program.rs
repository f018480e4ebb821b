//! The files that are checked together, kept up with the editor and the disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::query::Analysis;
use dargon_compiler::source::{FileId, Source, Span};
use dargon_compiler::{Compiler, Package};
use dargon_project::{Draft, Error, Options, Root, Sources};
use gen_lsp_types::Location;

use crate::documents::Documents;
use crate::standard;
use crate::text::Text;

pub struct Program {
    pub analysis: Analysis,
    /// One for each source.
    pub paths: Vec<PathBuf>,
    /// How many of the last sources are from `tests/`.
    test_files: usize,
    /// How many of the last dependencies are only for those.
    dev_dependencies: usize,
    /// The folders of the dependencies that have sources.
    pub folders: BTreeMap<String, PathBuf>,
    /// Why it cannot be built, whatever its code says. The analysis then does with what there is.
    pub problem: Option<Error>,
    /// Of the draft that the dependencies were resolved for; empty if they are to be resolved again.
    shape: String,
    diagnostics: Option<Vec<Diagnostic>>,
}

impl Program {
    /// Reads all files again, which takes far less than checking them, so that no client has to watch them.
    pub fn refreshed(old: Option<Self>, root: &Root, documents: &Documents, options: &Options) -> Self {
        match (Draft::load(root, &documents.texts()), old) {
            (Ok(draft), Some(mut old)) if old.shape == draft.shape() => {
                if draft.sources.files.into_iter().filter(|source| old.analysis.update(source)).count() > 0 {
                    old.diagnostics = None;
                }
                old
            }
            (Ok(draft), _) => Self::resolve(&draft, options).unwrap_or_else(|problem| Self {
                shape: draft.shape(),
                ..Self::hampered(draft.paths(), draft.sources.files, draft.sources.entry, problem)
            }),
            (Err(problem), _) => {
                let own = documents.by_path.iter().filter(|(_, document)| document.root == *root);
                let (paths, sources) = (0..)
                    .zip(own)
                    .map(|(id, (path, document))| {
                        (path.clone(), Source::new(FileId(id), path.to_string_lossy(), &*document.text))
                    })
                    .unzip();
                Self::hampered(paths, sources, Some(FileId(0)), problem)
            }
        }
    }

    fn resolve(draft: &Draft, options: &Options) -> Result<Self, Error> {
        let unit = draft.resolve(options)?;
        let (compiler, mut package) = unit.for_checking(options)?;
        let paths = draft.paths();
        package.allow_natives = paths.iter().any(|path| standard::holds(path));
        let libraries = unit.graph.libraries.iter();
        Ok(Self {
            analysis: Analysis::new(compiler, package),
            paths,
            test_files: draft.sources.test_files,
            dev_dependencies: unit.dev_dependencies().len(),
            folders: libraries
                .filter_map(|library| Some((library.name.to_string(), library.folder()?.into())))
                .collect(),
            problem: None,
            shape: draft.shape(),
            diagnostics: None,
        })
    }

    fn hampered(paths: Vec<PathBuf>, sources: Vec<Source>, entry: Option<FileId>, problem: Error) -> Self {
        let package = Package { sources, entry, allow_vm: true, ..Package::default() };
        let analysis = Analysis::new(Compiler::new(dargon_std::library()), package);
        Self {
            analysis,
            paths,
            test_files: 0,
            dev_dependencies: 0,
            folders: BTreeMap::new(),
            problem: Some(problem),
            shape: String::new(),
            diagnostics: None,
        }
    }

    /// A file that is not its own may be a dependency's.
    pub fn note_saved(&mut self, path: &Path) {
        if self.problem.is_some() || self.file(path).is_none() {
            self.shape.clear();
        }
    }

    /// Without its dependencies or its other files, only the syntax errors can be trusted.
    pub fn diagnostics(&mut self) -> Vec<Diagnostic> {
        let check = || match self.problem {
            _ if self.paths.iter().any(|path| standard::holds(path)) => Vec::new(),
            Some(_) => self.analysis.syntax_errors(),
            None => {
                let mut found = self.analysis.diagnostics();
                if self.test_files > 0 && !found.iter().any(Diagnostic::is_error) {
                    let errors = self.analysis.errors_without_last(self.test_files, self.dev_dependencies);
                    found.extend(errors.into_iter().map(|error| error.note(Sources::WITHOUT_TESTS)));
                }
                found
            }
        };
        self.diagnostics.get_or_insert_with(check).clone()
    }

    pub fn file(&self, path: &Path) -> Option<FileId> {
        self.paths.iter().position(|own| own == path).map(|position| FileId(position as u32))
    }

    pub fn text(&self, file: FileId, documents: &Documents) -> Text<'_> {
        documents.text(&self.paths[file.0 as usize], self.analysis.source(file))
    }

    pub fn location(&self, span: Span, documents: &Documents) -> Option<Location> {
        let uri = documents.uri(self.paths.get(span.file.0 as usize)?);
        Some(Location { uri, range: self.text(span.file, documents).range(span) })
    }
}
