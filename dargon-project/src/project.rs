//! Finds a project, and the files that belong to it.

use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use walkdir::{DirEntry, WalkDir};

use crate::files::{self, canonical, folder_of, shown};
use crate::journal::{self, Look};
use crate::manifest::ProjectFile;
use crate::{Error, Manifest, Members, Result, vendor};

#[derive(Clone, Debug)]
pub struct Project {
    /// Absolute and without links, as are all the paths that a project gives.
    pub folder: PathBuf,
    pub file: PathBuf,
    pub manifest: Manifest,
}

impl Project {
    /// The project with this folder or project file; by default the one around the current folder.
    pub fn find(path: Option<&Path>) -> Result<Self> {
        let here = Path::new(".");
        if let Some(members) = Members::meant_by(path)? {
            return members.root().cloned().ok_or_else(|| members.needs_a_choice());
        }
        match path.filter(|&path| path != here) {
            Some(path) => Self::open(path),
            None => Self::around(here)?.ok_or_else(|| {
                Error::new("there is no project here: no `.dgprj` file is in this folder or one above it")
                    .help("name a file or a project's folder, or start a project with `dargon init`")
            }),
        }
    }

    pub(crate) fn open(path: &Path) -> Result<Self> {
        journal::note(Look::Content, path);
        if canonical(path)?.is_dir() {
            let missing =
                || Error::new(format!("`{}` is not a project: it has no `.dgprj` file", shown(path)));
            return Self::read(&project_file_in(path)?.ok_or_else(missing)?);
        }
        if !is_project_file(path) {
            return Err(Error::new(format!("`{}` is not a project's folder or `.dgprj` file", shown(path))));
        }
        Self::read(path)
    }

    /// The nearest project in this folder or above it. What lies between a workspace's members has none.
    pub fn around(folder: &Path) -> Result<Option<Self>> {
        let Some(file) = project_file_around(folder)? else { return Ok(None) };
        let manifest = ProjectFile::parse(files::read_text(&file)?)?.manifest;
        Ok(manifest.map(|manifest| Self { folder: folder_of(&file).into(), file, manifest }))
    }

    fn read(file: &Path) -> Result<Self> {
        let folder = canonical(folder_of(file))?;
        let file = folder.join(file.file_name().unwrap_or_default());
        Ok(Self { manifest: Manifest::parse(files::read_text(&file)?)?, folder, file })
    }

    /// The file that it starts at. A library has none.
    pub(crate) fn entry(&self) -> Result<Option<PathBuf>> {
        let Some((written, span)) = &self.manifest.entry else {
            return Ok(Some(self.source_folder().join("main.dg")).filter(|main| main.is_file()));
        };
        let entry: PathBuf = self.folder.join(written).components().collect();
        journal::note(Look::Content, &entry);
        if !entry.is_file() {
            let error =
                Diagnostic::new(Kind::Project, *span, format!("there is no file `{}`", shown(&entry)));
            return Err(Error::at(&self.manifest.source, error));
        }
        Ok(Some(entry))
    }

    pub fn source_files(&self) -> Result<Vec<PathBuf>> {
        let folder = self.source_folder();
        journal::note(Look::Sources, &folder);
        let mut files = dargon_files(&folder)?;
        // With no `src/`, the tests lie among the sources, which cannot include what only tests may.
        if !self.manifest.dev_dependencies.is_empty() {
            files.retain(|file| !file.starts_with(self.folder.join("tests")));
        }
        Ok(files)
    }

    pub fn test_files(&self) -> Result<Vec<PathBuf>> {
        let folder = self.folder.join("tests");
        journal::note(Look::Sources, &folder);
        if folder.is_dir() { dargon_files(&folder) } else { Ok(Vec::new()) }
    }

    pub(crate) fn source_folder(&self) -> PathBuf {
        Some(self.folder.join("src")).filter(|src| src.is_dir()).unwrap_or_else(|| self.folder.clone())
    }
}

