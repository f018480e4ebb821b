//! `dargon = "0.2"`: the least version of Dargon that a project needs.

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dargon_compiler::source::Source;
use semver::{Version, VersionReq};
use toml::de::DeTable;

use crate::{Error, Result};

/// It comes before all other checks, as a later Dargon's file may have keys and syntax that this one does not know.
pub(super) fn require(source: &Source, toml: &str) -> Result<()> {
    let (document, _) = DeTable::parse_recoverable(toml);
    let sections = ["project", "workspace"].map(|key| document.get_ref().get(key)?.get_ref().as_table());
    sections.into_iter().flatten().try_for_each(|section| require_in(source, section))
}

fn require_in(source: &Source, section: &DeTable) -> Result<()> {
    let Some(written) = section.get("dargon") else { return Ok(()) };
    let error = |message: String| Diagnostic::new(Kind::Project, source.span(written.span()), message);

    let text = written.get_ref().as_str().unwrap_or_default().trim_start_matches(">=").trim();
    let is_one_version = !text.contains([',', '*', 'x', 'X']);
    let Some(range) = VersionReq::parse(&format!(">={text}")).ok().filter(|_| is_one_version) else {
        let error = error("`dargon` is the least version of Dargon that will do".into());
        return Err(Error::at(source, error.help("write one version in quotes, as in `dargon = \"0.1\"`")));
    };
    let own = env!("CARGO_PKG_VERSION");
    // A pre-release of Dargon counts as the release that it leads to.
    if Version::parse(own).is_ok_and(|it| range.matches(&Version::new(it.major, it.minor, it.patch))) {
        return Ok(());
    }
    let name = section.get("name").and_then(|name| name.get_ref().as_str());
    let subject = name.map_or("this".into(), |name| format!("`{}`", name.escape_debug()));
    let error = error(format!("{subject} needs Dargon {text} or later, and this is Dargon {own}"));
    Err(Error::at(source, error.help("install a later Dargon")))
}
