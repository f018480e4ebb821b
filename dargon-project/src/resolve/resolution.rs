//! The versions that have been chosen for a project or a whole workspace.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use semver::Version;

use super::candidates::{Candidate, Candidates, Id, Place, ROOT};
use super::graph::{self, ForTests};
use super::release::Content;
use super::{Form, Graph, Library, Outline, Reach, Release, Request, explain, solver};
use crate::files::{self, shown};
use crate::lock::{Lock, Locked, LockedSource};
use crate::{Error, Options, ProjectName, Result, Sources};

pub(crate) struct Resolution {
    chosen: BTreeMap<ProjectName, Chosen>,
    pub lock: Lock,
    warnings: Vec<String>,
}

struct Chosen {
    release: Rc<Release>,
    /// Where it was found, in words.
    origin: String,
    /// The fetched repository that it lies in.
    checkout: Option<PathBuf>,
    /// Already read for what the lock has a hash of.
    form: Option<Form>,
}

impl Resolution {
    pub fn new(request: Request, lock: &Lock, reach: Reach, options: &Options) -> Result<Self> {
        Self::solve(&mut Candidates::new(request, lock, reach, options))
    }

    fn solve(candidates: &mut Candidates) -> Result<Self> {
        let ids = solver::solve(candidates)?;
        refuse_cycles(candidates, &ids)?;
        // A member is locked only as another's dependency.
        let requirers = ids.values().filter(|&&id| id != ROOT || !candidates.is_workspace());
        let needed: BTreeSet<_> =
            requirers.flat_map(|&id| candidates.known(id).dependencies.clone()).map(|it| it.name).collect();

        let (mut chosen, mut entries) = (BTreeMap::new(), Vec::new());
        for (name, id) in ids {
            let (release, checkout) = (candidates.release(id)?, candidates.checkout_of(id)?);
            let candidate = &candidates[id];
            let is_hashed = !matches!(candidate.place, Place::Root | Place::Path { .. });
            let (form, hash) = is_hashed.then(|| read(&release)).transpose()?.unzip();
            if needed.contains(&name) {
                let entry = lock_entry(candidate, hash, &candidates.known(ROOT).folder);
                refuse_changed(&entry, candidates.lock, &release)?;
                entries.push(entry);
            }
            chosen.insert(name, Chosen { release, origin: candidate.place.to_string(), checkout, form });
        }
        Ok(Self { chosen, lock: Lock::new(entries), warnings: candidates.warnings() })
    }

    /// Like `new`, with the highest release of each dependency that has a higher one than the chosen.
    /// Only the sources of those that `is_asked` accepts are looked through.
    pub fn with_newer(
        request: Request,
        lock: &Lock,
        options: &Options,
        is_asked: impl Fn(&ProjectName) -> bool,
    ) -> Result<(Self, BTreeMap<ProjectName, Version>)> {
        let mut candidates = Candidates::new(request, lock, Reach::Everywhere, options);
        let (resolution, mut newer) = (Self::solve(&mut candidates)?, BTreeMap::new());
        for entry in resolution.lock.entries.iter().filter(|entry| is_asked(&entry.name)) {
            newer.extend(candidates.newer_than(entry)?.map(|version| (entry.name.clone(), version)));
        }
        Ok((resolution, newer))
    }

    /// Tells what was odd on the way from the old lock.
    pub fn warn(&self, old: &Lock, options: &Options) {
        graph::warn(&self.warnings, old, &self.lock, options);
    }

    /// The module file or the folder of a dependency, and the fetched repository that it lies in.
    pub fn location(&self, name: &ProjectName) -> (&Path, Option<&Path>) {
        (&self.chosen[name].release.path, self.chosen[name].checkout.as_deref())
    }

    /// What the root, or one member, is built with.
    pub fn graph(&self, name: &ProjectName) -> Result<Graph> {
        let own = &self.chosen[name].release;
        let (for_tests, direct): (Vec<_>, _) = own.dependencies.iter().partition(|it| own.is_for_tests(it));
        let (mut libraries, mut positions) = (Vec::new(), BTreeMap::new());
        self.append(direct.iter().map(|it| &it.name).collect(), &mut libraries, &mut positions)?;
        let count = libraries.len();
        self.append(for_tests.iter().map(|it| &it.name).collect(), &mut libraries, &mut positions)?;
        Ok(Graph {
            for_tests: ForTests::SetAside(libraries.split_off(count)),
            libraries,
            direct: direct.iter().map(|it| positions[&it.name]).collect(),
            warnings: self.warnings.clone(),
        })
    }

