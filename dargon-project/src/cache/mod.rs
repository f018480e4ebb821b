//! What is kept between runs, under `DARGON_HOME`.
//!
//! ```text
//! git/HASH/refs     what a repository's tags and branches were when it was last asked
//! git/HASH/COMMIT/  the files of one of its commits
//! git/HASH/used/    an empty file for each commit, which its users lock and touch; see `prune.rs`
//! build/HASH        a package compiled from its sources; see `build_cache.rs`
//! history           the entries of the interactive interpreter
//! tmp/              fetches that are under way
//! ```
//!
//! Everything is finished elsewhere, synced or sealed, and then renamed into place. So processes that fill the
//! cache never wait for each other, and one that is killed leaves only a temporary file, which a later one clears away.

mod prune;

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use dargon_system::temporary::Temporary;
use walkdir::WalkDir;

pub use self::prune::{Pruned, prune};
use crate::words::Commit;
use crate::{Error, GitUrl, Result, files};

const ABANDONED_AFTER: Duration = Duration::from_secs(24 * 60 * 60);

pub(crate) struct Cache(PathBuf);

/// The folder, which may not exist yet.
pub fn home() -> Option<PathBuf> {
    let chosen = std::env::var_os("DARGON_HOME").filter(|home| !home.is_empty()).map(PathBuf::from);
    std::path::absolute(chosen.or_else(|| Some(dirs::cache_dir()?.join("dargon")))?).ok()
}

impl Cache {
    pub fn open() -> Result<Self> {
        home()
            .map(Self)
            .ok_or_else(|| Error::new("there is no folder for the cache").help("set `DARGON_HOME` to one"))
    }

    /// Each has a folder of its own, so that none is believed to have a commit of another.
    fn repository(&self, url: &GitUrl) -> PathBuf {
        self.0.join("git").join(&files::hash(url.public().as_bytes())[..32])
    }

    pub fn refs_file(&self, url: &GitUrl) -> PathBuf {
        self.repository(url).join("refs")
    }

    pub fn checkout(&self, url: &GitUrl, commit: &Commit) -> PathBuf {
        self.repository(url).join(&**commit)
    }

    /// The repository's one commit at hand whose hash starts like this.
    pub fn commit_starting(&self, url: &GitUrl, start: &str) -> Option<Commit> {
        let folders = files::entries(&self.repository(url));
        let names = folders.iter().filter_map(|folder| folder.file_name()?.to_str());
        match names.filter(|name| name.starts_with(start)).collect::<Vec<_>>()[..] {
            [only] => only.parse().ok(),
            _ => None,
        }
    }

    pub fn scratch(&self) -> Result<Temporary> {
        let folder = self.0.join("tmp");
        for old in files::entries(&folder) {
            let age = fs::metadata(&old).ok().and_then(|it| it.modified().ok()?.elapsed().ok());
            let is_ours = old.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"dargon-"));
            if is_ours && age > Some(ABANDONED_AFTER) {
                _ = fs::remove_dir_all(old);
            }
        }
        let scratch = fs::create_dir_all(&folder).and_then(|()| Temporary::folder(&folder, "dargon-"));
        scratch.map_err(|error| {
            Error::cannot("write", &folder, error).help("`DARGON_HOME` chooses the cache's folder")
        })
    }

    pub fn keep_checkout(&self, finished: &Path, url: &GitUrl, commit: &Commit) -> Result<()> {
        let target = self.hold(url, commit);
        sync_all_below(finished).map_err(|error| Error::cannot("write", &target, error))?;
        match fs::create_dir_all(files::folder_of(&target)).and_then(|()| fs::rename(finished, &target)) {
            Err(error) if !target.is_dir() => Err(Error::cannot("write", &target, error)),
            // If another process was first, it put the same files there.
            _ => Ok(()),
        }
    }
}

/// Without this, a power cut could leave a checkout under its final name with files that are empty or missing.
pub(crate) fn sync_all_below(folder: &Path) -> io::Result<()> {
    for entry in WalkDir::new(folder).contents_first(true) {
        let entry = entry?;
        if entry.file_type().is_file() {
            // Windows syncs only a file that is open for writing.
            File::options().write(true).open(entry.path())?.sync_all()?;
        } else {
            // Not every system can sync a folder.
            _ = File::open(entry.path()).and_then(|folder| folder.sync_all());
        }
    }
    Ok(())
}
