//! Removing a folder with all that is in it.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, is_separator};

pub fn remove_all(path: &str) -> io::Result<()> {
    let path = removable(path).map_err(|why| io::Error::new(ErrorKind::InvalidInput, why))?;
    if is_folder(path) { fs::remove_dir_all(path) } else { fs::remove_file(path) }
}

pub fn is_folder(path: impl AsRef<Path>) -> bool {
    fs::symlink_metadata(path).is_ok_and(|metadata| metadata.is_dir())
}

/// Refuses what `rm -r` does. Such a path is nearly always one that was built from an empty string,
/// and the system would refuse it too, but only after the folder had been emptied.
fn removable(text: &str) -> Result<&Path, &'static str> {
    // `Path` hides a `.` at the end.
    if matches!(text.trim_end_matches(is_separator).rsplit(is_separator).next(), Some("." | "..")) {
        return Err("it ends in `.` or `..`; give the folder's own name");
    }
    // With a separator at its end, a link would stand for the folder that it leads to.
    let path = Path::new(text).components().as_path();
    if is_folder(path) && is_root(path) { Err("it is the root of the file system") } else { Ok(path) }
}

/// The root may also be mounted under another name.
fn is_root(folder: &Path) -> bool {
    fs::canonicalize(folder).is_ok_and(|real| real.parent().is_none())
        || same_file::is_same_file(folder, "/").unwrap_or(false)
}

/// These only ask `removable`, which deletes nothing.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_is_refused() {
        for path in ["/", "//", "///"] {
            assert_eq!(removable(path), Err("it is the root of the file system"), "{path}");
        }
    }

    #[test]
    fn a_last_part_of_dots_is_refused() {
        for path in [".", "..", "./", "../", "a/.", "a/./", "a/b/..", "a/b/..//", "/.", "/.."] {
            assert!(removable(path).is_err_and(|why| why.contains("`..`")), "{path}");
        }
    }

    #[test]
    fn dots_elsewhere_are_allowed() {
        for path in ["./a", "../a", "a/../b", "...", ".hidden", "a.", "a/"] {
            assert_eq!(removable(path), Ok(Path::new(path)));
        }
    }
}
