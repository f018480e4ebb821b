//! Files that only this user can read or can have written, as those of a cache of code must be.

use std::fs::{self, DirBuilder, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use crate::paths::folder_of;
use crate::place::{OpenOptions, Place};
use crate::temporary::Temporary;

/// Fails unless it is an ordinary file, which belongs to this user and which nobody else can write.
pub fn open(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    // Someone else may have put a link or a named pipe there.
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NOFOLLOW | libc::O_NONBLOCK);
    let file = options.read(true).open(path)?;
    let metadata = file.metadata()?;
    if metadata.is_file() && is_own(&metadata) { Ok(file) } else { Err(ErrorKind::PermissionDenied.into()) }
}

/// Replaces a file in one step, and makes its folder if need be. It is not synced, so after a power cut it may be
/// damaged.
pub fn write(path: &Path, parts: &[&[u8]]) -> io::Result<()> {
    let (mut folders, mut options) = (DirBuilder::new(), OpenOptions::new());
    #[cfg(unix)]
    {
        std::os::unix::fs::DirBuilderExt::mode(&mut folders, 0o700);
        cap_std::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let folder = folder_of(path);
    fs::create_dir_all(folder_of(folder))?;
    folders.recursive(true).create(folder)?;
    let (mut file, temporary) =
        Temporary::file(&Place::anywhere(folder), options.write(true).create_new(true))?;
    parts.iter().try_for_each(|part| file.write_all(part))?;
    fs::rename(temporary.path(), path)
}

#[cfg(unix)]
fn is_own(metadata: &fs::Metadata) -> bool {
    use std::os::unix::fs::MetadataExt;
    metadata.uid() == crate::raw::user() && metadata.mode() & 0o022 == 0
}

/// A user's own folders are closed to others there.
#[cfg(not(unix))]
fn is_own(_: &fs::Metadata) -> bool {
    true
}
