//! Looking at files and folders, which the code of `$` does through its view.

use std::ffi::OsString;
use std::path::Path;

use dargon_system::place::{Entry, Place};
use dargon_vm::{Call, FileKind, Trap, Viewed};

use super::{Last, Need, locate};

/// It follows links.
pub fn kind(call: &Call, path: &Path) -> Viewed<FileKind> {
    if let Some(view) = call.file_view() {
        return view.inspect(path);
    }
    Ok(locate(call, path, Need::Inspect, Last::Followed)?.and_then(|place| kind_of(&place)))
}

/// For a link that a program has come upon and not named. `None` if it leads nowhere, or out of the sandbox.
pub fn kind_behind(call: &Call, link: &Path) -> Result<Option<FileKind>, Trap> {
    match kind(call, link) {
        Err(trap) if call.file_view().is_some() => Err(trap),
        found => Ok(found.ok().and_then(Result::ok)),
    }
}

/// What is in a folder, in no order.
pub fn entries(call: &Call, path: &Path) -> Viewed<Vec<(OsString, Entry)>> {
    let Some(view) = call.file_view() else {
        return Ok(locate(call, path, Need::Read, Last::Followed)?.and_then(|place| place.entries()));
    };
    let describe = |(name, is_link): (OsString, bool)| {
        let kind = if is_link { None } else { Some(view.inspect(&path.join(&name))?) };
        Ok(kind.transpose().map(|kind| match kind {
            None => (name, Entry::Link),
            Some(FileKind::File { .. }) => (name, Entry::File),
            Some(FileKind::Folder) => (name, Entry::Folder),
            Some(FileKind::Other) => (name, Entry::Other),
        }))
    };
    view.list(path)?.map_or_else(|error| Ok(Err(error)), |names| names.into_iter().map(describe).collect())
}

fn kind_of(place: &Place) -> std::io::Result<FileKind> {
    Ok(match place.metadata()? {
        file if file.is_file() => FileKind::File { size: file.len() },
        other if other.is_dir() => FileKind::Folder,
        _ => FileKind::Other,
    })
}
