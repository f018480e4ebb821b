//! The chosen projects and what each asks for, to be shown to the user.

use std::fmt;

use semver::Version;

use super::Release;
use crate::manifest::Dependency;
use crate::{Origin, ProjectName};

pub struct Outline {
    pub version: Version,
    /// Where it was found, in words.
    pub origin: String,
    pub needs: Vec<Need>,
}

/// It is shown as the name with the range and the source that are asked for.
pub struct Need {
    pub name: ProjectName,
    pub is_for_tests: bool,
    line: Dependency,
}

impl Outline {
    pub(super) fn of(release: &Release, origin: &str) -> Self {
        let need = |line: &Dependency| Need {
            name: line.name.clone(),
            is_for_tests: release.is_for_tests(line),
            line: line.clone(),
        };
        Self {
            version: release.version.clone(),
            origin: origin.into(),
            needs: release.dependencies.iter().map(need).collect(),
        }
    }
}

impl Need {
    /// Whether it would take this release in the place of the chosen one.
    pub(crate) fn admits(&self, version: &Version) -> bool {
        matches!(self.line.wanted.origin, Origin::Folders | Origin::Git(_, None))
            && self.line.wanted.allows(version)
    }
}

impl fmt::Display for Need {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.fmt(out)
    }
}
