//! One version of a project, as a module file or as sources.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use dargon_compiler::source::{Source, Span};
use dgm_format::{GitPin, Module};
use semver::Version;

use crate::files::{self, folder_of};
use crate::manifest::Dependency;
use crate::module_file::{decode, identity};
use crate::project::is_project_file;
use crate::{Error, Origin, Pin, Project, ProjectName, Result, Section, Wanted};

pub(crate) struct Release {
    pub name: ProjectName,
    pub version: Version,
    pub dependencies: Vec<Dependency>,
    /// Its module file, or its folder.
    pub path: PathBuf,
    /// Where the paths in its dependencies start.
    pub folder: PathBuf,
    /// Loose files have none.
    pub(super) content: Option<Content>,
    script: Option<Source>,
}

pub(super) enum Content {
    Module { module: Rc<Module>, hash: String },
    Project(Box<Project>),
}

impl Release {
    pub fn open(path: &Path) -> Result<Self> {
        if path.is_dir() || is_project_file(path) {
            return Project::open(path).map(Self::of_project);
        }
        let bytes = files::read(path)?;
        let module = match <[Module; 1]>::try_from(decode(&bytes, path)?) {
            Ok([module]) if !module.has_entry() => module,
            _ => {
                return Err(Error::cannot("depend on", path, "it is a compiled program, not a library")
                    .help("a library's module file is written by `dargon export`"));
            }
        };
        let (name, version) = identity(&module, path)?;
        let dependencies: Result<_, String> = module.package.dependencies.iter().map(dependency).collect();
        Ok(Self {
            name,
            version,
            dependencies: dependencies.map_err(|why| Error::cannot("use", path, why))?,
            path: path.into(),
            folder: folder_of(path).into(),
            content: Some(Content::Module { module: Rc::new(module), hash: files::hash(&bytes) }),
            script: None,
        })
    }

    pub fn of_project(project: Project) -> Self {
        let (manifest, folder) = (&project.manifest, &project.folder);
        Self {
            name: manifest.name.clone(),
            version: manifest.version.clone(),
            dependencies: manifest.dependencies.clone(),
            path: folder.clone(),
            folder: folder.clone(),
            content: Some(Content::Project(Box::new(project))),
            script: None,
        }
    }

    /// A project that is being worked on needs its dev-dependencies too.
    pub fn with_tests(project: Project) -> Self {
        let dependencies = project.manifest.all_dependencies().cloned().collect();
        Self { dependencies, ..Self::of_project(project) }
    }

    /// Stands for a workspace, which needs these members.
    pub fn of_workspace(folder: &Path, members: &[Project]) -> Self {
        let dependency = |member: &Project| {
            let wanted = Wanted::at(Origin::Path(member.folder.clone()));
            Dependency { name: member.manifest.name.clone(), wanted, span: Span::default() }
        };
        Self {
            name: ProjectName::none(),
            version: Version::new(0, 0, 0),
            dependencies: members.iter().map(dependency).collect(),
            path: folder.into(),
            folder: folder.into(),
            content: None,
            script: None,
        }
    }

    /// Stands for loose files. `script` is the one whose header lists some of the dependencies.
    pub fn of_loose_files(folder: &Path, dependencies: Vec<Dependency>, script: Option<Source>) -> Self {
        Self { dependencies, script, ..Self::of_workspace(folder, &[]) }
    }

    pub(super) fn project(&self) -> Option<&Project> {
        match &self.content {
            Some(Content::Project(project)) => Some(project),
            _ => None,
        }
    }

    pub(super) fn is_for_tests(&self, dependency: &Dependency) -> bool {
        self.project()
            .is_some_and(|it| it.manifest.section_of(&dependency.name) == Some(Section::DevDependencies))
    }

    /// Where the module files that it needs may lie.
    pub(super) fn modules_folder(&self) -> PathBuf {
        match self.content {
            Some(Content::Project(_)) => self.folder.join("modules"),
            _ => self.folder.clone(),
        }
    }

    /// Points an error at the line that asks for a dependency, if there is such a line.
    pub(super) fn blame(&self, dependency: &Dependency, error: Error) -> Error {
        let script = self.script.as_ref().filter(|_| dependency.span != Span::default());
        match self.project().map(|project| &project.manifest.source).or(script) {
            Some(source) => error.or_at(source, dependency.span),
            None => error,
        }
    }
}

fn dependency(stored: &dgm_format::Dependency) -> Result<Dependency, String> {
    let origin = match &stored.git {
        None => Origin::Folders,
        Some((url, GitPin::Versions)) => Origin::Git(url.parse()?, None),
        Some((url, GitPin::Tag(name))) => Origin::Git(url.parse()?, Some(Pin::Tag(name.parse()?))),
        Some((url, GitPin::Rev(name))) => Origin::Git(url.parse()?, Some(Pin::Rev(name.parse()?))),
    };
    let wanted = Wanted { range: Some(stored.requirement.parse()?), ..Wanted::at(origin) };
    Ok(Dependency { name: stored.name.parse()?, wanted, span: Span::default() })
}
