//! Unpacking into a hidden folder within the real one, and moving it all into place at the end.
//!
//! No link is made until all the files are written, and nothing is moved to a place beneath a link. So the parts of
//! a name are always real folders. Apart from that, cap-std lets no path lead out of the folder.

use std::collections::{BTreeMap, HashSet};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use cap_std::fs::Dir;
use dargon_system::entries::{self, path_of};
use dargon_system::place::Place;
use dargon_system::temporary::{Temporary, undisturbed};

use super::entry::{self, Entry, Kind, Tally, parent};
use super::job::{Job, quoted};
use crate::natives::Failure;
use crate::natives::access::Rearranging;

pub struct Staging<'j, 'vm> {
    job: &'j Job<'j, 'vm>,
    place: &'j Place,
    folder: Dir,
    hidden: Dir,
    /// It comes after `hidden`, since Windows removes no folder that is open.
    _temporary: Temporary,
    tally: Tally,
    /// A folder sorts before all that is in it. No entry is a hard link any more.
    staged: BTreeMap<Vec<u8>, Entry>,
}

impl<'j, 'vm> Staging<'j, 'vm> {
    pub fn begin(job: &'j Job<'j, 'vm>, place: &'j Place, folder: Dir, tally: Tally) -> io::Result<Self> {
        let temporary = Temporary::private_folder(place)?;
        let hidden = temporary.place().open_folder()?;
        Ok(Self { job, place, folder, hidden, _temporary: temporary, tally, staged: BTreeMap::new() })
    }

    pub fn add(&mut self, mut entry: Entry, content: &mut dyn Read) -> Result<(), Failure> {
        let (job, name) = (self.job, entry.name.clone());
        if name.is_empty() && entry.kind == Kind::Folder {
            return Ok(());
        }
        self.tally.count(job, &entry)?;
        if name.is_empty() || entry::leads_outside(&name) {
            return Err(job.refuse_entry("archive.unsafe", &name, "would land outside the folder"));
        }
        // That is what tar writes when it is given one file twice.
        if entry.kind == Kind::HardLink(name.clone()) && self.staged.contains_key(&name) {
            return Ok(());
        }
        self.add_folders_above(&name)?;
        let path = job.check_entry(&name, path_of(&name))?;
        let earlier = self.kind_of(&name);
        if earlier.is_some_and(|earlier| (*earlier == Kind::Folder) != (entry.kind == Kind::Folder)) {
            return Err(self.clash(&name, earlier != Some(&Kind::File) && entry.kind != Kind::File));
        }
        if earlier == Some(&Kind::File) {
            job.check_entry(&name, self.hidden.remove_file(path))?;
        }
        match &entry.kind {
            Kind::File => self.write(&entry, path, content)?,
            Kind::Folder => job.check_entry(&name, self.hidden.create_dir_all(path))?,
            Kind::Link(_) => {}
            Kind::HardLink(original) => entry.kind = self.hard_link(&name, path, original)?,
            Kind::Special => return Err(job.refuse_entry("archive.unsafe", &name, "is a device or a pipe")),
        }
        self.staged.insert(name, entry);
        Ok(())
    }

    pub fn finish(self, allows_outside_links: bool) -> Result<(), Failure> {
        let job = self.job;
        for (name, entry) in &self.staged {
            let Kind::Link(target) = &entry.kind else { continue };
            if !allows_outside_links && !self.stays_inside(name, target) {
                let complaint = "may lead outside the folder; `outsideLinks: true` allows that";
                let complaint = format!("is a link to {}, which {complaint}", quoted(target));
                return Err(job.refuse_entry("archive.unsafe", name, &complaint));
            }
            self.attempt(name, |path| entries::symlink(&self.hidden, path, path_of(target)?))?;
        }
        // Only now does nothing more change the folders' times.
        for (name, folder) in self.staged.iter().filter(|(_, entry)| entry.kind == Kind::Folder) {
            self.attempt(name, |path| {
                entries::restrict_folder(&self.hidden, path, folder.mode | 0o700)?;
                folder.system_time().map_or(Ok(()), |time| entries::set_folder_time(&self.hidden, path, time))
            })?;
        }
        let (moves, rearranging) = (self.plan_moves()?, Rearranging::begin(job.call));
        for name in &moves {
            job.check_entry(name, path_of(name).and_then(|path| rearranging.check(&self.place.join(path))))?;
        }
        let shift = |path| self.hidden.rename(path, &self.folder, path);
        undisturbed(|| moves.iter().try_for_each(|name| job.check_entry(name, path_of(name).and_then(shift))))
    }

