//! Removing a folder with all that is in it.

use std::fs;
use std::path::{Path, is_separator};

use dargon_system::place::{Entry, Place};
use dargon_vm::Call;

use super::Attempt;
use crate::natives::Failure;
use crate::natives::access::{self, Need};

pub fn remove_all(call: &Call, path: &str) -> Result<(), Failure> {
    let attempt = Attempt("remove", path);
    Ok(attempt.check(whole(call, attempt, path, Need::Write)?.remove_all())?)
}

/// Of something that is to go with all that is in it.
pub fn whole(call: &Call, attempt: Attempt, path: &str, need: Need) -> Result<Place, Failure> {
    let refuse = |why| attempt.refuse("io.invalid", why);
    let place = access::name(call, attempt, removable(path).map_err(refuse)?, need)?;
    if place.entry().is_ok_and(|entry| entry == Entry::Folder) && is_root(place.path()) {
        return Err(refuse("it is the root of the file system").into());
    }
    Ok(place)
}

/// Refuses what `rm -r` does. Such a path is nearly always one that was built from an empty string,
/// and the system would refuse it too, but only after the folder had been emptied.
fn removable(text: &str) -> Result<&Path, &'static str> {
    // `Path` hides a `.` at the end.
    if matches!(text.trim_end_matches(is_separator).rsplit(is_separator).next(), Some("." | "..")) {
        return Err("it ends in `.` or `..`; give the folder's own name");
    }
    // With a separator at its end, a link would stand for the folder that it leads to.
    Ok(Path::new(text).components().as_path())
}

/// The root may also be mounted under another name.
fn is_root(folder: &Path) -> bool {
    fs::canonicalize(folder).is_ok_and(|real| real.parent().is_none())
        || same_file::is_same_file(folder, "/").unwrap_or(false)
}

/// These delete nothing.
#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_root_is_refused() {
        for path in ["/", "//", "///"] {
            assert!(removable(path).is_ok_and(is_root), "{path}");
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
