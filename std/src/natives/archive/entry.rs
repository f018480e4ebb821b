//! What the formats have in common. A name is bytes, with `/` between its parts.

use std::io::Read;
use std::time::SystemTime;

use jiff::Timestamp;

use super::job::Job;
use crate::natives::Failure;

/// The bytes of a name, or of a link's target.
pub const MAX_NAME: usize = 4096;
const MAX_DEPTH: usize = 256;
const MAX_NAMES: usize = 256 << 20;
/// About what it takes to keep track of an entry, apart from its name.
const ENTRY_BYTES: usize = 128;

pub struct Entry {
    pub name: Vec<u8>,
    pub kind: Kind,
    /// 0 unless it is a file.
    pub size: u64,
    pub mode: u32,
    pub modified: Option<Timestamp>,
}

#[derive(Clone, PartialEq)]
pub enum Kind {
    File,
    Folder,
    Link(Vec<u8>),
    /// To an earlier entry.
    HardLink(Vec<u8>),
    Special,
}

/// Is given each entry with its content, which it need not read.
pub type Visitor<'v> = dyn FnMut(Entry, &mut dyn Read) -> Result<(), Failure> + 'v;

impl Entry {
    pub fn system_time(&self) -> Option<SystemTime> {
        self.modified?.try_into().ok()
    }
}

impl Kind {
    pub fn target(&self) -> Option<&[u8]> {
        if let Self::Link(target) | Self::HardLink(target) = self { Some(target) } else { None }
    }
}

pub fn parts(name: &[u8]) -> impl Iterator<Item = &[u8]> {
    name.split(|&byte| byte == b'/').filter(|part| !matches!(part, [] | [b'.']))
}

/// Without `.` and needless slashes. The name of the archive's own folder is then empty.
pub fn tidy(name: &[u8]) -> Vec<u8> {
    let root: &[u8] = if name.starts_with(b"/") { b"/" } else { b"" };
    [root, &Vec::from_iter(parts(name)).join(&b'/')].concat()
}

/// Empty at the top.
pub fn parent(name: &[u8]) -> &[u8] {
    &name[..memchr::memrchr(b'/', name).unwrap_or(0)]
}

pub fn join(folder: &[u8], name: &[u8]) -> Vec<u8> {
    if folder.is_empty() { name.into() } else { [folder, b"/", name].concat() }
}

/// On any system.
pub fn is_absolute(name: &[u8]) -> bool {
    matches!(name, [b'/' | b'\\', ..] | [b'A'..=b'Z' | b'a'..=b'z', b':', b'/' | b'\\', ..])
}

/// On any system.
pub fn leads_outside(name: &[u8]) -> bool {
    is_absolute(name) || name.split(|byte| b"/\\".contains(byte)).any(|part| part == b"..")
}

/// Keeps an archive within its limits.
#[derive(Clone)]
pub struct Tally {
    pub max_bytes: u64,
    pub max_entries: u64,
    bytes: u64,
    entries: u64,
    name_bytes: usize,
}

impl Tally {
    pub fn new(max_bytes: u64, max_entries: u64) -> Self {
        Self { max_bytes, max_entries, bytes: 0, entries: 0, name_bytes: 0 }
    }

    pub fn count(&mut self, job: &Job, entry: &Entry) -> Result<(), Failure> {
        let target = entry.kind.target().unwrap_or_default();
        self.bytes = self.bytes.saturating_add(entry.size);
        self.entries += 1;
        self.name_bytes += entry.name.len() + target.len();
        job.call.check_interrupt()?;
        job.call.budget().work(1)?;
        job.call.budget().check_room(self.name_bytes + self.entries as usize * ENTRY_BYTES)?;
        let cause = if self.bytes > self.max_bytes {
            format!("it holds more than {} bytes; to allow that, raise `maxBytes`", self.max_bytes)
        } else if self.entries > self.max_entries {
            format!("it holds more than {} entries; to allow that, raise `maxEntries`", self.max_entries)
        } else if entry.name.len().max(target.len()) > MAX_NAME || parts(&entry.name).count() > MAX_DEPTH {
            format!("it holds a path of more than {MAX_NAME} bytes or {MAX_DEPTH} levels")
        } else if self.name_bytes > MAX_NAMES {
            format!("its names take more than {} MiB", MAX_NAMES >> 20)
        } else {
            return Ok(());
        };
        Err(job.refuse("archive.tooLarge", &cause))
    }
}
