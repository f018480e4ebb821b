//! Finding what is in folders.

use std::ffi::OsString;
use std::path::{Path, PathBuf};

use dargon_system::place::Entry;
use dargon_system::spelling::join;
use dargon_vm::{Call, FileKind};

use super::Attempt;
use crate::natives::Failure;
use crate::natives::access;

/// The names or paths that a call has found. Its arguments are what it looks in, and whether to skip what is not text.
#[derive(Default)]
pub struct Found {
    texts: Vec<String>,
    bytes: usize,
}

impl Found {
    pub fn add(&mut self, call: &Call, name: OsString) -> Result<(), Failure> {
        self.bytes += name.len() + size_of::<String>();
        call.budget().check_room(self.bytes)?;
        match name.into_string() {
            Err(name) if !call.arg::<bool>(1)? => {
                let cause = format!(
                    "the name {name:?} is not Unicode text; `skipNonUnicode: true` leaves such names out"
                );
                return Err(Attempt("list", call.arg(0)?).refuse("io.encoding", &cause).into());
            }
            text => self.texts.extend(text),
        }
        Ok(())
    }

    pub fn sorted(mut self) -> Vec<String> {
        self.texts.sort_unstable();
        self.texts.dedup();
        self.texts
    }
}

pub fn entries(call: &Call, folder: &Path) -> Result<Vec<(OsString, Entry)>, Failure> {
    call.check_interrupt()?;
    Ok(Attempt("list", &folder.to_string_lossy()).check(access::entries(call, folder)?)?)
}

pub fn list(call: &Call, folder: &str) -> Result<Vec<String>, Failure> {
    let mut found = Found::default();
    entries(call, folder.as_ref())?.into_iter().try_for_each(|(name, _)| found.add(call, name))?;
    Ok(found.sorted())
}

pub fn walk(call: &Call, root: &str) -> Result<Vec<String>, Failure> {
    let (mut found, mut pending) = (Found::default(), Vec::<PathBuf>::new());
    match Attempt("list", root).check(access::kind(call, root.as_ref())?)? {
        FileKind::Folder => pending.push(root.into()),
        FileKind::File { .. } => found.add(call, root.into())?,
        FileKind::Other => {}
    }
    while let Some(folder) = pending.pop() {
        for (name, entry) in entries(call, &folder)? {
            let path = join(&folder, name);
            match entry {
                Entry::Folder => pending.push(path),
                Entry::File => found.add(call, path.into())?,
                Entry::Link if matches!(access::kind_behind(call, &path)?, Some(FileKind::File { .. })) => {
                    found.add(call, path.into())?;
                }
                _ => {}
            }
        }
    }
    Ok(found.sorted())
}
