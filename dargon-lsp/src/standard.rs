//! The standard library's sources, written to the cache so that an editor has files to go to.

use std::path::{Path, PathBuf};

use dargon_project::settled;

fn folder() -> Option<PathBuf> {
    Some(dargon_project::home()?.join("std").join(env!("CARGO_PKG_VERSION")))
}

/// `path` is as the module has it.
pub fn file(path: &str) -> Option<PathBuf> {
    let name = Path::new(path).file_stem()?.to_str()?;
    let (text, file) = (dargon_std::source(name)?, folder()?.join(format!("{name}.dg")));
    if dargon_project::read(&file).ok().is_none_or(|found| found != text.as_bytes()) {
        dargon_project::write(&file, text.as_bytes()).ok()?;
    }
    Some(settled(&file))
}

pub fn holds(path: &Path) -> bool {
    folder().zip(path.file_name()).is_some_and(|(folder, name)| {
        path.parent().and_then(Path::file_name) == folder.file_name() && settled(&folder.join(name)) == path
    })
}
