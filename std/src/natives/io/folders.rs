//! What is done to a path without opening it.

use std::ffi::OsString;
use std::fs::{self, Metadata};
use std::io;
use std::path::Path;
use std::time::UNIX_EPOCH;

use dargon_vm::{Call, FileKind, Type, Value, Viewed};
use walkdir::WalkDir;

use super::removal::{is_folder, remove_all};
use super::{Attempt, READING, view};
use crate::natives::{Failure, Module};

pub fn register(io: &mut Module) {
    register_reading(&mut io.needing(READING));
    io.add_fallible("modified", |call, ty| {
        let since = inspect(call, Metadata::modified)?.duration_since(UNIX_EPOCH);
        Ok(ty.make(
            since.map_or_else(|before| -before.duration().as_secs_f64(), |after| after.as_secs_f64()),
        )?)
    });
    io.add_fallible("realPath", |call, ty| {
        let attempt = Attempt("find", call.arg(0)?);
        Ok(ty.make(attempt.text(attempt.check(fs::canonicalize(attempt.1))?.into())?)?)
    });

    io.add_fallible("makeDir", |call, ty| {
        change(call, ty, "make the folder", |path| fs::create_dir_all(path))
    });
    io.add_fallible("makeTempDir", |_, ty| {
        let attempt = Attempt("make", "a temporary folder");
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        Ok(ty.make(attempt.text(attempt.check(builder.prefix("dargon-").tempdir())?.keep().into())?)?)
    });
    io.add_fallible("remove", |call, ty| {
        change(
            call,
            ty,
            "remove",
            |path| if is_folder(path) { fs::remove_dir(path) } else { fs::remove_file(path) },
        )
    });
    io.add_fallible("removeAll", |call, ty| change(call, ty, "remove", remove_all));
    io.add_fallible("rename", |call, ty| {
        let (path, target) = (call.arg::<&str>(0)?, call.arg::<&str>(1)?);
        Ok(ty.make(Attempt("rename", &format!("{path} to {target}")).check(fs::rename(path, target))?)?)
    });
}

fn register_reading(io: &mut Module) {
    io.add("exists", |call| call.give(kind(call)?.is_ok()));
    io.add("isFile", |call| call.give(matches!(kind(call)?, Ok(FileKind::File { .. }))));
    io.add("isDir", |call| call.give(matches!(kind(call)?, Ok(FileKind::Folder))));
    io.add_fallible("size", |call, ty| Ok(ty.make(size(call)?)?));
    io.add_fallible("listDir", |call, ty| Ok(ty.make(list(call)?)?));
    io.add_fallible("walk", |call, ty| Ok(ty.make(walk(call)?)?));
}

fn kind(call: &Call) -> Viewed<FileKind> {
    let path = Path::new(call.arg::<&str>(0)?);
    let kind = |found: Metadata| match found.is_dir() {
        true => FileKind::Folder,
        false if found.is_file() => FileKind::File { size: found.len() },
        false => FileKind::Other,
    };
    call.file_view().map_or_else(|| Ok(fs::metadata(path).map(kind)), |view| view.inspect(path))
}

/// A view has no size for a folder, which would be the file system's own affair.
fn size(call: &Call) -> Result<u64, Failure> {
    if call.file_view().is_none() {
        return inspect(call, |metadata| Ok(metadata.len()));
    }
    let size = kind(call)?.and_then(|kind| match kind {
        FileKind::File { size } => Ok(size),
        FileKind::Folder => Err(io::ErrorKind::IsADirectory.into()),
        FileKind::Other => Err(io::ErrorKind::InvalidInput.into()),
    });
    Ok(Attempt("inspect", call.arg(0)?).check(size)?)
}

fn inspect<T>(call: &Call, read: fn(&Metadata) -> io::Result<T>) -> Result<T, Failure> {
    let path = call.arg(0)?;
    Ok(Attempt("inspect", path).check(fs::metadata(path).and_then(|metadata| read(&metadata)))?)
}

fn change<'vm>(
    call: &Call<'vm>,
    ty: Type<'vm>,
    verb: &str,
    act: fn(&str) -> io::Result<()>,
) -> Result<Value<'vm>, Failure> {
    let path = call.arg(0)?;
    Ok(ty.make(Attempt(verb, path).check(act(path))?)?)
}

/// From a call whose arguments are a folder and whether to skip a name that is not text.
fn listed(call: &Call, name: OsString) -> Result<Option<String>, Failure> {
    match name.into_string() {
        Err(name) if !call.arg::<bool>(1)? => {
            let cause = format!(
                "the name {name:?} is not Unicode text; `skipNonUnicode: true` leaves such names out"
            );
            Err(Attempt("list", call.arg(0)?).refuse("io.encoding", &cause).into())
        }
        text => Ok(text.ok()),
    }
}

fn sorted(call: &Call, names: Vec<OsString>) -> Result<Vec<String>, Failure> {
    let texts = names.into_iter().filter_map(|name| listed(call, name).transpose());
    let mut texts: Vec<_> = texts.collect::<Result<_, _>>()?;
    texts.sort();
    Ok(texts)
}

fn list(call: &Call) -> Result<Vec<String>, Failure> {
    let path = call.arg::<&str>(0)?;
    let names = match call.file_view() {
        Some(view) => view.list(path.as_ref())?.map(|all| all.into_iter().map(|(name, _)| name).collect()),
        None => fs::read_dir(path).and_then(|all| all.map(|entry| Ok(entry?.file_name())).collect()),
    };
    sorted(call, Attempt("list", path).check(names)?)
}

fn walk(call: &Call) -> Result<Vec<String>, Failure> {
    let (root, mut paths) = (call.arg::<&str>(0)?, Vec::new());
    if let Some(view) = call.file_view() {
        return sorted(call, view::walk(call, &*view, root)?);
    }
    for entry in WalkDir::new(root) {
        call.check_interrupt()?;
        let entry = entry.map_err(|error| {
            let path = error.path().map_or(root.into(), Path::to_string_lossy);
            Attempt("list", &path).failed(error.io_error().unwrap_or(&io::ErrorKind::Other.into()))
        })?;
        if entry.file_type().is_file() || entry.path_is_symlink() && entry.path().is_file() {
            paths.push(entry.into_path().into());
        }
    }
    sorted(call, paths)
}
