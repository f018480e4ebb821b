//! Adds, removes and updates dependencies. Nothing is added unless the result can be resolved.

use std::fs::File;
use std::path::Path;

use dargon_compiler::diagnostic::nearest;
use dargon_compiler::source::{FileId, Source};

use crate::lock::Lock;
use crate::manifest::edit;
use crate::resolve::{Reach, Release, resolve};
use crate::{
    Error, Event, Graph, Manifest, Options, Origin, Project, ProjectName, Requirement, Result, Wanted, files,
};

/// A project that no other `dargon` edits meanwhile. Each change gives lines that say what it did.
pub struct Editor<'a> {
    project: Project,
    options: &'a Options,
    _turn: Option<File>,
}

impl<'a> Editor<'a> {
    pub fn new(project: &Project, options: &'a Options) -> Result<Self> {
        // Where folders cannot be locked, an edit is still whole, but may undo one at the same instant.
        let turn = File::open(&project.folder).ok().filter(|folder| folder.lock().is_ok());
        Ok(Self { project: Project::open(&project.file)?, options, _turn: turn })
    }

    /// Paths start at the current folder. Without a range, it asks for one like the version found.
    pub fn add(self, name: &ProjectName, mut wanted: Wanted) -> Result<Vec<String>> {
        match &mut wanted.origin {
            Origin::Path(path) => *path = self.rebased(path)?.into(),
            Origin::Git(url, _) if url.is_relative() => {
                *url = self.rebased(Path::new(&**url))?.parse().map_err(Error::new)?;
            }
            Origin::Git(..) => {}
            Origin::Folders => wanted.origin = self.present_origin(name),
        }
        let old = Lock::read(&self.project)?;
        let mut kept = old.clone();
        kept.entries.retain(|entry| entry.name != *name || wanted.range.is_some());
        let with =
            |wanted: &Wanted| self.with_text(edit::with_dependency(&self.project.manifest, name, wanted)?);
        if wanted.range.is_none() && matches!(wanted.origin, Origin::Folders | Origin::Git(_, None)) {
            let (graph, _) = self.resolve(&with(&wanted)?, &kept, Reach::WhereNeeded)?;
            wanted.range = graph.get(name).map(|found| Requirement::compatible_with(&found.version));
        }
        self.commit(&with(&wanted)?, &old, &kept, Reach::WhereNeeded)
    }

    /// A dependency that is only given another range stays where it is, though at no fixed commit.
    fn present_origin(&self, name: &ProjectName) -> Origin {
        match self
            .project
            .manifest
            .dependencies
            .iter()
            .find(|it| it.name == *name)
            .map(|it| &it.wanted.origin)
        {
            Some(Origin::Git(url, _)) => Origin::Git(url.clone(), None),
            Some(other) => other.clone(),
            None => Origin::Folders,
        }
    }

    pub fn remove(mut self, names: &[ProjectName]) -> Result<Vec<String>> {
        let original = self.project.clone();
        for name in names {
            check_known(name, original.manifest.dependencies.iter().map(|dependency| &*dependency.name))?;
            self.project = self.with_text(edit::without_dependency(&self.project.manifest, name)?)?;
        }
        let (edited, old) = (std::mem::replace(&mut self.project, original), Lock::read(&self.project)?);
        // What is wrong with another dependency must not keep this one in the file.
        if let Err(error) = self.resolve(&edited, &old, Reach::WhereNeeded).map(drop)
            && !self.options.locked
        {
            self.save(&edited)?;
            let why = error.headline();
            (self.options.notify)(Event::Warning(&format!("`dargon.lock` is left as it was: {why}")));
            return Ok(names.iter().map(|name| format!("removed: {name}")).collect());
        }
        self.commit(&edited, &old, &old, Reach::WhereNeeded)
    }

    /// With no names it updates all, and so can replace a damaged lock.
    pub fn update(self, names: &[ProjectName]) -> Result<Vec<String>> {
        if names.is_empty() {
            let empty = Lock::new(Vec::new());
            let old = Lock::read(&self.project).unwrap_or_else(|_| empty.clone());
            return self.commit(&self.project, &old, &empty, Reach::Everywhere);
        }
        let old = Lock::read(&self.project)?;
        for name in names {
            let direct = self.project.manifest.dependencies.iter().map(|dependency| &*dependency.name);
            check_known(name, direct.chain(old.entries.iter().map(|entry| &*entry.name)))?;
        }
        let mut kept = old.clone();
        kept.entries.retain(|entry| !names.contains(&entry.name));
        self.commit(&self.project, &old, &kept, Reach::Everywhere)
    }

    fn commit(&self, edited: &Project, old: &Lock, kept: &Lock, reach: Reach) -> Result<Vec<String>> {
        let (graph, new) = self.resolve(edited, kept, reach)?;
        if Lock::read(edited).ok().as_ref() != Some(&new) {
            old.allow_change(&new, self.options)?;
            new.write(edited)?;
        }
        self.save(edited)?;
        graph.warn(old, &new, self.options);
        Ok(old.changes(&new))
    }

    fn save(&self, edited: &Project) -> Result<()> {
        match edited.manifest.source.text() {
            same if same == self.project.manifest.source.text() => Ok(()),
            text => files::write(&edited.file, &edit::encoded_like(&files::read(&edited.file)?, text)),
        }
    }

    fn resolve(&self, project: &Project, lock: &Lock, reach: Reach) -> Result<(Graph, Lock)> {
        resolve(Release::of_project(project.clone()), lock, reach, self.options)
    }

    fn with_text(&self, text: String) -> Result<Project> {
        let source = Source::new(FileId::default(), self.project.manifest.source.path(), text);
        Ok(Project { manifest: Manifest::parse(source)?, ..self.project.clone() })
    }

    fn rebased(&self, path: &Path) -> Result<String> {
        let found = files::canonical(path)?;
        Ok(if path.is_absolute() {
            path.to_string_lossy().into()
        } else {
            files::relative(&found, &self.project.folder)
        })
    }
}

/// The name of the project in a folder or a module file.
pub fn name_at(path: &Path) -> Result<ProjectName> {
    Release::open(path).map(|release| release.name)
}

fn check_known<'n>(name: &str, known: impl Iterator<Item = &'n str> + Clone) -> Result<()> {
    if known.clone().any(|known| known == name) {
        return Ok(());
    }
    let error = Error::new(format!("`{name}` is not a dependency of this project"));
    Err(match nearest(name, known) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error.help("`dargon tree` shows the dependencies"),
    })
}
