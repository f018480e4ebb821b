//! Puts programs in a folder of commands, and takes them out again. It touches no file but its own.

pub(crate) mod receipt;
mod source;

use std::env::consts::EXE_SUFFIX;
use std::fs::{self, File};
use std::path::{Path, PathBuf};

use dargon_compiler::diagnostic::nearest;
use dargon_system::replace;
use dgm_format::Module;

pub use self::receipt::Receipt;
pub use self::source::{Installable, Request};
use crate::files::{self, shown};
use crate::{Error, Result, executable};

/// A folder of commands.
pub struct Commands {
    pub folder: PathBuf,
}

impl Commands {
    /// By default the folder that `DARGON_BIN` names, or else the user's own for programs.
    pub fn at(chosen: Option<PathBuf>) -> Result<Self> {
        let named = || std::env::var_os("DARGON_BIN").filter(|it| !it.is_empty()).map(PathBuf::from);
        let usual = || dirs::executable_dir().or_else(|| Some(dirs::home_dir()?.join(".local").join("bin")));
        let missing = || Error::new("there is no folder for commands").help("set `DARGON_BIN` to one");
        Ok(Self { folder: chosen.or_else(named).or_else(usual).ok_or_else(missing)? })
    }

    pub fn installed(&self) -> Vec<Receipt> {
        files::entries(&self.folder).iter().filter_map(|path| Receipt::of(path)).collect()
    }

    /// Whether a shell finds what is in the folder.
    pub fn is_on_path(&self) -> bool {
        let (own, path) = (files::canonical(&self.folder).ok(), std::env::var_os("PATH").unwrap_or_default());
        std::env::split_paths(&path).any(|folder| files::canonical(&folder).ok() == own)
    }

    /// Nothing is written if a file is in the way of one of them. With `is_all`, they are all the programs that
    /// their project has, so the commands go that it has no more. Gives lines that say what was done.
    pub fn install(&self, programs: &[(Receipt, Vec<Module>)], is_all: bool) -> Result<Vec<String>> {
        fs::create_dir_all(&self.folder).map_err(|error| Error::cannot("write", &self.folder, error))?;
        let _turn = self.take_turn();
        let earlier = programs.iter().map(|(new, _)| self.replaced_by(new)).collect::<Result<Vec<_>>>()?;
        let mut lines = Vec::new();
        for ((new, modules), old) in programs.iter().zip(earlier) {
            let (path, bytes) = (self.path_of(&new.command), executable::carrying(modules, &new.bytes())?);
            replace::put_program(&path, &bytes, old.is_some())
                .map_err(|error| Error::cannot("write", &path, error))?;
            let before = old.map(|old| format!(", in place of {}", old.title())).unwrap_or_default();
            lines.push(format!("Installed {} ({}{before})", shown(&path), new.title()));
        }
        let is_dropped = |old: &Receipt| {
            programs.iter().all(|(new, _)| {
                (&old.project, &old.source) == (&new.project, &new.source) && old.command != new.command
            })
        };
        for old in self.installed().iter().filter(|old| is_all && is_dropped(old)) {
            lines.push(self.remove(old)?);
        }
        Ok(lines)
    }

    /// Each name is a project's, for all its commands, or a command's. Nothing is removed if one is unknown.
    pub fn uninstall(&self, names: &[String]) -> Result<Vec<String>> {
        let _turn = self.take_turn();
        let installed = self.installed();
        let is_named = |it: &Receipt, name: &String| it.project == *name || it.command == *name;
        if let Some(name) = names.iter().find(|name| !installed.iter().any(|it| is_named(it, name))) {
            return Err(self.not_installed(name, &installed));
        }
        let named = installed.iter().filter(|it| names.iter().any(|name| is_named(it, name)));
        named.map(|it| self.remove(it)).collect()
    }

    /// Where folders cannot be locked, each command is still whole.
    fn take_turn(&self) -> Option<File> {
        dargon_system::locks::lock_folder(&self.folder).ok()
    }

    fn path_of(&self, command: &str) -> PathBuf {
        self.folder.join(file_name(command))
    }

    fn replaced_by(&self, new: &Receipt) -> Result<Option<Receipt>> {
        let path = self.path_of(&new.command);
        match Receipt::of(&path) {
            Some(old) if old.project == new.project && old.version.is_some() == new.version.is_some() => {
                Ok(Some(old))
            }
            Some(old) => Err(Error::cannot("install", &path, format!("it is a command of {}", old.title()))
                .help(format!("`dargon uninstall {}` removes it", old.command))),
            None if fs::symlink_metadata(&path).is_ok() => {
                Err(foreign("install", &path).help("move that away, or choose another folder with `--to`"))
            }
            None => Ok(None),
        }
    }

    fn remove(&self, receipt: &Receipt) -> Result<String> {
        let path = self.path_of(&receipt.command);
        fs::remove_file(&path).map_err(|error| Error::cannot("remove", &path, error))?;
        Ok(format!("Removed {} ({})", shown(&path), receipt.title()))
    }

    fn not_installed(&self, name: &str, installed: &[Receipt]) -> Error {
        if fs::symlink_metadata(self.path_of(name)).is_ok() && !name.contains(std::path::is_separator) {
            return foreign("remove", &self.path_of(name));
        }
        let error = Error::new(format!("`{name}` is not installed in `{}`", shown(&self.folder)));
        match nearest(name, installed.iter().flat_map(|it| [&*it.project, &*it.command])) {
            Some(near) => error.help(format!("did you mean `{near}`?")),
            None => error.help("`dargon install --list` shows what is, and `--from` names another folder"),
        }
    }
}

fn file_name(command: &str) -> String {
    format!("{command}{EXE_SUFFIX}")
}

fn foreign(verb: &str, path: &Path) -> Error {
    Error::cannot(verb, path, "something is there that `dargon install` did not write")
}
