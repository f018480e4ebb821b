use std::cell::Cell;
use std::io::{self, ErrorKind, Read, Write};

use dargon_system::entries::path_of;
use jiff::{SignedDuration, Timestamp};
use tar::{Archive, Builder, EntryType, Header};

use super::entry::{Entry, Kind, Visitor, tidy};
use super::folder::Folder;
use super::job::Job;
use crate::natives::Failure;

pub const BLOCK: usize = 512;
/// The crate holds an entry's long name and extended headers in memory, however large they say they are.
const MAX_HEADERS: u64 = 4 << 20;
/// Writers fill their last record with zeros.
const MAX_PADDING: u64 = 64 << 20;

/// Whether a file that starts with these bytes can be a tar file. One that is empty has only zeros.
pub fn is_start(start: &[u8]) -> bool {
    let Some(block) = start.get(..BLOCK) else { return false };
    Archive::new(block).entries().is_ok_and(|entries| entries.raw(true).next().is_none_or(|it| it.is_ok()))
}

pub fn read(job: &Job, source: impl Read, visit: &mut Visitor) -> Result<(), Failure> {
    let limit = Cell::new(MAX_HEADERS);
    let mut archive = Archive::new(Bounded { job, source, position: 0, limit: &limit });
    let mut entries = job.check(archive.entries())?;
    while let Some(mut stored) = job.check(entries.next().transpose())? {
        let (header, ty) = (stored.header(), stored.header().entry_type());
        let stored_size = if ty.is_gnu_sparse() { job.check(header.entry_size())? } else { stored.size() };
        limit.set(stored.raw_file_position().saturating_add(stored_size).saturating_add(MAX_HEADERS));
        // These describe the archive: `git archive` notes the commit, and GNU tar a label.
        if !ty.is_pax_global_extensions() && ty.as_byte() != b'V' {
            visit(job.check(describe(&mut stored))?, &mut stored)?;
        }
    }
    // Reading to the end is also what checks gzip's checksum.
    let mut rest = archive.into_inner().source.take(MAX_PADDING + 1);
    let mut buffer = [0; 8 * BLOCK];
    while let count @ 1.. = job.check(rest.read(&mut buffer))? {
        if rest.limit() == 0 || buffer[..count].iter().any(|&byte| byte != 0) {
            return Err(job.refuse("archive.corrupt", "something follows its end"));
        }
    }
    Ok(())
}

fn describe(stored: &mut tar::Entry<impl Read>) -> io::Result<Entry> {
    let (name, header) = (stored.path_bytes(), stored.header());
    let target = || stored.link_name_bytes().unwrap_or_default().into_owned();
    let kind = match header.entry_type() {
        // Before POSIX, only the slash showed a folder.
        EntryType::Regular if name.ends_with(b"/") => Kind::Folder,
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => Kind::File,
        EntryType::Directory => Kind::Folder,
        // So GNU tar marks a folder in an incremental backup.
        other if other.as_byte() == b'D' => Kind::Folder,
        EntryType::Symlink => Kind::Link(target()),
        EntryType::Link => Kind::HardLink(tidy(&target())),
        EntryType::Char | EntryType::Block | EntryType::Fifo => Kind::Special,
        other => {
            return Err(unsupported(format!("it has an entry of the type {:?}", other.as_byte() as char)));
        }
    };
    let mut entry = Entry {
        name: tidy(&name),
        size: if kind == Kind::File { stored.size() } else { 0 },
        kind,
        mode: header.mode()? & 0o777,
        modified: header.mtime().ok().and_then(|seconds| Timestamp::from_second(seconds as i64).ok()),
    };
    // A record whose value holds a line feed, as an extended attribute may, is an error to the crate.
    for record in stored.pax_extensions()?.into_iter().flatten().flatten() {
        match record.key_bytes() {
            b"mtime" => entry.modified = record.value().ok().and_then(moment).or(entry.modified),
            key if key.starts_with(b"GNU.sparse.") => {
                return Err(unsupported("it has a sparse file in the pax format".into()));
            }
            _ => {}
        }
    }
    Ok(entry)
}

/// From seconds with a fraction.
fn moment(seconds: &str) -> Option<Timestamp> {
    Timestamp::from_duration(format!("{seconds}s").parse::<SignedDuration>().ok()?).ok()
}

fn unsupported(cause: String) -> io::Error {
    io::Error::new(ErrorKind::Unsupported, cause)
}

/// The source up to the block of zeros that ends an archive. The crate would take the end of the file for that.
struct Bounded<'j, 'vm, R> {
    job: &'j Job<'j, 'vm>,
    source: R,
    position: u64,
    limit: &'j Cell<u64>,
}

impl<R: Read> Read for Bounded<'_, '_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.position > self.limit.get() {
            let cause = format!("an entry's headers take more than {} MiB", MAX_HEADERS >> 20);
            return Err(self.job.note(self.job.refuse("archive.tooLarge", &cause)));
        }
        let count = self.source.read(buffer)?;
        self.position += count as u64;
        if count == 0 && !buffer.is_empty() { Err(ErrorKind::UnexpectedEof.into()) } else { Ok(count) }
    }
}

pub fn write<W: Write>(job: &Job, folder: &Folder, sink: W) -> Result<W, Failure> {
    let mut builder = Builder::new(sink);
    for entry in &folder.entries {
        let (mut header, seconds) = (Header::new_gnu(), entry.modified.map_or(0, Timestamp::as_second));
        if seconds < 0 {
            job.check(builder.append_pax_extensions([("mtime", seconds.to_string().as_bytes())]))?;
        }
        header.set_mtime(seconds.max(0) as u64);
        header.set_mode(entry.mode);
        header.set_size(entry.size);
        header.set_uid(0);
        header.set_gid(0);
        let name =
            if entry.kind == Kind::Folder { [&entry.name[..], b"/"].concat() } else { entry.name.clone() };
        let path = job.check_entry(&name, path_of(&name))?;
        header.set_entry_type(match entry.kind {
            Kind::Folder => EntryType::Directory,
            Kind::Link(_) => EntryType::Symlink,
            Kind::HardLink(_) => EntryType::Link,
            _ => EntryType::Regular,
        });
        job.check(match entry.kind.target() {
            // `append_link` would tidy a target that fits in the header.
            Some(target) if header.set_link_name_literal(target).is_ok() => {
                builder.append_data(&mut header, path, io::empty())
            }
            Some(target) => builder.append_link(&mut header, path, job.check_entry(&name, path_of(target))?),
            None if entry.kind == Kind::File => {
                builder.append_data(&mut header, path, folder.open(job, entry)?)
            }
            None => builder.append_data(&mut header, path, io::empty()),
        })?;
    }
    job.check(builder.into_inner())
}
