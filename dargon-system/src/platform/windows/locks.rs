//! A lock here stops others from reading and writing the bytes that it covers. So it covers one that no file has.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind};
use std::os::windows::fs::OpenOptionsExt;
use std::path::Path;
use std::thread;

use windows_sys::Win32::Foundation::{ERROR_LOCK_VIOLATION, ERROR_SHARING_VIOLATION};
use windows_sys::Win32::Storage::FileSystem::FILE_FLAG_DELETE_ON_CLOSE;

use super::raw::{try_lock_byte, unlock_byte};
use crate::NAP;

const FAR_BYTE: u64 = i64::MAX as u64 - 1;

pub fn try_lock(file: &File, is_shared: bool) -> Result<(), TryLockError> {
    try_lock_byte(file, FAR_BYTE, is_shared).map_err(|error| match is(&error, ERROR_LOCK_VIOLATION) {
        true => TryLockError::WouldBlock,
        false => TryLockError::Error(error),
    })
}

pub fn unlock(file: &File) -> io::Result<()> {
    unlock_byte(file, FAR_BYTE)
}

/// A folder has no lock. This is a file in it that only one can have open, and that goes when it is closed.
pub fn lock_folder(folder: &Path) -> io::Result<File> {
    let mut options = File::options();
    options.write(true).create(true).truncate(false).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    // While the last holder's file is being deleted, opening it is denied.
    let mut patience = 20;
    loop {
        match options.open(folder.join(".dargon-turn")) {
            Err(error) if is(&error, ERROR_SHARING_VIOLATION) => patience = 20,
            Err(error) if error.kind() == ErrorKind::PermissionDenied && patience > 0 => patience -= 1,
            opened => return opened,
        }
        thread::sleep(NAP);
    }
}

fn is(error: &io::Error, code: u32) -> bool {
    error.raw_os_error() == Some(code as i32)
}
