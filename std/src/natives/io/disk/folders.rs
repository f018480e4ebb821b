//! What is done to a path without opening it.

use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};
use std::{env, io};

use dargon_system::paths;
use dargon_system::place::{Entry, Place};
use dargon_system::spelling::{join, with_slashes};
use dargon_system::temporary::make_unique;
use dargon_vm::{Call, FileKind, Trap, Viewed};

use super::{Attempt, READING, listing, moving, removal};
use crate::natives::access::{self, Last, Need};
use crate::natives::{Failure, Module};

pub fn register(io: &mut Module) {
    register_looking(&mut io.needing(READING));
    io.add_fallible("makeDir", |call, ty| {
        Ok(ty.make(on(call, "make the folder", Need::Write, Place::make_folders)?)?)
    });
    io.add_fallible("makeTempDir", |call, ty| Ok(ty.make(make_temporary(call, call.arg(0)?)?)?));
    io.add_fallible("remove", |call, ty| {
        let attempt = Attempt("remove", call.arg(0)?);
        Ok(ty.make(attempt.check(access::name(call, attempt, attempt.1, Need::Write)?.remove())?)?)
    });
    io.add_fallible("removeAll", |call, ty| Ok(ty.make(removal::remove_all(call, call.arg(0)?)?)?));
    io.add_fallible("setMode", |call, ty| Ok(ty.make(set_mode(call, call.arg(1)?)?)?));
    io.add_fallible("makeExecutable", |call, ty| {
        let add =
            |place: &Place| place.mode().and_then(|mode| place.set_mode(mode | (mode & 0o444) >> 2 | 0o100));
        Ok(ty.make(on(call, "set the mode of", Need::Write, add)?)?)
    });
    io.add_fallible("setModified", |call, ty| Ok(ty.make(set_modified(call, call.arg(1)?)?)?));
    moving::register(io);
}

fn register_looking(io: &mut Module) {
    io.add("exists", |call| call.give(kind(call)?.is_ok()));
    io.add("isFile", |call| call.give(matches!(kind(call)?, Ok(FileKind::File { .. }))));
    io.add("isDir", |call| call.give(matches!(kind(call)?, Ok(FileKind::Folder))));
    io.add("isLink", |call| {
        let place = access::locate(call, call.arg::<&str>(0)?.as_ref(), Need::Inspect, Last::Itself)?;
        call.give(matches!(place.and_then(|place| place.entry()), Ok(Entry::Link)))
    });
    io.add_fallible("readLink", |call, ty| {
        let attempt = Attempt("read the link", call.arg(0)?);
        let link = access::name(call, attempt, attempt.1, Need::Read)?;
        if attempt.check(link.entry())? != Entry::Link {
            return Err(attempt.refuse("io.invalid", "it is not a symbolic link").into());
        }
        Ok(ty.make(attempt.text(with_slashes(attempt.check(link.read_link())?).into())?)?)
    });
    io.add_fallible("size", |call, ty| Ok(ty.make(size(call)?)?));
    io.add_fallible("mode", |call, ty| Ok(ty.make(on(call, "inspect", Need::Inspect, Place::mode)? as i32)?));
    io.add_fallible("modified", |call, ty| {
        let time = on(call, "inspect", Need::Inspect, |place| place.metadata()?.modified())?;
        let since = time.into_std().duration_since(UNIX_EPOCH);
        Ok(ty.make(
            since.map_or_else(|before| -before.duration().as_secs_f64(), |after| after.as_secs_f64()),
        )?)
    });
    io.add_fallible("realPath", |call, ty| {
        let real = on(call, "find", Need::Inspect, |place| match place.is_confined() {
            true => place.metadata().map(|_| place.path().components().collect()),
            false => paths::real(place.path()),
        })?;
        Ok(ty.make(Attempt("find", call.arg(0)?).text(with_slashes(real).into())?)?)
    });
    io.add_fallible("listDir", |call, ty| Ok(ty.make(listing::list(call, call.arg(0)?)?)?));
    io.add_fallible("walk", |call, ty| Ok(ty.make(listing::walk(call, call.arg(0)?)?)?));
}

/// Does something to where the first argument leads.
fn on<T>(
    call: &Call,
    verb: &str,
    need: Need,
    act: impl FnOnce(&Place) -> io::Result<T>,
) -> Result<T, Failure> {
    let attempt = Attempt(verb, call.arg(0)?);
    Ok(attempt.check(act(&access::place(call, attempt, attempt.1, need)?))?)
}

fn kind(call: &Call) -> Viewed<FileKind> {
    access::kind(call, Path::new(call.arg::<&str>(0)?))
}

/// A view has no size for a folder, which would be the file system's own affair.
fn size(call: &Call) -> Result<u64, Failure> {
    if call.file_view().is_none() {
        return on(call, "inspect", Need::Inspect, |place| Ok(place.metadata()?.len()));
    }
    let size = kind(call)?.and_then(|kind| match kind {
        FileKind::File { size } => Ok(size),
        FileKind::Folder => Err(io::ErrorKind::IsADirectory.into()),
        FileKind::Other => Err(io::ErrorKind::InvalidInput.into()),
    });
    Ok(Attempt("inspect", call.arg(0)?).check(size)?)
}

fn make_temporary(call: &Call, inside: &str) -> Result<String, Failure> {
    let attempt = Attempt("make", "a temporary folder");
    let parent = if inside.is_empty() { env::temp_dir() } else { PathBuf::from(inside) };
    let place = match access::place(call, attempt, &parent, Need::Write) {
        // The refusal would tell the path, which comes from the environment.
        Err(Failure::Trap(_)) if inside.is_empty() => {
            return Err(access::refuse_writing(call, "in the system's temporary folder").into());
        }
        place => place?,
    };
    let ((), made) = attempt.check(make_unique(&place, "dargon-", Place::make_private_folder))?;
    let path = if inside.is_empty() {
        with_slashes(made.path())
    } else {
        join(&parent, made.path().file_name().unwrap_or_default())
    };
    Ok(attempt.text(path.into())?)
}

fn set_mode(call: &Call, mode: i32) -> Result<(), Failure> {
    match mode {
        ..0 | 0o10000.. => {
            Err(Trap::fault(format!("{mode} is not a mode, which is from 0 to 0o7777")).into())
        }
        // Such a file would lend this user's rights to whoever runs it.
        _ if mode & 0o6000 != 0 && access::is_confined(call) => {
            Err(Trap::fault("the sandbox may not make a file set-user-ID or set-group-ID").into())
        }
        _ => on(call, "set the mode of", Need::Write, |place| place.set_mode(mode as u32)),
    }
}

fn set_modified(call: &Call, seconds: f64) -> Result<(), Failure> {
    let time = Duration::try_from_secs_f64(seconds.abs()).ok().and_then(|span| match seconds < 0.0 {
        true => UNIX_EPOCH.checked_sub(span),
        false => UNIX_EPOCH.checked_add(span),
    });
    let time = time.ok_or_else(|| Trap::fault(format!("{seconds} is not a time that a file can have")))?;
    on(call, "set the time of", Need::Write, |place| place.set_modified(time))
}
