//! What a command has read, for `--watch` to learn when it is worth running again.
//!
//! The command runs as a child of the watcher, and appends to a file each look that it takes at its inputs, with what
//! it found. So the list is exact whether or not the code compiles, and a change is seen however early it comes.
//! It also tells of its own writes to those files, which are not changes.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use bincode::config::standard;
use serde::{Deserialize, Serialize};

use crate::files::{self, folder_of};
use crate::project::{dargon_files, folders_searched, is_project_file, project_files_in};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Look {
    /// Whether something is there, and what it holds if it is a file.
    Content,
    /// The names in a folder.
    Names,
    /// The source files in a folder and below.
    Sources,
    /// The project files in a folder and in those directly below it.
    Projects,
}

/// For a folder, paths. For anything else, one text that changes when it does.
type Found = Vec<OsString>;
type Findings = BTreeMap<(Look, PathBuf), Found>;

#[derive(Serialize, Deserialize)]
enum Entry {
    Looked(Look, OsString, Found),
    Wrote(OsString),
}

impl Look {
    fn is_listing(self) -> bool {
        matches!(self, Self::Names | Self::Sources | Self::Projects)
    }

    fn take(self, path: &Path) -> Found {
        let stamp = |it: fs::Metadata| match it.is_file() {
            true => format!("{:?}", (it.len(), it.modified().ok(), it.created().ok())),
            false => format!("{:?}", it.is_dir()),
        };
        let paths = match self {
            Self::Content => return vec![fs::metadata(path).map(stamp).unwrap_or_default().into()],
            Self::Names => files::entries(path),
            Self::Sources => dargon_files(path).unwrap_or_default(),
            Self::Projects => with_subfolders(path).flat_map(|folder| project_files_in(&folder)).collect(),
        };
        let is_unfinished =
            |path: &Path| path.file_name().is_some_and(|it| it.as_encoded_bytes().starts_with(b".dargon-"));
        paths.into_iter().filter(|path| !is_unfinished(path)).map(PathBuf::into_os_string).collect()
    }
}

fn with_subfolders(folder: &Path) -> impl Iterator<Item = PathBuf> {
    [folder.to_owned()].into_iter().chain(files::entries(folder)).filter(|path| path.is_dir())
}

struct Writer {
    file: File,
    looked_at: BTreeSet<(Look, PathBuf)>,
    written: BTreeSet<PathBuf>,
}

static WRITER: OnceLock<Mutex<Writer>> = OnceLock::new();

fn writer() -> Option<MutexGuard<'static, Writer>> {
    WRITER.get().map(|writer| writer.lock().unwrap_or_else(PoisonError::into_inner))
}

/// From now on, this process tells of what it reads and writes.
pub fn begin(path: &Path) -> io::Result<()> {
    let file = File::options().append(true).open(path)?;
    WRITER.get_or_init(|| Mutex::new(Writer { file, looked_at: BTreeSet::new(), written: BTreeSet::new() }));
    dargon_std::observe_writes(note_write);
    Ok(())
}

pub fn is_kept() -> bool {
    WRITER.get().is_some()
}

/// Comes before the look itself, so that a change between the two is not missed.
pub(crate) fn note(look: Look, path: &Path) {
    let Some(mut writer) = writer() else { return };
    // What has been fetched into the cache never changes.
    let cache = crate::home().and_then(|home| dargon_system::paths::real(home).ok());
    for path in full_paths(path).filter(|path| cache.as_ref().is_none_or(|cache| !path.starts_with(cache))) {
        if writer.looked_at.insert((look, path.clone())) {
            writer.append(&Entry::Looked(look, path.clone().into(), look.take(&path)));
        }
    }
}

/// Comes before the write. It is passed over unless it could be taken for a change.
pub(crate) fn note_write(path: &Path) {
    let Some(mut writer) = writer() else { return };
    for path in full_paths(path) {
        // A write may make the folders above it too.
        for path in path.ancestors() {
            let has_looked = |look, at: &Path| writer.looked_at.contains(&(look, at.into()));
            let matters = has_looked(Look::Content, path)
                || has_looked(Look::Names, folder_of(path))
                || is_project_file(path)
                || path.extension().is_some_and(|extension| extension == "dg");
            if matters && writer.written.insert(path.into()) {
                writer.append(&Entry::Wrote(path.into()));
            }
        }
    }
}

impl Writer {
    fn append(&self, entry: &Entry) {
        if let Ok(bytes) = bincode::serde::encode_to_vec(entry, standard()) {
            _ = (&self.file).write_all(&bytes);
        }
    }
}

