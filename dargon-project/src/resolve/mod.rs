//! Chooses one version of each dependency, and holds the choice against the lock.
//!
//! `candidates` keeps what is on offer, which `folders`, `paths`, `repositories` and `siblings` find, and `overrides` says whose
//! word counts. `solver` chooses among that with PubGrub, and `explain` says why no choice exists. The result is
//! a `resolution`, from which each project takes its `graph`.

mod candidates;
mod explain;
mod folders;
mod graph;
mod outline;
mod overrides;
mod paths;
mod release;
mod repositories;
mod resolution;
mod siblings;
mod solver;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(crate) use self::graph::Form;
pub use self::graph::{Graph, Library};
pub use self::outline::{Need, Outline};
pub(crate) use self::release::Release;
pub(crate) use self::resolution::Resolution;
use crate::lock::{LOCK_FILE, Lock, Locked};
use crate::vendor::Vendor;
use crate::{Event, Members, Options, Project, ProjectName, Result};

/// Whether to ask git repositories for versions that are not in the lock.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reach {
    /// Only if the locked ones will not do; and one that is out of reach answers from the cache.
    WhereNeeded,
    Everywhere,
}

/// What dependencies are chosen for.
pub(crate) struct Request<'a> {
    root: Release,
    /// Those of a workspace, for which the root then stands.
    members: Vec<Release>,
    vendor: Option<&'a Vendor>,
    /// The fetched repository that the root lies in.
    checkout: Option<PathBuf>,
    /// What the lock and `vendor/` hold. It stays on offer when a command lets go of the locked versions.
    remembered: Vec<Locked>,
}

impl Request<'_> {
    pub fn remembering(self, remembered: Vec<Locked>) -> Self {
        Self { remembered, ..self }
    }
}

impl From<Release> for Request<'_> {
    fn from(root: Release) -> Self {
        Self { root, members: Vec::new(), vendor: None, checkout: None, remembered: Vec::new() }
    }
}

/// Keeps the versions in `lock` as far as they will do. Gives the lock that describes the result.
pub(crate) fn resolve(
    request: Request,
    lock: &Lock,
    reach: Reach,
    options: &Options,
) -> Result<(Graph, Lock)> {
    let name = request.root.name.clone();
    let resolution = Resolution::new(request, lock, reach, options)?;
    Ok((resolution.graph(&name)?, resolution.lock))
}

impl Graph {
    /// Obeys the lock, and extends it where a project file asks for something else.
    pub fn of(project: &Project, options: &Options) -> Result<Self> {
        Members::of(project)?.settle(options)?.graph(&project.manifest.name)
    }

    /// For a project in a fetched repository. It obeys the lock and uses the `vendor/` there, writes nothing, and leaves tests out.
    pub(crate) fn of_fetched(project: &Project, checkout: &Path, options: &Options) -> Result<Self> {
        let (root, members) = match Members::listing(&project.file, checkout)? {
            Some(Members { folder, projects, .. }) => (
                Release::of_workspace(&folder, std::slice::from_ref(project)),
                projects.into_iter().map(Release::of_project).collect(),
            ),
            None => (Release::of_project(project.clone()), Vec::new()),
        };
        let lock = Lock::read_at(&root.folder.join(LOCK_FILE))?;
        // The user cannot mend an altered one, and its files can be fetched instead.
        let vendor = Vendor::open(&root.folder).ok().flatten();
        let request =
            Request { members, vendor: vendor.as_ref(), checkout: Some(checkout.into()), ..root.into() };
        let resolution = Resolution::new(request, &lock, Reach::WhereNeeded, options)?;
        if options.locked {
            lock.refuse_unlocked(&resolution.lock)?;
        }
        resolution.warn(&lock, options);
        resolution.graph(&project.manifest.name)
    }
}

impl Members {
    /// Every project of the build by its name, the members too.
    pub fn outlines(&self, options: &Options) -> Result<BTreeMap<ProjectName, Outline>> {
        Ok(self.settle(options)?.outlines())
    }

    /// The resolution for a build, which needs the lock and `vendor/` to agree with it.
    fn settle(&self, options: &Options) -> Result<Resolution> {
        let (vendor, old) = (Vendor::open(&self.folder)?, Lock::read_at(&self.lock_file())?);
        let refuse_stale = |lock: &Lock| vendor.iter().try_for_each(|vendor| vendor.refuse_stale(lock));
        refuse_stale(&old)?;
        let kept = self.to_keep(&old, vendor.as_ref());
        let resolution = Resolution::new(self.request(vendor.as_ref()), &kept, Reach::WhereNeeded, options)?;
        resolution.warn(&old, options);
        self.record(&old, &resolution.lock, options)?;
        refuse_stale(&resolution.lock)?;
        if let Some(warning) = vendor.and_then(|vendor| vendor.staleness(&resolution.lock)) {
            (options.notify)(Event::Warning(&warning));
        }
        Ok(resolution)
    }

    pub(crate) fn request<'v>(&self, vendor: Option<&'v Vendor>) -> Request<'v> {
        let members = self.projects.iter().cloned().map(Release::with_tests);
        match self.root().filter(|_| !self.is_workspace) {
            Some(only) => Request { vendor, ..Release::with_tests(only.clone()).into() },
            None => Request {
                vendor,
                members: members.collect(),
                ..Release::of_workspace(&self.folder, &self.projects).into()
            },
        }
    }

    /// The versions to stay with. Where there is no lock yet, they are those that were vendored, or those
    /// that the members had locked before they became a workspace.
    pub(crate) fn to_keep(&self, lock: &Lock, vendor: Option<&Vendor>) -> Lock {
        if self.lock_file().exists() {
            return lock.clone();
        }
        let earlier =
            self.projects.iter().filter_map(|member| Lock::read_at(&member.folder.join(LOCK_FILE)).ok());
        Lock::new(vendor.map(Vendor::lock).into_iter().chain(earlier).flat_map(|lock| lock.entries).collect())
    }

    /// Writes the lock, unless the old one will do.
    pub(crate) fn record(&self, old: &Lock, new: &Lock, options: &Options) -> Result<()> {
        if old.covers(new) || (options.locked && old.clone().without_credentials().covers(new)) {
            return Ok(());
        }
        old.allow_change(new, options)?;
        new.write_at(&self.lock_file())
    }
}
