//! A path, and what it may reach: all the file system, or only what lies in one open folder.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use cap_std::ambient_authority;
pub use cap_std::fs::{Dir, Metadata, OpenOptions, Permissions};

use crate::paths::folder_of;
use crate::platform::files;
use crate::spelling;

/// Whatever is done to a confined place goes through cap-std. So it stays in its folder even if a part of
/// the path turns into a link in the meantime.
#[derive(Clone)]
pub struct Place {
    path: PathBuf,
    /// The folder that confines it, and the way from there.
    within: Option<(Arc<Dir>, PathBuf)>,
}

/// What a name in a folder is, without following it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    File,
    Folder,
    Link,
    Other,
}

/// For the types of both libraries.
macro_rules! entry {
    ($file_type:expr) => {
        match $file_type {
            it if it.is_file() => Entry::File,
            it if it.is_dir() => Entry::Folder,
            it if it.is_symlink() => Entry::Link,
            _ => Entry::Other,
        }
    };
}

impl Place {
    pub fn anywhere(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), within: None }
    }

    /// The folder at `path`, to which all that is joined to it is confined.
    pub fn confining(folder: Arc<Dir>, path: PathBuf) -> Self {
        Self { path, within: Some((folder, ".".into())) }
    }

    /// To open this path would escape the confinement.
    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn is_confined(&self) -> bool {
        self.within.is_some()
    }

    pub fn join(&self, name: impl AsRef<Path>) -> Self {
        self.map(|path| spelling::join(path, &name))
    }

    /// The folder that it is in.
    pub fn parent(&self) -> Self {
        self.map(|path| folder_of(path).into())
    }

    /// The same place, if the current folder changes.
    pub(crate) fn absolute(&self) -> io::Result<Self> {
        Ok(Self { path: std::path::absolute(&self.path)?, within: self.within.clone() })
    }

    fn map(&self, change: impl Fn(&Path) -> PathBuf) -> Self {
        let within = self.within.as_ref().map(|(folder, way)| (folder.clone(), change(way)));
        Self { path: change(&self.path), within }
    }

    pub(crate) fn either<'p, T>(
        &'p self,
        anywhere: impl FnOnce(&'p Path) -> io::Result<T>,
        confined: impl FnOnce(&Dir, &'p Path) -> io::Result<T>,
    ) -> io::Result<T> {
        match &self.within {
            None => anywhere(&self.path),
            Some((folder, way)) => confined(folder, way),
        }
    }

    /// For what is done to two places, which are both confined or both not.
    fn with_other<'p>(
        &'p self,
        other: &'p Self,
        anywhere: impl FnOnce(&'p Path, &'p Path) -> io::Result<()>,
        confined: impl FnOnce(&Dir, &'p Path, &Dir, &'p Path) -> io::Result<()>,
    ) -> io::Result<()> {
        match (&self.within, &other.within) {
            (None, None) => anywhere(&self.path, &other.path),
            (Some((folder, way)), Some((other, other_way))) => confined(folder, way, other, other_way),
            _ => Err(io::ErrorKind::PermissionDenied.into()),
        }
    }

    /// See also [`paths::open`](crate::paths::open), for what may be a pipe.
    pub fn open(&self, options: &OpenOptions) -> io::Result<File> {
        let anywhere = |path| cap_std::fs::File::open_ambient_with(path, options, ambient_authority());
        match self.either(anywhere, |folder, way| folder.open_with(way, options)) {
            // Windows says no more than that it may not be done.
            Err(error)
                if cfg!(windows)
                    && error.kind() == io::ErrorKind::PermissionDenied
                    && self.metadata().is_ok_and(|it| it.is_dir()) =>
            {
                Err(io::ErrorKind::IsADirectory.into())
            }
            opened => Ok(opened?.into_std()),
        }
    }

    pub fn open_folder(&self) -> io::Result<Dir> {
        self.either(|path| Dir::open_ambient_dir(path, ambient_authority()), Dir::open_dir)
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        self.either(|path| fs::metadata(path).map(Metadata::from_just_metadata), Dir::metadata)
    }

    pub fn entry(&self) -> io::Result<Entry> {
        self.either(
            |path| Ok(entry!(fs::symlink_metadata(path)?.file_type())),
            |folder, way| Ok(entry!(folder.symlink_metadata(way)?.file_type())),
        )
    }

    /// What is in a folder, in no order.
    pub fn entries(&self) -> io::Result<Vec<(OsString, Entry)>> {
        macro_rules! describe {
            ($entries:expr) => {
                $entries.map(|it| it.and_then(|it| Ok((it.file_name(), entry!(it.file_type()?))))).collect()
            };
        }
        self.either(|path| describe!(fs::read_dir(path)?), |folder, way| describe!(folder.read_dir(way)?))
    }

    /// With those around it that are missing.
    pub fn make_folders(&self) -> io::Result<()> {
        self.either(fs::create_dir_all, Dir::create_dir_all)
    }

    /// One that is not there yet, and that only this user can enter.
    pub fn make_private_folder(&self) -> io::Result<()> {
        files::make_private_folder(self)
    }

    /// A file, a link or an empty folder.
    pub fn remove(&self) -> io::Result<()> {
        match self.entry() {
            Ok(Entry::Folder) => self.either(fs::remove_dir, Dir::remove_dir),
            _ => self.either(fs::remove_file, Dir::remove_file),
        }
    }

    /// It follows no link.
    pub fn remove_all(&self) -> io::Result<()> {
        match self.entry() {
            Ok(Entry::Folder) => self.either(fs::remove_dir_all, Dir::remove_dir_all),
            _ => self.either(fs::remove_file, Dir::remove_file),
        }
    }

    pub fn rename(&self, target: &Self) -> io::Result<()> {
        self.with_other(target, fs::rename, Dir::rename)
    }

    /// Gives this file the further name `link`.
    pub fn hard_link(&self, link: &Self) -> io::Result<()> {
        self.with_other(link, fs::hard_link, Dir::hard_link)
    }

    /// Makes this a symbolic link.
    pub fn make_link(&self, target: &Path) -> io::Result<()> {
        files::make_link(self, target)
    }

    pub fn read_link(&self) -> io::Result<PathBuf> {
        self.either(fs::read_link, Dir::read_link_contents)
    }

    /// The permission bits, as Unix numbers them.
    pub fn mode(&self) -> io::Result<u32> {
        Ok(files::mode(&self.metadata()?))
    }

    /// Windows keeps only whether the owner may write.
    pub fn set_mode(&self, mode: u32) -> io::Result<()> {
        let permissions = files::permissions(&self.path, mode)?;
        self.either(
            |path| fs::set_permissions(path, permissions.clone()),
            |folder, way| folder.set_permissions(way, Permissions::from_std(permissions.clone())),
        )
    }

    pub fn set_modified(&self, time: SystemTime) -> io::Result<()> {
        let mut options = files::options_to_set_times();
        let file = self.open(options.clone().read(true));
        file.or_else(|error| self.open(options.write(true)).or(Err(error)))?.set_modified(time)
    }
}
