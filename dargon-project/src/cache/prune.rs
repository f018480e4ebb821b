//! Removes from the cache what has not been used for a while, and never what a process is using.
//!
//! Whoever uses a checkout holds a shared lock on its mark, `used/COMMIT`, until the process ends, and sets the
//! mark's time. Pruning takes only checkouts whose marks it can lock for itself. Both pass through the lock
//! `git.lock` first, so that nobody locks a mark that is just being deleted.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, SystemTime};

use walkdir::WalkDir;

use super::Cache;
use crate::words::Commit;
use crate::{Error, GitUrl, Result, files};

/// The marks that this process has locked.
static HELD: Mutex<BTreeMap<PathBuf, File>> = Mutex::new(BTreeMap::new());

#[derive(Default)]
pub struct Pruned {
    pub checkouts: usize,
    pub builds: usize,
    pub bytes: u64,
    /// The checkouts that are old enough, but that a running process has.
    pub in_use: usize,
}

impl Cache {
    /// The folder for a commit's files, which is safe from pruning from now on. A cache that cannot be written
    /// cannot be pruned either.
    pub fn hold(&self, url: &GitUrl, commit: &Commit) -> PathBuf {
        let checkout = self.checkout(url, commit);
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        if !held.contains_key(&checkout) {
            let _gate = open_lock(&self.gate()).inspect(|gate| _ = gate.lock_shared());
            let mark = open_lock(&mark_of(&checkout)).ok().filter(|mark| mark.lock_shared().is_ok());
            held.extend(mark.map(|mark| (checkout.clone(), mark)));
        }
        if let Some(mark) = held.get(&checkout) {
            _ = mark.set_modified(SystemTime::now());
        }
        checkout
    }

    fn gate(&self) -> PathBuf {
        self.0.join("git.lock")
    }

    /// Moves the old checkouts to `trash`, each in one step, so that a kill leaves none in part.
    fn discard_checkouts(&self, unused_for: Duration, trash: &Path, pruned: &mut Pruned) -> Result<()> {
        let gate = open_lock(&self.gate()).and_then(|gate| gate.lock().map(|()| gate));
        let _gate = gate.map_err(|error| Error::cannot("lock", &self.gate(), error))?;
        for repository in files::entries(&self.0.join("git")).into_iter().filter(|it| is_hash(it, &[32])) {
            for checkout in files::entries(&repository).into_iter().filter(|it| is_hash(it, &[40, 64])) {
                let mark = mark_of(&checkout);
                if !is_old(if mark.exists() { &mark } else { &checkout }, unused_for) {
                    continue;
                }
                if is_held(&mark) {
                    pruned.in_use += 1;
                    continue;
                }
                fs::rename(&checkout, trash.join(pruned.checkouts.to_string()))
                    .map_err(|error| Error::cannot("remove", &checkout, error))?;
                pruned.checkouts += 1;
            }
            for mark in files::entries(&repository.join("used")) {
                if !repository.join(mark.file_name().unwrap_or_default()).exists() && !is_held(&mark) {
                    _ = fs::remove_file(mark);
                }
            }
            // These folders go only if they are empty.
            _ = fs::remove_dir(repository.join("used"));
            let refs = repository.join("refs");
            if files::entries(&repository) == [refs.clone()] && is_old(&refs, unused_for) {
                _ = fs::remove_file(refs);
            }
            _ = fs::remove_dir(repository);
        }
        Ok(())
    }
}

/// Removes the fetched commits and the compiled packages that have gone unused for this long.
pub fn prune(unused_for: Duration) -> Result<Pruned> {
    let (cache, mut pruned) = (Cache::open()?, Pruned::default());
    if !cache.0.is_dir() {
        return Ok(pruned);
    }
    let trash = cache.scratch()?;
    cache.discard_checkouts(unused_for, trash.path(), &mut pruned)?;
    pruned.bytes = size(trash.path());
    // A compiled package is read whole from one open file, so it can go at any time.
    for entry in files::entries(&cache.0.join("build")).into_iter().filter(|it| is_hash(it, &[64])) {
        let bytes = size(&entry);
        if is_old(&entry, unused_for) && fs::remove_file(&entry).is_ok() {
            pruned.builds += 1;
            pruned.bytes += bytes;
        }
    }
    Ok(pruned)
}

fn mark_of(checkout: &Path) -> PathBuf {
    checkout.with_file_name("used").join(checkout.file_name().unwrap_or_default())
}

fn open_lock(path: &Path) -> std::io::Result<File> {
    fs::create_dir_all(files::folder_of(path))?;
    // One that is another user's can still be locked.
    File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(path)
        .or_else(|_| File::open(path))
}

fn is_held(mark: &Path) -> bool {
    File::open(mark).is_ok_and(|mark| matches!(mark.try_lock(), Err(TryLockError::WouldBlock)))
}

fn is_old(path: &Path, limit: Duration) -> bool {
    let modified = fs::metadata(path).and_then(|metadata| metadata.modified());
    modified.is_ok_and(|time| time.elapsed().unwrap_or_default() >= limit)
}

/// `DARGON_HOME` may have been set to a folder with other files, so only names of our own making count.
fn is_hash(path: &Path, lengths: &[usize]) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    lengths.contains(&name.len()) && name.iter().all(u8::is_ascii_hexdigit)
}

fn size(path: &Path) -> u64 {
    let entries = WalkDir::new(path).into_iter().flatten().filter_map(|entry| entry.metadata().ok());
    entries.filter(fs::Metadata::is_file).map(|file| file.len()).sum()
}
