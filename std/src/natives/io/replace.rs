//! Replacing a file's content all at once.

use std::fs::{self, File, Metadata, OpenOptions, Permissions};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

const MAX_LINKS: usize = 40;

/// `fill` writes a new file, which then takes the place of the one at `path`. The permissions are
/// for a file that did not exist.
pub fn replace(
    path: &Path,
    permissions: Option<Permissions>,
    fill: impl FnOnce(&mut File) -> io::Result<()>,
) -> io::Result<()> {
    // Opening it shows whether it may be written, which renaming would not ask.
    let old = match OpenOptions::new().append(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound && path.file_name().is_some() => None,
        opened => Some(opened.and_then(|file| Ok((file.metadata()?, file)))?),
    };
    let target = follow_links(path);
    let old = match old {
        Some((metadata, mut file)) if !metadata.is_file() || is_system_view(&target) => {
            return fill(&mut file);
        }
        old => old.map(|(metadata, _)| metadata),
    };

    let folder = target.parent().unwrap_or(Path::new(""));
    let mut options = OpenOptions::new();
    options.write(true).create_new(true);
    #[cfg(unix)]
    if old.is_some() || permissions.is_some() {
        std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    }
    let mut new = tempfile::Builder::new().make_in(folder, |path| options.open(path))?;
    fill(new.as_file_mut())?;
    match (old, permissions) {
        (Some(old), _) => take_after(new.as_file(), &old)?,
        (None, Some(permissions)) => new.as_file().set_permissions(permissions)?,
        (None, None) => {}
    }
    new.persist(target).map(drop).map_err(|failure| failure.error)
}

fn take_after(new: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only the superuser may give a file away.
        let _ = fchown(new, Some(old.uid()), Some(old.gid())).or_else(|_| fchown(new, None, Some(old.gid())));
    }
    new.set_permissions(old.permissions())?;
    // Or a power cut could leave neither content.
    new.sync_data()
}

/// Unlike `canonicalize`, this follows a link to a file that is yet to be made.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let Some(target) = fs::read_link(&path).ok().filter(|_| !is_system_view(&path)) else { break };
        path.pop();
        path.push(target);
    }
    path
}

/// Such as what `/dev/stdout` leads to, which must be written through even if it is a file.
fn is_system_view(path: &Path) -> bool {
    ["/dev/fd", "/proc", "/sys"].iter().any(|folder| path.starts_with(folder))
}
