//! Projects in one fetched repository that depend on each other.
//!
//! Two of them may be taken at different commits, and each has its own copy of what both need. A build holds
//! only one, so the requirement is met by any compatible version from that repository.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use semver::Version;

use super::candidates::{Candidates, Id, Place};
use super::repositories::Remote;
use crate::lock::LockedSource;
use crate::manifest::Dependency;
use crate::words::Commit;
use crate::{Members, Origin, Project, ProjectName, Requirement, Wanted, files};

/// The copy of a dependency in its requirer's own commit.
pub(super) struct Sibling {
    name: ProjectName,
    version: Version,
    remote: Remote,
    commit: Commit,
}

impl Sibling {
    /// The versions that can stand in for it.
    pub fn range(&self) -> Requirement {
        Requirement::compatible_with(&self.version)
    }
}

impl Candidates<'_> {
    /// A path that cannot be followed gives none, and is refused when it is followed as a plain path.
    pub fn sibling(&self, requirer: Id, dependency: &Dependency) -> Option<Sibling> {
        let Place::Git { remote, commit, .. } = &self[requirer].place else { return None };
        let (release, checkout) = (self.known(requirer), self.checkout_of(requirer).ok()??);
        let workspace = self.workspace_of(release.project()?, &checkout);
        // What lies inside a repository's one project is a part of that, with no releases of its own.
        if workspace.is_none() && release.folder == checkout {
            return None;
        }
        let Dependency { name, wanted, .. } = dependency;
        let project = match self.working_copy(requirer, wanted) {
            Some(path) => self.open_path(name, path, requirer).ok()?.0.project()?.clone(),
            None if wanted.origin == Origin::Folders => workspace?.get(name)?.clone(),
            None => return None,
        };
        // The lock finds it again by its name alone.
        let is_found =
            self.open_commit(name, remote, commit).is_ok_and(|found| found.folder == project.folder);
        let (remote, commit) = (remote.clone(), commit.clone());
        is_found.then(|| Sibling { name: name.clone(), version: project.manifest.version, remote, commit })
    }

    /// The way from a project that was reached by its path to the member of its workspace that it names by a range alone.
    pub fn fellow_member(&self, requirer: Id, dependency: &Dependency) -> Option<PathBuf> {
        let Place::Path { checkout, .. } = &self[requirer].place else { return None };
        // A sandboxed script reaches only the folders that are written in its header and in project files.
        let is_confined =
            self.options.readable.is_some() && self.root().name.is_empty() && !self.is_workspace();
        if dependency.wanted.origin != Origin::Folders || self.members.contains(&requirer) || is_confined {
            return None;
        }
        let release = self.known(requirer);
        let workspace =
            self.workspace_of(release.project()?, checkout.as_deref().unwrap_or(Path::new("")))?;
        Some(files::relative(&workspace.get(&dependency.name)?.folder, &release.folder).into())
    }

    fn workspace_of(&self, project: &Project, checkout: &Path) -> Option<Rc<Members>> {
        let mut known = self.workspaces.borrow_mut();
        let lists_it = |it: &&Rc<Members>| {
            it.get(&project.manifest.name).is_some_and(|member| member.file == project.file)
        };
        known.iter().find(lists_it).cloned().or_else(|| {
            known.push(Rc::new(Members::listing(&project.file, checkout).ok()??));
            known.last().cloned()
        })
    }

    pub fn like_sibling(&mut self, requirer: Id, sibling: Sibling, wanted: &Wanted) -> Vec<Id> {
        let (compatible, Sibling { name, version, remote, commit }) = (sibling.range(), sibling);
        let own = self.add_commit(&name, version, &remote, &commit, None);
        if !self.is_locked(requirer) {
            self.fresh.insert(own);
        }
        if let Some(entry) = self.lock.get(&name)
            && let LockedSource::Git { url, commit, .. } = &entry.source
            && url.is_same_repository(&remote.url)
        {
            self.add_commit(&name, entry.version.clone(), &remote, commit, None);
        }
        let range = wanted.range.as_ref().unwrap_or(&compatible);
        let is_related = |&id: &Id| matches!(&self[id].place, Place::Git { remote: other, .. } if id == own || other.address.is_same_repository(&remote.address));
        // Whoever works on one project of the repository in a folder has that folder's copy in the build.
        let is_local = |&id: &Id| matches!(self[id].place, Place::Path { checkout: None, .. });
        self.named(&name)
            .filter(|id| is_related(id) || is_local(id))
            .filter(|&id| range.matches(&self[id].version))
            .collect()
    }
}
