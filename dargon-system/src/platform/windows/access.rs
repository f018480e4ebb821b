//! Who may read and write a file: its owner, group and access control list.

use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt as _;
use std::path::Path;

use cap_std::fs::OpenOptionsExt;
use windows_sys::Win32::Foundation::{ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION};
use windows_sys::Win32::Storage::FileSystem::{FILE_SHARE_DELETE, FILE_SHARE_READ};

use crate::place::{Metadata, OpenOptions, Permissions};

/// Renaming over a file would not ask. This also fails while a program such as Excel keeps others from writing it.
pub fn check_writable(path: &Path, _metadata: &Metadata) -> io::Result<()> {
    File::options().write(true).open(path).map(drop)
}

/// Whether any process has the file open for writing.
pub fn is_being_written(path: &Path, _file: &Metadata) -> bool {
    File::options().read(true).share_mode(FILE_SHARE_READ | FILE_SHARE_DELETE).open(path).is_err()
}

/// Whether a rename failed only because the old file cannot lose its name: some program has it open.
pub fn is_held_in_place(error: &io::Error) -> bool {
    [ERROR_ACCESS_DENIED, ERROR_SHARING_VIOLATION]
        .iter()
        .any(|&code| error.raw_os_error() == Some(code as i32))
}

pub fn create_like(_options: &mut OpenOptions, _original: &Permissions) {}

/// While it is open, others can only rename or remove it.
pub fn create_private(options: &mut OpenOptions, _old: &Metadata) {
    options.share_mode(FILE_SHARE_DELETE);
}

/// Gives a private, empty file all that decides access to the old one. It fails if this user may not.
pub fn copy(old_path: &Path, _old: &Metadata, new_path: &Path, _new: &File) -> io::Result<()> {
    super::raw::copy_security(old_path, new_path)
}
