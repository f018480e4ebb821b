//! Finds the releases that a new version has to be compatible with.

use std::path::{Path, PathBuf};

use dgm_format::Module;
use semver::Version;

use super::record;
use super::tags::{Tag, Tags};
use crate::files::{self, shown};
use crate::module_file::{identity, read_modules};
use crate::resolve::Release;
use crate::{Error, Event, Graph, Options, Project, Result};

/// Each costs a checkout and a build.
const MOST_TRIED: usize = 10;

pub(crate) struct Earlier {
    pub module: Module,
    pub version: Version,
    /// Where it was found, as a message puts it.
    pub place: String,
}

enum Place<'t> {
    File(PathBuf),
    /// An export once wrote it there.
    Remembered(PathBuf),
    Tag(&'t Tags<'t>, &'t Tag),
}

impl Earlier {
    pub fn in_file(path: &Path, project: &Project) -> Result<Self> {
        let module = read_modules(path)?.pop().unwrap_or_default();
        let ((name, version), own) = (identity(&module, path)?, &project.manifest);
        let problem = if name != own.name {
            format!("it holds `{name}`, not `{}`", own.name)
        } else if version.cmp_precedence(&own.version).is_gt() {
            format!("its version, {version}, is later than {}", own.version)
        } else {
            return Ok(Self { module, version, place: format!("`{}`", shown(path)) });
        };
        Err(Error::cannot("compare with", path, problem))
    }
}

/// The highest lower release that is at hand, and this very version if it has been tagged. A pre-release promises
/// nothing, so it cannot hide a break since the release before it.
pub(super) fn find(
    project: &Project,
    graph: &Graph,
    output: &Path,
    options: &Options,
) -> Result<Vec<Earlier>> {
    let (own, tags) = (&project.manifest.version, Tags::of(project, options));
    tags.iter().try_for_each(Tags::check_head)?;
    let tagged = tags.iter().flat_map(|tags| tags.all.iter().map(move |tag| (tags, tag)));
    let mut known = Vec::from_iter(tagged.map(|(tags, tag)| (tag.version.clone(), Place::Tag(tags, tag))));
    let same = known.iter().position(|(version, _)| version.cmp_precedence(own).is_eq());
    let same = same.map(|position| known.remove(position));

    for folder in [output, &project.folder.join("dist")] {
        known.extend(
            in_folder(folder, project).into_iter().map(|(version, path)| (version, Place::File(path))),
        );
    }
    known.extend(
        record::releases(project).into_iter().map(|(version, path)| (version, Place::Remembered(path))),
    );
    known.retain(|(version, _)| version.pre.is_empty() && version.cmp_precedence(own).is_lt());
    known.sort_by(|a, b| b.0.cmp(&a.0));

    let mut found = Vec::new();
    for candidates in [&known[..known.len().min(MOST_TRIED)], same.as_slice()] {
        let mut opened =
            candidates.iter().map(|(version, place)| place.open(version, project, graph, options));
        found.extend(opened.find_map(Result::transpose).transpose()?);
    }
    Ok(found)
}

impl Place<'_> {
    fn open(
        &self,
        version: &Version,
        project: &Project,
        graph: &Graph,
        options: &Options,
    ) -> Result<Option<Earlier>> {
        let why = match self {
            Self::File(path) => return Earlier::in_file(path, project).map(Some),
            Self::Remembered(path) => {
                let path = files::canonical(path).unwrap_or_else(|_| path.clone());
                match Earlier::in_file(&path, project) {
                    Ok(earlier) if earlier.version == *version => return Ok(Some(earlier)),
                    _ => format!(
                        "it is no longer in `{}`; `--against FILE` compares with a copy",
                        shown(&path)
                    ),
                }
            }
            Self::Tag(tags, tag) => {
                let place = format!("the tag `{}`", tag.name);
                match tags.module(tag, graph) {
                    Ok(module) => {
                        return Ok(module.map(|module| Earlier { module, version: version.clone(), place }));
                    }
                    Err(error) => format!("{place} cannot be built: {}", error.headline()),
                }
            }
        };
        let name = &project.manifest.name;
        (options.notify)(Event::Warning(&format!("{name} {version} is not at hand to compare with: {why}")));
        Ok(None)
    }
}

/// Whatever their files are called.
fn in_folder(folder: &Path, project: &Project) -> Vec<(Version, PathBuf)> {
    let mut found = files::versions_in(folder, &project.manifest.name);
    for path in files::entries_ending(folder, &[".dgm"]) {
        if found.iter().all(|(_, named)| *named != path)
            && let Ok(release) = Release::open(&path)
            && release.name == project.manifest.name
        {
            found.push((release.version, path));
        }
    }
    found
}
