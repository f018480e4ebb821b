//! Chooses one version of each dependency, and holds the choice against the lock.
//!
//! `candidates` finds what is on offer, `solver` chooses among that with PubGrub, and `explain` says
//! why no choice exists.

mod candidates;
mod explain;
mod release;
mod solver;

use std::collections::BTreeMap;
use std::path::Path;
use std::rc::Rc;

use dgm_format::Module;
use semver::Version;

use self::candidates::{Candidate, Candidates, Id, Place, ROOT};
use self::release::Content;
pub(crate) use self::release::Release;
use crate::files::{self, shown};
use crate::lock::{Lock, Locked, LockedSource};
use crate::{Error, Event, Options, Project, ProjectName, Result, Sources};

/// All that a project or a loose file depends on.
#[derive(Default)]
pub struct Graph {
    /// Each comes after those that it needs.
    pub libraries: Vec<Library>,
    /// Positions in `libraries`.
    pub direct: Vec<usize>,
    /// A warning for each tag that could not be used.
    pub(crate) passed_over: Vec<String>,
}

pub struct Library {
    pub name: ProjectName,
    pub version: Version,
    /// Where it was found, in words.
    pub origin: String,
    /// Positions in `Graph::libraries`.
    pub needs: Vec<usize>,
    pub(crate) form: Form,
}

pub(crate) enum Form {
    Compiled(Rc<Module>),
    Sources(Box<Sources>),
}

/// Whether to ask git repositories for versions that are not in the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Only if the locked ones will not do; and one that is out of reach answers from the cache.
    WhereNeeded,
    Everywhere,
}

impl Library {
    /// Where its sources are, if it has any.
    pub fn folder(&self) -> Option<&std::path::Path> {
        match &self.form {
            Form::Sources(sources) => Some(&sources.folder),
            Form::Compiled(_) => None,
        }
    }
}

impl Graph {
    /// Obeys the lock, and extends it where the project file asks for something else.
    pub fn of(project: &Project, options: &Options) -> Result<Self> {
        let old = Lock::read(project)?;
        let (graph, new) = resolve(Release::of_project(project.clone()), &old, Reach::WhereNeeded, options)?;
        graph.warn(&old, &new, options);
        if new != old && !(options.locked && new == old.clone().without_credentials()) {
            old.allow_change(&new, options)?;
            new.write(project)?;
        }
        Ok(graph)
    }

    /// Tells what was odd on the way from one lock to the next.
    pub(crate) fn warn(&self, old: &Lock, new: &Lock, options: &Options) {
        for warning in self.passed_over.iter().chain(&old.moved_tags(new)) {
            (options.notify)(Event::Warning(warning));
        }
    }

    pub fn get(&self, name: &str) -> Option<&Library> {
        self.libraries.iter().find(|library| *library.name == *name)
    }
}

/// Keeps the versions in `lock` as far as they will do. Gives the lock that describes the result.
pub(crate) fn resolve(root: Release, lock: &Lock, reach: Reach, options: &Options) -> Result<(Graph, Lock)> {
    let folder = root.folder.clone();
    let mut candidates = Candidates::new(root, lock, reach, options);
    let chosen = solver::solve(&mut candidates)?;

    let (mut graph, mut entries, mut positions) = (Graph::default(), Vec::new(), BTreeMap::new());
    for id in in_order(&mut candidates, &chosen)? {
        let release = candidates.release(id)?;
        let needs = release.dependencies.iter().map(|dependency| positions[&dependency.name]).collect();
        let Some(content) = release.content.as_ref().filter(|_| id != ROOT) else {
            graph.direct = needs;
            continue;
        };
        let Candidate { name, version, place } = &candidates[id];
        let (form, hash) = match content {
            Content::Module { module, hash } => (Form::Compiled(module.clone()), hash.clone()),
            Content::Project(project) => {
                let sources = Sources::of_project(project)?;
                let hash = sources.hash();
                (Form::Sources(Box::new(sources)), hash)
            }
        };
        let entry = lock_entry(&candidates[id], &hash, &folder);
        refuse_changed(&entry, lock, &release)?;
        entries.push(entry);
        positions.insert(name.clone(), graph.libraries.len());
        let (name, version, origin) = (name.clone(), version.clone(), place.to_string());
        graph.libraries.push(Library { name, version, origin, needs, form });
    }
    graph.passed_over = candidates.passed_over().collect();
    Ok((graph, Lock::new(entries)))
}

/// Dependencies first, and the root last.
fn in_order(candidates: &mut Candidates, chosen: &BTreeMap<ProjectName, Id>) -> Result<Vec<Id>> {
    let mut done = Vec::new();
    // The chain of requirements being followed, and how many of its own each link has had followed.
    let mut chain = vec![(ROOT, 0)];
    while let Some((id, followed)) = chain.pop() {
        let release = candidates.release(id)?;
        let Some(dependency) = release.dependencies.get(followed) else {
            done.push(id);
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
    Ok(done)
}

fn lock_entry(candidate: &Candidate, hash: &str, folder: &Path) -> Locked {
    let source = match &candidate.place {
        Place::Root | Place::Lost | Place::Folder(_) => LockedSource::Folder,
        Place::Path { path, checkout } => {
            LockedSource::Path { path: files::relative(path, checkout.as_deref().unwrap_or(folder)) }
        }
        Place::Git { url, commit, pins, .. } => LockedSource::Git {
            url: url.public(),
            commit: commit.clone(),
            pins: pins.iter().cloned().collect(),
        },
    };
    let hash = (!matches!(source, LockedSource::Path { .. })).then(|| format!("sha256:{hash}"));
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
