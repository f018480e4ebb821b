//! Fetches through the user's `git`, so that their keys, proxies and mirrors apply.

mod command;
mod history;
mod projects;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use semver::Version;

use self::command::Scratch;
pub(crate) use self::history::History;
pub(crate) use self::projects::{find_project, projects_in};
use crate::cache::Cache;
use crate::words::Commit;
use crate::{Error, Event, GitName, GitUrl, Options, Pin, Result, files};

pub(crate) struct Repository<'a> {
    pub url: &'a GitUrl,
    /// The folder of the project that is being built, whose git settings apply.
    pub project: &'a Path,
    pub options: &'a Options,
}

/// A repository's tags and branches, by their full names.
#[derive(Default)]
pub(crate) struct Refs(BTreeMap<String, Commit>);

impl Repository<'_> {
    /// Asks the repository itself.
    pub fn current_refs(&self) -> Result<Refs> {
        let scratch = Scratch::new(self.url, "sha1", self.project, self.options)?;
        let listing =
            scratch.remotely(&["ls-remote", "--", self.url, "HEAD", "refs/heads/*", "refs/tags/*"])?;
        _ = files::write(&Cache::open()?.refs_file(self.url), listing.as_bytes());
        Ok(Refs::parse(&listing))
    }

    /// Where the repository is out of reach, what it said last time will do.
    pub fn current_or_cached_refs(&self) -> Result<Refs> {
        self.current_refs().or_else(|error| {
            let listing = files::read(&Cache::open()?.refs_file(self.url)).map_err(|_| error)?;
            let url = self.url.public();
            if !self.options.offline {
                (self.options.notify)(Event::Warning(&format!(
                    "cannot reach `{url}`, so the versions in the cache are used"
                )));
            }
            Ok(Refs::parse(&String::from_utf8_lossy(&listing)))
        })
    }

    /// The folder with a commit's files, if the repository has that commit.
    pub fn checkout(&self, commit: &Commit) -> Result<Option<PathBuf>> {
        let cache = Cache::open()?;
        let found = match cache.hold(self.url, commit).is_dir() {
            true => Some(commit.clone()),
            false => self.fetch(commit, commit.len())?,
        };
        found.map(|commit| files::canonical(&cache.checkout(self.url, &commit))).transpose()
    }

    pub fn is_cached(&self, commit: &Commit) -> bool {
        Cache::open().is_ok_and(|cache| cache.checkout(self.url, commit).is_dir())
    }

    /// The commit whose hash starts like this. `refs` are the repository's own.
    pub fn commit_starting(&self, start: &str, refs: &Refs) -> Result<Option<Commit>> {
        match Cache::open()?.commit_starting(self.url, start) {
            Some(known) => Ok(Some(known)),
            None => self.fetch(start, refs.0.values().next().map_or(0, |commit| commit.len())),
        }
    }

    pub fn lacks(&self, commit: &str) -> Error {
        Error::new(format!("`{}` has no commit `{commit}`", self.url.public()))
            .help("if its history was rewritten, `dargon update` takes what it has now")
    }

    /// Brings the commit whose hash starts like this into the cache. Whole hashes have `digits` digits.
    fn fetch(&self, start: &str, digits: usize) -> Result<Option<Commit>> {
        let hash = if digits == 64 { "sha256" } else { "sha1" };
        let scratch = Scratch::new(self.url, hash, self.project, self.options)?;
        let fetch = |arguments: &[&str]| {
            scratch.remotely(&[&["fetch", "--progress", "--no-tags"], arguments].concat())
        };
        // Not every server hands out one commit alone, and none takes the mere start of a hash.
        if start.len() < digits || fetch(&["--depth=1", "--", self.url, start]).is_err() {
            // Under these names, no branch or tag can be taken for a hash.
            fetch(&["--", self.url, "+refs/heads/*:refs/all/heads/*", "+refs/tags/*:refs/all/tags/*"])?;
        }
        let revision = format!("{start}^{{commit}}");
        let found = scratch.locally(scratch.folder(), |git| git.args(["rev-parse", "--verify", &revision]));
        let Some(commit) = found.ok().and_then(|hash| hash.trim().parse::<Commit>().ok()) else {
            return Ok(None);
        };

        let tree = scratch.folder().join("tree");
        std::fs::create_dir(&tree).map_err(|error| Error::cannot("write", &tree, error))?;
        scratch.locally(&tree, |git| git.args(["--work-tree=.", "read-tree", "--reset", "-u", &commit]))?;
        Cache::open()?.keep_checkout(&tree, self.url, &commit)?;
        Ok(Some(commit))
    }
}

impl Refs {
    fn parse(listing: &str) -> Self {
        // An annotated tag is followed by its commit, under the same name with `^{}`.
        let lines = listing.lines().filter_map(|line| {
            let (hash, name) = line.split_once('\t')?;
            Some((name.trim_end_matches("^{}").to_owned(), hash.parse().ok()?))
        });
        Self(lines.collect())
    }

    /// A project's releases, the lowest first, each with its tag. `NAME-vX.Y.Z` comes before `vX.Y.Z`.
    pub fn versions(&self, name: &str) -> Vec<(Version, String, &Commit)> {
        let mut found = BTreeMap::new();
        for prefix in ["v".into(), format!("{name}-v")] {
            found.extend(self.0.iter().filter_map(|(full, commit)| {
                let tag = full.strip_prefix("refs/tags/")?;
                Some((tag.strip_prefix(&prefix)?.parse::<Version>().ok()?, (tag, commit)))
            }));
        }
        found.into_iter().map(|(version, (tag, commit))| (version, tag.into(), commit)).collect()
    }

    /// Takes a pin as a lock has it, such as `tag v1.0.0`.
    pub fn learn(&mut self, pin: &str, commit: &Commit) {
        let name = match pin.split_once(' ') {
            Some(("tag", tag)) => format!("refs/tags/{tag}"),
            Some((_, revision)) => revision.into(),
            None => return,
        };
        self.0.insert(name, commit.clone());
    }

    pub fn head(&self) -> Option<&Commit> {
        self.0.get("HEAD")
    }

    pub fn find(&self, pin: &Pin) -> Option<&Commit> {
        let under = |prefix: &str, name: &GitName| self.0.get(&format!("{prefix}{name}"));
        match pin {
            Pin::Tag(name) => under("refs/tags/", name),
            Pin::Rev(name) => {
                ["", "refs/tags/", "refs/heads/"].into_iter().find_map(|prefix| under(prefix, name))
            }
        }
    }
}
