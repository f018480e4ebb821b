//! Locks that keep out only those who ask for them too.

use std::fs::{File, TryLockError};
use std::io;

use crate::platform::locks;

pub fn try_lock(file: &File, is_shared: bool) -> Result<(), TryLockError> {
    locks::try_lock(file, is_shared)
}

pub fn unlock(file: &File) -> io::Result<()> {
    locks::unlock(file)
}

/// Waits for the folder's lock, which lasts as long as the file that this gives. It leaves nothing in the folder.
#[cfg(any(unix, windows))]
pub fn lock_folder(folder: &std::path::Path) -> io::Result<File> {
    locks::lock_folder(folder)
}
