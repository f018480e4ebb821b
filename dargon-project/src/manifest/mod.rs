//! The project file: what it says, how it is read, and how commands change it.

pub(crate) mod edit;
mod header;
mod least;
mod read;

use std::fmt;
use std::path::PathBuf;

use dargon_compiler::source::{Source, Span};
use semver::Version;

pub(crate) use self::header::Header;
use crate::{GitName, GitUrl, ProjectName, Requirement};

/// A project file describes a project, a workspace, or both.
pub(crate) struct ProjectFile {
    pub manifest: Option<Manifest>,
    pub workspace: Option<MemberList>,
}

/// The section `[workspace]`.
pub(crate) struct MemberList {
    pub members: Vec<Pattern>,
    pub exclude: Vec<Pattern>,
    pub source: Source,
}

/// A path from the workspace's folder, which may have wildcards.
pub(crate) struct Pattern {
    pub path: PathBuf,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Manifest {
    pub name: ProjectName,
    pub version: Version,
    pub(crate) version_span: Span,
    pub description: String,
    /// Only if it is written.
    pub(crate) entry: Option<(PathBuf, Span)>,
    /// Those under `[programs]`, in the order of their names.
    pub(crate) programs: Vec<ListedProgram>,
    pub allow_vm: bool,
    /// It counts only in the project that is run.
    pub allow_c: bool,
    /// In the order of their names.
    pub dependencies: Vec<Dependency>,
    /// What only the files in `tests/` may include, in the same order.
    pub dev_dependencies: Vec<Dependency>,
    pub(crate) source: Source,
}

#[derive(Clone, Debug)]
pub(crate) struct ListedProgram {
    pub name: ProjectName,
    pub entry: PathBuf,
    pub span: Span,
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
    /// A working copy, which stands for the repository in `origin` wherever it is at hand.
    pub beside: Option<PathBuf>,
}

/// A table of dependencies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Dependencies,
    DevDependencies,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Origin {
    /// `modules/`, then the folders of `DARGON_PATH`.
    Folders,
    /// A project or a module file, from the folder of the project that names it.
    Path(PathBuf),
    /// Without a pin, the repository's tags `vX.Y.Z` and `NAME-vX.Y.Z`.
    Git(GitUrl, Option<Pin>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pin {
    Tag(GitName),
    Rev(GitName),
}

impl Manifest {
    /// The lines of both sections.
    pub(crate) fn all_dependencies(&self) -> impl Iterator<Item = &Dependency> + Clone {
        self.dependencies.iter().chain(&self.dev_dependencies)
    }

    pub(crate) fn section_of(&self, name: &ProjectName) -> Option<Section> {
        let is_in = |lines: &[Dependency]| lines.iter().any(|line| line.name == *name);
        let ordinary = is_in(&self.dependencies).then_some(Section::Dependencies);
        ordinary.or(is_in(&self.dev_dependencies).then_some(Section::DevDependencies))
    }
}

impl Section {
    pub(crate) fn key(self) -> &'static str {
        match self {
            Self::Dependencies => "dependencies",
            Self::DevDependencies => "dev-dependencies",
        }
    }
}

impl Wanted {
    /// Any version from there.
    pub(crate) fn at(origin: Origin) -> Self {
        Self { origin, range: None, beside: None }
    }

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
