//! Keeps the lock and `vendor/` up to date, for a project or a whole workspace.

use std::collections::BTreeMap;
use std::fs::File;

use dargon_compiler::diagnostic::nearest;
use semver::Version;

use crate::lock::{Lock, Locked};
use crate::resolve::{Reach, Request, Resolution};
use crate::vendor::{self, Vendor};
use crate::{Error, Event, Members, Options, ProjectName, Result};

/// Projects that no other `dargon` changes meanwhile. Each change gives lines that say what it did.
pub struct Upkeep<'a> {
    pub(crate) members: Members,
    /// One that has been altered is left aside, so that it can be written anew.
    pub(crate) vendor: Option<Vendor>,
    pub(crate) options: &'a Options,
    _turn: Option<File>,
}

/// A dependency of which there is more to be had than the lock holds. Each is a version, with the commit if only that differs.
pub struct Outdated {
    pub name: ProjectName,
    pub locked: String,
    /// What `dargon update` would take.
    pub allowed: String,
    pub latest: String,
}

impl<'a> Upkeep<'a> {
    pub fn new(members: &Members, options: &'a Options) -> Result<Self> {
        let (members, turn) = members.take_turn()?;
        Ok(Self { vendor: Vendor::open(&members.folder).ok().flatten(), members, options, _turn: turn })
    }

    /// With no names it updates all, and so can replace a damaged lock. It gives the changes, and a line
    /// for each release that the project files leave out.
    pub fn update(self, names: &[ProjectName], is_dry_run: bool) -> Result<(Vec<String>, Vec<String>)> {
        let old = self
            .lock()
            .or_else(|error| if names.is_empty() { Ok(Lock::new(Vec::new())) } else { Err(error) })?;
        for name in names {
            let lines = self.members.projects.iter().flat_map(|member| member.manifest.all_dependencies());
            check_known(
                name,
                lines.map(|line| &*line.name).chain(old.entries.iter().map(|entry| &*entry.name)),
            )?;
        }
        let (resolution, newer) = self.look_ahead(&old, |name| names.is_empty() || names.contains(name))?;
        let outlines = resolution.outlines();
        let mention = |(name, version): (&ProjectName, &Version)| {
            let wishes = outlines
                .iter()
                .flat_map(|(asker, outline)| outline.needs.iter().map(move |need| (asker, need)));
            let obstacles = wishes.filter(|(_, need)| need.name == *name && !need.admits(version));
            match &Vec::from_iter(obstacles.map(|(asker, need)| format!("{asker} needs {need}")))[..] {
                [] => format!("newer: {name} {version}, whose own requirements cannot be met here"),
                reasons => format!("newer: {name} {version}, but {}", reasons.join(", and ")),
            }
        };
        let changes = if is_dry_run {
            resolution.warn(&old, self.options);
            old.changes(&resolution.lock)
        } else {
            self.commit(&old, &resolution)?
        };
        Ok((changes, newer.iter().map(mention).collect()))
    }

    /// It changes nothing.
    pub fn outdated(self) -> Result<Vec<Outdated>> {
        let present = self.resolve(&self.lock()?)?.lock;
        let (ahead, newer) = self.look_ahead(&present, |_| true)?;
        ahead.warn(&present, self.options);
        let compare = |locked: &Locked| {
            let allowed = ahead.lock.get(&locked.name)?;
            let has_moved = allowed.version == locked.version && allowed.commit() != locked.commit();
            let text = |entry: &Locked| match entry.commit().filter(|_| has_moved) {
                Some(commit) => format!("{}#{}", entry.version, &commit[..8]),
                None => entry.version.to_string(),
            };
            let latest = newer.get(&locked.name).map_or_else(|| text(allowed), Version::to_string);
            Some(Outdated { name: locked.name.clone(), locked: text(locked), allowed: text(allowed), latest })
        };
        Ok(present
            .entries
            .iter()
            .filter_map(compare)
            .filter(|it| it.locked != it.latest || it.locked != it.allowed)
            .collect())
    }

    /// Copies into `vendor/` all that the lock names and the folder lacks. Gives a line for each dependency.
    pub fn vendor(self) -> Result<Vec<String>> {
        let old = self.lock()?;
        let resolution = self.resolve(&old)?;
        resolution.warn(&old, self.options);
        self.members.record(&old, &resolution.lock, self.options)?;
        vendor::write(&self.members.folder, &resolution, self.options)
    }

    fn resolve(&self, lock: &Lock) -> Result<Resolution> {
        Resolution::new(self.request(&self.members), &self.to_keep(lock), Reach::WhereNeeded, self.options)
    }

    /// Lets go of some locked versions.
    fn look_ahead(
        &self,
        lock: &Lock,
        is_freed: impl Fn(&ProjectName) -> bool,
    ) -> Result<(Resolution, BTreeMap<ProjectName, Version>)> {
        let mut kept = self.to_keep(lock);
        kept.entries.retain(|entry| !is_freed(&entry.name));
        Resolution::with_newer(self.request(&self.members), &kept, self.options, is_freed)
    }

    pub(crate) fn request(&self, members: &Members) -> Request<'_> {
        let locks = self.vendor.iter().map(Vendor::lock).chain(self.lock().ok());
        members.request(self.vendor.as_ref()).remembering(locks.flat_map(|lock| lock.entries).collect())
    }

    pub(crate) fn lock(&self) -> Result<Lock> {
        Lock::read_at(&self.members.lock_file())
    }

    pub(crate) fn to_keep(&self, lock: &Lock) -> Lock {
        self.members.to_keep(lock, self.vendor.as_ref())
    }

    /// Writes the lock if it differs, and tells what has changed.
    pub(crate) fn commit(&self, old: &Lock, resolution: &Resolution) -> Result<Vec<String>> {
        let new = &resolution.lock;
        if self.lock().ok().as_ref() != Some(new) {
            old.allow_change(new, self.options)?;
            new.write_at(&self.members.lock_file())?;
        }
        resolution.warn(old, self.options);
        if let Some(warning) = self.vendor.as_ref().and_then(|vendor| vendor.staleness(new)) {
            (self.options.notify)(Event::Warning(&warning));
        }
        Ok(old.changes(new))
    }
}

pub(crate) fn check_known<'n>(name: &str, known: impl Iterator<Item = &'n str> + Clone) -> Result<()> {
    if known.clone().any(|known| known == name) { Ok(()) } else { Err(not_a_dependency(name, known)) }
}

pub fn not_a_dependency<'n>(name: &str, known: impl Iterator<Item = &'n str>) -> Error {
    let error = Error::new(format!("`{name}` is not a dependency of this project"));
    match nearest(name, known) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error.help("`dargon tree` shows the dependencies"),
    }
}
