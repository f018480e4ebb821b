//! Any bytes as a project file. Its dependencies are never looked for.

use dargon_compiler::source::{FileId, Source};
use dargon_project::{Manifest, Origin, Section, Wanted, with_dependency, without_dependency};

use super::source::show;

/// It gets errors that can be shown, or dependencies can be added to it and removed from it.
pub fn check_project_file(bytes: &[u8]) {
    let source = dargon_project::decode_source(FileId(0), "input.dgprj", bytes).0;
    let manifest = match Manifest::parse(source.clone()) {
        Ok(manifest) => manifest,
        Err(error) => return assert!(!show(&error.diagnostics, &source).is_empty()),
    };
    let names = names_in(&manifest);
    let reread = |text: String| match Manifest::parse(Source::new(FileId(0), "output.dgprj", &*text)) {
        Ok(edited) => names_in(&edited),
        Err(error) => panic!("an edit has broken the file: {:?}\n{text}", error.diagnostics),
    };
    let wanted = Wanted { origin: Origin::Path("../beside".into()), range: None, beside: None };
    let is_free = |&name: &&str| {
        name != &*manifest.name && manifest.dev_dependencies.iter().all(|it| *it.name != *name)
    };
    for name in names.iter().map(String::as_str).take(4).chain(["added"]).filter(is_free) {
        let mut others: Vec<String> = names.iter().filter(|&other| other != name).cloned().collect();
        if others != names {
            assert_eq!(
                reread(without_dependency(&manifest, Section::Dependencies, name).expect("it is there")),
                others
            );
        }
        others.push(name.into());
        others.sort();
        assert_eq!(
            reread(
                with_dependency(&manifest, Section::Dependencies, name, &wanted).expect("it can be added")
            ),
            others
        );
    }
}

fn names_in(manifest: &Manifest) -> Vec<String> {
    let mut names: Vec<String> =
        manifest.dependencies.iter().map(|dependency| dependency.name.to_string()).collect();
    names.sort();
    names
}
