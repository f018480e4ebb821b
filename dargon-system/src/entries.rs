//! Files, folders and links within an open folder, with the modes and names that archives store.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::SystemTime;

use cap_std::fs::{Dir, Metadata, OpenOptions, OpenOptionsExt};
pub use system::*;

/// It fails if anything has that name. The umask applies to `mode`.
pub fn create_file(within: &Dir, path: &Path, mode: u32) -> io::Result<File> {
    let mut options = OpenOptions::new();
    give_mode(options.write(true).create_new(true), mode);
    Ok(within.open_with(path, &options)?.into_std())
}

pub fn set_folder_time(within: &Dir, path: &Path, modified: SystemTime) -> io::Result<()> {
    open_folder(within, path)?.set_modified(modified)
}

#[cfg(unix)]
mod system {
    use std::ffi::OsStr;
    use std::fs::Permissions;
    use std::os::unix::ffi::OsStrExt;
    use std::os::unix::fs::PermissionsExt;

    use cap_std::fs::MetadataExt;

    use super::*;

    pub fn path_of(name: &[u8]) -> io::Result<&Path> {
        Ok(OsStr::from_bytes(name).as_ref())
    }

    pub fn name_of(path: &Path) -> Vec<u8> {
        path.as_os_str().as_bytes().into()
    }

    pub fn mode(metadata: &Metadata) -> u32 {
        metadata.mode() & 0o777
    }

    /// What all the hard links to a file have in common, if there are several.
    pub fn shared_identity(metadata: &Metadata) -> Option<(u64, u64)> {
        (metadata.nlink() > 1).then(|| (metadata.dev(), metadata.ino()))
    }

    /// Takes away the permissions that `mode` lacks.
    pub fn restrict_folder(within: &Dir, path: &Path, mode: u32) -> io::Result<()> {
        let folder = open_folder(within, path)?;
        let present = folder.metadata()?.permissions().mode() & 0o7777;
        let wanted = present & (mode | 0o7000);
        match folder.set_permissions(Permissions::from_mode(wanted)) {
            // A file system such as FAT has no modes, and refuses to change one.
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => Ok(()),
            changed => changed,
        }
    }

    pub fn symlink(within: &Dir, path: &Path, target: &Path) -> io::Result<()> {
        within.symlink_contents(target, path)
    }

    pub(super) fn give_mode(options: &mut OpenOptions, mode: u32) {
        options.mode(mode & 0o777);
    }

    pub(super) fn open_folder(within: &Dir, path: &Path) -> io::Result<File> {
        Ok(within.open(path)?.into_std())
    }
}

#[cfg(windows)]
mod system {
    use super::*;

    /// A `:` would name a drive or a hidden stream of another file, and a `\` another folder.
    pub fn path_of(name: &[u8]) -> io::Result<&Path> {
        let text = str::from_utf8(name).ok().filter(|text| !text.contains([':', '\\']));
        text.map(Path::new).ok_or_else(|| io::ErrorKind::InvalidFilename.into())
    }

    pub fn name_of(path: &Path) -> Vec<u8> {
        let bytes = path.as_os_str().as_encoded_bytes().iter();
        bytes.map(|&byte| if byte == b'\\' { b'/' } else { byte }).collect()
    }

    pub fn mode(metadata: &Metadata) -> u32 {
        match (metadata.is_dir(), metadata.permissions().readonly()) {
            (true, _) => 0o755,
            (false, true) => 0o444,
            (false, false) => 0o644,
        }
    }

    pub fn shared_identity(_metadata: &Metadata) -> Option<(u64, u64)> {
        None
    }

    pub fn restrict_folder(_within: &Dir, _path: &Path, _mode: u32) -> io::Result<()> {
        Ok(())
    }

    pub fn symlink(within: &Dir, path: &Path, target: &Path) -> io::Result<()> {
        let target = std::path::PathBuf::from_iter(target.components());
        match within.is_dir(path.with_file_name(&target)) {
            true => within.symlink_dir(target, path),
            false => within.symlink_file(target, path),
        }
    }

    pub(super) fn give_mode(_options: &mut OpenOptions, _mode: u32) {}

    pub(super) fn open_folder(within: &Dir, path: &Path) -> io::Result<File> {
        const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;
        let mut options = OpenOptions::new();
        options.write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
        Ok(within.open_with(path, &options)?.into_std())
    }
}
