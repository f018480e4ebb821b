//! No native function reaches a path but those that `uses.rs` tries.

use std::path::Path;

use dargon_vm::Capability::{Files, Processes, Reading};
use dgm_format::Body;
use regex::Regex;

use crate::uses::{NOT_PATHS, TRUSTED_SOURCES, USES};

#[test]
fn each_native_that_takes_a_path_declares_it_and_is_tried() {
    let like_a_path = Regex::new("(?i)(path|folder|dir|target|link|inside|filename)$").unwrap();
    let mut taking_paths = Vec::new();
    for module in dargon_std::all_modules() {
        let (catalog, own) = module.outline().unwrap();
        let natives = own
            .functions
            .iter()
            .map(|&id| &catalog.functions[id])
            .filter(|function| function.body == Body::Native);
        let natives = natives.filter(|it| it.params.iter().any(|param| like_a_path.is_match(&param.name)));
        taking_paths.extend(natives.map(|function| function.header.symbol.to_string()));
    }
    assert!(taking_paths.iter().any(|name| name == "io.readFile"));

    for (name, needs) in dargon_std::natives(Vec::new()).declared() {
        let declares = needs.contains(&Files) || needs.contains(&Reading);
        let takes_path = taking_paths.iter().any(|it| it == name) && !NOT_PATHS.contains(&name);
        assert!(
            declares || !takes_path || needs.contains(&Processes),
            "`{name}` takes a path, and declares no files"
        );
        let is_tried = USES.iter().any(|&(tried, ..)| tried == name);
        assert_eq!(is_tried, declares, "`{name}` must be in `USES` if, and only if, it declares files");
    }
}

#[test]
fn no_native_goes_around_the_check() {
    let direct = Regex::new(concat!(
        r"\bfs::[a-z_]+\b|File::(open|create|options)|Place::anywhere|ambient|WalkDir|tempfile::",
        r"|\.(canonicalize|exists|try_exists|read_dir)\(\)",
    ));
    let (direct, root) = (direct.unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("../std/src/natives"));
    let files =
        walkdir::WalkDir::new(&root).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    let mut count = 0;
    for path in files.map(walkdir::DirEntry::into_path) {
        let name = path.strip_prefix(&root).unwrap().to_string_lossy();
        let source = std::fs::read_to_string(&path).unwrap();
        let found = direct.find(source.split("#[cfg(test)]").next().unwrap()).map(|it| it.as_str());
        let is_trusted = TRUSTED_SOURCES.iter().any(|(start, _)| name.starts_with(start));
        assert!(found.is_none() || is_trusted, "{name} uses {found:?}, and should use `access`");
        count += 1;
    }
    assert!(count > 50);
}
