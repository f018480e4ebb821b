//! The files that are compiled together.

use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::source::{FileId, Source};

use crate::{Error, Project, Result, files};

#[derive(Clone, Debug)]
pub struct Sources {
    /// Loose files have none.
    pub project: Option<Project>,
    pub folder: PathBuf,
    /// The entry is text from a pipe or the prompt, so the folder is not its own, and `$` cannot read there.
    pub is_homeless: bool,
    /// A file's id is its position. Its path starts at `folder`, so that the same files give the same
    /// module wherever they lie.
    pub files: Vec<Source>,
    pub entry: Option<FileId>,
    /// How many of the last files are from `tests/`, and so are no part of the program.
    pub test_files: usize,
    /// One for each file that is not text.
    undecodable: Vec<Diagnostic>,
}

impl Sources {
    /// A note for an error that shows only when the test files are left out.
    pub const WITHOUT_TESTS: &str = "`dargon run` and `dargon export` leave out `tests/`, so the other files cannot rely on what is there";

    pub(crate) fn empty(folder: &Path) -> Self {
        Self {
            project: None,
            folder: folder.into(),
            is_homeless: false,
            files: Vec::new(),
            entry: None,
            test_files: 0,
            undecodable: Vec::new(),
        }
    }

    pub(crate) fn of_project(project: &Project) -> Result<Self> {
        Self::started_at(project, project.entry()?.as_deref())
    }

    /// A project's files, with `entry` in the place of its usual one.
    pub(crate) fn started_at(project: &Project, entry: Option<&Path>) -> Result<Self> {
        let mut sources = Self { project: Some(project.clone()), ..Self::empty(&project.folder) };
        let displaced = project.entry().ok().flatten().filter(|usual| Some(&**usual) != entry);
        for path in project.source_files()?.iter().filter(|&path| Some(path) != displaced.as_ref()) {
            sources.read(path)?;
        }
        sources.entry = entry.map(|entry| sources.read(entry)).transpose()?;
        Ok(sources)
    }

    /// Adds the files in the project's `tests/`.
    pub fn add_tests(&mut self) -> Result<()> {
        let paths = self.project.as_ref().map(Project::test_files).transpose()?;
        self.add_test_files(&paths.unwrap_or_default(), Self::read)
    }

    pub(crate) fn add_test_files(
        &mut self,
        paths: &[PathBuf],
        read: impl Fn(&mut Self, &Path) -> Result<FileId>,
    ) -> Result<()> {
        let program_files = self.files.len();
        paths.iter().try_for_each(|path| read(self, path).map(drop))?;
        self.test_files += self.files.len() - program_files;
        Ok(())
    }

    /// Whether the entry is a file in the project's `tests/`.
    pub(crate) fn starts_in_tests(&self) -> bool {
        self.entry.is_some_and(|entry| self.files[entry.0 as usize].path().starts_with("tests/"))
    }

    /// Adds a file, unless it is there already.
    pub(crate) fn read(&mut self, path: &Path) -> Result<FileId> {
        let relative = files::relative(path, &self.folder);
        match self.files.iter().find(|file| file.path() == relative) {
            Some(known) => Ok(known.id()),
            None => Ok(self.add(relative, &files::read(path)?)),
        }
    }

    pub(crate) fn add(&mut self, path: String, bytes: &[u8]) -> FileId {
        let id = FileId(self.files.len() as u32);
        let (source, error) = crate::decode_source(id, path, bytes);
        self.files.push(source);
        self.undecodable.extend(error);
        id
    }

    pub(crate) fn check_encoding(&self) -> Result<()> {
        if self.undecodable.is_empty() { Ok(()) } else { Err(self.explain(self.undecodable.clone())) }
    }

    /// Empty for loose files.
    pub fn name(&self) -> &str {
        self.project.as_ref().map_or("", |project| &project.manifest.name)
    }

    /// A path of one of the files, as messages show it.
    pub fn shown_path(&self, path: &str) -> String {
        files::shown(&self.folder.join(path))
    }

    /// The files under the paths that messages show.
    pub fn shown(&self) -> impl Iterator<Item = Source> {
        self.files.iter().map(|file| Source::new(file.id(), self.shown_path(file.path()), file.text()))
    }

    pub(crate) fn explain(&self, diagnostics: Vec<Diagnostic>) -> Error {
        Error { diagnostics, sources: self.shown().collect() }
    }

    /// Of the project file and the sources, whatever their encoding and line ends.
    pub(crate) fn hash(&self) -> String {
        let manifest = self.project.iter().map(|project| project.manifest.source.text());
        files::hash_parts(manifest.chain(self.files.iter().flat_map(|file| [file.path(), file.text()])))
    }
}
