//! How paths and failures are written for a program or a person. A path that Dargon makes has `/` between its
//! parts on every system, which Windows accepts too, so that a program gives the same results there.

use std::fmt::Display;
use std::path::{Component, MAIN_SEPARATOR, Path, PathBuf};

pub fn with_slashes(path: impl Into<PathBuf>) -> PathBuf {
    let path = path.into();
    match path.to_str() {
        Some(text) if MAIN_SEPARATOR != '/' && !is_verbatim(&path) => {
            text.replace(MAIN_SEPARATOR, "/").into()
        }
        _ => path,
    }
}

/// Like [`Path::join`]. Both parts keep the spelling that they have.
pub fn join(base: &Path, child: impl AsRef<Path>) -> PathBuf {
    let (joined, child) = (base.join(&child), child.as_ref());
    let added = || joined.to_str()?.strip_prefix(base.to_str()?)?.strip_suffix(child.to_str()?);
    match MAIN_SEPARATOR != '/' && !is_verbatim(base) && added() == Some("\\") {
        true => format!("{}/{}", base.display(), child.display()).into(),
        false => joined,
    }
}

/// After `\\?\`, Windows takes a `/` for a part of a name.
fn is_verbatim(path: &Path) -> bool {
    matches!(path.components().next(), Some(Component::Prefix(prefix)) if prefix.kind().is_verbatim())
}

/// What the system says of a failure, without its number, or the full stop that Windows ends it with.
pub fn cause(error: impl Display) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(&*text, |(words, _)| words.trim_end_matches('.')).into()
}