pub(crate) fn is_project_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "dgprj" || extension == "dgp")
}

/// Editors and file managers keep their own files under names that start with a dot.
pub(crate) fn is_hidden(path: &Path) -> bool {
    path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
}

pub(crate) fn project_files_in(folder: &Path) -> Vec<PathBuf> {
    let mut found = files::entries_ending(folder, &[".dgprj", ".dgp"]);
    found.retain(|path| is_project_file(path) && !is_hidden(path) && path.is_file());
    found
}

pub(crate) fn project_file_around(folder: &Path) -> Result<Option<PathBuf>> {
    canonical(folder)?.ancestors().find_map(|folder| project_file_in(folder).transpose()).transpose()
}

/// A folder and those below it, in order, but for hidden ones, vendored ones and those behind links.
pub(crate) fn folders_below(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let belongs =
        |entry: &DirEntry| entry.depth() == 0 || (entry.file_type().is_dir() && !is_set_aside(entry));
    WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .filter_entry(belongs)
        .flatten()
        .map(DirEntry::into_path)
}

fn is_set_aside(entry: &DirEntry) -> bool {
    is_hidden(entry.path()) || vendor::is_vendor_folder(entry.path())
}

fn project_file_in(folder: &Path) -> Result<Option<PathBuf>> {
    match &project_files_in(folder)[..] {
        [first, second, ..] => {
            let (first, second) = (shown(first), shown(second));
            Err(Error::new(format!("one folder has several project files: `{first}` and `{second}`"))
                .help("name the one that you mean, or remove the others"))
        }
        found => Ok(found.first().cloned()),
    }
}

/// Every `.dg` file in a folder and below, but for hidden ones, vendored ones and those of other projects.
pub(crate) fn dargon_files(folder: &Path) -> Result<Vec<PathBuf>> {
    walk(folder, is_other_project)
}

/// The folders that `dargon_files` looks in.
pub(crate) fn folders_searched(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let entries = own_entries(folder, is_other_project).flatten();
    entries.filter(|entry| entry.file_type().is_dir()).filter_map(|entry| canonical(entry.path()).ok())
}

fn is_other_project(entry: &DirEntry) -> bool {
    entry.file_type().is_dir() && !project_files_in(entry.path()).is_empty()
}

fn own_entries(
    folder: &Path,
    is_foreign: fn(&DirEntry) -> bool,
) -> impl Iterator<Item = walkdir::Result<DirEntry>> {
    let belongs = move |entry: &DirEntry| entry.depth() == 0 || !(is_set_aside(entry) || is_foreign(entry));
    WalkDir::new(folder).follow_links(true).sort_by_file_name().into_iter().filter_entry(belongs)
}

/// A file itself, or every `.dg` file in a folder and below, but for hidden ones, vendored ones and those behind links.
pub fn dargon_files_below(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_dir() { walk(path, DirEntry::path_is_symlink) } else { Ok(vec![path.into()]) }
}

fn walk(folder: &Path, is_foreign: fn(&DirEntry) -> bool) -> Result<Vec<PathBuf>> {
    let is_source = |path: &Path| path.extension().is_some_and(|extension| extension == "dg");
    let mut found = Vec::new();
    for entry in own_entries(folder, is_foreign) {
        match entry {
            Ok(entry) if entry.file_type().is_file() && is_source(entry.path()) => {
                found.push(entry.into_path())
            }
            Ok(_) => {}
            // A link that leads in a circle, or a stray one that leads nowhere, hides no source.
            Err(error) => {
                let path = error.path().unwrap_or(folder);
                let matters = !is_hidden(path) && (is_source(path) || path.is_dir());
                if let Some(cause) = error.io_error().filter(|_| matters) {
                    return Err(Error::cannot("read", path, cause));
                }
            }
        }
    }
    Ok(found)
}
