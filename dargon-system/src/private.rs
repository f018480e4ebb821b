//! Files that only this user can read or can have written, as those of a cache of code must be.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use crate::paths::folder_of;
use crate::place::{OpenOptions, Place};
use crate::platform::files::{give_mode, is_own, open_warily};
use crate::temporary::Temporary;

/// Fails unless it is an ordinary file, which belongs to this user and which nobody else can write.
pub fn open(path: &Path) -> io::Result<File> {
    let file = open_warily(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() && is_own(&metadata) { Ok(file) } else { Err(ErrorKind::PermissionDenied.into()) }
}

/// Replaces a file in one step, and makes its folder if need be. It is not synced, so after a power cut it may be
/// damaged.
pub fn write(path: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let (folder, mut options) = (folder_of(path), OpenOptions::new());
    give_mode(&mut options, 0o600);
    fs::create_dir_all(folder_of(folder))?;
    match Place::anywhere(folder).make_private_folder() {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => return Err(error),
        _ => {}
    }
    let (mut file, temporary) =
        Temporary::file(&Place::anywhere(folder), options.write(true).create_new(true))?;
    parts.iter().try_for_each(|part| file.write_all(part))?;
    fs::rename(temporary.path(), path)
}
