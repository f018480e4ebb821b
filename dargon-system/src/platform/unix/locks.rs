//! `flock`.

use std::fs::{File, TryLockError};
use std::io;
use std::path::Path;

pub fn try_lock(file: &File, is_shared: bool) -> Result<(), TryLockError> {
    if is_shared { file.try_lock_shared() } else { file.try_lock() }
}

pub fn unlock(file: &File) -> io::Result<()> {
    file.unlock()
}

pub fn lock_folder(folder: &Path) -> io::Result<File> {
    let folder = File::open(folder)?;
    folder.lock().map(|()| folder)
}
