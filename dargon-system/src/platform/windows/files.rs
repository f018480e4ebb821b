//! Names and links, and what Windows has in place of modes.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::windows::fs::{MetadataExt, symlink_dir, symlink_file};
use std::os::windows::io::AsHandle;
use std::path::{Path, PathBuf};

use cap_std::fs::{Dir, Metadata, OpenOptions, OpenOptionsExt};
use windows_sys::Win32::Storage::FileSystem::{FILE_FLAG_BACKUP_SEMANTICS, FILE_WRITE_ATTRIBUTES};

use crate::place::Place;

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
    let target = PathBuf::from_iter(target.components());
    match within.is_dir(path.with_file_name(&target)) {
        true => within.symlink_dir(target, path),
        false => within.symlink_file(target, path),
    }
}

pub fn give_mode(_options: &mut OpenOptions, _mode: u32) {}

pub fn open_folder(within: &Dir, path: &Path) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(FILE_FLAG_BACKUP_SEMANTICS);
    Ok(within.open_with(path, &options)?.into_std())
}

/// Only whether the owner may write is kept.
pub fn permissions(path: &Path, mode: u32) -> io::Result<Permissions> {
    let mut permissions = fs::metadata(path)?.permissions();
    permissions.set_readonly(mode & 0o200 == 0);
    Ok(permissions)
}

/// There is one kind of link for folders and one for files, and neither follows a `/`.
pub fn make_link(link: &Place, target: &Path) -> io::Result<()> {
    let target = &PathBuf::from_iter(target.components());
    let is_folder = link.parent().join(target).metadata().is_ok_and(|it| it.is_dir());
    link.either(
        |path| if is_folder { symlink_dir(target, path) } else { symlink_file(target, path) },
        |folder, way| symlink(folder, way, target),
    )
}

/// A user's own folders are closed to others.
pub fn make_private_folder(place: &Place) -> io::Result<()> {
    place.either(fs::create_dir, Dir::create_dir)
}

/// The second flag lets a folder be opened.
pub fn options_to_set_times() -> OpenOptions {
    OpenOptions::new().access_mode(FILE_WRITE_ATTRIBUTES).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).clone()
}

pub fn is_named_pipe(place: &Place) -> bool {
    place.path().starts_with(r"\\.\pipe")
}

/// Windows has no such paths, so Dargon lends it those of Unix.
pub fn descriptor(path: &Path) -> Option<i32> {
    (0..).zip(["/dev/stdin", "/dev/stdout", "/dev/stderr"]).find(|(_, name)| path == *name).map(|it| it.0)
}

/// It is opened in one way whatever is to be done, since it cannot be emptied. `/dev/null` is lent too.
pub fn open_null_device(path: &Path) -> Option<io::Result<File>> {
    let is_null = path == "/dev/null" || path.as_os_str().eq_ignore_ascii_case("NUL");
    is_null.then(|| File::options().read(true).write(true).open("NUL"))
}

pub fn duplicate(descriptor: i32) -> io::Result<File> {
    let copy = match descriptor {
        0 => io::stdin().as_handle().try_clone_to_owned(),
        1 => io::stdout().as_handle().try_clone_to_owned(),
        _ => io::stderr().as_handle().try_clone_to_owned(),
    };
    copy.map(File::from)
}

pub fn open_warily(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// A user's own folders are closed to others.
pub fn is_own(_metadata: &fs::Metadata) -> bool {
    true
}

pub fn change_time(metadata: &fs::Metadata) -> i128 {
    metadata.creation_time().into()
}
