//! Keeps a script with a header at the versions that it first ran with.
//!
//! The cache always has its lock. `FILE.lock` beside it, which only `update --script` starts, comes first.

use std::path::{Path, PathBuf};

use super::{Needs, confine};
use crate::files::{self, folder_of, shown};
use crate::lock::{Lock, LockedSource};
use crate::manifest::Header;
use crate::resolve::Reach;
use crate::upkeep::check_known;
use crate::{Error, Graph, Options, ProjectName, Result};

struct Locks {
    beside: Option<PathBuf>,
    cached: Option<PathBuf>,
}

pub(super) fn resolve(needs: &Needs, header: &Header, folder: &Path, options: &Options) -> Result<Graph> {
    let locks = Locks::of(needs, header, folder)?;
    let cached = locks.read_cached();
    if let Some(readable) = options.readable {
        return confine::resolve(needs, header, folder, &cached, readable, options);
    }
    let choose = |lock: &Lock| needs.choose(folder, lock, Reach::WhereNeeded, options);
    let (graph, new) = match locks.beside.as_ref().filter(|path| path.is_file()) {
        Some(path) => {
            let advised = |error: Error| {
                error.note(format!("the lock here is `{}`, which {} renews", shown(path), update_line(needs)))
            };
            let old = Lock::read_at(path).map_err(advised)?;
            let (graph, new) = choose(&old).map_err(advised)?;
            graph.warn(&old, &new, options);
            if !old.covers(&new) {
                old.allow_change(&new, options).map_err(advised)?;
                new.write_at(path)?;
            }
            (graph, new)
        }
        None => {
            // Nobody has seen this lock, so it does not insist on a module file that has changed or gone.
            let mut fetched = cached.clone();
            fetched.entries.retain(|entry| entry.source != LockedSource::Folder);
            let retry = |error| if fetched == cached { Err(error) } else { choose(&fetched) };
            let (graph, new) = choose(&cached).or_else(retry)?;
            if options.locked && new.entries.iter().any(|entry| entry.hash.is_some()) {
                return Err(Error::new("`--locked` needs a lock beside the script, and there is none")
                    .help(format!("{} writes one", update_line(needs))));
            }
            graph.warn(&cached, &new, options);
            (graph, new)
        }
    };
    if new != cached && (needs.script.is_none() || needs.is_saved()) {
        locks.write_cached(&new);
    }
    Ok(graph)
}

/// Moves a script, or just these dependencies of it, to the highest versions that its header allows, and writes
/// `FILE.lock`. Gives lines that say what has changed.
pub fn update_script(path: &Path, names: &[ProjectName], options: &Options) -> Result<Vec<String>> {
    let path = &files::canonical(path)?;
    let (folder, name) = (folder_of(path), path.file_name().unwrap_or_default().to_string_lossy());
    let (_, needs) = super::read(folder, &name, &files::read(path)?)?;
    let Some(header) = &needs.header else {
        return Err(Error::new(format!("`{}` names no dependencies", shown(path)))
            .help("start it with a comment `(# project`, which holds a `[dependencies]` table"));
    };
    let (locks, beside) = (Locks::of(&needs, header, folder)?, beside(path));
    let stored = Some(&beside).filter(|it| it.is_file()).and_then(|it| Lock::read_at(it).ok());
    let old = stored.clone().unwrap_or_else(|| locks.read_cached());
    let known = header.dependencies.iter().map(|it| &*it.name).chain(old.entries.iter().map(|it| &*it.name));
    names.iter().try_for_each(|name| check_known(name, known.clone()))?;

    let mut kept = old.clone();
    kept.entries.retain(|entry| !names.is_empty() && !names.contains(&entry.name));
    let request = needs.request(folder)?.remembering(old.entries.clone());
    let (graph, new) = crate::resolve::resolve(request, &kept, Reach::Everywhere, options)?;
    graph.warn(&old, &new, options);
    let mut lines = old.changes(&new);
    if stored.as_ref() != Some(&new) {
        old.allow_change(&new, options)?;
        new.write_at(&beside)?;
        lines.push(format!("Wrote {}", shown(&beside)));
    }
    locks.write_cached(&new);
    Ok(lines)
}

impl Locks {
    fn of(needs: &Needs, header: &Header, folder: &Path) -> Result<Self> {
        let script = needs.script.as_deref().map(files::canonical).transpose()?;
        let key = match &script {
            Some(path) => files::hash(path.as_os_str().as_encoded_bytes()),
            None => {
                files::hash_parts([&files::canonical(&folder.join("."))?.to_string_lossy(), header.text()])
            }
        };
        let cached = crate::home().map(|home| home.join("scripts").join(key));
        Ok(Self { beside: script.as_deref().map(beside), cached })
    }

    fn read_cached(&self) -> Lock {
        self.cached
            .as_deref()
            .and_then(|path| Lock::read_at(path).ok())
            .unwrap_or_else(|| Lock::new(Vec::new()))
    }

    /// A cache that cannot be written does not keep a script from running.
    fn write_cached(&self, lock: &Lock) {
        _ = self.cached.as_deref().map(|path| lock.write_at(path));
    }
}

fn beside(script: &Path) -> PathBuf {
    script.with_added_extension("lock")
}

fn update_line(needs: &Needs) -> String {
    format!("`dargon update --script {}`", needs.script.as_deref().map_or("FILE".into(), shown))
}
