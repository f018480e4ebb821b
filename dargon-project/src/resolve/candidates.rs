//! Finds the versions that could meet a requirement: in folders, at a path or in a repository.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::ops::Index;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use semver::Version;

use super::{Reach, Release};
use crate::files::{self, shown};
use crate::git::{Refs, Repository};
use crate::lock::{Lock, LockedSource};
use crate::manifest::Dependency;
use crate::words::Commit;
use crate::{Error, GitUrl, Options, Origin, Pin, ProjectName, Result};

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
        /// As it was written, and as git is given it.
        url: GitUrl,
        address: GitUrl,
        commit: Commit,
        pins: BTreeSet<String>,
    },
}

pub(super) struct Candidates<'a> {
    all: Vec<Candidate>,
    releases: BTreeMap<Id, Rc<Release>>,
    lock: &'a Lock,
    reach: Reach,
    options: &'a Options,
    /// Whether a locked git version stands for all that its repository has.
    trusts_lock: bool,
    refs: BTreeMap<GitUrl, Rc<Refs>>,
    /// The tagged versions that have turned out to be of no use, and why.
    unusable: BTreeMap<Id, String>,
    /// The folders that each name was looked for in.
    searched: BTreeMap<ProjectName, Vec<PathBuf>>,
}

impl Index<Id> for Candidates<'_> {
    type Output = Candidate;

    fn index(&self, id: Id) -> &Candidate {
        &self.all[id]
    }
}

impl<'a> Candidates<'a> {
    pub fn new(root: Release, lock: &'a Lock, reach: Reach, options: &'a Options) -> Self {
        let all =
            vec![Candidate { name: root.name.clone(), version: root.version.clone(), place: Place::Root }];
        let releases = BTreeMap::from([(ROOT, Rc::new(root))]);
        let (refs, unusable, searched) = Default::default();
        Self { all, releases, lock, reach, options, trusts_lock: true, refs, unusable, searched }
    }

    pub fn count(&self) -> usize {
        self.all.len()
    }

    pub fn named<'s>(&'s self, name: &'s str) -> impl Iterator<Item = Id> + 's {
        (1..self.all.len()).filter(move |&id| *self.all[id].name == *name && !self.unusable.contains_key(&id))
    }

