//! Reading and writing files. A reader sees a file as it was or as it will be, never in between.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use dargon_compiler::source::{FileId, Source};
pub(crate) use dargon_system::paths::folder_of;
use dargon_system::place::{OpenOptions, Place};
use dargon_system::spelling::with_slashes;
use dargon_system::streams::Reader;
use dargon_system::{paths, replace};
use semver::Version;
use sha2::{Digest, Sha256};

use crate::journal::{self, Look};
use crate::{Error, Result};

/// Bounds the memory that an endless input, such as a device, can take.
const MAX_BYTES: u64 = Source::MAX_BYTES as u64;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    journal::note(Look::Content, path);
    let file = paths::open(&Place::anywhere(path), OpenOptions::new().read(true), || true);
    file.and_then(|file| read_all(Reader(file))).map_err(|error| Error::cannot("read", path, error))
}

/// With the name that messages give it.
pub fn read_standard_input() -> Result<(&'static Path, Vec<u8>)> {
    let name = Path::new("<stdin>");
    Ok((name, read_all(Reader(io::stdin())).map_err(|error| Error::cannot("read", name, error))?))
}

/// Enough of a file that is about to be replaced to tell its kind; empty if there is none.
pub(crate) fn start_of(path: &Path) -> Result<Vec<u8>> {
    let start = if is_own_file(path) {
        File::open(path).and_then(|it| read_all(it.take(16)))
    } else {
        Ok(Vec::new())
    };
    start.map_err(|error| Error::cannot("write", path, error))
}

/// A report replaces a file that is named or starts like one, but never a source that a slip has named.
pub fn check_report_path(path: &Path, extensions: &[&str], opening: &str) -> Result<()> {
    let is_named_so = path.extension().is_some_and(|own| extensions.iter().any(|it| own == *it));
    let start = if is_named_so { Vec::new() } else { start_of(path)? };
    if !start.is_empty() && !start.starts_with(opening.as_bytes()) {
        return Err(Error::cannot("write", path, "it would replace a file that is not such a report")
            .help(format!("name the report's own file, such as `report.{}`", extensions[0])));
    }
    Ok(())
}

pub(crate) fn read_all(input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match input.take(MAX_BYTES + 1).read_to_end(&mut bytes)? as u64 {
        ..=MAX_BYTES => Ok(bytes),
        _ => Err(io::Error::other("it is larger than 1 GiB")),
    }
}

/// Reads a settings file in any of the encodings that source text may have.
pub(crate) fn read_text(path: &Path) -> Result<Source> {
    match crate::decode_source(FileId::default(), shown(path), &read(path)?) {
        (source, None) => Ok(source),
        (source, Some(error)) => Err(Error::at(&source, error).help("save it as UTF-8")),
    }
}

/// Not a device, nor whatever file standard output happens to go to.
pub(crate) fn is_own_file(path: &Path) -> bool {
    path.is_file() && paths::descriptor(path).is_none()
}

/// Replaces a file in one step, and makes its folder if need be.
pub fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    journal::note_write(path);
    let written = fs::create_dir_all(folder_of(path)).and_then(|()| replace::write(path, bytes));
    written.map_err(|error| Error::cannot("write", path, error))
}

/// Like `write`, for a program: whoever may read it may run it.
pub(crate) fn write_runnable(path: &Path, bytes: &[u8]) -> Result<()> {
    write(path, bytes)?;
    if is_own_file(path) {
        paths::make_runnable(path).map_err(|error| Error::cannot("write", path, error))?;
    }
    Ok(())
}

/// Writes a file unless there is one, and tells whether it did.
pub(crate) fn create(path: &Path, bytes: &[u8]) -> Result<bool> {
    if fs::symlink_metadata(path).is_ok() {
        return Ok(false);
    }
    match fs::create_dir_all(folder_of(path)).map(|()| replace::create(path, bytes)) {
        Ok(Ok(())) => Ok(true),
        Ok(Err(error)) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        Ok(Err(error)) | Err(error) => Err(Error::cannot("write", path, error)),
    }
}

pub(crate) fn canonical(path: &Path) -> Result<PathBuf> {
    paths::real(path).map_err(|error| Error::cannot("read", path, error))
}

/// In order; none for a folder that cannot be read.
pub(crate) fn entries(folder: &Path) -> Vec<PathBuf> {
    entries_ending(folder, &[""])
}

/// Like `entries`, for the few that have one of these endings.
pub(crate) fn entries_ending(folder: &Path, endings: &[&str]) -> Vec<PathBuf> {
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.file_name());
    let is_wanted =
        |name: &OsString| endings.iter().any(|it| name.as_encoded_bytes().ends_with(it.as_bytes()));
    let mut paths: Vec<_> = names.filter(is_wanted).map(|name| folder.join(name)).collect();
    paths.sort();
    paths
}

/// The files in a folder that are called `NAME-VERSION.dgm`.
pub(crate) fn versions_in(folder: &Path, name: &str) -> Vec<(Version, PathBuf)> {
    versions_among(&entries_ending(folder, &[".dgm"]), name)
}

pub(crate) fn versions_among(paths: &[PathBuf], name: &str) -> Vec<(Version, PathBuf)> {
    let version = |path: &Path| {
        let rest = path.file_name()?.to_str()?.strip_prefix(name)?;
        rest.strip_prefix('-')?.strip_suffix(".dgm")?.parse().ok()
    };
    paths.iter().filter_map(|path| Some((version(path)?, path.clone()))).collect()
}

/// As messages show a path: from the current folder, unless that is the longer way.
pub fn shown(path: &Path) -> String {
    let near = std::env::current_dir().ok().and_then(|here| pathdiff::diff_paths(path, here));
    let near = near.filter(|near| near.components().count() < path.components().count());
    match near.as_deref().unwrap_or(path) {
        same if same.as_os_str().is_empty() => ".".into(),
        other => with_slashes(other).display().to_string(),
    }
}

/// The way from a folder to a path, spelled alike on every system.
pub(crate) fn relative(path: &Path, folder: &Path) -> String {
    let way = pathdiff::diff_paths(path, folder).unwrap_or_else(|| path.into());
    with_slashes(way).display().to_string()
}

/// The SHA-256, in hexadecimal, of several parts that cannot run into each other.
pub(crate) fn hash_parts(parts: impl IntoIterator<Item = impl AsRef<[u8]>>) -> String {
    let mut hasher = Sha256::new();
    for part in parts {
        hasher.update((part.as_ref().len() as u64).to_le_bytes());
        hasher.update(part);
    }
    hexadecimal(&hasher.finalize())
}

pub(crate) fn hash(bytes: &[u8]) -> String {
    hexadecimal(&Sha256::digest(bytes))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
