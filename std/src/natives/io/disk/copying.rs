//! Copying a folder with all that is in it.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use dargon_system::place::{Entry, OpenOptions, Place};
use dargon_vm::Call;

use super::{Attempt, Reader, listing, moving};
use crate::natives::Failure;
use crate::natives::access::{self, Need};

/// What becomes of what is copied. If it goes, the copy must be on the disk first.
#[derive(Clone, Copy, PartialEq)]
pub enum Original {
    Stays,
    Goes,
}

pub fn folder(call: &Call, attempt: Attempt, path: &Path, target: &Path) -> Result<(), Failure> {
    let source = access::place(call, attempt, path, Need::Read)?;
    attempt.check(source.open_folder())?;
    let real =
        |place: &Place| if place.is_confined() { Some(place.path().into()) } else { real_part(place.path()) };
    let copy = access::place(call, attempt, target, Need::Write)?;
    if real(&copy).zip(real(&source)).is_some_and(|(copy, source): (PathBuf, _)| copy.starts_with(source)) {
        return Err(attempt.refuse("io.invalid", "the copy would be inside the original").into());
    }
    attempt.check(copy.parent().make_folders())?;
    tree(call, path, Entry::Folder, target, Original::Stays)
}

/// The real path of as much of a path as exists.
fn real_part(path: &Path) -> Option<PathBuf> {
    std::path::absolute(path).ok()?.ancestors().find_map(|part| part.canonicalize().ok())
}

/// Links stay links, and modes and times are kept.
pub fn tree(call: &Call, path: &Path, entry: Entry, target: &Path, fate: Original) -> Result<(), Failure> {
    let (mut pending, mut made_folders) =
        (vec![(path.to_path_buf(), entry, target.to_path_buf())], Vec::new());
    while let Some((path, entry, copy)) = pending.pop() {
        let both = format!("{} to {}", path.display(), copy.display());
        let attempt = Attempt("copy", &both);
        if entry == Entry::Link {
            let link = access::name(call, attempt, &path, Need::Read)?;
            moving::make_link(call, &attempt.check(link.read_link())?, &copy, true)?;
            continue;
        }
        let source = access::place(call, attempt, &path, Need::Read)?;
        let place = match copy == target {
            true => access::place(call, attempt, &copy, Need::Write)?,
            false => access::name(call, attempt, &copy, Need::Write)?,
        };
        // A link that an earlier copy has left would lead the new one elsewhere.
        if copy != target && place.entry().is_ok_and(|old| old == Entry::Link) {
            attempt.check(place.remove())?;
        }
        match entry {
            Entry::File => file(call, attempt, &source, &place, fate)?,
            Entry::Folder => {
                if !place.metadata().is_ok_and(|old| old.is_dir()) {
                    attempt.check(place.make_private_folder())?;
                    made_folders.push((both, source, place));
                }
                let entries = listing::entries(call, &path)?.into_iter();
                pending.extend(entries.map(|(name, entry)| (path.join(&name), entry, copy.join(&name))));
            }
            _ => return Err(attempt.refuse("io.invalid", "it is not a file, a folder or a link").into()),
        }
    }
    // A folder is private while it is filled, which also changes its time.
    for (both, source, place) in made_folders.iter().rev() {
        Attempt("copy", both).check(make_alike(source, place))?;
    }
    Ok(())
}

/// A file that is replaced keeps its own mode.
fn file(call: &Call, attempt: Attempt, source: &Place, place: &Place, fate: Original) -> Result<(), Failure> {
    let (file, is_new) = (attempt.check(source.open(OpenOptions::new().read(true)))?, place.entry().is_err());
    let original = attempt.check(source.metadata())?;
    let mut copy = access::replace_at(call, attempt, place, Some(&original.permissions()))?;
    let mut reader = Reader::of_file(source.path().display().to_string(), "", file.into())?;
    reader.each_chunk(call, |chunk| Ok(attempt.check(copy.write_all(chunk))?))?;
    attempt.check(if is_new && fate == Original::Stays { copy.commit_unsynced() } else { copy.commit() })?;
    Ok(attempt.check(if is_new { make_alike(source, place) } else { copy_time(source, place) })?)
}

/// The copy may have another owner, to whom set-user-ID and set-group-ID would then refer.
fn make_alike(source: &Place, copy: &Place) -> io::Result<()> {
    copy_time(source, copy)?;
    copy.set_mode(source.mode()? & 0o1777)
}

fn copy_time(source: &Place, copy: &Place) -> io::Result<()> {
    copy.set_modified(source.metadata()?.modified()?.into_std())
}
