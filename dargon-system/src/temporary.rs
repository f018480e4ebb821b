//! Files and folders that are removed when they are dropped, and also when a signal ends the process.

use std::fs::{self, File, OpenOptions};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use crate::lock;

static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

pub struct Temporary(PathBuf);

impl Temporary {
    /// A hidden file in `folder`. The options must have `create_new`.
    pub(crate) fn file(folder: &Path, options: &OpenOptions) -> io::Result<(File, Self)> {
        let mut paths = lock(&PATHS);
        let made = tempfile::Builder::new().prefix(".dargon-").make_in(folder, |path| options.open(path))?;
        let (file, path) = made.keep()?;
        paths.push(path.clone());
        Ok((file, Self(path)))
    }

    pub fn folder(parent: &Path, prefix: &str) -> io::Result<Self> {
        let mut paths = lock(&PATHS);
        let path = tempfile::Builder::new().prefix(prefix).tempdir_in(parent)?.keep();
        paths.push(path.clone());
        Ok(Self(path))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut paths = lock(&PATHS);
        remove(&self.0);
        paths.retain(|path| *path != self.0);
    }
}

/// Does something that a signal must not cut short. It may make or drop no `Temporary`.
pub fn undisturbed<T>(act: impl FnOnce() -> T) -> T {
    let _paths = lock(&PATHS);
    act()
}

/// No other can be made while the result is held.
pub(crate) fn remove_all() -> MutexGuard<'static, Vec<PathBuf>> {
    let paths = lock(&PATHS);
    paths.iter().for_each(|path| remove(path));
    paths
}

/// It is gone already if it was renamed into place.
fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}
