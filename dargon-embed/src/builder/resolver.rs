//! Finding the files and the compiled libraries that a script includes.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use dargon_compiler::source::{FileId, Source};
use dargon_system::encoding::Decoder;
use dgm_format::Module;

use super::HOST;
use crate::{Builder, Error, ErrorKind};

/// What a [resolver](Builder::resolver) has found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Found {
    /// A source file, which becomes part of the script.
    Source {
        /// What messages call it. A path that comes twice is compiled once.
        path: String,
        /// Its content.
        text: String,
    },
    /// The bytes of a library's `.dgm` file.
    Compiled(Vec<u8>),
}

pub(super) type Resolver = Box<dyn FnMut(&str) -> io::Result<Option<Found>>>;

impl Builder {
    /// Lets scripts include more than the standard modules and `host`.
    ///
    /// For `include a.b;`, `resolver` is asked for `a.b`, and then for `a` if it gives `None`. It is also asked for each
    /// package that a compiled library needs. A reload asks it again.
    pub fn resolver(mut self, resolver: impl FnMut(&str) -> io::Result<Option<Found>> + 'static) -> Self {
        self.resolver = Box::new(resolver);
        self
    }

    /// A [resolver](Self::resolver) that finds `a.b` in this folder, as `a/b.dg` or else `a.b.dgm`.
    pub fn include_from(self, folder: impl Into<PathBuf>) -> Self {
        let folder = folder.into();
        self.resolver(move |name| find_in(&folder, name))
    }
}

fn find_in(folder: &Path, name: &str) -> io::Result<Option<Found>> {
    // A compiled module chooses the names of what it needs, and must not lead out of the folder.
    let is_word =
        |word: &str| !word.is_empty() && word.chars().all(|it| it.is_alphanumeric() || "_-".contains(it));
    if !name.split('.').all(is_word) {
        return Ok(None);
    }
    let (source, compiled) =
        (folder.join(name.replace('.', "/") + ".dg"), folder.join(format!("{name}.dgm")));
    if !source.is_file() {
        return compiled.is_file().then(|| fs::read(compiled).map(Found::Compiled)).transpose();
    }
    let (path, mut text) = (source.display().to_string(), String::new());
    Decoder::new(None).decode(&fs::read(source)?, true, &mut text).map_err(|malformed| {
        io::Error::other(format!("`{path}` is not {} text", malformed.encoding.name()))
    })?;
    Ok(Some(Found::Source { path, text }))
}

/// All that makes up one version of a script.
pub(super) struct Gathering<'a> {
    resolver: &'a mut Resolver,
    /// The names for which something has been found, and those for which nothing has.
    found: HashSet<String>,
    missing: HashSet<String>,
    pub sources: Vec<Source>,
    /// Each comes after those that it needs.
    pub modules: Vec<Module>,
}

impl<'a> Gathering<'a> {
    pub fn new(resolver: &'a mut Resolver) -> Self {
        let found = HashSet::from([HOST.into()]);
        Self { resolver, found, missing: HashSet::new(), sources: Vec::new(), modules: Vec::new() }
    }

    /// Adds a source, and all that it includes.
    pub fn add_entry(&mut self, path: &str, text: &str) -> Result<(), Error> {
        self.sources.push(source(0, path, text)?);
        let mut next = 0;
        while let Some(file) = self.sources.get(next) {
            for include in dargon_compiler::includes(file) {
                let mut name = Some(&*include).filter(|name| name.split('.').next() != Some(HOST));
                while let Some(asked) = name.filter(|&name| !self.found.contains(name)) {
                    name =
                        if self.ask(asked)? { None } else { asked.rsplit_once('.').map(|(outer, _)| outer) };
                }
            }
            next += 1;
        }
        Ok(())
    }

    /// Adds the modules of a file, after the packages that they need.
    pub fn add_compiled(&mut self, file: &[u8]) -> Result<(), Error> {
        let modules = dgm_format::decode_file(file).map_err(|error| Error::new(ErrorKind::Load, error))?;
        let had = HashSet::<_>::from_iter(self.modules.iter().map(|module| module.package.name.clone()));
        self.found.extend(modules.iter().map(|module| module.package.name.to_string()));
        for module in modules.into_iter().filter(|module| !had.contains(&module.package.name)) {
            for needed in &module.package.dependencies {
                if !self.found.contains(&*needed.name) {
                    self.ask(&needed.name)?;
                }
            }
            self.modules.push(module);
        }
        Ok(())
    }

    fn ask(&mut self, name: &str) -> Result<bool, Error> {
        if !self.missing.insert(name.into()) {
            return Ok(false);
        }
        let failed = |cause| Error::new(ErrorKind::Load, format!("cannot include `{name}`: {cause}"));
        match (self.resolver)(name).map_err(failed)? {
            None => return Ok(false),
            Some(Found::Compiled(file)) => self.add_compiled(&file)?,
            Some(Found::Source { path, text }) => {
                let file = source(self.sources.len(), &path, &text)?;
                // As with the command, a script that happens to be called `json.dg` does not hide `json`.
                if dargon_std::library().modules.contains(&name.into()) && dargon_compiler::is_script(&file) {
                    return Ok(false);
                }
                let is_entry = self.sources.first().is_some_and(|entry| entry.text() == file.text());
                if !is_entry && self.sources.iter().all(|known| known.path() != path) {
                    self.sources.push(file);
                }
            }
        }
        self.found.insert(name.into());
        Ok(true)
    }
}

pub(super) fn source(position: usize, path: &str, text: &str) -> Result<Source, Error> {
    if text.len() > Source::MAX_BYTES {
        let message = format!("`{path}` is larger than the 1 GiB that a source may be");
        return Err(Error::new(ErrorKind::Compile, message));
    }
    Ok(Source::new(FileId(position as u32), path, text))
}
