//! Holds a version number to what it promises.

use std::cmp::Reverse;

use dargon_compiler::diagnostic::{Diagnostic, Kind};
use dgm_format::Catalog;
use semver::Version;

use super::compare::{Step, changes};
use super::{Api, foreign};
use crate::export::Earlier;
use crate::{Build, Error, Manifest, Result};

/// Refuses a build's own module if it follows an earlier release by too small a step.
pub(crate) fn check(
    manifest: &Manifest,
    build: &Build,
    linked: &mut Catalog,
    earlier: &Earlier,
) -> Result<()> {
    let Some((new, dependencies)) = build.modules.split_last() else { return Ok(()) };
    let (Earlier { module: old, version: from, place }, Manifest { name, version: to, .. }) =
        (earlier, manifest);
    let api =
        |module| Api::of(module).map_err(|why| Error::new(format!("cannot compare with {place}: {why}")));
    let old_api = api(old)?;
    let mut changes = changes(&old_api, &api(new)?, linked);
    changes.extend(foreign::changes(&old_api, old, new, dependencies));
    changes.sort_by_key(|change| Reverse(change.step));
    let step = changes.first().map_or(Step::Fix, |change| change.step);
    let least = least_after(from, step);
    // A pre-release promises nothing about its own release, and counts as that release otherwise.
    if step == Step::Fix
        || release_of(to) >= least
        || (!from.pre.is_empty() && release_of(to) == release_of(from))
    {
        return Ok(());
    }

    let does = if step == Step::Break { "breaks" } else { "adds to" };
    let mut error = Diagnostic::new(
        Kind::IncompatibleVersion,
        manifest.version_span,
        format!("{name} {to} {does} the API of {from}"),
    )
    .note(format!("compared with {place}"))
    .help(format!("call it {least}, or pass `--force` to export it as it is"))
    .suggest(manifest.version_span, format!("\"{least}\""));
    for change in changes {
        error = error.note(format!(
            "{}: {}",
            if change.step == Step::Break { "breaking" } else { "added" },
            change.text
        ));
    }
    Err(Error::at(&manifest.source, error))
}

/// As in a `^` range, it is the first number that is not 0 that marks a break.
fn least_after(from: &Version, step: Step) -> Version {
    match (step, from.major, from.minor) {
        (Step::Break, 1.., _) => Version::new(from.major.saturating_add(1), 0, 0),
        (Step::Addition, 1.., _) | (Step::Break, 0, 1..) => {
            Version::new(from.major, from.minor.saturating_add(1), 0)
        }
        _ => Version::new(from.major, from.minor, from.patch.saturating_add(1)),
    }
}

fn release_of(version: &Version) -> Version {
    Version::new(version.major, version.minor, version.patch)
}
