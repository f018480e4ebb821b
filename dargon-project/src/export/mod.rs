//! Publishes a project as a versioned module file.

mod earlier;
mod record;
mod tags;

use std::path::{Path, PathBuf};

use dgm_format::{Module, decode_file};

pub(crate) use self::earlier::Earlier;
use crate::api::versions;
use crate::files::{self, folder_of, shown};
use crate::module_file::output_file;
use crate::{Build, Event, Graph, Options, Project, Result, write_modules};

/// What the new version's API is compared with.
pub enum Baseline {
    /// The highest lower release in the repository's tags or in a folder that was exported to, if there is one.
    Previous,
    File(PathBuf),
    Nothing,
}

pub struct Exporter<'a> {
    project: &'a Project,
    pub file: PathBuf,
}

impl<'a> Exporter<'a> {
    /// `output` is a file, or a folder to put it in; by default `dist/`.
    pub fn new(project: &'a Project, output: Option<&Path>) -> Self {
        let manifest = &project.manifest;
        let name = format!("{}-{}.dgm", manifest.name, manifest.version);
        Self { project, file: output_file(output, &project.folder.join("dist"), &name) }
    }

    /// Refuses a build for `Purpose::Library` unless its version is honest. Gives the place of the earlier release that it was
    /// compared with.
    pub fn check(
        &self,
        build: &Build,
        graph: &Graph,
        baseline: Baseline,
        options: &Options,
    ) -> Result<Option<String>> {
        let mut linked = build.link()?;
        let (version, is_named) = (&self.project.manifest.version, matches!(baseline, Baseline::File(_)));
        let earlier = match baseline {
            Baseline::Previous => earlier::find(self.project, graph, folder_of(&self.file), options)?,
            Baseline::File(path) => vec![Earlier::in_file(&path, self.project)?],
            Baseline::Nothing => Vec::new(),
        };
        earlier.iter().try_for_each(|it| versions::check(&self.project.manifest, build, &mut linked, it))?;
        Ok(earlier
            .into_iter()
            .filter(|it| is_named || it.version.cmp_precedence(version).is_lt())
            .map(|it| it.place)
            .next())
    }

    /// Writes the project's own module of the build.
    pub fn write(&self, build: &Build, options: &Options) -> Result<()> {
        self.write_module(&build.modules[build.modules.len() - 1..], options)?;
        let dist = files::canonical(&self.project.folder.join("dist")).ok();
        if files::is_own_file(&self.file) && files::canonical(folder_of(&self.file)).ok() != dist {
            record::add(self.project, &self.file);
        }
        Ok(())
    }

    fn write_module(&self, own: &[Module], options: &Options) -> Result<()> {
        let versions = files::versions_in(folder_of(&self.file), &self.project.manifest.name);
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
}
