//! The granted folders, and where a path leads among them.
//!
//! A path is followed name by name, and nothing outside the folders is looked at, so a refusal tells nothing of what
//! is there. That only chooses the folder: it is cap-std that keeps the use of the path inside it.

use std::env;
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf, is_separator};

use dargon_system::paths::{self, MAX_LINKS};
use dargon_system::place::{Entry, Place};

use super::Need;

/// It is opened when it is granted, so nothing that a program does can make the grant mean another folder.
#[derive(Clone)]
pub struct GrantedFolder {
    /// By its real path.
    root: Place,
    /// The absolute path that it was granted by, which may go through links.
    alias: PathBuf,
    /// Otherwise it is for reading.
    is_for_writing: bool,
}

pub struct Folders(Vec<GrantedFolder>);

/// Whether a link at the end of a path is followed.
#[derive(Clone, Copy, PartialEq)]
pub enum Last {
    Followed,
    Itself,
}

pub enum Refusal {
    Reading,
    Writing,
    /// It would make, move or remove a folder that is granted for writing.
    FolderItself,
    /// It would show a process's memory, environment or descriptors.
    Process,
}

impl Folders {
    pub fn new(read: Vec<GrantedFolder>, write: Vec<GrantedFolder>) -> Self {
        let write = write.into_iter().map(|folder| GrantedFolder { is_for_writing: true, ..folder });
        Self(read.into_iter().chain(write).collect())
    }

    /// Whether something that is moved to this real path might then be read.
    pub fn may_expose(&self, target: &Path) -> bool {
        let overlap = |a: &Path, b: &Path| a.starts_with(b) || b.starts_with(a);
        self.around(target).any(|around| {
            self.0.iter().any(|it| !it.is_for_writing && overlap(it.root.path(), around.root.path()))
        })
    }

    pub fn locate(&self, path: &Path, need: Need, last: Last) -> Result<io::Result<Place>, Refusal> {
        let outside =
            if matches!(need, Need::Inspect | Need::Read) { Refusal::Reading } else { Refusal::Writing };
        let real = match self.resolve(path, last) {
            Ok(Some(real)) if is_of_a_process(&real) => return Err(Refusal::Process),
            Ok(Some(real)) => real,
            Ok(None) => return Err(outside),
            Err(error) => return Ok(Err(error)),
        };
        let reading = self.around(&real).find(|it| !it.is_for_writing);
        // To make, move or remove a name changes the folder that it is in.
        let is_changed = |it: &&GrantedFolder| last == Last::Followed || it.root.path() != real;
        let writing = self.around(&real).filter(is_changed).find(|it| it.is_for_writing);
        let is_granted = self.around(&real).any(|it| it.is_for_writing);
        let unwritable = if is_granted { Refusal::FolderItself } else { Refusal::Writing };
        let folder = match need {
            Need::Inspect => self.around(&real).next().ok_or(outside)?,
            Need::Read => reading.ok_or(outside)?,
            Need::Write => writing.ok_or(unwritable)?,
            Need::ReadWrite => {
                let (writing, reading) = (writing.ok_or(unwritable)?, reading.ok_or(Refusal::Reading)?);
                if writing.root.path().starts_with(reading.root.path()) { writing } else { reading }
            }
        };
        let place = folder.place_of(&real);
        Ok(Ok(if names_a_folder(path) { place.join("") } else { place }))
    }

    fn around(&self, real: &Path) -> impl Iterator<Item = &GrantedFolder> {
        self.0.iter().filter(move |folder| real.starts_with(folder.root.path()))
    }

    /// `None` if it cannot be followed without looking outside.
    fn resolve(&self, path: &Path, last: Last) -> io::Result<Option<PathBuf>> {
        if path.as_os_str().is_empty() {
            return Err(ErrorKind::NotFound.into());
        }
        let start = if path.is_absolute() { PathBuf::new() } else { env::current_dir()? };
        let (mut real, mut pending, mut links) = (PathBuf::new(), parts_in_reverse(&start.join(path)), 0);
        while let Some(part) = pending.pop() {
            if part == ".." {
                match self.around(&real).next() {
                    Some(folder) => _ = folder.place_of(&real).join("").metadata()?,
                    // What lies around a real path is known to be no link.
                    None if start.starts_with(&real)
                        || self.0.iter().any(|it| it.root.path().starts_with(&real)) => {}
                    None => return Ok(None),
                }
                real.pop();
                continue;
            }
            real.push(part);
            let Some(place) = self.around(&real).next().map(|folder| folder.place_of(&real)) else {
                if let Some(folder) = self.0.iter().find(|folder| folder.alias == real) {
                    real = folder.root.path().into();
                }
                continue;
            };
            if is_of_a_process(&real) {
                break;
            }
            let is_followed = last == Last::Followed || !pending.is_empty() || names_a_folder(path);
            if is_followed && place.entry().is_ok_and(|entry| entry == Entry::Link) {
                links += 1;
                if links > MAX_LINKS {
                    return Err(io::Error::other("too many levels of symbolic links"));
                }
                real.pop();
                pending.extend(parts_in_reverse(&place.read_link()?));
            }
        }
        Ok(Some(real))
    }
}

impl GrantedFolder {
    pub fn open(path: &Path) -> Result<Self, String> {
        Self::try_open(path).map_err(|error| match error.kind() {
            ErrorKind::NotFound => "there is no such folder".into(),
            ErrorKind::NotADirectory => "it is not a folder".into(),
            _ => error.to_string(),
        })
    }

    pub fn real_path(&self) -> &Path {
        self.root.path()
    }

    fn try_open(path: &Path) -> io::Result<Self> {
        let real = paths::real(path)?;
        let root = Place::confining(Place::anywhere(&real).open_folder()?.into(), real);
        let mut parts = path.components().filter(|&part| part != Component::CurDir).peekable();
        let mut alias = if path.is_absolute() { PathBuf::new() } else { env::current_dir()? };
        while parts.next_if_eq(&Component::ParentDir).is_some() {
            alias.pop();
        }
        alias.extend(parts);
        Ok(Self { root, alias, is_for_writing: false })
    }

    fn place_of(&self, real: &Path) -> Place {
        let way = real.strip_prefix(self.root.path()).ok().filter(|way| !way.as_os_str().is_empty());
        way.map_or_else(|| self.root.clone(), |way| self.root.join(way))
    }
}

fn parts_in_reverse(path: &Path) -> Vec<OsString> {
    path.components()
        .rev()
        .filter(|&part| part != Component::CurDir)
        .map(|part| part.as_os_str().into())
        .collect()
}

/// As `a/` and `a/.` do, which `Path` takes for `a`.
fn names_a_folder(path: &Path) -> bool {
    let text = path.to_string_lossy();
    text.strip_suffix('.').unwrap_or(&text).ends_with(is_separator)
}

fn is_of_a_process(real: &Path) -> bool {
    let process = real.strip_prefix("/proc").ok().and_then(|rest| rest.iter().next()?.to_str());
    real.starts_with("/dev/fd")
        || process.is_some_and(|name| name.ends_with("self") || name.parse::<u32>().is_ok())
}