/// The path as the system reports changes to it, and where it leads if it is a link.
fn full_paths(path: &Path) -> impl Iterator<Item = PathBuf> {
    let in_real_folder =
        path.file_name().and_then(|name| Some(dargon_system::paths::real(folder_of(path)).ok()?.join(name)));
    let target = dargon_system::paths::real(path).ok();
    let own = in_real_folder.or_else(|| target.clone()).or_else(|| std::path::absolute(path).ok());
    let target = target.filter(|target| Some(target) != own.as_ref());
    own.into_iter().chain(target)
}

/// The watcher's side of a journal.
pub struct Reader {
    file: File,
    /// The start of an entry that is still being written.
    unread: Vec<u8>,
    findings: Findings,
    written: BTreeSet<PathBuf>,
    /// The inputs of the run before, as they were when this one began.
    earlier: Findings,
}

impl Reader {
    /// Starts an empty journal, for the run after `last`.
    pub fn create(path: &Path, last: Option<&Self>) -> io::Result<Self> {
        File::create(path)?;
        let earlier = last.map(Self::look_again).unwrap_or_default();
        let (unread, findings, written) = Default::default();
        Ok(Self { file: File::open(path)?, unread, findings, written, earlier })
    }

    /// Takes in the entries that have been added, and tells whether there were any.
    pub fn catch_up(&mut self) -> io::Result<bool> {
        self.file.read_to_end(&mut self.unread)?;
        let mut taken = 0;
        while let Ok((entry, length)) = bincode::serde::decode_from_slice(&self.unread[taken..], standard()) {
            taken += length;
            match entry {
                Entry::Looked(look, path, found) => _ = self.findings.insert((look, path.into()), found),
                Entry::Wrote(path) => _ = self.written.insert(path.into()),
            }
        }
        self.unread.drain(..taken);
        Ok(taken > 0)
    }

    /// For a run that was refused, and may not have got as far as the file that will mend it.
    pub fn keep_earlier_inputs(&mut self) {
        self.findings = std::mem::take(&mut self.earlier).into_iter().chain(self.findings.clone()).collect();
    }

    /// Once the command has ended, a change to a file that it wrote is someone else's.
    pub fn accept_writes(&mut self) {
        let now = self.look_again();
        if self.first_difference(&now).is_none() {
            (self.findings, self.written) = (now, BTreeSet::new());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.findings.is_empty()
    }

    /// An input that is no longer as the command found it.
    pub fn change(&mut self) -> io::Result<Option<PathBuf>> {
        let now = self.look_again();
        // The command tells of a write before it makes it, so by now the journal has any that was just seen.
        self.catch_up()?;
        Ok(self.first_difference(&now))
    }

    /// Whether it is worth looking for a change after an event at this path.
    pub fn is_touched(&self, at: &Path, is_only_content: bool) -> bool {
        let is_source = at.extension().is_some_and(|extension| extension == "dg");
        // A link may lead to a folder of sources anywhere.
        is_source
            || self.findings.keys().any(|(look, path)| {
                path.starts_with(at) || (look.is_listing() && !is_only_content && at.starts_with(path))
            })
    }

    /// Where any change would show. An editor may save by renaming, so it is no use to watch a file itself.
    pub fn folders(&self) -> BTreeSet<PathBuf> {
        let mut folders = BTreeSet::new();
        for (look, path) in self.findings.keys() {
            folders.extend(path.ancestors().skip(1).find(|above| above.is_dir()).map(Path::to_owned));
            match look {
                Look::Names => folders.extend(path.is_dir().then(|| path.clone())),
                Look::Sources => folders.extend(folders_searched(path)),
                Look::Projects => folders.extend(with_subfolders(path)),
                Look::Content => {}
            }
        }
        folders
    }

    fn look_again(&self) -> Findings {
        self.findings.keys().map(|(look, path)| ((*look, path.clone()), look.take(path))).collect()
    }

    fn first_difference(&self, now: &Findings) -> Option<PathBuf> {
        now.iter().find_map(|(key @ (look, path), now)| {
            let then = self.findings.get(key).filter(|&then| then != now)?;
            let [then, now] = [then, now].map(|found| BTreeSet::from_iter(found.iter().map(Path::new)));
            let mut changed =
                then.symmetric_difference(&now).map(|&it| if look.is_listing() { it } else { path });
            changed.find(|&path| !self.written.contains(path)).map(Path::to_owned)
        })
    }
}
