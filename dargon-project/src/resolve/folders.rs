//! Finds module files in `modules/`, in `vendor/` and in the folders of `DARGON_PATH`.

use std::path::PathBuf;

use semver::Version;

use super::candidates::{Candidates, Id, Place};
use crate::ProjectName;
use crate::files::{self, shown};
use crate::lock::LockedSource;

impl Candidates<'_> {
    /// A bare range accepts a version from anywhere, so that others may say where it comes from.
    pub fn in_folders(&mut self, name: &ProjectName, requirer: Id) -> Vec<Id> {
        let locked = self.lock.get(name).filter(|entry| entry.source == LockedSource::Folder);
        let vendored = locked.zip(self.vendor).and_then(|(entry, vendor)| vendor.module(entry));
        if let Some((entry, path)) = locked.zip(vendored) {
            self.add_from_folder(name, entry.version.clone(), Place::Folder(path));
        }
        for folder in self.folders_for(requirer) {
            if !self.searched(name).contains(&folder) {
                for (version, path) in files::versions_in(&folder, name) {
                    self.add_from_folder(name, version, Place::Folder(path));
                }
                self.searched.entry(name.clone()).or_default().push(folder);
            }
        }
        // To an update, the vendored file is one more version, which may be at hand nowhere else.
        for entry in self.remembered.clone().iter().filter(|entry| entry.name == *name) {
            if let Some(path) = self.vendor.and_then(|vendor| vendor.module(entry)) {
                self.add_from_folder(name, entry.version.clone(), Place::Folder(path));
            }
        }
        if let Some(entry) = locked {
            self.add_from_folder(name, entry.version.clone(), Place::Lost);
        }
        self.named(name).collect()
    }

    fn folders_for(&self, requirer: Id) -> Vec<PathBuf> {
        let of_workspace = self.is_workspace().then(|| self.root().folder.join("modules"));
        let of_projects = self.own().chain([requirer]).map(|id| self.known(id).modules_folder());
        let shared = std::env::var_os("DARGON_PATH").unwrap_or_default();
        let shared = std::env::split_paths(&shared).filter(|folder| !folder.as_os_str().is_empty());
        of_workspace.into_iter().chain(of_projects).chain(shared).collect()
    }

    /// The first folder that has a version supplies it.
    fn add_from_folder(&mut self, name: &ProjectName, version: Version, place: Place) {
        let hides = |known: &Place| matches!(known, Place::Folder(_)) || *known == place;
        if !self.named(name).any(|id| self[id].version == version && hides(&self[id].place)) {
            self.add(name, version, place);
        }
    }

    fn searched(&self, name: &ProjectName) -> &[PathBuf] {
        self.searched.get(name).map_or(&[], Vec::as_slice)
    }

    pub fn searched_text(&self, name: &ProjectName) -> String {
        let folders: Vec<_> =
            self.searched(name).iter().map(|folder| format!("`{}`", shown(folder))).collect();
        format!("looked for `{name}-VERSION.dgm` in {}", folders.join(", "))
    }
}
