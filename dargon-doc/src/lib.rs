//! Turns the declarations of a package into a static site.
//!
//! It reads a catalog, so sources and compiled modules give the same pages, and it does no I/O.
//! Its Rust items serve the `dargon` command alone.
#![doc(hidden)]

mod code;
mod markdown;
mod outline;
mod page;
mod search;
mod signature;

use dargon_compiler::query::Definition;
use dgm_format::Catalog;
use outline::Outline;

/// Near the start of every file of a site.
const MARK: &str = "Written by dargon doc";

/// The package to document.
pub struct Subject<'a> {
    /// As the catalog has it, which is empty for a file outside any project.
    pub package: &'a str,
    pub title: &'a str,
    pub version: &'a str,
    /// Plain text, which may be empty.
    pub description: &'a str,
    /// Functions that no module declares, which get a page of their own.
    pub built_ins: &'a [Definition],
}

pub struct SiteFile {
    /// A file name, never a path.
    pub name: String,
    pub content: String,
}

/// The files of the site, starting with its front page. They work from any one folder, with no network.
pub fn site(catalog: &Catalog, subject: &Subject) -> Vec<SiteFile> {
    let outline = Outline::new(catalog, subject.package);
    let file = |name: &str, content: String| SiteFile { name: name.into(), content };
    let asset = |name: &str, content: &str| file(name, format!("/* {MARK} */\n{content}"));
    let mut files = vec![file("index.html", page::front(&outline, subject))];
    files.extend(
        outline.modules.values().map(|module| file(&module.file, page::module(&outline, subject, module))),
    );
    if !subject.built_ins.is_empty() {
        files.push(file(page::BUILT_INS_FILE, page::built_ins(&outline, subject)));
    }
    files.extend([
        asset("search-index.js", &search::index(&outline, subject)),
        asset("search.js", include_str!("../assets/search.js")),
        asset("style.css", include_str!("../assets/style.css")),
    ]);
    files
}

/// Tells the files of an earlier site, which may be replaced, from anyone else's.
pub fn is_site_file(content: &[u8]) -> bool {
    String::from_utf8_lossy(&content[..content.len().min(128)]).contains(MARK)
}
