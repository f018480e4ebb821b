//! `dargon.lock`: the dependencies that a project was last built with.

use std::path::Path;

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use semver::Version;
use serde::{Deserialize, Serialize};

use crate::words::Commit;
use crate::{Error, GitUrl, Options, ProjectName, Result, files};

pub(crate) const LOCK_FILE: &str = "dargon.lock";
const FORMAT: u32 = 1;
const HEADING: &str =
    "# Written by dargon. Keep it in version control, and change it with `dargon update`.\n";

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Lock {
    format: u32,
    /// In the order of their names.
    #[serde(rename = "dependency", default, skip_serializing_if = "Vec::is_empty")]
    pub entries: Vec<Locked>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Locked {
    pub name: ProjectName,
    pub version: Version,
    #[serde(flatten)]
    pub source: LockedSource,
    /// Absent for a path, whose edits are meant to be seen.
    pub hash: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(tag = "source", rename_all = "lowercase")]
pub(crate) enum LockedSource {
    Folder,
    /// From the project's folder, or from the top of the fetched repository that holds it.
    Path {
        path: String,
    },
    Git {
        url: GitUrl,
        commit: Commit,
        /// The tags and revisions that led to the commit, such as `tag v1.0.0`. A project that only
        /// another one in its repository asks for has none.
        pins: Vec<String>,
    },
}

impl Lock {
    pub fn new(mut entries: Vec<Locked>) -> Self {
        entries.sort_by(|a, b| a.name.cmp(&b.name));
        Self { format: FORMAT, entries }
    }

    /// Where there is no file, the lock is empty.
    pub fn read_at(path: &Path) -> Result<Self> {
        if !path.exists() {
            return Ok(Self::new(Vec::new()));
        }
        refuse_newer(path)?;
        let source = files::read_text(path)?;
        toml::from_str(source.text()).map(|lock: Self| Self::new(lock.entries)).map_err(|error| {
            let span = source.span(error.span().unwrap_or_default());
            let error = Diagnostic::new(
                Kind::Project,
                span,
                format!("the lock file is damaged: {}", error.message()),
            );
            Error::at(&source, error.help("restore it, or run `dargon update` to write it anew"))
        })
    }

    pub fn write_at(&self, path: &Path) -> Result<()> {
        refuse_newer(path)?;
        let body = toml::to_string(self).map_err(|error| Error::cannot("write", path, error))?;
        files::write(path, [HEADING, &body].concat().as_bytes())
    }

    pub fn get(&self, name: &str) -> Option<&Locked> {
        self.entries.iter().find(|entry| *entry.name == *name)
    }

    pub fn allow_change(&self, new: &Self, options: &Options) -> Result<()> {
        if !options.locked {
            return Ok(());
        }
        Err(Error::new("`dargon.lock` is out of date, and `--locked` forbids changing it")
            .notes(self.changes(new).into_iter().map(|change| format!("to be {change}")))
            .help("run the command once without `--locked`, and commit the lock"))
    }

    /// For the lock of a fetched repository, of which a build uses only a part. Its paths are fixed by the commit.
    pub fn refuse_unlocked(&self, used: &Self) -> Result<()> {
        let is_locked = |new: &Locked| {
            self.get(&new.name).is_some_and(|old| {
                (&old.version, &old.hash, old.commit()) == (&new.version, &new.hash, new.commit())
            })
        };
        match used.entries.iter().find(|entry| entry.hash.is_some() && !is_locked(entry)) {
            Some(Locked { name, version, .. }) => Err(Error::new(format!(
                "the repository's `dargon.lock` lacks {name} {version}, and `--locked` forbids adding it"
            ))
            .help("leave out `--locked` to take that version")),
            None => Ok(()),
        }
    }

    /// Whether it holds all that `new` does. A pin that nothing asks for any more is no reason to write it again.
    pub fn covers(&self, new: &Self) -> bool {
        self.entries.len() == new.entries.len()
            && self.entries.iter().zip(&new.entries).all(|(old, new)| old.covers(new))
    }

    /// The same, for a file that was written with a password in an address.
    pub fn without_credentials(mut self) -> Self {
        for entry in &mut self.entries {
            if let LockedSource::Git { url, .. } = &mut entry.source {
                *url = url.public();
            }
        }
        self
    }

    /// A warning for each tag that leads to another commit in `new`. A release is meant to stay as it is.
    pub fn moved_tags(&self, new: &Self) -> Vec<String> {
        let warning = |entry: &Locked| match (&self.get(&entry.name)?.source, &entry.source) {
            (
                LockedSource::Git { url: old_url, commit: from, pins: old_pins },
                LockedSource::Git { url, commit: to, pins },
            ) if from != to && old_url.is_same_repository(url) => {
                let tag = pins.iter().find(|pin| pin.starts_with("tag ") && old_pins.contains(pin))?;
                let (name, from, to) = (&entry.name, &from[..8], &to[..8]);
                Some(format!(
                    "the {tag} of `{name}` has been moved from commit {from} to {to}; review what changed"
                ))
            }
            _ => None,
        };
        new.entries.iter().filter_map(warning).collect()
    }

    /// One line for each dependency that differs in `new`.
    pub fn changes(&self, new: &Self) -> Vec<String> {
        let changed =
            new.entries.iter().filter_map(|entry @ Locked { name, version, .. }| match self.get(name) {
                None => Some(format!("added: {name} {version}")),
                Some(old) if old.version != *version => {
                    Some(format!("changed: {name} {} -> {version}", old.version))
                }
                Some(old) if old != entry => {
                    Some(format!("changed: the source or content of {name} {version}"))
                }
                Some(_) => None,
            });
        let removed = self.entries.iter().filter(|old| new.get(&old.name).is_none());
        changed.chain(removed.map(|old| format!("removed: {} {}", old.name, old.version))).collect()
    }
}

impl Locked {
    fn covers(&self, new: &Self) -> bool {
        let mut old = self.clone();
        if let (LockedSource::Git { pins, .. }, LockedSource::Git { pins: needed, .. }) =
            (&mut old.source, &new.source)
        {
            pins.retain(|pin| needed.contains(pin));
        }
        old == *new
    }

    pub fn is_from_same_place(&self, other: &Self) -> bool {
        match (&self.source, &other.source) {
            (LockedSource::Git { url, .. }, LockedSource::Git { url: other, .. }) => {
                url.is_same_repository(other)
            }
            (own, other) => own == other,
        }
    }

    pub fn commit(&self) -> Option<&Commit> {
        match &self.source {
            LockedSource::Git { commit, .. } => Some(commit),
            _ => None,
        }
    }
}

fn refuse_newer(path: &Path) -> Result<()> {
    #[derive(Deserialize)]
    struct Head {
        format: u32,
    }
    match files::read_text(path).ok().and_then(|source| toml::from_str(source.text()).ok()) {
        Some(Head { format }) if format > FORMAT => {
            let why =
                format!("it has format {format}, so it needs a newer Dargon; this one reads format {FORMAT}");
            Err(Error::cannot("use", path, why))
        }
        _ => Ok(()),
    }
}
