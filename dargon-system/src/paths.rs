//! What a path stands for.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::mpsc;
use std::thread;

use crate::NAP;
use crate::place::{OpenOptions, Place};
pub use crate::platform::files::change_time;
use crate::platform::files::{self, duplicate, is_named_pipe};

/// As many as Linux follows.
pub const MAX_LINKS: usize = 40;

/// The number of the process's own descriptor that a path names, as `/dev/stdout` and `/dev/fd/1` do.
///
/// To open such a path would give a second handle with a position of its own, and perhaps empty a
/// file that the shell is appending to.
pub fn descriptor(path: &Path) -> Option<i32> {
    files::descriptor(path)
}

/// Like [`Place::open`], but one of the process's own descriptors is shared, not opened again, and the
/// wait for the other end of a named pipe lasts only while `should_wait` says so.
pub fn open(place: &Place, options: &OpenOptions, should_wait: impl Fn() -> bool) -> io::Result<File> {
    if !place.is_confined()
        && let Some(number) = descriptor(place.path())
    {
        return duplicate(number).map_err(|error| place.metadata().err().unwrap_or(error));
    }
    if let Some(null) = files::open_null_device(place.path()) {
        return null;
    }
    if !is_named_pipe(place) {
        return place.open(options);
    }
    let ((sender, opened), place, options) = (mpsc::channel(), place.clone(), options.clone());
    thread::Builder::new().spawn(move || sender.send(place.open(&options)))?;
    loop {
        match opened.recv_timeout(NAP) {
            Ok(file) => return file,
            Err(_) if should_wait() => {}
            Err(_) => return Err(ErrorKind::Interrupted.into()),
        }
    }
}

/// Absolute, and without links. On Windows it has the usual form, and not `\\?\C:\…`, wherever that is enough.
pub fn real(path: impl AsRef<Path>) -> io::Result<PathBuf> {
    dunce::canonicalize(path)
}

/// Unlike `canonicalize`, this follows a link to a file that is yet to be made.
pub(crate) fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_path_buf();
    for _ in 0..MAX_LINKS {
        let Some(target) = fs::read_link(&path).ok().filter(|_| !is_kernel_view(&path)) else { break };
        path.pop();
        path.push(target);
    }
    path
}

/// Whether it only looks like a file or a link, and is really a way to talk to the kernel.
pub(crate) fn is_kernel_view(path: &Path) -> bool {
    fs::canonicalize(folder_of(path))
        .is_ok_and(|folder| ["/dev/fd", "/proc", "/sys"].iter().any(|view| folder.starts_with(view)))
}

/// Lets whoever may read a file run it.
pub fn make_runnable(path: &Path) -> io::Result<()> {
    let file = Place::anywhere(path);
    let mode = file.mode()?;
    let runnable = mode | (mode & 0o444) >> 2;
    // Only the owner may set a mode, even to what it is.
    if runnable == mode { Ok(()) } else { file.set_mode(runnable) }
}

/// `.` for a bare name.
pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
