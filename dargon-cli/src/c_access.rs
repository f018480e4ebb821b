//! Who may call C: a program that is run with `--allow-c`, or whose own project file says so.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use dargon_project::{Error, Input, Options};
use dargon_vm::LibraryFolders;
use dgm_format::{Module, Symbol};

/// Only the project that is run has a say, and none of its dependencies.
pub fn is_allowed(input: &Input, options: &Options) -> bool {
    let project = input.all_sources().next().and_then(|own| own.project.as_ref());
    options.allow_c || project.is_some_and(|project| project.manifest.allow_c)
}

/// Refuses modules that use C, unless that is allowed.
pub fn require(modules: &[Module], is_allowed: bool) -> Result<(), Error> {
    let Some(user) = first_use(modules).filter(|_| !is_allowed) else { return Ok(()) };
    Err(Error::new(format!("{user}, and calling C is not allowed")).help(
        "C can do anything on this computer; if you trust the code, pass `--allow-c`, or put `allow-c = true` in the \
         file of the project that you run",
    ))
}

pub fn refuse_in_sandbox(modules: &[Module]) -> Result<(), Error> {
    let Some(user) = first_use(modules) else { return Ok(()) };
    Err(Error::new(format!("{user}, and the sandbox never allows C"))
        .help("C could leave the sandbox, so neither `--allow-c` nor `allow-c` counts there"))
}

fn first_use(modules: &[Module]) -> Option<String> {
    let describe = |package: &str, symbol: &Symbol| match package {
        "" => format!("the program uses C in `{symbol}`"),
        _ => format!("`{package}` uses C in `{symbol}`"),
    };
    modules.iter().rev().find_map(|module| Some(describe(&module.package.name, module.c_use()?)))
}

/// A relative path starts at the folder of the package that names it. One that is compiled has the program's.
pub fn folders(input: &Input) -> LibraryFolders {
    let folders = input.all_sources().map(|sources| (sources.name().to_string(), absolute(&sources.folder)));
    let folders = Vec::from_iter(folders);
    let program = match input {
        Input::Sources(unit) => absolute(&unit.sources.folder),
        Input::Compiled { path, .. } if path.is_file() => folder_of(path),
        Input::Compiled { .. } => absolute(Path::new("")),
    };
    Arc::new(move |package| {
        folders.iter().find(|(name, _)| name == package).map_or(&program, |(_, folder)| folder).clone()
    })
}

/// For code that has one folder for all its packages.
pub fn in_folder(folder: Option<PathBuf>) -> LibraryFolders {
    Arc::new(move |_| folder.clone())
}

/// Where a file really is, whatever link has led to it.
pub fn folder_of(file: &Path) -> Option<PathBuf> {
    Some(dargon_system::paths::real(file).ok()?.parent()?.into())
}

/// The program may change its current folder before it calls C.
pub fn absolute(folder: &Path) -> Option<PathBuf> {
    std::path::absolute(Path::new(".").join(folder)).ok()
}
