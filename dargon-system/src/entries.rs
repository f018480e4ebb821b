//! Files, folders and links within an open folder, with the modes and names that archives store.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use cap_std::fs::{Dir, Metadata, OpenOptions};

use crate::platform::files::{self, give_mode, open_folder};
pub use crate::platform::files::{name_of, path_of, restrict_folder, shared_identity, symlink};

/// It fails if anything has that name. The umask applies to `mode`.
pub fn create_file(within: &Dir, path: &Path, mode: u32) -> io::Result<File> {
    let mut options = OpenOptions::new();
    give_mode(options.write(true).create_new(true), mode);
    Ok(within.open_with(path, &options)?.into_std())
}

/// Without set-user-ID and the like.
pub fn mode(metadata: &Metadata) -> u32 {
    files::mode(metadata) & 0o777
}

pub fn set_folder_time(within: &Dir, path: &Path, modified: SystemTime) -> io::Result<()> {
    open_folder(within, path)?.set_modified(modified)
}
