//! Finds the versions in git repositories: by their tags, at a pin, or as the lock has them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use semver::Version;

use super::candidates::{Candidate, Candidates, Id, Place};
use super::{Reach, Release};
use crate::git::{Refs, Repository, find_project};
use crate::lock::{Locked, LockedSource};
use crate::manifest::Dependency;
use crate::words::Commit;
use crate::{Error, GitUrl, Members, Origin, Pin, ProjectName, Result, files};

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Remote {
    /// As the lock has it.
    pub url: GitUrl,
    /// As git is given it.
    pub address: GitUrl,
}

impl Candidates<'_> {
    pub fn in_repository(
        &mut self,
        dependency: &Dependency,
        url: &GitUrl,
        pin: Option<&Pin>,
        requirer: Id,
    ) -> Result<Vec<Id>> {
        let (name, remote) = (&dependency.name, self.remote(url, requirer)?);
        let mut found = Vec::new();
        if let Some(entry) = self.lock.get(name)
            && let LockedSource::Git { url: locked_url, commit, pins } = &entry.source
            && locked_url.is_same_repository(&remote.url)
            && let Some(locked_pin) = pins.iter().find(|&locked| match pin {
                Some(pin) => *locked == pin.to_string(),
                None => is_release_tag(locked, name, &entry.version),
            })
            && dependency.wanted.allows(&entry.version)
        {
            found.push(self.add_commit(
                name,
                entry.version.clone(),
                &remote,
                commit,
                Some(locked_pin.clone()),
            ));
            if self.trusts_lock || pin.is_some() {
                return Ok(found);
            }
        }
        if let Some(pin) = pin {
            let commit = self.commit_at(&remote, pin)?;
            let version = self.open_commit(name, &remote, &commit)?.version;
            return Ok(vec![self.add_commit(name, version, &remote, &commit, Some(pin.to_string()))]);
        }
        found.extend(self.tagged(name, &remote)?);
        if found.is_empty() {
            return Err(Error::new(format!(
                "`{}` has no tag of the form `vX.Y.Z` or `{name}-vX.Y.Z`",
                url.public()
            ))
            .help("tag a release, or name a `tag` or a `rev` (a branch or a commit)"));
        }
        // Offline, the versions at hand are the choice. If none will do, the refusal to fetch one says why.
        let is_at_hand = |&id: &Id| dependency.wanted.allows(&self[id].version) && self.is_at_hand(id);
        if self.options.offline && found.iter().any(is_at_hand) {
            found.retain(is_at_hand);
        }
        Ok(found)
    }

    /// The tagged releases in the repository that a chosen dependency is from.
    pub fn releases_beside(&mut self, entry: &Locked) -> Result<Vec<Id>> {
        let remote = self.named(&entry.name).find_map(|id| match &self[id].place {
            Place::Git { remote, commit, .. } if Some(commit) == entry.commit() => Some(remote.clone()),
            _ => None,
        });
        remote.map_or(Ok(Vec::new()), |remote| self.tagged(&entry.name, &remote))
    }

    fn tagged(&mut self, name: &ProjectName, remote: &Remote) -> Result<Vec<Id>> {
        let refs = self.refs(remote)?;
        let versions = refs.versions(name).into_iter();
        Ok(versions
            .map(|(version, tag, commit)| {
                self.add_commit(name, version, remote, commit, Some(format!("tag {tag}")))
            })
            .collect())
    }

    /// A relative address starts at the project that gives it. The members of a workspace share one lock, so
    /// there it is written from the workspace's folder.
    fn remote(&self, url: &GitUrl, requirer: Id) -> Result<Remote> {
        if !url.is_relative() {
            return Ok(Remote { url: url.clone(), address: url.clone() });
        }
        let (path, top) = (self.follow(Path::new(&**url), requirer)?.0, &self.root().folder);
        let is_rebased = self.members.contains(&requirer) && self.known(requirer).folder != *top;
        let url =
            if is_rebased { files::relative(&path, top).parse().map_err(Error::new)? } else { url.clone() };
        Ok(Remote { url, address: path.to_string_lossy().parse().map_err(Error::new)? })
    }

    /// Fails, and offers a tagged version no more, if its commit does not hold that release. A repository
    /// that is out of reach only fails, since an older version would be the wrong answer to that.
    pub fn vet(&mut self, id: Id) -> Result<()> {
        let Candidate { name, version, place: Place::Git { remote, commit, pins } } = &self[id] else {
            return Ok(());
        };
        if self.is_locked(id) || pins.is_empty() || !pins.iter().all(|pin| is_release_tag(pin, name, version))
        {
            return Ok(());
        }
        let outcome = match self.files_of(remote, commit)? {
            None => Err(Error::new("it does not lead to a commit")),
            Some(_) => self.release(id).and_then(|release| {
                release.dependencies.iter().try_for_each(|dependency| match &dependency.wanted.origin {
                    Origin::Path(path) if !self.is_replaced(id, dependency) => {
                        self.open_path(&dependency.name, path, id).map(drop)
                    }
                    _ => Ok(()),
                })
            }),
        };
        outcome.inspect_err(|error| _ = self.unusable.insert(id, error.headline().into()))
    }

    fn is_replaced(&mut self, requirer: Id, dependency: &Dependency) -> bool {
        matches!(self.replacements(requirer, dependency), Ok(Some(_)))
    }

    pub fn is_passed_over(&self, name: &ProjectName) -> bool {
        self.unusable.keys().any(|&id| self[id].name == *name)
    }

    /// A sentence for each tagged version that has turned out to be of no use.
    pub fn passed_over(&self) -> impl Iterator<Item = String> {
        self.unusable.keys().map(|&id| self.why_passed_over(id))
    }

    /// Where a project has tags with its name, it is no news that a plain one is another project's.
    pub fn notably_passed_over(&self) -> impl Iterator<Item = String> {
        let has_own_tag = |id: Id| self.pin_of(id).starts_with(&format!("tag {}-v", self[id].name));
        let is_news = move |&&id: &&Id| has_own_tag(id) || !self.named(&self[id].name).any(has_own_tag);
        self.unusable.keys().filter(is_news).map(|&id| self.why_passed_over(id))
    }

    fn why_passed_over(&self, id: Id) -> String {
        format!("the {} of `{}` is passed over: {}", self.pin_of(id), self[id].name, self.unusable[&id])
    }

    fn pin_of(&self, id: Id) -> &str {
        match &self[id].place {
            Place::Git { pins, .. } => pins.first().map_or("", String::as_str),
            _ => "",
        }
    }

    /// As in git, a tag or a branch comes before the start of a hash.
    fn commit_at(&mut self, remote: &Remote, pin: &Pin) -> Result<Commit> {
        let hash = match pin {
            Pin::Rev(name) if name.len() >= 7 && name.bytes().all(|it| it.is_ascii_hexdigit()) => {
                Some(name.to_lowercase())
            }
            _ => None,
        };
        if let Some(whole) = hash.as_ref().and_then(|hash| hash.parse().ok()) {
            return Ok(whole);
        }
        let (refs, url) = (self.refs(remote)?, &remote.address);
        let repository = self.repository(url);
        match (refs.find(pin), hash) {
            (Some(commit), _) => Ok(commit.clone()),
            (None, Some(start)) => {
                repository.commit_starting(&start, &refs)?.ok_or_else(|| repository.lacks(&start))
            }
            (None, None) => Err(Error::new(format!("`{}` has no {pin}", url.public()))),
        }
    }

    fn repository<'s>(&'s self, url: &'s GitUrl) -> Repository<'s> {
        Repository { url, project: &self.root().folder, options: self.options }
    }

    fn refs(&mut self, remote: &Remote) -> Result<Rc<Refs>> {
        let url = &remote.address;
        if !self.refs.contains_key(url) {
            let repository = self.repository(url);
            let refs = match self.reach {
                _ if self.options.offline => self.offline_refs(remote),
                Reach::Everywhere => repository.current_refs(),
                Reach::WhereNeeded => repository.current_or_cached_refs(),
            };
            self.refs.insert(url.clone(), Rc::new(refs?));
        }
        Ok(self.refs[url].clone())
    }

    /// A teammate's lock can name a release that the cache's listing has not heard of, which must not be lost.
    fn offline_refs(&self, remote: &Remote) -> Result<Refs> {
        let mut known = Vec::new();
        for entry in &self.remembered {
            if let LockedSource::Git { url, commit, pins } = &entry.source
                && url.is_same_repository(&remote.url)
            {
                known.push((pins, commit));
            }
        }
        let mut refs = match self.repository(&remote.address).current_or_cached_refs() {
            Err(_) if !known.is_empty() => Refs::default(),
            cached => cached?,
        };
        for (pins, commit) in known {
            pins.iter().for_each(|pin| refs.learn(pin, commit));
        }
        Ok(refs)
    }

    /// The folder with a commit's files, in `vendor/` or else in the cache, if the repository has that commit.
    pub fn files_of(&self, remote: &Remote, commit: &Commit) -> Result<Option<PathBuf>> {
        match self.vendor.and_then(|vendor| vendor.checkout(&remote.url, commit)) {
            Some(vendored) => Ok(Some(vendored)),
            None => self.repository(&remote.address).checkout(commit),
        }
    }

    fn is_at_hand(&self, id: Id) -> bool {
        let Place::Git { remote, commit, .. } = &self[id].place else { return true };
        self.vendor.is_some_and(|vendor| vendor.checkout(&remote.url, commit).is_some())
            || self.repository(&remote.address).is_cached(commit)
    }

    pub fn open_commit(&self, name: &ProjectName, remote: &Remote, commit: &Commit) -> Result<Release> {
        let folder =
            self.files_of(remote, commit)?.ok_or_else(|| self.repository(&remote.address).lacks(commit))?;
        let workspaces = self.workspaces.borrow();
        if let Some(member) = workspaces.iter().find(|it| it.folder == folder).and_then(|it| it.get(name)) {
            return Ok(Release::of_project(member.clone()));
        }
        let place = || format!("that is commit {commit} of `{}`", remote.address.public());
        let project =
            find_project(&folder, name).and_then(|it| Members::check_above(&it, &folder).map(|()| it));
        project.map(Release::of_project).map_err(|error| error.note(place()))
    }

    /// A commit is one candidate, however many tags and addresses lead to it.
    pub fn add_commit(
        &mut self,
        name: &ProjectName,
        version: Version,
        remote: &Remote,
        commit: &Commit,
        pin: Option<String>,
    ) -> Id {
        for (id, known) in self.all.iter_mut().enumerate() {
            if let Place::Git { commit: same, pins, .. } = &mut known.place
                && (&known.name, &known.version, &*same) == (name, &version, commit)
            {
                pins.extend(pin);
                return id;
            }
        }
        self.add(
            name,
            version,
            Place::Git { remote: remote.clone(), commit: commit.clone(), pins: BTreeSet::from_iter(pin) },
        )
    }
}

fn is_release_tag(pin: &str, name: &ProjectName, version: &Version) -> bool {
    pin == format!("tag v{version}") || pin == format!("tag {name}-v{version}")
}
