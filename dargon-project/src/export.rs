//! Publishes a project as a versioned module file.

use std::path::{Path, PathBuf};

use dgm_format::decode_file;

use crate::api::versions;
use crate::files::{self, folder_of, shown};
use crate::module_file::output_file;
use crate::resolve::Release;
use crate::{Build, Event, Manifest, Options, Project, Result, write_modules};

/// What the new version's API is compared with.
pub enum Baseline {
    /// The highest lower release in the output's folder, if there is one.
    Previous,
    File(PathBuf),
    Nothing,
}

pub struct Exporter<'a> {
    manifest: &'a Manifest,
    pub file: PathBuf,
}

impl<'a> Exporter<'a> {
    /// `output` is a file, or a folder to put it in; by default `dist/`.
    pub fn new(project: &'a Project, output: Option<&Path>) -> Self {
        let manifest = &project.manifest;
        let name = format!("{}-{}.dgm", manifest.name, manifest.version);
        Self { manifest, file: output_file(output, &project.folder.join("dist"), &name) }
    }

    /// Writes the project's own module of a build for `Purpose::Library`, if its version is honest.
    pub fn write(&self, build: &Build, baseline: Baseline, options: &Options) -> Result<()> {
        let (own, mut linked) = (&build.modules[build.modules.len() - 1..], build.link()?);
        let earlier = match baseline {
            Baseline::Previous => self.previous(),
            Baseline::File(path) => Some(path),
            Baseline::Nothing => None,
        };
        if let Some(earlier) = earlier {
            versions::check(self.manifest, build, &mut linked, &earlier)?;
        }
        let versions = files::versions_in(folder_of(&self.file), &self.manifest.name);
        let is_published = versions.iter().any(|(_, path)| path.file_name() == self.file.file_name());
        let old = is_published.then(|| files::read(&self.file).ok()).flatten();
        // Locks hold the hash of the file, so the same module is not written again in a later format.
        if old.as_ref().is_some_and(|old| decode_file(old).is_ok_and(|old| old == own)) {
            return Ok(());
        }
        write_modules(&self.file, own)?;
        if old.is_some() {
            let file = shown(&self.file);
            let warning =
                format!("`{file}` had other content; projects that have locked that will refuse this one");
            (options.notify)(Event::Warning(&warning));
        }
        Ok(())
    }

    /// A pre-release promises nothing, so it cannot hide a break since the release before it.
    fn previous(&self) -> Option<PathBuf> {
        let folder = folder_of(&self.file);
        let mut found = files::versions_in(folder, &self.manifest.name);
        for path in files::entries_ending(folder, &[".dgm"]) {
            if found.iter().all(|(_, named)| *named != path)
                && let Ok(release) = Release::open(&path)
                && release.name == self.manifest.name
            {
                found.push((release.version, path));
            }
        }
        found.retain(|(version, _)| {
            version.pre.is_empty() && version.cmp_precedence(&self.manifest.version).is_lt()
        });
        found.into_iter().max().map(|(_, path)| path)
    }
}
