//! The repository that a project is worked on in, and the releases that its tags mark.

use std::path::{Path, PathBuf};

use super::command::git;
use super::{Refs, Repository};
use crate::files::shown;
use crate::words::Commit;
use crate::{Error, GitUrl, Options, Result};

pub(crate) struct History {
    top: PathBuf,
    /// Its tags, and `HEAD`.
    pub refs: Refs,
}

impl History {
    pub fn around(folder: &Path) -> Result<Option<Self>> {
        let Some(top) = folder.ancestors().find(|above| above.join(".git").exists()) else { return Ok(None) };
        let listing = ask(top, &["show-ref", "--tags", "--head", "--dereference"])?;
        Ok(Some(Self { top: top.into(), refs: Refs::parse(&listing.replace(' ', "\t")) }))
    }

    /// Whether it was cloned in a way that leaves tags out, as most CI systems do.
    pub fn is_partial(&self) -> bool {
        let says = |arguments: &[&str], word| ask(&self.top, arguments).is_ok_and(|it| it.contains(word));
        says(&["rev-parse", "--is-shallow-repository"], "true")
            || says(&["config", "--get-regexp", r"^remote\..*\.tagopt$"], "--no-tags")
    }

    /// Where it was cloned from.
    pub fn origin(&self) -> Result<GitUrl> {
        let url: GitUrl = ask(&self.top, &["ls-remote", "--get-url"])?.trim().parse().map_err(Error::new)?;
        if url.is_relative() {
            self.top.join(&*url).to_string_lossy().parse().map_err(Error::new)
        } else {
            Ok(url)
        }
    }

    /// The folder in the cache with the files of one of its commits. That needs no network.
    pub fn checkout(&self, commit: &Commit, options: &Options) -> Result<PathBuf> {
        let url = &self.top.to_string_lossy().parse().map_err(Error::new)?;
        let options = &Options { offline: false, ..*options };
        let repository = Repository { url, project: &self.top, options };
        repository.checkout(commit)?.ok_or_else(|| repository.lacks(commit))
    }
}

/// Git has the status 1 and says nothing when it finds nothing.
fn ask(top: &Path, arguments: &[&str]) -> Result<String> {
    let output = git().arg("-C").arg(top).args(arguments).output();
    let output = output.map_err(|why| Error::cannot("run", Path::new("git"), why))?;
    match String::from_utf8_lossy(&output.stderr).lines().next().filter(|_| !output.status.success()) {
        Some(said) => Err(Error::new(format!("in `{}`, git said: {said}", shown(top)))),
        None => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
    }
}
