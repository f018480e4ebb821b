//! The files that are compiled together.

use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::syntax::project_header;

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
    /// The entries of the project's other programs, which are no part of this one.
    pub other_entries: Vec<FileId>,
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
            other_entries: Vec::new(),
            test_files: 0,
            undecodable: Vec::new(),
        }
    }

    pub(crate) fn of_project(project: &Project) -> Result<Self> {
        let mut sources = Self::started_at(project, project.entry()?.as_deref())?;
        for program in project.programs()? {
            let file = sources.read_entry(&program.entry)?;
            if Some(file) != sources.entry && !sources.other_entries.contains(&file) {
                sources.other_entries.push(file);
            }
        }
        Ok(sources)
    }

    /// A project's files, with `entry` in the place of its usual one.
    pub(crate) fn started_at(project: &Project, entry: Option<&Path>) -> Result<Self> {
        let mut sources = Self { project: Some(project.clone()), ..Self::empty(&project.folder) };
        let displaced = project.entries_besides(entry);
        for path in project.source_files()?.iter().filter(|&path| !displaced.contains(path)) {
            sources.read_own(path, Self::read)?;
        }
        sources.entry = entry.map(|entry| sources.read_entry(entry)).transpose()?;
        Ok(sources)
    }

    /// Adds a file in a project's folders, unless its header makes it a project of its own.
    pub(crate) fn read_own(
        &mut self,
        path: &Path,
        read: impl Fn(&mut Self, &Path) -> Result<FileId>,
    ) -> Result<()> {
        let known = self.files.len();
        let file = read(self, path)?;
        if self.files.get(known).is_some_and(|new| project_header(new.text()).is_some()) {
            self.files.pop();
            self.undecodable.retain(|error| error.span().file != file);
        }
        Ok(())
    }

    fn read_entry(&mut self, path: &Path) -> Result<FileId> {
        let id = self.read(path)?;
        let file = &self.files[id.0 as usize];
        let Some(toml) = project_header(file.text()) else { return Ok(id) };
        let (span, message) = (file.span(toml.start..toml.start), "a project's program cannot have a header");
        let error =
            Diagnostic::new(Kind::Project, span, message).help("move its dependencies to the project file");
        Err(self.explain(vec![error]))
    }

    /// That of the command, if the entry is one of a project's programs.
    pub fn program_name(&self) -> Option<String> {
        let entry = self.folder.join(self.files[self.entry?.0 as usize].path());
        let programs = self.project.as_ref()?.programs().ok()?;
        programs.into_iter().find(|program| program.entry == entry).map(|program| program.name)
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
        paths.iter().try_for_each(|path| self.read_own(path, &read))?;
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
