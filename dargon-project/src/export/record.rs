//! `dist/.exported`: the releases that were written to another folder, so that the next export finds them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use semver::Version;

use crate::{Project, files};

/// By a project's name and version, the way from its folder to the module file.
type Record = BTreeMap<String, BTreeMap<Version, String>>;

pub(super) fn releases(project: &Project) -> Vec<(Version, PathBuf)> {
    let own = read(project).remove(&*project.manifest.name).unwrap_or_default();
    own.into_iter().map(|(version, way)| (version, project.folder.join(way))).collect()
}

/// A project's folder that cannot be written does not keep it from being exported.
pub(super) fn add(project: &Project, file: &Path) {
    let Ok(file) = files::canonical(file) else { return };
    let (mut record, manifest) = (read(project), &project.manifest);
    let way = files::relative(&file, &project.folder);
    record.entry(manifest.name.to_string()).or_default().insert(manifest.version.clone(), way);
    if let Ok(text) = toml::to_string(&record) {
        _ = files::write(&path_of(project), text.as_bytes());
    }
}

fn read(project: &Project) -> Record {
    let source = files::read_text(&path_of(project)).ok();
    source.and_then(|source| toml::from_str(source.text()).ok()).unwrap_or_default()
}

fn path_of(project: &Project) -> PathBuf {
    project.folder.join("dist").join(".exported")
}
