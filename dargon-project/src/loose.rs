//! A file outside any project, with the neighbours that it includes.

use std::cell::LazyCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use dargon_compiler::source::{FileId, Source};

use crate::lock::Lock;
use crate::resolve::{Reach, Release, resolve};
use crate::{Graph, Options, Result, Sources, Workspace, files};

/// `folder` holds the entry file, whose name and content are given.
pub(crate) fn load(folder: &Path, name: &str, bytes: &[u8], options: &Options) -> Result<Workspace> {
    let mut sources = Sources::empty(folder);
    sources.entry = Some(sources.add(name.into(), bytes));
    let modules = add_neighbours(&mut sources, Sources::read)?;
    Ok(Workspace { graph: graph(folder, &modules, options)?, sources })
}

/// Adds the source files that are included, and gives the module files.
pub(crate) fn add_neighbours(
    sources: &mut Sources,
    read: impl Fn(&mut Sources, &Path) -> Result<FileId>,
) -> Result<BTreeSet<PathBuf>> {
    let mut modules = BTreeSet::new();
    let mut next = 0;
    while let Some(file) = sources.files.get(next) {
        for path in neighbours(file, &sources.folder) {
            if path.extension().is_some_and(|extension| extension == "dgm") {
                modules.insert(path);
            } else {
                read(sources, &path)?;
            }
        }
        next += 1;
    }
    Ok(modules)
}

pub(crate) fn graph(folder: &Path, modules: &BTreeSet<PathBuf>, options: &Options) -> Result<Graph> {
    if modules.is_empty() {
        return Ok(Graph::default());
    }
    let root =
        Release::of_loose_files(&files::canonical(&folder.join("."))?, &Vec::from_iter(modules.clone()))?;
    let (graph, _) = resolve(root, &Lock::new(Vec::new()), Reach::WhereNeeded, options)?;
    Ok(graph)
}

/// The files that a file's includes name: beside it, or else beside the entry file in `top`.
fn neighbours(file: &Source, top: &Path) -> Vec<PathBuf> {
    let own_path = top.join(file.path());
    let mut folders = vec![own_path.parent().unwrap_or(top), top];
    folders.dedup();
    let listed =
        |folder| (folder, LazyCell::new(move || files::entries_ending(&Path::join(folder, "."), &[".dgm"])));
    let folders = Vec::from_iter(folders.into_iter().map(listed));
    let find = |dotted: &str| {
        let found = folders.iter().find_map(|(folder, modules)| find_in(folder, modules, dotted));
        found.filter(|found| *found != own_path)
    };
    // Most scripts include only standard modules, and are spared being parsed twice.
    if !possible_includes(file.text()).iter().any(|dotted| dotted.is_empty() || find(dotted).is_some()) {
        return Vec::new();
    }
    dargon_compiler::includes(file).iter().filter_map(|dotted| find(dotted)).collect()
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

/// The last word may be a member's name. A module file holds all the modules below its own name.
fn find_in(folder: &Path, modules: &[PathBuf], dotted: &str) -> Option<PathBuf> {
    let words: Vec<_> = dotted.split('.').collect();
    if words.contains(&"") || dotted.len() > 1000 {
        return None;
    }
    (1..=words.len()).rev().find_map(|count| {
        let name = words[..count].join(".");
        let source = (count + 1 >= words.len()).then(|| folder.join(words[..count].join("/") + ".dg"));
        let source = source.filter(|path| !is_namesake(path, &name));
        let exact =
            source.into_iter().chain([folder.join(format!("{name}.dgm"))]).find(|path| path.is_file());
        exact.or_else(|| Some(files::versions_among(modules, &name).into_iter().max()?.1))
    })
}

/// A script that happens to be called `json.dg` must not hide `json` from the others in its folder.
fn is_namesake(path: &Path, module: &str) -> bool {
    let is_script =
        |bytes: Vec<u8>| dargon_compiler::is_script(&crate::decode_source(FileId::default(), "", &bytes).0);
    path.is_file()
        && dargon_std::library().modules.contains(&module.into())
        && files::read(path).is_ok_and(is_script)
}
