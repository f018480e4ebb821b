//! The releases in the tags of a project's repository, which are compiled to be compared with.

use std::path::{Path, PathBuf};

use dargon_compiler::Purpose;
use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dgm_format::Module;
use semver::Version;

use crate::git::{History, Refs, Repository, find_project, projects_in};
use crate::words::Commit;
use crate::{Error, Event, GitUrl, Graph, Options, Project, Result, Sources, Unit};

pub(super) struct Tags<'a> {
    project: &'a Project,
    options: &'a Options,
    history: History,
    pub all: Vec<Tag>,
}

pub(super) struct Tag {
    pub name: String,
    pub version: Version,
    commit: Commit,
    /// Where to fetch it from, if this clone lacks it.
    origin: Option<GitUrl>,
}

impl<'a> Tags<'a> {
    /// `None` outside a repository.
    pub fn of(project: &'a Project, options: &'a Options) -> Option<Self> {
        let warn = |what: &str, error: Error| {
            (options.notify)(Event::Warning(&format!("{what}: {}", error.headline())));
        };
        let history = History::around(&project.folder);
        let history = history.map_err(|error| warn("the repository's tags cannot be read", error)).ok()??;
        let tags = |refs: &Refs, origin: Option<&GitUrl>| {
            let tag = |(version, name, commit): (_, _, &Commit)| Tag {
                name,
                version,
                commit: commit.clone(),
                origin: origin.cloned(),
            };
            Vec::from_iter(refs.versions(&project.manifest.name).into_iter().map(tag))
        };
        let mut all = tags(&history.refs, None);
        if history.is_partial() {
            let of_origin = history.origin().and_then(|url| {
                let refs =
                    Repository { url: &url, project: &project.folder, options }.current_or_cached_refs()?;
                Ok(tags(&refs, Some(&url)))
            });
            let lacking =
                "there may be releases in tags that this clone lacks (`git fetch --tags` brings them)";
            let mut more = of_origin.map_err(|error| warn(lacking, error)).unwrap_or_default();
            more.retain(|tag| all.iter().all(|known| known.version != tag.version));
            all.extend(more);
        }
        Some(Self { project, options, history, all })
    }

    /// Refuses to export a commit as one version that is tagged as another.
    pub fn check_head(&self) -> Result<()> {
        let manifest = &self.project.manifest;
        let at_head =
            Vec::from_iter(self.all.iter().filter(|tag| Some(&tag.commit) == self.history.refs.head()));
        if at_head.iter().any(|tag| tag.version.cmp_precedence(&manifest.version).is_eq()) {
            return Ok(());
        }
        let is_wrong = |tag: &&&Tag| {
            let found = self.checkout(tag).and_then(|top| Ok((find_project(&top, &manifest.name)?, top)));
            found.is_ok_and(|(it, top)| it.manifest.version == manifest.version && tag.is_own(&top))
        };
        let Some(Tag { name, .. }) = at_head.iter().find(is_wrong) else { return Ok(()) };
        let message =
            format!("this commit is tagged `{name}`, but its project file says {}", manifest.version);
        let error = Diagnostic::new(Kind::IncompatibleVersion, manifest.version_span, message)
            .note("the projects that depend on this one pass over such a tag")
            .help("commit the right version and tag that, or pass `--force` to export it as it is");
        Err(Error::at(&manifest.source, error))
    }

    /// `None` if the tag is no release of this project. `today` is what the project depends on now.
    pub fn module(&self, tag: &Tag, today: &Graph) -> Result<Option<Module>> {
        let (top, name) = (self.checkout(tag)?, &self.project.manifest.name);
        let old = match find_project(&top, name) {
            Ok(old) => old,
            Err(_) if tag.is_bare() && !projects_in(&top).is_empty() => return Ok(None),
            Err(error) => return Err(error),
        };
        if old.manifest.version.cmp_precedence(&tag.version).is_ne() {
            if tag.is_own(&top) {
                let (name, found) = (&tag.name, &old.manifest.version);
                let warning = format!("the tag `{name}` is passed over: its project file says {found}");
                (self.options.notify)(Event::Warning(&warning));
            }
            return Ok(None);
        }
        // What a release was built with is often no part of its commit: a folder beside it, or `modules/`.
        let quiet = Options { notify: |_| {}, locked: false, ..*self.options };
        let graph = Graph::of_fetched(&old, &top, &quiet).unwrap_or_else(|_| today.clone());
        let unit = Unit { sources: Sources::of_project(&old)?, graph };
        Ok(unit.compile(Purpose::Library, self.options)?.modules.pop())
    }

    fn checkout(&self, tag: &Tag) -> Result<PathBuf> {
        let Some(url) = &tag.origin else { return self.history.checkout(&tag.commit, self.options) };
        let repository = Repository { url, project: &self.project.folder, options: self.options };
        repository.checkout(&tag.commit)?.ok_or_else(|| repository.lacks(&tag.commit))
    }
}

impl Tag {
    fn is_bare(&self) -> bool {
        self.name == format!("v{}", self.version)
    }

    /// Where there are several projects, a plain `vX.Y.Z` may be meant for another.
    fn is_own(&self, checkout: &Path) -> bool {
        !self.is_bare() || projects_in(checkout).len() == 1
    }
}