    pub fn searched(&self, name: &ProjectName) -> &[PathBuf] {
        self.searched.get(name).map_or(&[], Vec::as_slice)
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

    pub fn is_passed_over(&self, name: &ProjectName) -> bool {
        self.unusable.keys().any(|&id| self[id].name == *name)
    }

    /// A sentence for each tagged version that has turned out to be of no use.
    pub fn passed_over(&self) -> impl Iterator<Item = String> {
        self.unusable.iter().map(|(&id, why)| {
            format!("the tag v{} of `{}` is passed over: {why}", self[id].version, self[id].name)
        })
    }

    /// Fails, and offers a tagged version no more, if its commit does not hold that release. A repository
    /// that is out of reach only fails, since an older version would be the wrong answer to that.
    pub fn vet(&mut self, id: Id) -> Result<()> {
        let Candidate { version, place: Place::Git { address, commit, pins, .. }, .. } = &self[id] else {
            return Ok(());
        };
        if self.is_locked(id) || pins.iter().any(|pin| *pin != format!("tag v{version}")) {
            return Ok(());
        }
        let outcome = match self.repository(address).checkout(commit)? {
            None => Err(Error::new("it does not lead to a commit")),
            Some(_) => self.release(id).and_then(|release| {
                release.dependencies.iter().try_for_each(|dependency| match &dependency.wanted.origin {
                    Origin::Path(path) => self.open_path(&dependency.name, path, id).map(drop),
                    _ => Ok(()),
                })
            }),
        };
        outcome.inspect_err(|error| _ = self.unusable.insert(id, error.headline().into()))
    }

    /// Reads a candidate, and fetches it first if need be.
    pub fn release(&mut self, id: Id) -> Result<Rc<Release>> {
        if let Some(known) = self.releases.get(&id) {
            return Ok(known.clone());
        }
        let Candidate { name, version, place } = &self[id];
        let release = match place {
            Place::Folder(path) | Place::Path { path, .. } => Release::open(path)?,
            Place::Git { address, commit, .. } => self.open_commit(address, commit)?,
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
        let (release, name) = (self.release(requirer)?, &dependency.name);
        let found = match &dependency.wanted.origin {
            Origin::Folders => self.in_folders(name, &release),
            // The root may put a working copy in the place of a repository's versions.
            Origin::Git(_, None) if self.root_has_path_for(name) => Ok(self.named(name).collect()),
            Origin::Git(url, pin) => self.in_repository(dependency, url, pin.as_ref(), requirer),
            Origin::Path(path) => self.at_path(name, path, requirer).map(|id| vec![id]),
        };
        let mut found = found.map_err(|error| release.blame(dependency, error))?;
        found.retain(|&id| !self.unusable.contains_key(&id) && dependency.wanted.allows(&self[id].version));
        Ok(found)
    }

    pub fn searched_text(&self, name: &ProjectName) -> String {
        let folders: Vec<_> =
            self.searched(name).iter().map(|folder| format!("`{}`", shown(folder))).collect();
        format!("looked for `{name}-VERSION.dgm` in {}", folders.join(", "))
    }

    fn root_has_path_for(&self, name: &ProjectName) -> bool {
        let mut dependencies = self.releases[&ROOT].dependencies.iter();
        dependencies.any(|it| it.name == *name && matches!(it.wanted.origin, Origin::Path(_)))
    }

    /// A bare range accepts a version from anywhere, so that others may say where it comes from.
    fn in_folders(&mut self, name: &ProjectName, requirer: &Release) -> Result<Vec<Id>> {
        let shared = std::env::var_os("DARGON_PATH").unwrap_or_default();
        let shared = std::env::split_paths(&shared).filter(|folder| !folder.as_os_str().is_empty());
        for folder in
            [self.releases[&ROOT].modules_folder(), requirer.modules_folder()].into_iter().chain(shared)
        {
            if !self.searched(name).contains(&folder) {
                for (version, path) in files::versions_in(&folder, name) {
                    self.add_from_folder(name, version, Place::Folder(path));
                }
                self.searched.entry(name.clone()).or_default().push(folder);
            }
        }
        if let Some(entry) = self.lock.get(name).filter(|entry| entry.source == LockedSource::Folder) {
            self.add_from_folder(name, entry.version.clone(), Place::Lost);
        }
        Ok(self.named(name).collect())
    }

    /// The first folder that has a version supplies it.
    fn add_from_folder(&mut self, name: &ProjectName, version: Version, place: Place) {
        let hides = |known: &Place| matches!(known, Place::Folder(_)) || *known == place;
        if !self.named(name).any(|id| self[id].version == version && hides(&self[id].place)) {
            self.add(name, version, place);
        }
    }

    fn at_path(&mut self, name: &ProjectName, written: &Path, requirer: Id) -> Result<Id> {
        let (release, place) = self.open_path(name, written, requirer)?;
        let known = self.named(name).find(|&id| self[id].place == place);
        Ok(known.unwrap_or_else(|| self.add_release(release, place)))
    }

    fn open_path(&mut self, name: &ProjectName, written: &Path, requirer: Id) -> Result<(Release, Place)> {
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
        check_name(name, &release, &shown(&path))?;
        let place = Place::Path { path: release.path.clone(), checkout };
        Ok((release, place))
    }

    /// Where a path that `requirer` gives leads, and the checkout that it may not leave. Nothing need be
    /// there, as a repository may be in the cache.
    fn follow(&mut self, written: &Path, requirer: Id) -> Result<(PathBuf, Option<PathBuf>)> {
        let folder = self.release(requirer)?.folder.clone();
        let checkout = match &self[requirer].place {
            Place::Git { .. } => Some(folder.clone()),
            Place::Path { checkout, .. } => checkout.clone(),
            _ => None,
        };
        let path = canonical_as_far_as_it_exists(&folder.join(written));
        if checkout.as_ref().is_some_and(|top| !path.starts_with(top)) {
            let (name, written) = (&self[requirer].name, written.display());
            return Err(Error::new(format!(
                "`{name}` depends on `{written}`, which is not inside its repository"
            ))
            .help("a project that is fetched with git has to name others by `git` or by version"));
        }
        Ok((path, checkout))
    }

    fn in_repository(
        &mut self,
        dependency: &Dependency,
        url: &GitUrl,
        pin: Option<&Pin>,
        requirer: Id,
    ) -> Result<Vec<Id>> {
        let name = &dependency.name;
        let address = match url.is_relative() {
            true => {
                self.follow(Path::new(&**url), requirer)?.0.to_string_lossy().parse().map_err(Error::new)?
            }
            false => url.clone(),
        };
        let place = |commit: &Commit, pin: String| Place::Git {
            url: url.clone(),
            address: address.clone(),
            commit: commit.clone(),
            pins: [pin].into(),
        };
        let pin_for = |version: &Version| pin.map_or_else(|| format!("tag v{version}"), Pin::to_string);

        let mut found = Vec::new();
        if let Some(entry) = self.lock.get(name)
            && let LockedSource::Git { url: locked_url, commit, pins } = &entry.source
            && locked_url.is_same_repository(url)
            && pins.contains(&pin_for(&entry.version))
            && dependency.wanted.allows(&entry.version)
        {
            found.push(self.add_commit(name, entry.version.clone(), place(commit, pin_for(&entry.version))));
            if self.trusts_lock || pin.is_some() {
                return Ok(found);
            }
        }
        if let Some(pin) = pin {
            let commit = self.commit_at(&address, pin)?;
            let release = self.open_commit(&address, &commit)?;
            check_name(name, &release, &url.public())?;
            return Ok(vec![self.add_commit(name, release.version, place(&commit, pin.to_string()))]);
        }
        for (version, commit) in self.refs(&address)?.versions() {
            let place = place(commit, pin_for(&version));
            found.push(self.add_commit(name, version, place));
        }
        if found.is_empty() {
            return Err(Error::new(format!("`{}` has no tag of the form `vX.Y.Z`", url.public()))
                .help("tag a release, or name a `tag` or a `rev` (a branch or a commit)"));
        }
        Ok(found)
    }

    /// As in git, a tag or a branch comes before the start of a hash.
    fn commit_at(&mut self, url: &GitUrl, pin: &Pin) -> Result<Commit> {
        let hash = match pin {
            Pin::Rev(name) if name.len() >= 7 && name.bytes().all(|it| it.is_ascii_hexdigit()) => {
                Some(name.to_lowercase())
            }
            _ => None,
        };
        if let Some(whole) = hash.as_ref().and_then(|hash| hash.parse().ok()) {
            return Ok(whole);
        }
        let refs = self.refs(url)?;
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
        Repository { url, project: &self.releases[&ROOT].folder, options: self.options }
    }

    fn refs(&mut self, url: &GitUrl) -> Result<Rc<Refs>> {
        if !self.refs.contains_key(url) {
            let repository = self.repository(url);
            let refs = match self.reach {
                Reach::WhereNeeded => repository.current_or_cached_refs(),
                Reach::Everywhere => repository.current_refs(),
            };
            self.refs.insert(url.clone(), Rc::new(refs?));
        }
        Ok(self.refs[url].clone())
    }

    fn open_commit(&self, url: &GitUrl, commit: &Commit) -> Result<Release> {
        let repository = self.repository(url);
        let folder = repository.checkout(commit)?.ok_or_else(|| repository.lacks(commit))?;
        Release::open(&folder)
            .map_err(|error| error.note(format!("that is commit {commit} of `{}`", url.public())))
    }

    /// A commit is one candidate, however many tags and addresses lead to it.
    fn add_commit(&mut self, name: &ProjectName, version: Version, place: Place) -> Id {
        for (id, known) in self.all.iter_mut().enumerate() {
            if let (Place::Git { commit, pins, .. }, Place::Git { commit: new, pins: more, .. }) =
                (&mut known.place, &place)
                && (&known.name, &known.version, &*commit) == (name, &version, new)
            {
                pins.extend(more.iter().cloned());
                return id;
            }
        }
        self.add(name, version, place)
    }

    fn add_release(&mut self, release: Release, place: Place) -> Id {
        let id = self.add(&release.name, release.version.clone(), place);
        self.releases.insert(id, Rc::new(release));
        id
    }

    fn add(&mut self, name: &ProjectName, version: Version, place: Place) -> Id {
        self.all.push(Candidate { name: name.clone(), version, place });
        self.all.len() - 1
    }
}

fn canonical_as_far_as_it_exists(path: &Path) -> PathBuf {
    let from = |start: &Path| Some(dunce::canonicalize(start).ok()?.join(path.strip_prefix(start).ok()?));
    path.ancestors().find_map(from).map_or_else(|| path.into(), |found| found.components().collect())
}

fn check_name(name: &ProjectName, release: &Release, place: &str) -> Result<()> {
    if release.name == *name {
        return Ok(());
    }
    Err(Error::new(format!("the project at `{place}` is called `{}`, not `{name}`", release.name))
        .help("a dependency goes by the name in its own project file"))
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
            Self::Git { url, commit, .. } => write!(out, "{}#{}", url.public(), &commit[..8]),
        }
    }
}
