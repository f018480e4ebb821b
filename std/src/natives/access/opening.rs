//! Opening, making and replacing files by the paths that a program gives.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;
use std::rc::Rc;

use dargon_system::paths;
use dargon_system::place::{Dir, OpenOptions, Permissions, Place};
use dargon_system::replace::Replacement;
use dargon_vm::Call;

use super::{Need, Refusal, is_confined, place, refuse};
use crate::natives::Failure;
use crate::natives::io::{self as streams, Attempt, Reader, Sink};

/// The number of the descriptor that a path such as `/dev/stdin` names. The sandbox knows only the standard
/// streams, which it has anyway, and only by their usual names.
pub fn descriptor(call: &Call, path: &str) -> Option<i32> {
    match path {
        _ if !is_confined(call) => paths::descriptor(path.as_ref()),
        _ if call.file_view().is_some() => None,
        "/dev/stdin" | "/dev/fd/0" => Some(0),
        "/dev/stdout" | "/dev/fd/1" => Some(1),
        "/dev/stderr" | "/dev/fd/2" => Some(2),
        _ => None,
    }
}

pub fn read(call: &Call, path: &str) -> Result<Rc<RefCell<Reader>>, Failure> {
    read_encoded(call, path, "")
}

/// `encoding` is empty if none is named.
pub fn read_encoded(call: &Call, path: &str, encoding: &str) -> Result<Rc<RefCell<Reader>>, Failure> {
    if let Some(view) = call.file_view() {
        let file = Attempt("read", path).check(view.open(path.as_ref())?)?;
        return Ok(Rc::new(Reader::new(path.into(), encoding, file)?.into()));
    }
    if descriptor(call, path) == Some(0) {
        let input = streams::standard_input(call)?;
        if !encoding.is_empty() {
            input.borrow_mut().set_encoding(encoding)?;
        }
        return Ok(input);
    }
    Ok(Rc::new(Reader::of_file(path.into(), encoding, open_file(call, path)?.into())?.into()))
}

/// For a decoder to stand on. A read may fail with `Interrupted`.
pub fn open(call: &Call, path: &str) -> Result<Box<dyn Read>, Failure> {
    Reader::share(&read(call, path)?, call)
}

pub fn open_file(call: &Call, path: &str) -> Result<File, Failure> {
    let attempt = Attempt("read", path);
    let file = open_with(call, attempt, Need::Read, OpenOptions::new().read(true))?;
    // Unix opens a folder too, and fails only when it is read. Windows has no metadata for a device.
    if file.metadata().is_ok_and(|it| it.is_dir()) {
        return Err(attempt.failed(&ErrorKind::IsADirectory.into()).into());
    }
    Ok(file)
}

/// The file is made, or else emptied unless it `appends`.
pub fn create_file(call: &Call, path: &str, appends: bool) -> Result<File, Failure> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).append(appends).truncate(!appends);
    // Windows locks no file that is open only for appending.
    options.read(appends && cfg!(windows));
    open_with(call, Attempt("write", path), Need::Write, &options)
}

/// Like `create_file`, for an encoder to stand on. A write may fail with `Interrupted`.
pub fn create(call: &Call, path: &str, appends: bool) -> Result<Box<dyn Sink>, Failure> {
    Ok(streams::sink_of(create_file(call, path, appends)?.into()))
}

/// The attempt's subject is the path.
pub fn open_with(call: &Call, attempt: Attempt, need: Need, options: &OpenOptions) -> Result<File, Failure> {
    let place = file_place(call, attempt, attempt.1, need)?;
    stoppable(call, attempt, |should_wait| paths::open(&place, options, should_wait))
}

pub fn replace(call: &Call, path: &str) -> Result<Replacement, Failure> {
    let attempt = Attempt("write", path);
    replace_at(call, attempt, &file_place(call, attempt, path, Need::Write)?, None)
}

/// `original` is as for [`Replacement::begin`].
pub fn replace_at(
    call: &Call,
    attempt: Attempt,
    place: &Place,
    original: Option<&Permissions>,
) -> Result<Replacement, Failure> {
    stoppable(call, attempt, |should_wait| Replacement::begin(place, original, should_wait))
}

/// No path leads out of it. For writing, it is made if it is missing.
pub fn folder(call: &Call, path: &str, need: Need) -> Result<Dir, Failure> {
    let is_for_writing = matches!(need, Need::Write | Need::ReadWrite);
    let attempt = Attempt(if is_for_writing { "write in" } else { "read" }, path);
    let place = place(call, attempt, path, need)?;
    if place.is_confined() && Path::new("/proc").starts_with(place.path()) {
        return Err(refuse(None, path.as_ref(), Refusal::Process).into());
    }
    if is_for_writing {
        attempt.check(place.make_folders())?;
    }
    Ok(attempt.check(place.open_folder())?)
}

/// Of a file that is to be read or written, for which `/dev/null` needs no grant of its own.
pub fn file_place(call: &Call, attempt: Attempt, path: &str, need: Need) -> Result<Place, Failure> {
    if path == "/dev/null" { Ok(Place::anywhere(path)) } else { place(call, attempt, path, need) }
}

/// For opening a path, which waits if it is a named pipe. `open` is told whether to wait on.
fn stoppable<T>(
    call: &Call,
    attempt: Attempt,
    open: impl FnOnce(&dyn Fn() -> bool) -> io::Result<T>,
) -> Result<T, Failure> {
    call.flush_output()?;
    let stop = Cell::new(None);
    let opened = open(&|| call.check_interrupt().map_err(|trap| stop.set(Some(trap))).is_ok());
    stop.take().map_or_else(|| Ok(attempt.check(opened)?), |trap| Err(trap.into()))
}
