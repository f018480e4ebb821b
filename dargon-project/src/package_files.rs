//! The files that `$` can read, and a record of what it has read, by which a later run tells that none has changed.

use std::collections::BTreeSet;
use std::ffi::OsString;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, OnceLock, PoisonError};

use cap_std::fs::Dir;
use dargon_vm::{FileKind, FileView, Viewed};
use serde::{Deserialize, Serialize};

use crate::{files, journal};

/// A file is read whole, and a larger one could be no part of a result.
const MAX_BYTES: u64 = 256 << 20;

/// All that lies in one folder. No path leads out of it, by `..`, from the root or through a link.
pub struct PackageFiles {
    folder: PathBuf,
    opened: OnceLock<Result<Dir, ErrorKind>>,
    seen: Mutex<BTreeSet<Observation>>,
}

/// One look at a path, and a hash of what it found. To find nothing counts too.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Observation {
    look: Look,
    path: PathBuf,
    found: String,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
enum Look {
    Read,
    Inspect,
    List,
}

impl PackageFiles {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.join("."), opened: OnceLock::new(), seen: Mutex::default() }
    }

    pub(crate) fn observations(&self) -> Vec<Observation> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    /// Whether each look still finds what it did.
    pub(crate) fn are_as(folder: &Path, earlier: &[Observation]) -> bool {
        let again = Self::new(folder);
        for Observation { look, path, .. } in earlier {
            match look {
                Look::Read => drop(again.open(path)),
                Look::Inspect => drop(again.inspect(path)),
                Look::List => drop(again.list(path)),
            }
        }
        again.observations() == earlier
    }

    fn observe<T>(
        &self,
        look: Look,
        path: &Path,
        find: impl FnOnce(&Dir) -> io::Result<T>,
        hash: impl FnOnce(&T) -> String,
    ) -> Viewed<T> {
        let noted = if look == Look::List { journal::Look::Names } else { journal::Look::Content };
        journal::note(noted, &self.folder.join(path));
        let open = || {
            Dir::open_ambient_dir(&self.folder, cap_std::ambient_authority()).map_err(|error| error.kind())
        };
        let found = match self.opened.get_or_init(open) {
            Ok(folder) => find(folder),
            Err(kind) => Err(io::Error::other(format!("the package's folder cannot be opened: {kind}"))),
        };
        let seen = Observation {
            look,
            path: path.into(),
            found: found.as_ref().map_or_else(ToString::to_string, hash),
        };
        self.seen.lock().unwrap_or_else(PoisonError::into_inner).insert(seen);
        match found {
            // That is how cap-std refuses a path; the system's own refusals have a number.
            Err(error) if error.kind() == ErrorKind::PermissionDenied && error.raw_os_error().is_none() => {
                Err(dargon_vm::Trap::fault(format!(
                    "`{}` leads out of the package, where `$` cannot read",
                    path.display()
                )))
            }
            found => Ok(found),
        }
    }
}

impl FileView for PackageFiles {
    fn open(&self, path: &Path) -> Viewed<Box<dyn Read>> {
        // To open a named pipe could wait for ever, and what a device gives is no part of the package.
        let read = |folder: &Dir| match kind_of(folder, path)? {
            FileKind::File { size: ..=MAX_BYTES } => files::read_all(folder.open(path)?),
            FileKind::File { .. } => {
                Err(io::Error::new(ErrorKind::FileTooLarge, "it is larger than 256 MiB"))
            }
            FileKind::Folder => Err(ErrorKind::IsADirectory.into()),
            FileKind::Other => Err(io::Error::new(ErrorKind::InvalidInput, "it is not an ordinary file")),
        };
        let bytes = self.observe(Look::Read, path, read, |bytes| files::hash(bytes))?;
        Ok(bytes.map(|bytes| Box::new(Cursor::new(bytes)) as _))
    }

    fn inspect(&self, path: &Path) -> Viewed<FileKind> {
        self.observe(Look::Inspect, path, |folder| kind_of(folder, path), |kind| format!("{kind:?}"))
    }

    fn list(&self, path: &Path) -> Viewed<Vec<(OsString, bool)>> {
        let list = |folder: &Dir| {
            let describe =
                |entry: cap_std::fs::DirEntry| Ok((entry.file_name(), entry.file_type()?.is_symlink()));
            let mut entries: Vec<_> =
                folder.read_dir(path)?.map(|entry| describe(entry?)).collect::<io::Result<_>>()?;
            entries.sort();
            Ok(entries)
        };
        self.observe(Look::List, path, list, |entries| files::hash(format!("{entries:?}").as_bytes()))
    }
}

fn kind_of(folder: &Dir, path: &Path) -> io::Result<FileKind> {
    Ok(match folder.metadata(path)? {
        file if file.is_file() => FileKind::File { size: file.len() },
        other if other.is_dir() => FileKind::Folder,
        _ => FileKind::Other,
    })
}
