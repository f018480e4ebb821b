//! The project file: what it says, how it is read, and how commands change it.

pub(crate) mod edit;
mod read;

use std::fmt;
use std::path::PathBuf;

use dargon_compiler::source::{Source, Span};
use semver::Version;

use crate::{GitName, GitUrl, ProjectName, Requirement};

#[derive(Clone, Debug)]
pub struct Manifest {
    pub name: ProjectName,
    pub version: Version,
    pub(crate) version_span: Span,
    pub description: String,
    /// Only if it is written.
    pub(crate) entry: Option<(PathBuf, Span)>,
    pub allow_vm: bool,
    /// It counts only in the project that is run.
    pub allow_c: bool,
    /// In the order of their names.
    pub dependencies: Vec<Dependency>,
    pub(crate) source: Source,
}

#[derive(Clone, Debug)]
pub struct Dependency {
    pub name: ProjectName,
    pub wanted: Wanted,
    /// Its name in the project file; empty for one that a module file gives.
    pub span: Span,
}

/// The right-hand side of a dependency's line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wanted {
    pub origin: Origin,
    pub range: Option<Requirement>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// `modules/`, then the folders of `DARGON_PATH`.
    Folders,
    /// A project or a module file, from the folder of the project that names it.
    Path(PathBuf),
    /// Without a pin, the repository's tags `vX.Y.Z`.
    Git(GitUrl, Option<Pin>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pin {
    Tag(GitName),
    Rev(GitName),
}

impl Wanted {
    pub(crate) fn allows(&self, version: &Version) -> bool {
        match (&self.range, &self.origin) {
            (Some(range), _) => range.matches(version),
            (None, Origin::Folders | Origin::Git(_, None)) => version.pre.is_empty(),
            (None, _) => true,
        }
    }
}

impl Pin {
    /// The key in the project file, and its value.
    pub(crate) fn written(&self) -> (&'static str, &GitName) {
        match self {
            Self::Tag(name) => ("tag", name),
            Self::Rev(name) => ("rev", name),
        }
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (key, name) = self.written();
        write!(out, "{key} {name}")
    }
}

/// `stats ^1.2`, `units ^2 from URL`
impl fmt::Display for Dependency {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}", self.name)?;
        if let Some(range) = &self.wanted.range {
            write!(out, " {range}")?;
        }
        match &self.wanted.origin {
            Origin::Folders => Ok(()),
            Origin::Path(path) => write!(out, " from {}", path.display()),
            Origin::Git(url, None) => write!(out, " from {}", url.public()),
            Origin::Git(url, Some(pin)) => write!(out, " from {} at {pin}", url.public()),
        }
    }
}
