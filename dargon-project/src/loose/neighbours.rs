//! Finds the files that `include` lines name.

use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dargon_compiler::source::{FileId, Source};

use crate::files;
use crate::journal::{self, Look};
use crate::manifest::Dependency;

/// A source or a module file.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Found {
    pub path: PathBuf,
    /// It is one of the releases on `DARGON_PATH`, so another may suit the other modules better.
    pub is_any_version: bool,
}

pub(super) struct Search {
    top: Folder,
    /// Those of `DARGON_PATH`.
    shared: Vec<Folder>,
    /// The module names that the header provides.
    listed: Vec<String>,
}

struct Folder {
    path: PathBuf,
    modules: OnceCell<Vec<PathBuf>>,
}

impl Search {
    /// `top` is the entry file's folder.
    pub fn new(top: &Path, listed: &[Dependency]) -> Self {
        let shared = std::env::var_os("DARGON_PATH").unwrap_or_default();
        let shared = std::env::split_paths(&shared).filter_map(|folder| std::path::absolute(folder).ok());
        let listed = listed.iter().map(|dependency| dependency.name.replace('-', "_")).collect();
        Self { top: Folder::at(top.into()), shared: shared.map(Folder::at).collect(), listed }
    }

    /// What a file includes: beside it, or else beside the entry file, or else on `DARGON_PATH`.
    pub fn neighbours(&self, file: &Source) -> Vec<Found> {
        let own_path = self.top.path.join(file.path());
        let home =
            own_path.parent().filter(|&home| home != self.top.path).map(|home| Folder::at(home.into()));
        let find = |dotted: &str| {
            if self.listed.iter().any(|name| is_within(dotted, name)) {
                return None;
            }
            let near = home.iter().chain([&self.top]).find_map(|folder| folder.find(dotted));
            let near =
                near.filter(|path| *path != own_path).map(|path| Found { path, is_any_version: false });
            near.or_else(|| self.find_shared(dotted))
        };
        // Most scripts include only standard modules, and are spared being parsed twice.
        if !possible_includes(file.text()).iter().any(|dotted| dotted.is_empty() || find(dotted).is_some()) {
            return Vec::new();
        }
        dargon_compiler::includes(file).iter().filter_map(|dotted| find(dotted)).collect()
    }

    /// Nothing there hides a standard module, or a script would change with the environment.
    fn find_shared(&self, dotted: &str) -> Option<Found> {
        if self.shared.is_empty() || dargon_std::library().modules.iter().any(|it| is_within(dotted, it)) {
            return None;
        }
        self.shared.iter().find_map(|folder| {
            let path = folder.find(dotted)?;
            let stem = path.file_stem()?.to_str()?;
            let mut versions = stem.match_indices('-').filter_map(|(at, _)| stem[at + 1..].parse().ok());
            let is_any_version = versions.next().is_some_and(|it: semver::Version| it.pre.is_empty());
            Some(Found { path, is_any_version })
        })
    }
}

impl Folder {
    fn at(path: PathBuf) -> Self {
        Self { path, modules: OnceCell::new() }
    }

    /// The last word may be a member's name. A module file holds all the modules below its own name.
    fn find(&self, dotted: &str) -> Option<PathBuf> {
        let words: Vec<_> = dotted.split('.').collect();
        if words.contains(&"") || dotted.len() > 1000 {
            return None;
        }
        (1..=words.len()).rev().find_map(|count| {
            let name = words[..count].join(".");
            let source = (count + 1 >= words.len()).then(|| self.path.join(words[..count].join("/") + ".dg"));
            source.iter().for_each(|path| journal::note(Look::Content, path));
            let source = source.filter(|path| !is_namesake(path, &name));
            let exact =
                source.into_iter().chain([self.path.join(format!("{name}.dgm"))]).find(|path| path.is_file());
            // The module of a project `my-lib` is `my_lib`.
            exact.or_else(|| self.highest(&name)).or_else(|| self.highest(&name.replace('_', "-")))
        })
    }

    fn highest(&self, name: &str) -> Option<PathBuf> {
        let modules = self.modules.get_or_init(|| files::entries_ending(&self.path.join("."), &[".dgm"]));
        Some(files::versions_among(modules, name).into_iter().max()?.1)
    }
}

fn is_within(dotted: &str, module: &str) -> bool {
    dotted.strip_prefix(module).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The names that follow the word `include`, in code or not. One that only the parser can read is empty.
fn possible_includes(text: &str) -> BTreeSet<&str> {
    let rests = ["include", "import"].into_iter().flat_map(|word| text.split(word).skip(1));
    let names = rests.map(|rest| {
        let rest = rest.trim_start();
        let end =
            rest.find(|it: char| !it.is_ascii_alphanumeric() && !"_.".contains(it)).unwrap_or(rest.len());
        let (name, after) = rest.split_at(end);
        if after.starts_with(';') || after.starts_with(" alias ") { name } else { "" }
    });
    names.collect()
}

/// A script that happens to be called `json.dg` must not hide `json` from the others in its folder.
fn is_namesake(path: &Path, module: &str) -> bool {
    let is_script =
        |bytes: Vec<u8>| dargon_compiler::is_script(&crate::decode_source(FileId::default(), "", &bytes).0);
    path.is_file()
        && dargon_std::library().modules.contains(&module.into())
        && files::read(path).is_ok_and(is_script)
}
