//! A folder that is being packed.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use cap_std::fs::{Dir, Metadata};
use dargon_system::entries::{self, name_of, path_of};
use globset::{GlobBuilder, GlobSet, GlobSetBuilder};

use super::entry::{self, Entry, Kind, Tally};
use super::job::Job;
use crate::natives::{Failure, excerpt};

pub struct Folder {
    dir: Dir,
    prefix: Vec<u8>,
    /// Each folder is followed by what is in it, sorted by name.
    pub entries: Vec<Entry>,
}

pub struct Selection<'s> {
    pub prefix: &'s str,
    pub exclude: Vec<&'s str>,
    /// The archive that is being replaced, if there is one.
    pub archive: Option<same_file::Handle>,
    pub keeps_hard_links: bool,
}

impl Folder {
    /// This comes before the new archive's temporary file is made, so that is never among the entries.
    pub fn survey(job: &Job, dir: Dir, selection: &Selection) -> Result<Self, Failure> {
        let (prefix, excluded) =
            (entry::tidy(selection.prefix.as_bytes()), patterns(job, &selection.exclude)?);
        if entry::leads_outside(&prefix) {
            return Err(job.refuse_entry(
                "archive.unsafe",
                &prefix,
                "is a prefix that leads outside a folder",
            ));
        }
        let archive_len = selection.archive.as_ref().and_then(|it| Some(it.as_file().metadata().ok()?.len()));
        let (mut entries, mut originals) = (Vec::new(), HashMap::new());
        let (mut waiting, mut tally) = (vec![Vec::new()], Tally::new(u64::MAX, u64::MAX));
        while let Some(name) = waiting.pop() {
            let path = if name.is_empty() { Path::new(".") } else { job.check_entry(&name, path_of(&name))? };
            if !name.is_empty() && excluded.is_match(path) {
                continue;
            }
            let metadata = job.check_entry(&name, dir.symlink_metadata(path))?;
            let mut entry = job.check_entry(&name, describe(&dir, path, &metadata))?;
            let may_be_archive = entry.kind == Kind::File && Some(entry.size) == archive_len;
            if entry.kind == Kind::Special || may_be_archive && handle(&dir, path) == selection.archive {
                continue;
            }
            entry.name = entry::tidy(&entry::join(&prefix, &name));
            if entry.kind == Kind::Folder {
                let children = job.check_entry(&name, sorted_names(&dir, path))?;
                waiting.extend(children.iter().rev().map(|child| entry::join(&name, child)));
            } else if let Some(identity) = entries::shared_identity(&metadata)
                && (selection.keeps_hard_links && entry.kind == Kind::File)
            {
                let original = originals.entry(identity).or_insert_with(|| entry.name.clone());
                if *original != entry.name {
                    (entry.kind, entry.size) = (Kind::HardLink(original.clone()), 0);
                }
            }
            tally.count(job, &entry)?;
            entries.extend((!entry.name.is_empty()).then_some(entry));
        }
        Ok(Self { dir, prefix, entries })
    }

    /// The content of a file, of exactly the entry's size: a log may grow meanwhile.
    pub fn open<'j>(&self, job: &'j Job<'j, '_>, entry: &'j Entry) -> Result<impl Read + 'j, Failure> {
        let name = &entry.name[if self.prefix.is_empty() { 0 } else { self.prefix.len() + 1 }..];
        let file = job.check_entry(name, path_of(name).and_then(|path| self.dir.open(path)))?;
        Ok(Content { job, name, rest: file.into_std().take(entry.size) })
    }
}

fn describe(dir: &Dir, path: &Path, metadata: &Metadata) -> io::Result<Entry> {
    let (kind, size) = match metadata.file_type() {
        ty if ty.is_file() => (Kind::File, metadata.len()),
        ty if ty.is_dir() => (Kind::Folder, 0),
        ty if ty.is_symlink() => (Kind::Link(name_of(&dir.read_link_contents(path)?)), 0),
        _ => (Kind::Special, 0),
    };
    let modified = metadata.modified()?.into_std().try_into().ok();
    Ok(Entry { name: Vec::new(), kind, size, mode: entries::mode(metadata), modified })
}

fn sorted_names(dir: &Dir, path: &Path) -> io::Result<Vec<Vec<u8>>> {
    let names = dir.read_dir(path)?.map(|child| Ok(name_of(child?.file_name().as_ref())));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort_unstable();
    Ok(names)
}

fn handle(dir: &Dir, path: &Path) -> Option<same_file::Handle> {
    same_file::Handle::from_file(dir.open(path).ok()?.into_std()).ok()
}

/// As in a `.gitignore`, a pattern with no slash but a last one applies at any depth.
fn patterns(job: &Job, patterns: &[&str]) -> Result<GlobSet, Failure> {
    let refuse = |error: globset::Error| {
        let pattern = excerpt(error.glob().unwrap_or_default());
        job.refuse("io.invalid", &format!("the pattern {pattern} is wrong: {}", error.kind()))
    };
    let mut set = GlobSetBuilder::new();
    for pattern in patterns.iter().map(|pattern| pattern.trim_end_matches('/')) {
        let whole = match pattern.contains('/') {
            true => pattern.trim_start_matches("./").trim_start_matches('/').into(),
            false if pattern.is_empty() => continue,
            false => format!("**/{pattern}"),
        };
        set.add(GlobBuilder::new(&whole).literal_separator(true).build().map_err(refuse)?);
    }
    set.build().map_err(refuse)
}

struct Content<'j, 'vm> {
    job: &'j Job<'j, 'vm>,
    name: &'j [u8],
    rest: io::Take<File>,
}

impl Read for Content<'_, '_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = match self.rest.read(buffer) {
            Ok(0) if self.rest.limit() > 0 => {
                Err(io::Error::other("it has shrunk while it was being packed"))
            }
            read => read,
        };
        let stop = self.job.call.check_interrupt().map_err(Failure::from);
        stop.and(self.job.check_entry(self.name, read)).map_err(|failure| self.job.note(failure))
    }
}
