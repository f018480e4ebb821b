//! The versions that could meet a requirement, wherever they have been found.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::{Index, Range};
use std::path::PathBuf;
use std::rc::Rc;

use semver::Version;

use super::repositories::Remote;
use super::{Reach, Release, Request};
use crate::files::{self, shown};
use crate::git::Refs;
use crate::lock::{Lock, Locked, LockedSource};
use crate::manifest::Dependency;
use crate::vendor::Vendor;
use crate::words::Commit;
use crate::{Error, GitUrl, Members, Options, Origin, ProjectName, Result};

/// A position among the candidates, which only grow.
pub(super) type Id = usize;
pub(super) const ROOT: Id = 0;

pub(super) struct Candidate {
    pub name: ProjectName,
    pub version: Version,
    pub place: Place,
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Place {
    Root,
    Folder(PathBuf),
    /// In the lock, but in no folder.
    Lost,
    Path {
        path: PathBuf,
        /// The fetched repository that it lies in.
        checkout: Option<PathBuf>,
    },
    Git {
        remote: Remote,
        commit: Commit,
        pins: BTreeSet<String>,
    },
}

pub(super) struct Candidates<'a> {
    pub all: Vec<Candidate>,
    releases: BTreeMap<Id, Rc<Release>>,
    /// Those of a workspace. They follow the root.
    pub members: Range<Id>,
    /// The fetched repository that the root lies in.
    pub checkout: Option<PathBuf>,
    pub lock: &'a Lock,
    pub vendor: Option<&'a Vendor>,
    pub remembered: Vec<Locked>,
    pub reach: Reach,
    pub options: &'a Options,
    /// Whether a locked git version stands for all that its repository has.
    pub trusts_lock: bool,
    pub refs: BTreeMap<GitUrl, Rc<Refs>>,
    /// The tagged versions that have turned out to be of no use, and why.
    pub unusable: BTreeMap<Id, String>,
    /// Those that lie in one commit with a requirer that is not in the lock, and so are likely newer than a locked copy.
    pub fresh: BTreeSet<Id>,
    /// Those that fetched projects are in, which each of their members would else read again.
    pub workspaces: RefCell<Vec<Rc<Members>>>,
    /// The folders that each name was looked for in.
    pub searched: BTreeMap<ProjectName, Vec<PathBuf>>,
}

impl Index<Id> for Candidates<'_> {
    type Output = Candidate;

    fn index(&self, id: Id) -> &Candidate {
        &self.all[id]
    }
}

