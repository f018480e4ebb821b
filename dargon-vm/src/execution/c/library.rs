//! Finding and opening libraries. None is ever closed, since C may have left pointers into it anywhere.

use std::collections::BTreeMap;
use std::error::Error;
use std::ffi::c_void;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use libloading::Library;

/// By their short names, or their whole paths.
static OPENED: Mutex<BTreeMap<PathBuf, &Library>> = Mutex::new(BTreeMap::new());

/// The address of a function, or why there is none. A relative path starts at `folder`.
///
/// # Safety
/// Opening a library runs its code.
pub unsafe fn find(library: &str, symbol: &str, folder: Option<PathBuf>) -> Result<u64, String> {
    let is_path = library.contains(std::path::is_separator);
    let key = match folder {
        _ if !is_path || Path::new(library).is_absolute() => PathBuf::from(library),
        Some(folder) => folder.join(library).components().collect(),
        None => return Err("there is no folder for a relative path to start at".into()),
    };
    let known = OPENED.lock().unwrap_or_else(PoisonError::into_inner).get(&key).copied();
    let opened = match known {
        Some(opened) => opened,
        None => {
            // SAFETY: the caller accepts what the library does.
            let opened =
                unsafe { if is_path || is_file_name(library) { open(&key) } else { open_short(library) } }?;
            let opened = &*Box::leak(Box::new(opened));
            OPENED.lock().unwrap_or_else(PoisonError::into_inner).insert(key, opened);
            opened
        }
    };
    // SAFETY: the symbol is only taken as an address.
    let address = unsafe { opened.get::<*mut c_void>(symbol) }.map_or(0, |found| found.expose_provenance());
    if address == 0 { Err("the library has no such function".into()) } else { Ok(address as u64) }
}

fn is_file_name(name: &str) -> bool {
    [".so", ".dylib", ".dll"].iter().any(|ending| name.ends_with(ending)) || name.contains(".so.")
}

/// Takes the first file that opens. If none does, the last has the most to tell.
unsafe fn open_short(name: &str) -> Result<Library, String> {
    let mut reason = String::new();
    for file in file_names(name) {
        // SAFETY: as for `find`.
        match unsafe { open(Path::new(&file)) } {
            Ok(library) => return Ok(library),
            Err(refusal) => reason = refusal,
        }
    }
    Err(reason)
}

unsafe fn open(file: &Path) -> Result<Library, String> {
    // Bound lazily, a symbol that the library lacks would end the process at some later call.
    #[cfg(unix)]
    // SAFETY: as for `find`.
    let opened = unsafe {
        use libloading::os::unix::{Library, RTLD_LOCAL, RTLD_NOW};
        Library::open(Some(file), RTLD_NOW | RTLD_LOCAL)
    };
    // By default Windows would look in the current folder too.
    #[cfg(windows)]
    // SAFETY: as for `find`.
    let opened = unsafe {
        use libloading::os::windows::{
            LOAD_LIBRARY_SEARCH_DEFAULT_DIRS, LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR, Library,
        };
        let beside = if file.is_absolute() { LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR } else { 0 };
        Library::load_with_flags(file, LOAD_LIBRARY_SEARCH_DEFAULT_DIRS | beside)
    };
    opened.map(Library::from).map_err(|error| error.source().unwrap_or(&error).to_string())
}

#[cfg(windows)]
fn file_names(name: &str) -> Vec<String> {
    match name {
        // The one that this program uses, since each has an `errno` of its own.
        "c" | "m" if cfg!(target_env = "gnu") => vec!["msvcrt.dll".into()],
        "c" | "m" => vec!["ucrtbase.dll".into()],
        "z" => vec!["z.dll".into(), "zlib.dll".into(), "zlib1.dll".into()],
        _ => vec![format!("lib{name}.dll"), format!("{name}.dll")],
    }
}

/// Given a bare name, macOS would look in the current folder too.
#[cfg(target_vendor = "apple")]
fn file_names(name: &str) -> [String; 3] {
    ["/opt/homebrew/lib", "/usr/local/lib", "/usr/lib"].map(|folder| format!("{folder}/lib{name}.dylib"))
}

/// `libz.so` comes only with a development package, and `libc.so` is then a script for the linker.
#[cfg(all(unix, not(target_vendor = "apple")))]
fn file_names(name: &str) -> impl Iterator<Item = String> {
    let plain = format!("lib{name}.so");
    std::iter::once(plain.clone()).chain(std::iter::once_with(move || versions_of(&plain)).flatten())
}

/// The files such as `libz.so.1` that the system's loader can find, the newest first.
#[cfg(all(unix, not(target_vendor = "apple")))]
fn versions_of(plain: &str) -> Vec<String> {
    // glibc lists them in its cache, as C strings. Other loaders have only the usual folders.
    let cache = std::fs::read("/etc/ld.so.cache").unwrap_or_default();
    let cached = cache.split(|&byte| byte == 0 || byte == b'/').filter_map(|name| str::from_utf8(name).ok());
    let own = std::env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    let folders =
        std::env::split_paths(&own).chain(["/usr/local/lib", "/usr/lib", "/lib"].map(PathBuf::from));
    let entries = folders.filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    let listed = Vec::from_iter(entries.filter_map(|entry| entry.file_name().into_string().ok()));

    let versioned = |name: &str| {
        let numbers = name.strip_prefix(plain)?.strip_prefix('.')?.split('.');
        Some((numbers.map(|number| number.parse().ok()).collect::<Option<Vec<u32>>>()?, name.to_owned()))
    };
    let found = BTreeMap::from_iter(cached.chain(listed.iter().map(String::as_str)).filter_map(versioned));
    found.into_values().rev().collect()
}