    /// Adds these libraries, each after those that it needs.
    fn append<'s>(
        &'s self,
        mut pending: Vec<&'s ProjectName>,
        libraries: &mut Vec<Library>,
        positions: &mut BTreeMap<&'s ProjectName, usize>,
    ) -> Result<()> {
        pending.reverse();
        while let Some(name) = pending.pop() {
            let Chosen { release, form, .. } = &self.chosen[name];
            let needs = release.dependencies.iter().filter(|it| !release.is_for_tests(it)).map(|it| &it.name);
            if let Some(missing) = needs.clone().find(|need| !positions.contains_key(need)) {
                pending.extend([name, missing]);
            } else if !positions.contains_key(name) {
                let form = form.clone().map_or_else(|| read(release).map(|(form, _)| form), Ok)?;
                let needs = needs.map(|need| positions[need]).collect();
                positions.insert(name, libraries.len());
                libraries.push(Library { name: name.clone(), version: release.version.clone(), needs, form });
            }
        }
        Ok(())
    }

    pub fn outlines(&self) -> BTreeMap<ProjectName, Outline> {
        let named = self.chosen.iter().filter(|(name, _)| !name.is_empty());
        named.map(|(name, chosen)| (name.clone(), Outline::of(&chosen.release, &chosen.origin))).collect()
    }
}

/// With the hash of its content.
fn read(release: &Release) -> Result<(Form, String)> {
    match &release.content {
        Some(Content::Module { module, hash }) => Ok((Form::Compiled(module.clone()), hash.clone())),
        Some(Content::Project(project)) => {
            let sources = Sources::of_project(project)?;
            let hash = sources.hash();
            Ok((Form::Sources(Box::new(sources)), hash))
        }
        None => Err(Error::cannot("depend on", &release.path, "it is not a project")),
    }
}

fn refuse_cycles(candidates: &mut Candidates, chosen: &BTreeMap<ProjectName, Id>) -> Result<()> {
    let mut done = BTreeSet::new();
    for own in candidates.own().filter(|own| chosen.values().any(|id| id == own)) {
        // The chain of requirements being followed, and how many of its own each link has had followed.
        let mut chain = vec![(own, 0)];
        while let Some((id, followed)) = chain.pop() {
            let release = candidates.release(id)?;
            let Some(dependency) = release.dependencies.get(followed) else {
                done.insert(id);
                continue;
            };
            chain.push((id, followed + 1));
            let next = chosen[&dependency.name];
            if let Some(start) = chain.iter().position(|&(link, _)| link == next) {
                return Err(explain::cycle(candidates, &chain, start));
            }
            if !done.contains(&next) {
                chain.push((next, 0));
            }
        }
    }
    Ok(())
}

fn lock_entry(candidate: &Candidate, hash: Option<String>, folder: &Path) -> Locked {
    let source = match &candidate.place {
        Place::Root | Place::Lost | Place::Folder(_) => LockedSource::Folder,
        Place::Path { path, checkout } => {
            LockedSource::Path { path: files::relative(path, checkout.as_deref().unwrap_or(folder)) }
        }
        Place::Git { remote, commit, pins } => LockedSource::Git {
            url: remote.url.public(),
            commit: commit.clone(),
            pins: pins.iter().cloned().collect(),
        },
    };
    let hash = hash.map(|hash| format!("sha256:{hash}"));
    Locked { name: candidate.name.clone(), version: candidate.version.clone(), source, hash }
}

fn refuse_changed(new: &Locked, lock: &Lock, release: &Release) -> Result<()> {
    let Some(old @ Locked { name, version, .. }) = lock.get(&new.name) else { return Ok(()) };
    let help = match (&old.source, &new.source) {
        _ if old.version != new.version || old.hash == new.hash => return Ok(()),
        (LockedSource::Folder, LockedSource::Folder) => {
            format!("restore the file, or accept it with `dargon update {name}`")
        }
        (LockedSource::Git { commit: old, .. }, LockedSource::Git { commit: new, .. }) if old == new => {
            format!("delete that folder to fetch it again, or accept it with `dargon update {name}`")
        }
        _ => return Ok(()),
    };
    let hash = |entry: &Locked| entry.hash.clone().unwrap_or_else(|| "no hash".into());
    Err(Error::new(format!("{name} {version} has changed since it was locked"))
        .note(format!("`dargon.lock` has {}", hash(old)))
        .note(format!("`{}` has {}", shown(&release.path), hash(new)))
        .help(help))
}
