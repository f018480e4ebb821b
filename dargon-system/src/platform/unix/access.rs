//! Who may read and write a file: its owner, group, mode and access control list.

use std::fs::File;
use std::io;
use std::os::unix::fs::{MetadataExt as _, fchown};
use std::path::Path;

use cap_std::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use nix::unistd::{AccessFlags, access};
use xattr::FileExt;

use crate::place::{Metadata, OpenOptions, Permissions};

const ACL: &str = "system.posix_acl_access";
/// These vouch for the old content, so a write in place would end them too.
const OF_THE_CONTENT: [&str; 3] = ["security.capability", "security.ima", "security.evm"];

/// Renaming over a file would not ask.
pub fn check_writable(path: &Path, _metadata: &Metadata) -> io::Result<()> {
    Ok(access(path, AccessFlags::W_OK)?)
}

/// Whether this process has the file open for writing. An entry of `/dev/fd` has its descriptor's mode.
pub fn is_being_written(_path: &Path, file: &Metadata) -> bool {
    let mut descriptors =
        std::fs::read_dir("/dev/fd").into_iter().flatten().flatten().map(|entry| entry.path());
    descriptors.any(|path| {
        path.metadata().is_ok_and(|open| (open.dev(), open.ino()) == (file.dev(), file.ino()))
            && path.symlink_metadata().is_ok_and(|entry| entry.mode() & 0o200 != 0)
    })
}

/// Whether a rename failed only because the old file cannot lose its name: it is a mount point.
pub fn is_held_in_place(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::ResourceBusy
}

/// The umask, or the folder's default list, then takes its part away.
pub fn create_like(options: &mut OpenOptions, original: &Permissions) {
    options.mode(original.mode() & 0o777);
}

pub fn create_private(options: &mut OpenOptions, old: &Metadata) {
    options.mode(old.mode() & 0o600);
}

/// Gives a private, empty file all that decides access to the old one, in an order that never
/// lets in anyone else. It fails if this user may not give all of that.
pub fn copy(old_path: &Path, old: &Metadata, new_path: &Path, new: &File) -> io::Result<()> {
    let owners = |metadata: &Metadata| (metadata.uid(), metadata.gid());
    if owners(&Metadata::from_file(new)?) != owners(old) {
        fchown(new, Some(old.uid()), Some(old.gid()))?;
    }
    if has_hidden_list(old_path) || has_hidden_list(new_path) {
        return Err(io::ErrorKind::Unsupported.into());
    }
    copy_attributes(old_path, new)?;
    new.set_permissions(old.permissions().into_std(new)?)?;
    // Some file systems accept a change and do not make it.
    let now = Metadata::from_file(new)?;
    if (owners(&now), now.mode()) == (owners(old), old.mode()) {
        Ok(())
    } else {
        Err(io::ErrorKind::Unsupported.into())
    }
}

/// On Linux the list is one of the extended attributes, as is a security label.
fn copy_attributes(old: &Path, new: &File) -> io::Result<()> {
    let names = match xattr::list(old) {
        Err(error) if is_unsupported(&error) => return Ok(()),
        names => Vec::from_iter(names?),
    };
    // The new file may have one from its folder.
    if !names.iter().any(|name| name == ACL) && new.list_xattr()?.any(|name| name == ACL) {
        new.remove_xattr(ACL)?;
    }
    for name in names.iter().filter(|name| !OF_THE_CONTENT.iter().any(|other| name == other)) {
        if let Some(value) = xattr::get(old, name)?
            && new.get_xattr(name).ok().flatten().as_ref() != Some(&value)
        {
            new.set_xattr(name, &value)?;
        }
    }
    Ok(())
}

fn is_unsupported(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::Unsupported || error.raw_os_error() == Some(libc::ENOTSUP)
}

/// macOS keeps a file's list apart from its attributes.
#[cfg(target_os = "macos")]
fn has_hidden_list(path: &Path) -> bool {
    exacl::getfacl(path, None).is_ok_and(|entries| !entries.is_empty())
}

#[cfg(not(target_os = "macos"))]
fn has_hidden_list(_path: &Path) -> bool {
    false
}
