//! Reads and writes `.dgm` files, with errors that name the file.

use std::path::{Path, PathBuf};

use dgm_format::{FileError, Module, decode_file, encode_file, is_module_file};
use semver::Version;

use crate::{Error, ProjectName, Result, files};

/// The last module is the file's own. A compiled program has its dependencies before it.
pub fn read_modules(path: &Path) -> Result<Vec<Module>> {
    decode(&files::read(path)?, path)
}

/// It replaces a module file, but never a source or a project file that a slip has named.
pub fn write_modules(path: &Path, modules: &[Module]) -> Result<()> {
    let is_named_so = path.extension().is_some_and(|extension| extension == "dgm");
    let start = if is_named_so { Vec::new() } else { files::start_of(path)? };
    if !start.is_empty() && !is_module_file(&start) {
        return Err(Error::cannot("write", path, "it would replace a file that is not a module"));
    }
    let is_program = |modules: &[Module]| modules.last().is_some_and(Module::has_entry);
    if is_program(modules) && path.is_file() && read_modules(path).is_ok_and(|old| !is_program(&old)) {
        return Err(
            Error::cannot("write", path, "it would replace a library").help("name another file with `-o`")
        );
    }
    files::write(path, &encode_file(modules))
}

/// Where `-o` says to write: a file, or a folder for a file called `name`.
pub fn output_file(output: Option<&Path>, default_folder: &Path, name: &str) -> PathBuf {
    match output {
        None => default_folder.join(name),
        Some(folder) if folder.is_dir() || folder.to_string_lossy().ends_with(std::path::is_separator) => {
            folder.join(name)
        }
        Some(file) => file.into(),
    }
}

pub(crate) fn decode(bytes: &[u8], path: &Path) -> Result<Vec<Module>> {
    decode_file(bytes).map_err(|why| {
        let error = Error::cannot("use", path, &why);
        match why {
            FileError::Truncated | FileError::Damaged => {
                error.help("copy it again, or build it anew from its sources")
            }
            FileError::NotAModule => error.help("`dargon export` and `dargon compile` write module files"),
            FileError::Newer { .. } | FileError::NewerSection(_) => error,
        }
    })
}

pub(crate) fn identity(module: &Module, path: &Path) -> Result<(ProjectName, Version)> {
    let package = &module.package;
    let name = package.name.parse().map_err(|why| Error::cannot("use", path, why))?;
    let wrong = |_| Error::cannot("use", path, format!("`{}` is not a version", package.version));
    Ok((name, package.version.parse().map_err(wrong)?))
}
