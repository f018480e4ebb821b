//! Follows the paths that projects give, which in a fetched repository may not lead out of it.

use std::path::{Path, PathBuf};

use super::Release;
use super::candidates::{Candidates, Id, Place};
use crate::files::{self, shown};
use crate::{Error, Origin, ProjectName, Result, Wanted};

impl Candidates<'_> {
    /// The path to follow for a requirement. One that stands beside a `git` counts only if something is there.
    pub fn working_copy<'w>(&self, requirer: Id, wanted: &'w Wanted) -> Option<&'w Path> {
        // Git leaves an empty folder for a submodule that it has not fetched.
        let is_there = |path: PathBuf| path.is_file() || !files::entries(&path).is_empty();
        match &wanted.origin {
            Origin::Path(path) => Some(path),
            _ => wanted
                .beside
                .as_deref()
                .filter(|path| self.follow(path, requirer).is_ok_and(|(it, _)| is_there(it))),
        }
    }

    /// A misspelt path must not go unnoticed because the repository stands in for it.
    pub fn missing_working_copies(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for own in self.own().filter(|_| self.checkout.is_none()) {
            for line in &self.known(own).dependencies {
                let is_settled = self.lock.get(&line.name).is_some_and(|entry| entry.commit().is_some());
                if let (Some(path), None, false) =
                    (&line.wanted.beside, self.working_copy(own, &line.wanted), is_settled)
                {
                    let (path, name) = (path.display(), &line.name);
                    warnings.push(format!(
                        "there is nothing at `{path}`, so `{name}` is taken from its repository"
                    ));
                }
            }
        }
        warnings
    }

    pub fn at_path(&mut self, name: &ProjectName, written: &Path, requirer: Id) -> Result<Id> {
        let (release, place) = self.open_path(name, written, requirer)?;
        let known = self.named(name).find(|&id| self[id].place == place);
        Ok(known.unwrap_or_else(|| self.add_release(release, place)))
    }

    pub fn open_path(&self, name: &ProjectName, written: &Path, requirer: Id) -> Result<(Release, Place)> {
        let (path, checkout) = self.follow(written, requirer)?;
        // Git stores no empty folder, and makes one for a submodule.
        let is_empty = |folder: &Path| folder.is_dir() && files::entries(folder).is_empty();
        if checkout.is_some() && path.ancestors().any(is_empty) {
            let (requirer, written) = (&self[requirer].name, written.display());
            return Err(Error::new(format!(
                "`{requirer}` depends on `{written}`, which is in a git submodule, and those are not fetched"
            ))
            .help(format!("`{requirer}` has to name `{name}` by `git` or by version")));
        }
        path.metadata().map_err(|error| Error::cannot("read", written, error))?;
        let release = Release::open(&path)?;
        if release.name != *name {
            let (place, found) = (shown(&path), &release.name);
            return Err(Error::new(format!("the project at `{place}` is called `{found}`, not `{name}`"))
                .help("a dependency goes by the name in its own project file"));
        }
        let place = Place::Path { path: release.path.clone(), checkout };
        Ok((release, place))
    }

    /// Where a path that `requirer` gives leads, and the checkout that it may not leave. Nothing need be
    /// there, as a repository may be in the cache.
    pub fn follow(&self, written: &Path, requirer: Id) -> Result<(PathBuf, Option<PathBuf>)> {
        let checkout = self.checkout_of(requirer)?;
        let path = canonical_as_far_as_it_exists(&self.known(requirer).folder.join(written));
        if checkout.as_ref().is_some_and(|top| !path.starts_with(top)) {
            let (name, written) = (&self[requirer].name, written.display());
            return Err(Error::new(format!(
                "`{name}` depends on `{written}`, which is not inside its repository"
            ))
            .help("a project that is fetched with git has to name others by `git` or by version"));
        }
        Ok((path, checkout))
    }

    /// The fetched repository that a candidate lies in.
    pub fn checkout_of(&self, id: Id) -> Result<Option<PathBuf>> {
        match &self[id].place {
            Place::Git { remote, commit, .. } => self.files_of(remote, commit),
            Place::Path { checkout, .. } => Ok(checkout.clone()),
            Place::Root => Ok(self.checkout.clone()),
            Place::Folder(_) | Place::Lost => Ok(None),
        }
    }
}

fn canonical_as_far_as_it_exists(path: &Path) -> PathBuf {
    let from =
        |start: &Path| Some(dargon_system::paths::real(start).ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(from).map_or_else(|| path.into(), |found| found.components().collect())
}