impl<'a> Candidates<'a> {
    pub fn new(request: Request<'a>, lock: &'a Lock, reach: Reach, options: &'a Options) -> Self {
        let Request { root, members, vendor, checkout, remembered } = request;
        let mut candidates = Self {
            all: Vec::new(),
            releases: BTreeMap::new(),
            members: 1..1 + members.len(),
            checkout: checkout.clone(),
            lock,
            vendor,
            remembered,
            reach,
            options,
            trusts_lock: true,
            refs: BTreeMap::new(),
            unusable: BTreeMap::new(),
            fresh: BTreeSet::new(),
            workspaces: RefCell::default(),
            searched: BTreeMap::new(),
        };
        candidates.add_release(root, Place::Root);
        for member in members {
            let place = Place::Path { path: member.path.clone(), checkout: checkout.clone() };
            candidates.add_release(member, place);
        }
        candidates
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    /// It changes whenever something has been learned that could change the choice.
    pub fn knowledge(&self) -> [usize; 3] {
        [self.all.len(), self.unusable.len(), self.fresh.len()]
    }

    pub fn is_workspace(&self) -> bool {
        !self.members.is_empty()
    }

    /// The projects that the choice is made for.
    pub fn own(&self) -> Range<Id> {
        if self.is_workspace() { self.members.clone() } else { ROOT..ROOT + 1 }
    }

    pub fn named<'s>(&'s self, name: &'s str) -> impl Iterator<Item = Id> + 's {
        (1..self.all.len()).filter(move |&id| *self.all[id].name == *name && !self.unusable.contains_key(&id))
    }

    /// From now on, repositories are asked for more than the locked version. False if they were already.
    pub fn look_past_lock(&mut self) -> bool {
        std::mem::take(&mut self.trusts_lock)
    }

    pub fn is_locked(&self, id: Id) -> bool {
        let Candidate { name, version, place } = &self[id];
        self.lock.get(name).is_some_and(|entry| match (&entry.source, place) {
            (LockedSource::Folder, Place::Folder(_) | Place::Lost) => entry.version == *version,
            (LockedSource::Git { commit: locked, .. }, Place::Git { commit, .. }) => {
                locked == commit && entry.version == *version
            }
            _ => false,
        })
    }

    /// One that has been read: the root, a member, or one whose requirements the solver has seen.
    pub fn known(&self, id: Id) -> Rc<Release> {
        self.releases[&id].clone()
    }

    pub fn root(&self) -> &Release {
        &self.releases[&ROOT]
    }

    /// Reads a candidate, and fetches it first if need be.
    pub fn release(&mut self, id: Id) -> Result<Rc<Release>> {
        if let Some(known) = self.releases.get(&id) {
            return Ok(known.clone());
        }
        let Candidate { name, version, place } = &self[id];
        let release = match place {
            Place::Folder(path) | Place::Path { path, .. } => Release::open(path)?,
            Place::Git { remote, commit, .. } => self.open_commit(name, remote, commit)?,
            Place::Root | Place::Lost => {
                return Err(Error::new(format!(
                    "cannot find `{name}-{version}.dgm`, which `dargon.lock` asks for"
                ))
                .note(self.searched_text(name))
                .help(format!("put it back, or take another version with `dargon update {name}`")));
            }
        };
        if release.name != *name || release.version.cmp_precedence(version).is_ne() {
            let found = format!("{} {}", release.name, release.version);
            return Err(Error::new(format!("`{place}` should hold {name} {version}, but it holds {found}")));
        }
        Ok(self.releases.entry(id).or_insert(Rc::new(release)).clone())
    }

    /// The candidates that meet one of the requirements of `requirer`.
    pub fn meeting(&mut self, requirer: Id, dependency: &Dependency) -> Result<Vec<Id>> {
        let release = self.release(requirer)?;
        let found = self.offered(requirer, dependency).map_err(|error| release.blame(dependency, error));
        Ok(found?.into_iter().filter(|id| !self.unusable.contains_key(id)).collect())
    }

    fn offered(&mut self, requirer: Id, dependency: &Dependency) -> Result<Vec<Id>> {
        let Dependency { name, wanted, .. } = dependency;
        // Whatever keeps the path from being followed is no matter if the source is replaced.
        let sibling = self.sibling(requirer, dependency);
        if let Some(mut found) = self.replacements(requirer, dependency)? {
            let range = wanted.range.clone().or(sibling.map(|sibling| sibling.range()));
            found.retain(|&id| range.as_ref().is_none_or(|range| range.matches(&self[id].version)));
            return Ok(found);
        }
        if let Some(sibling) = sibling {
            return Ok(self.like_sibling(requirer, sibling, wanted));
        }
        let fellow = self.fellow_member(requirer, dependency);
        let mut found = match (&wanted.origin, self.working_copy(requirer, wanted).or(fellow.as_deref())) {
            (_, Some(path)) => {
                let id = self.at_path(name, path, requirer)?;
                return Ok(Vec::from_iter(
                    wanted.range.as_ref().is_none_or(|it| it.matches(&self[id].version)).then_some(id),
                ));
            }
            (Origin::Git(url, pin), _) => self.in_repository(dependency, url, pin.as_ref(), requirer)?,
            _ => self.in_folders(name, requirer),
        };
        found.retain(|&id| wanted.allows(&self[id].version));
        Ok(found)
    }

    /// The highest release that the source of a chosen dependency has, if that is a higher one.
    pub fn newer_than(&mut self, entry: &Locked) -> Result<Option<Version>> {
        let mut found = match entry.source {
            LockedSource::Folder => {
                self.named(&entry.name).filter(|&id| matches!(self[id].place, Place::Folder(_))).collect()
            }
            LockedSource::Git { .. } => self.releases_beside(entry)?,
            LockedSource::Path { .. } => Vec::new(),
        };
        found.retain(|&id| {
            self[id].version.pre.is_empty() && self[id].version.cmp_precedence(&entry.version).is_gt()
        });
        found.sort_by(|&a, &b| self[b].version.cmp(&self[a].version));
        // A tag alone proves nothing, since it may be another project's. Offline, it is all there is to go by.
        let newest = found.into_iter().find(|&id| self.vet(id).is_ok() || !self.unusable.contains_key(&id));
        Ok(newest.map(|id| self[id].version.clone()))
    }

    pub fn add_release(&mut self, release: Release, place: Place) -> Id {
        let id = self.add(&release.name, release.version.clone(), place);
        self.releases.insert(id, Rc::new(release));
        id
    }

    pub fn add(&mut self, name: &ProjectName, version: Version, place: Place) -> Id {
        self.all.push(Candidate { name: name.clone(), version, place });
        self.all.len() - 1
    }

    /// What the user should know of the choice.
    pub fn warnings(&self) -> Vec<String> {
        self.notably_passed_over().chain(self.missing_working_copies()).collect()
    }
}

impl fmt::Display for Place {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Root => out.write_str("this project"),
            Self::Lost => out.write_str("dargon.lock"),
            Self::Folder(path) | Self::Path { path, checkout: None } => out.write_str(&shown(path)),
            Self::Path { path, checkout: Some(top) } => {
                write!(out, "{} in a repository", files::relative(path, top))
            }
            Self::Git { remote, commit, .. } => write!(out, "{}#{}", remote.url.public(), &commit[..8]),
        }
    }
}
