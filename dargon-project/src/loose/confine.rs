//! In the sandbox a header is the word of a stranger. It fetches nothing, writes nothing, and reaches only the folders
//! that were granted and the commits that were fetched for this very script.

use std::collections::BTreeSet;
use std::path::{Component, Path, PathBuf};

use super::Needs;
use crate::cache::Cache;
use crate::files::{self, shown};
use crate::lock::{Lock, Locked, LockedSource};
use crate::manifest::{Dependency, Header};
use crate::project::project_files_in;
use crate::resolve::{Reach, Release};
use crate::words::Commit;
use crate::{Error, GitUrl, Graph, Options, Origin, Project, Result};

/// `fetched` is the lock of the script's last build outside the sandbox. One beside it would be the stranger's too.
pub(super) fn resolve(
    needs: &Needs,
    header: &Header,
    folder: &Path,
    fetched: &Lock,
    readable: &[PathBuf],
    options: &Options,
) -> Result<Graph> {
    let mut bounds = Bounds { readable, fetched, seen: BTreeSet::new() };
    let start = files::canonical(&folder.join("."))?;
    for dependency in &header.dependencies {
        bounds.admit(dependency, &start).map_err(|error| error.or_at(&header.source, dependency.span))?;
    }
    let options = Options { offline: true, ..*options };
    let (graph, new) = needs.choose(folder, fetched, Reach::WhereNeeded, &options)?;
    let mut commits = new.entries.iter().filter(|entry| entry.commit().is_some());
    match commits.find(|entry| fetched.get(&entry.name).and_then(Locked::commit) != entry.commit()) {
        Some(entry) => Err(unfetched(&entry.name)),
        None => Ok(graph),
    }
}

struct Bounds<'a> {
    readable: &'a [PathBuf],
    fetched: &'a Lock,
    seen: BTreeSet<PathBuf>,
}

impl Bounds<'_> {
    /// Looks at all that a dependency leads to before the resolver does, whose messages would quote it.
    fn admit(&mut self, dependency: &Dependency, from: &Path) -> Result<()> {
        if let Some(working_copy) = &dependency.wanted.beside {
            return self.admit_path(working_copy, from);
        }
        match &dependency.wanted.origin {
            Origin::Folders => Ok(()),
            Origin::Git(url, _) => match self.fetched.get(&dependency.name).map(|entry| &entry.source) {
                Some(LockedSource::Git { url: known, commit, .. })
                    if known.is_same_repository(url) && !is_pruned(url, commit) =>
                {
                    Ok(())
                }
                _ => Err(unfetched(&dependency.name)),
            },
            Origin::Path(written) => self.admit_path(written, from),
        }
    }

    fn admit_path(&mut self, written: &Path, from: &Path) -> Result<()> {
        let path = self.granted(&from.join(written), &written.display().to_string())?;
        if !self.seen.insert(path.clone()) {
            return Ok(());
        }
        let within = |path: &PathBuf| self.granted(path, &shown(path)).map(drop);
        project_files_in(&path).iter().try_for_each(within)?;
        let release = Release::open(&path)?;
        if release.path.is_dir() {
            let project = Project::open(&path)?;
            let modules = files::entries(&project.folder.join("modules"));
            let entries = project.entries_besides(None);
            [project.source_files()?, entries, modules].concat().iter().try_for_each(within)?;
        }
        release.dependencies.iter().try_for_each(|next| self.admit(next, &release.folder))
    }

    /// The real path. A refusal reads the same whatever lies outside the grants.
    fn granted(&self, path: &Path, name: &str) -> Result<PathBuf> {
        // In `a/../b` the outcome would tell whether there is an `a`.
        let is_named = |part: &Component| matches!(part, Component::Normal(_));
        let is_direct = !Path::new(name).components().skip_while(|it| !is_named(it)).any(|it| !is_named(&it));
        let real = files::canonical(path).ok().filter(|real| is_direct && self.holds(real));
        real.ok_or_else(|| {
            Error::new(format!(
                "the sandbox may not read `{name}`, if it exists; `--allow-read` would grant it"
            ))
        })
    }

    fn holds(&self, path: &Path) -> bool {
        self.readable.iter().any(|folder| path.starts_with(folder))
    }
}

/// The cache knows a relative address by where it leads, which the resolver works out.
fn is_pruned(url: &GitUrl, commit: &Commit) -> bool {
    !url.is_relative() && Cache::open().is_ok_and(|cache| !cache.checkout(url, commit).is_dir())
}

fn unfetched(name: &str) -> Error {
    Error::new(format!("the sandbox fetches nothing, and `{name}` has not been fetched for this script"))
        .help("if you trust its header, `dargon check` on the script fetches what that names")
}
