//! Finding the paths that match a pattern.

mod pattern;

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use dargon_system::place::Entry;
use dargon_system::spelling::join;
use dargon_vm::{Call, FileKind};
use pattern::Part;

use super::listing::Found;
use super::{Attempt, READING};
use crate::natives::access::{self, Last, Need};
use crate::natives::{Failure, Module, excerpt};

pub fn register(io: &mut Module) {
    io.needing(&[]).add("escapeGlob", |call| call.give(pattern::escape(call.arg(0)?)));
    io.needing(READING).add_fallible("glob", |call, ty| {
        let glob = call.arg(0)?;
        let patterns = pattern::parse(glob)
            .map_err(|cause| Attempt("match", &excerpt(glob)).refuse("io.invalid", &cause))?;
        let mut search = Search { call, shows_hidden: call.arg(2)?, found: Found::default() };
        patterns.iter().try_for_each(|parts| search.run(parts))?;
        Ok(ty.make(search.found.sorted())?)
    });
}

struct Search<'a, 'vm> {
    call: &'a Call<'vm>,
    shows_hidden: bool,
    found: Found,
}

impl Search<'_, '_> {
    fn run(&mut self, parts: &[Part]) -> Result<(), Failure> {
        let mut pending = match parts {
            [Part::Name(root), _, ..] if root.is_empty() || cfg!(windows) && root.ends_with(':') => {
                vec![(PathBuf::from(format!("{root}/")), 1)]
            }
            _ => vec![(PathBuf::new(), 0)],
        };
        // With several `**`, there are many ways to the same folder.
        let mut visited = HashSet::new();
        while let Some((folder, index)) = pending.pop() {
            self.call.check_interrupt()?;
            let is_last = index + 1 == parts.len();
            match &parts[index] {
                Part::Name(name) if !is_last => pending.push((join(&folder, name), index + 1)),
                Part::Name(name) => self.add_if_there(join(&folder, name))?,
                Part::Wild { matcher, starts_with_dot } => {
                    for (path, entry) in self.entries(&folder, *starts_with_dot)? {
                        if !matcher.is_match(&path.file_name().unwrap_or_default().to_string_lossy()) {
                        } else if is_last {
                            self.found.add(self.call, path.into())?;
                        } else if self.leads_to_folder(&path, entry)? {
                            pending.push((path, index + 1));
                        }
                    }
                }
                Part::AnyFolders if !visited.insert((folder.clone(), index)) => {}
                Part::AnyFolders => {
                    for (path, entry) in self.entries(&folder, false)? {
                        if is_last {
                            self.found.add(self.call, path.clone().into())?;
                        }
                        pending.extend((entry == Entry::Folder).then_some((path, index)));
                    }
                    pending.extend((!is_last).then_some((folder, index + 1)));
                }
            }
        }
        Ok(())
    }

    fn entries(&self, folder: &Path, wants_hidden: bool) -> Result<Vec<(PathBuf, Entry)>, Failure> {
        let listed = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        let entries =
            unless_absent("list", listed, access::entries(self.call, listed)?)?.into_iter().flatten();
        let shows_all = wants_hidden || self.shows_hidden;
        let shown = entries.filter(|(name, _)| shows_all || !name.as_encoded_bytes().starts_with(b"."));
        Ok(shown.map(|(name, entry)| (join(folder, name), entry)).collect())
    }

    fn leads_to_folder(&self, path: &Path, entry: Entry) -> Result<bool, Failure> {
        Ok(entry == Entry::Folder
            || entry == Entry::Link && access::kind_behind(self.call, path)? == Some(FileKind::Folder))
    }

    /// A link is there even if it leads nowhere.
    fn add_if_there(&mut self, path: PathBuf) -> Result<(), Failure> {
        let found = match self.call.file_view() {
            _ if path.as_os_str().is_empty() => return Ok(()),
            Some(view) => view.inspect(&path)?.map(drop),
            None => access::locate(self.call, &path, Need::Read, Last::Itself)?
                .and_then(|it| it.entry().map(drop)),
        };
        unless_absent("inspect", &path, found)?.map_or(Ok(()), |()| self.found.add(self.call, path.into()))
    }
}

/// What is not there matches nothing. What cannot be looked at might have matched, so that is an error.
fn unless_absent<T>(verb: &str, path: &Path, found: io::Result<T>) -> Result<Option<T>, Failure> {
    match found {
        Err(error) if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(None),
        found => Ok(Some(Attempt(verb, &path.to_string_lossy()).check(found)?)),
    }
}
