//! Reading where only some files are granted.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use dargon_vm::{Call, FileKind, FileView};

use super::Attempt;
use crate::natives::Failure;

/// The files in a folder and below it, as `io.walk` finds them, in no order.
pub fn walk(call: &Call, view: &dyn FileView, root: &str) -> Result<Vec<OsString>, Failure> {
    let (mut files, mut pending) = (Vec::new(), Vec::<PathBuf>::new());
    match Attempt("list", root).check(view.inspect(root.as_ref())?)? {
        FileKind::Folder => pending.push(root.into()),
        FileKind::File { .. } => files.push(root.into()),
        _ => {}
    }
    while let Some(folder) = pending.pop() {
        call.check_interrupt()?;
        for (name, is_link) in Attempt("list", &folder.to_string_lossy()).check(view.list(&folder)?)? {
            let path = Path::join(&folder, name);
            match view.inspect(&path)? {
                Ok(FileKind::Folder) if !is_link => pending.push(path),
                Ok(FileKind::File { .. }) => files.push(path.into()),
                Err(error) if !is_link => {
                    return Err(Attempt("list", &path.to_string_lossy()).failed(&error).into());
                }
                _ => {}
            }
        }
    }
    Ok(files)
}
