//! Sources as an editor has them: the text of an open file stands for what is on the disk.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use dargon_compiler::source::FileId;

use crate::files::{self, canonical, folder_of};
use crate::loose::{Needs, has_header};
use crate::{Graph, Members, Options, Project, Result, Sources, Unit};

/// In a folder with more scripts than this, the others are not searched for what they include.
const MOST_NEIGHBOURS: usize = 500;

/// The texts of the open files, by their [settled] paths.
pub type Open<'t> = BTreeMap<&'t Path, &'t str>;

/// What a set of files is checked as.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Root {
    /// The project in this folder, with its tests.
    Project(PathBuf),
    /// This file as `dargon run` takes it. A path that is not absolute names a text that lies nowhere.
    Entry(PathBuf),
}

/// Sources whose dependencies have not been looked at.
pub struct Draft {
    pub sources: Sources,
    /// A project has none.
    needs: Needs,
}

/// A file's path as a project spells it: the folders have no links, but the file may be one.
pub fn settled(path: &Path) -> PathBuf {
    match (path.is_absolute().then(|| canonical(folder_of(path))), path.file_name()) {
        (Some(Ok(folder)), Some(name)) => folder.join(name),
        _ => path.into(),
    }
}

impl Root {
    /// The other members of the workspace that a file is in.
    pub fn fellows_of(path: &Path) -> Vec<Self> {
        let Ok(Some(project)) = project_around(path) else { return Vec::new() };
        let others = Members::of(&project).into_iter().flat_map(|members| members.projects);
        others
            .filter(|other| other.folder != project.folder)
            .map(|other| Self::Project(other.folder))
            .collect()
    }

    /// The one that suits a file best, and then the other loose files that include it.
    pub fn all_of(path: &Path, open: &Open) -> Vec<Self> {
        let own = Self::Entry(path.into());
        if is_own_project(path, open) {
            return vec![own];
        }
        match project_around(path) {
            Ok(Some(project)) if holds(&project, path) => return vec![Self::Project(project.folder)],
            Ok(None) if path.is_absolute() => {}
            _ => return vec![own],
        }
        let neighbours = path.ancestors().skip(1).take(2).flat_map(files::entries);
        let scripts = neighbours.filter(|script| is_source(script) && script != path).take(MOST_NEIGHBOURS);
        let paths = |script: &Path| Draft::loose(script, open).map(|draft| draft.paths()).unwrap_or_default();
        let mut found = vec![(paths(path), own)];
        found.extend(
            scripts
                .map(|script| (paths(&script), Self::Entry(script)))
                .filter(|it| it.0.contains(&path.into())),
        );
        found.sort_by_key(|(paths, _)| std::cmp::Reverse(paths.len()));
        found.into_iter().map(|(_, root)| root).collect()
    }
}

impl Draft {
    pub fn load(root: &Root, open: &Open) -> Result<Self> {
        let (project, entry) = match root {
            Root::Project(folder) => (Project::open(folder)?, None),
            Root::Entry(path) if is_own_project(path, open) => return Self::loose(path, open),
            Root::Entry(path) => match project_around(path)? {
                Some(project) => (project, Some(path)),
                None => return Self::loose(path, open),
            },
        };
        let usual = project.entry()?;
        let mut paths = project.source_files()?;
        let unsaved = open.keys().filter(|path| !path.exists() && holds(&project, path)).map(PathBuf::from);
        let (unsaved, mut tests): (Vec<_>, _) =
            unsaved.partition(|it| it.starts_with(project.source_folder()));
        paths.extend(unsaved);
        let displaced = project.entries_besides(entry.or(usual.as_ref()).map(PathBuf::as_path));
        paths.retain(|path| !displaced.contains(path));
        if entry.is_none() {
            tests.extend(project.test_files()?);
        }
        let mut sources = Sources::empty(&project.folder);
        for path in &paths {
            sources.read_own(path, |sources, path| read(sources, path, open))?;
        }
        let unsaved_main = || paths.iter().find(|&path| *path == project.source_folder().join("main.dg"));
        sources.entry = entry
            .or(usual.as_ref())
            .or_else(unsaved_main)
            .map(|path| read(&mut sources, path, open))
            .transpose()?;
        sources.add_test_files(&tests, |sources, path| read(sources, path, open))?;
        sources.project = Some(project);
        Ok(Self { sources, needs: Needs::default() })
    }

    fn loose(path: &Path, open: &Open) -> Result<Self> {
        let mut sources = Sources::empty(if path.is_absolute() { folder_of(path) } else { Path::new("") });
        sources.entry = Some(read(&mut sources, path, open)?);
        let needs = Needs::gather(&mut sources, |sources, path| read(sources, path, open))?;
        Ok(Self { sources, needs })
    }

    /// One for each source.
    pub fn paths(&self) -> Vec<PathBuf> {
        self.sources.files.iter().map(|file| self.sources.folder.join(file.path())).collect()
    }

    /// It stays the same while nothing but the sources' texts changes.
    pub fn shape(&self) -> String {
        let manifest = self.sources.project.as_ref().map(|project| project.manifest.source.text());
        format!("{:?}", (self.paths(), self.sources.entry, manifest, self.needs.shape()))
    }

    pub fn resolve(&self, options: &Options) -> Result<Unit> {
        let mut graph = match &self.sources.project {
            Some(project) => Graph::of(project, options)?,
            // An address that is half typed is not one to fetch from.
            None => {
                let offline = options.offline || !self.needs.is_saved();
                self.needs.resolve(&self.sources.folder, &Options { offline, ..*options })?
            }
        };
        graph.serve(&self.sources);
        Ok(Unit { sources: self.sources.clone(), graph })
    }
}

fn read(sources: &mut Sources, path: &Path, open: &Open) -> Result<FileId> {
    let name = files::relative(path, &sources.folder);
    match open.get(&*settled(path)) {
        Some(text) if sources.files.iter().all(|file| file.path() != name) => {
            Ok(sources.add(name, text.as_bytes()))
        }
        _ => sources.read(path),
    }
}

fn project_around(path: &Path) -> Result<Option<Project>> {
    let folder = path.ancestors().skip(1).find(|folder| path.is_absolute() && folder.is_dir());
    folder.map_or(Ok(None), Project::around)
}

fn is_own_project(path: &Path, open: &Open) -> bool {
    match open.get(path) {
        Some(text) => has_header(text.as_bytes()),
        None => files::read(path).is_ok_and(|bytes| has_header(&bytes)),
    }
}

fn is_source(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == "dg")
}

/// Whether a file is one of a project's own, or will be once it is saved. Each further program is checked by itself.
fn holds(project: &Project, path: &Path) -> bool {
    if !path.exists() {
        let folders = [project.source_folder(), project.folder.join("tests")];
        return is_source(path) && folders.iter().any(|folder| path.starts_with(folder));
    }
    if project.entries_besides(project.entry().ok().flatten().as_deref()).iter().any(|other| other == path) {
        return false;
    }
    let lists = [project.source_files(), project.test_files(), project.entry().map(Vec::from_iter)];
    lists.into_iter().flatten().flatten().any(|own| own == path)
}
