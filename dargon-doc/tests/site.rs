//! The pages of a small library, made from its compiled module. `browser.test.js` tests how they behave.

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package, Purpose, StandardLibrary};
use dargon_doc::{Subject, site};
use dgm_format::Catalog;
use std::collections::BTreeMap;

const ORCHARD: [&str; 2] = [include_str!("orchard/src/trees.dg"), include_str!("orchard/src/harvest.dg")];

fn catalog(texts: &[&str]) -> Catalog {
    let source = |(text, id): (&&str, u32)| Source::new(FileId(id), format!("{id}.dg"), *text);
    let sources = texts.iter().zip(0..).map(source).collect();
    let package =
        Package { name: "orchard".into(), sources, purpose: Purpose::Library, ..Package::default() };
    let compiled = Compiler::new(StandardLibrary::default()).compile(&package);
    let mut catalog = Catalog::default();
    catalog
        .link_declarations(&compiled.module.unwrap_or_else(|| panic!("{:?}", compiled.diagnostics)))
        .unwrap();
    catalog
}

fn pages(catalog: &Catalog) -> BTreeMap<String, String> {
    let files = site(
        catalog,
        &Subject { package: "orchard", title: "orchard", version: "1.4.0", description: "", built_ins: &[] },
    );
    files.into_iter().map(|file| (file.name, file.content)).collect()
}

/// The content of a page, with a block a line.
fn article(page: &str) -> String {
    let content = page.split_once("<article").unwrap().1.split_once("</article>").unwrap().0;
    content.replace("<section", "\n\n<section").replace("<pre", "\n<pre").replace("<dt", "\n<dt")
}

#[test]
fn a_module_shows_its_exports() {
    insta::assert_snapshot!(article(&pages(&catalog(&ORCHARD))["orchard.trees.html"]));
}

#[test]
fn types_link_across_modules_and_markup_stays_text() {
    insta::assert_snapshot!(article(&pages(&catalog(&ORCHARD))["orchard.harvest.html"]));
}

#[test]
fn nothing_private_is_anywhere() {
    for (name, content) in pages(&catalog(&ORCHARD)) {
        assert!(["secretRing", "notExported", "nested"].iter().all(|word| !content.contains(word)), "{name}");
    }
}

#[test]
fn without_exports_all_that_is_not_private_is_shown() {
    let pages = pages(&catalog(&["fun shared { fun inner {} inner(); } private fun own {} test \"it\" {}"]));
    let ids: Vec<_> =
        pages["top--level.html"].split("<section").skip(1).map(|rest| rest.split('"').nth(3)).collect();
    assert_eq!(ids, [Some("shared")]);
}

#[test]
fn each_module_has_a_file_of_its_own_in_the_folder() {
    let modules = ["index", "ab", "aB", "x"].map(|name| format!("module {name}; export fun f {{}}"));
    let mut catalog = catalog(&modules.each_ref().map(String::as_str));
    let last = catalog.functions.iter().last().unwrap().0;
    catalog.functions[last].header.symbol.module = "../x".into();
    let names: Vec<_> = pages(&catalog).into_keys().filter(|name| name.ends_with(".html")).collect();
    assert_eq!(names, ["..--2f-x.html", "a-b.html", "ab.html", "index--module.html", "index.html"]);
}
