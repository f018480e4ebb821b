//! The one way in which a file's content is replaced.
//!
//! The content goes to a temporary file in the same folder, which is synced and then renamed into
//! place. So a reader, and whoever looks after a crash, finds the old content or the new.
//!
//! Who may read and write the file never changes. The temporary file is private until it has the old
//! one's owner, group, mode and access control list. Where this user cannot give it those, or the old
//! file is a mount point, the finished content is copied into the old file instead. So it is if this process
//! has the file open for writing, or else what it writes next would go to a file that has no name.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::Path;

use crate::paths;
use crate::place::{Metadata, OpenOptions, Permissions, Place};
use crate::platform::access;
use crate::platform::files::{give_mode, open_null_device};
use crate::streams::Writer;
use crate::temporary::{Temporary, undisturbed};

/// Makes `bytes` the whole of a file.
pub fn write(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let mut replacement = Replacement::begin(&Place::anywhere(path), None, || true)?;
    replacement.write_all(bytes)?;
    replacement.commit()
}

/// Like [`write`], but it fails with `AlreadyExists` rather than replace anything.
pub fn create(path: &Path, bytes: &[u8]) -> io::Result<()> {
    let (mut file, temporary) = Temporary::file(&Place::anywhere(path).parent(), &new_file())?;
    file.write_all(bytes)?;
    file.sync_all()?;
    Ok(tempfile::TempPath::try_from_path(temporary.path())?.persist_noclobber(path)?)
}

/// Puts a file there that can be run from the moment that it has its name. It follows no link, and leaves a
/// program that is running undisturbed. Without `may_replace` it is like [`create`].
pub fn put_program(path: &Path, bytes: &[u8], may_replace: bool) -> io::Result<()> {
    let options = &mut new_file();
    give_mode(options, 0o777);
    let (mut file, temporary) = Temporary::file(&Place::anywhere(path).parent(), options)?;
    file.write_all(bytes)?;
    file.sync_all()?;
    // No system runs a file that is open for writing.
    drop(file);
    let staged = tempfile::TempPath::try_from_path(temporary.path())?;
    Ok(if may_replace { staged.persist(path) } else { staged.persist_noclobber(path) }?)
}

/// A file's next content. If it is dropped before `commit`, the file stays as it was.
pub struct Replacement {
    file: Writer<File>,
    /// `None` for a device, a pipe or an open descriptor, which is written to and not replaced.
    staged: Option<Staged>,
}

struct Staged {
    temporary: Temporary,
    target: Place,
    /// To be given again at the end, since writing clears set-user-ID and set-group-ID.
    permissions: Option<Permissions>,
    can_rename: bool,
}

impl Replacement {
    /// A symbolic link is followed. For a copy, `original` makes the permissions those that `cp` gives.
    /// `should_wait` is as for [`paths::open`].
    pub fn begin(
        place: &Place,
        original: Option<&Permissions>,
        should_wait: impl Fn() -> bool,
    ) -> io::Result<Self> {
        if let Some(null) = open_null_device(place.path()) {
            return Ok(Self { file: Writer::new(null?), staged: None });
        }
        let old = match place.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound && place.path().file_name().is_some() => None,
            found => Some(found?),
        };
        // Whoever confined a place has followed its links.
        let target = if place.is_confined() {
            place.clone()
        } else {
            Place::anywhere(paths::follow_links(place.path()))
        };
        if old.as_ref().is_some_and(|old| !old.is_file()) || paths::is_kernel_view(target.path()) {
            let file = paths::open(place, OpenOptions::new().append(true), should_wait)?;
            return Ok(Self { file: Writer::new(file), staged: None });
        }
        let (file, temporary, can_rename) = match &old {
            Some(old) => successor(&target, old)?,
            None => {
                let mut options = new_file();
                original.inspect(|original| access::create_like(&mut options, original));
                let (file, temporary) = Temporary::file(&target.parent(), &options)?;
                (file, temporary, true)
            }
        };
        let permissions = old.filter(|_| original.is_none()).map(|old| old.permissions());
        Ok(Self {
            file: Writer::new(file),
            staged: Some(Staged { temporary, target, permissions, can_rename }),
        })
    }

    pub fn commit(self) -> io::Result<()> {
        self.finish(true)
    }

    /// For a file that replaces nothing, and whose loss in a crash would lose no data. It does not wait for the disk.
    pub fn commit_unsynced(self) -> io::Result<()> {
        self.finish(false)
    }

    fn finish(self, syncs: bool) -> io::Result<()> {
        let (file, Some(staged)) = (self.file.get_ref(), &self.staged) else { return Ok(()) };
        if staged.can_rename {
            if let Some(permissions) = staged.permissions.clone() {
                file.set_permissions(permissions.into_std(file)?)?;
            }
            if syncs {
                file.sync_all()?;
            }
            match staged.temporary.place().rename(&staged.target) {
                Err(error) if access::is_held_in_place(&error) => {}
                renamed => return renamed,
            }
        }
        undisturbed(|| overwrite(&staged.target, file))
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Replacement {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.get_ref().seek(position)
    }
}

fn new_file() -> OpenOptions {
    OpenOptions::new().read(true).write(true).create_new(true).clone()
}

/// An empty file for the content that follows `old`, and whether it can take that file's place.
fn successor(target: &Place, old: &Metadata) -> io::Result<(File, Temporary, bool)> {
    access::check_writable(target.path(), old)?;
    let (folder, mut options) = (&target.parent(), new_file());
    access::create_private(&mut options, old);
    let (file, temporary) = Temporary::file(folder, &options)?;
    if access::copy(target.path(), old, temporary.path(), &file).is_ok() {
        return Ok((file, temporary, !access::is_being_written(target.path(), old)));
    }
    // That one may have got a part of the old file's access, and so not be private any more.
    drop(file);
    let (file, temporary) = Temporary::file(folder, &options)?;
    Ok((file, temporary, false))
}

/// What lies beyond the old end is written first, so a full disk shows while the old content is whole.
fn overwrite(target: &Place, mut content: &File) -> io::Result<()> {
    let mut file = target.open(OpenOptions::new().write(true))?;
    let (old_length, length) = (file.metadata()?.len(), content.metadata()?.len());
    let mut copy = |file: &mut File, start: u64, count: u64| {
        content.seek(SeekFrom::Start(start))?;
        file.seek(SeekFrom::Start(start))?;
        io::copy(&mut content.take(count), file)
    };
    if let Err(error) = copy(&mut file, old_length, length.saturating_sub(old_length)) {
        let _ = file.set_len(old_length);
        return Err(error);
    }
    copy(&mut file, 0, old_length.min(length))?;
    file.set_len(length)?;
    file.sync_all()
}
