//! Names, modes and links.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt as _, MetadataExt as _, OpenOptionsExt as _, PermissionsExt};
use std::path::Path;

use cap_std::fs::{
    Dir, DirBuilder, DirBuilderExt, FileTypeExt, Metadata, MetadataExt, OpenOptions, OpenOptionsExt,
};

pub use super::raw::duplicate;
use crate::paths::{folder_of, follow_links};
use crate::place::Place;

pub fn path_of(name: &[u8]) -> io::Result<&Path> {
    Ok(OsStr::from_bytes(name).as_ref())
}

pub fn name_of(path: &Path) -> Vec<u8> {
    path.as_os_str().as_bytes().into()
}

pub fn mode(metadata: &Metadata) -> u32 {
    metadata.mode() & 0o7777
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

pub fn give_mode(options: &mut OpenOptions, mode: u32) {
    options.mode(mode & 0o777);
}

pub fn open_folder(within: &Dir, path: &Path) -> io::Result<File> {
    Ok(within.open(path)?.into_std())
}

pub fn permissions(_path: &Path, mode: u32) -> io::Result<Permissions> {
    Ok(Permissions::from_mode(mode))
}

pub fn make_link(link: &Place, target: &Path) -> io::Result<()> {
    link.either(|path| std::os::unix::fs::symlink(target, path), |folder, way| symlink(folder, way, target))
}

pub fn make_private_folder(place: &Place) -> io::Result<()> {
    place.either(
        |path| fs::DirBuilder::new().mode(0o700).create(path),
        |folder, way| folder.create_dir_with(way, DirBuilder::new().mode(0o700)),
    )
}

/// A named pipe is not to be waited for.
pub fn options_to_set_times() -> OpenOptions {
    OpenOptions::new().custom_flags(libc::O_NONBLOCK).clone()
}

pub fn descriptor(path: &Path) -> Option<i32> {
    let path = follow_links(path);
    let number = path.file_name()?.to_str()?.parse().ok().filter(|number| *number >= 0)?;
    let folder = fs::canonicalize(folder_of(&path)).ok()?;
    let is_folder = |own: &&str| fs::canonicalize(own).is_ok_and(|own| own == folder);
    ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"].iter().any(is_folder).then_some(number)
}

/// It needs no care here.
pub fn open_null_device(_path: &Path) -> Option<io::Result<File>> {
    None
}

pub fn is_named_pipe(place: &Place) -> bool {
    place.metadata().is_ok_and(|it| it.file_type().is_fifo())
}

/// Someone else may have put a link or a named pipe there.
pub fn open_warily(path: &Path) -> io::Result<File> {
    File::options().read(true).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path)
}

/// Whether it belongs to this user, and nobody else can write it.
pub fn is_own(metadata: &fs::Metadata) -> bool {
    metadata.uid() == super::raw::user() && metadata.mode() & 0o022 == 0
}

/// When anything about the file last changed. Unlike the time of modification, nobody can set it.
pub fn change_time(metadata: &fs::Metadata) -> i128 {
    i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec())
}