    fn attempt<T>(&self, name: &[u8], act: impl FnOnce(&Path) -> io::Result<T>) -> Result<T, Failure> {
        self.job.call.check_interrupt()?;
        self.job.check_entry(name, path_of(name).and_then(act))
    }

    fn kind_of(&self, name: &[u8]) -> Option<&Kind> {
        self.staged.get(name).map(|entry| &entry.kind)
    }

    /// An archive need not list them.
    fn add_folders_above(&mut self, name: &[u8]) -> Result<(), Failure> {
        let name = parent(name);
        if self.kind_of(name) == Some(&Kind::Folder) {
            return Ok(());
        }
        let folder = Entry { name: name.into(), kind: Kind::Folder, size: 0, mode: 0o777, modified: None };
        self.add(folder, &mut io::empty())
    }

    fn write(&self, entry: &Entry, path: &Path, content: &mut dyn Read) -> Result<(), Failure> {
        let (job, name) = (self.job, &entry.name);
        let mut file = job.check_entry(name, entries::create_file(&self.hidden, path, entry.mode))?;
        job.pour(content, entry.size, |piece| job.check_entry(name, file.write_all(piece)))?;
        job.check_entry(name, entry.system_time().map_or(Ok(()), |time| file.set_modified(time)))
    }

    /// Gives what the entry has become.
    fn hard_link(&self, name: &[u8], path: &Path, original: &[u8]) -> Result<Kind, Failure> {
        match self.kind_of(original) {
            Some(Kind::File) => {
                self.attempt(name, |_| self.hidden.hard_link(path_of(original)?, &self.hidden, path))?;
                Ok(Kind::File)
            }
            Some(link @ Kind::Link(_)) => Ok(link.clone()),
            _ => {
                let complaint =
                    format!("is a hard link to {}, which is no file of the archive", quoted(original));
                Err(self.job.refuse_entry("archive.unsafe", name, &complaint))
            }
        }
    }

    /// A `..` must follow a real folder, since after a link it would lead to what is above the link's target.
    fn stays_inside(&self, link: &[u8], target: &[u8]) -> bool {
        let mut place = parent(link).to_vec();
        for part in entry::parts(target) {
            place = match part {
                b".." if self.kind_of(&place) == Some(&Kind::Folder) => parent(&place).into(),
                _ if entry::leads_outside(part) => return false,
                _ => entry::join(&place, part),
            };
        }
        !entry::is_absolute(target)
    }

    /// A folder that is new moves with all that is in it.
    fn plan_moves(&self) -> Result<Vec<&[u8]>, Failure> {
        let (mut moves, mut existing_folders) = (Vec::new(), HashSet::from([&b""[..]]));
        for (name, entry) in &self.staged {
            if !existing_folders.contains(parent(name)) {
                continue;
            }
            let present = self.attempt(name, |path| match self.folder.symlink_metadata(path) {
                Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
                found => found.map(Some),
            })?;
            match present {
                Some(present) if present.is_dir() != (entry.kind == Kind::Folder) => {
                    return Err(self.clash(name, present.is_symlink()));
                }
                Some(present) if present.is_dir() => drop(existing_folders.insert(name)),
                _ => moves.push(&name[..]),
            }
        }
        Ok(moves)
    }

    fn clash(&self, name: &[u8], is_link: bool) -> Failure {
        match is_link {
            true => self.job.refuse_entry(
                "archive.unsafe",
                name,
                "is a link, and nothing is unpacked through one",
            ),
            false => self.job.refuse_entry("archive.conflict", name, "would be both a file and a folder"),
        }
    }
}
