//! From what a command names to the files that it works on.

use std::path::{Path, PathBuf};

use dargon_compiler::source::Source;
use dgm_format::{Module, is_module_file};

use crate::files::{self, canonical, folder_of};
use crate::loose::Needs;
use crate::project::is_project_file;
use crate::resolve::Form;
use crate::{Build, Graph, Options, Project, Result, Sources, loose, module_file};

pub enum Input {
    Sources(Box<Unit>),
    Compiled { path: PathBuf, modules: Vec<Module> },
}

/// What one build takes: sources, with their dependencies chosen and fetched. Nothing has been compiled yet.
pub struct Unit {
    pub sources: Sources,
    pub graph: Graph,
}

impl Input {
    /// Takes a source file, a project's folder or file, a module file, or `-` for standard input; by
    /// default the project around the current folder. A file within a project becomes its entry.
    pub fn load(path: Option<&Path>, options: &Options) -> Result<Self> {
        let sources = |unit| Self::Sources(Box::new(unit));
        let Some(path) = path.filter(|&path| !names_project(path)) else {
            return Unit::of_project(&Project::find(path)?, options).map(sources);
        };
        let is_piped = path == "-" || !path.is_file() || dargon_system::paths::descriptor(path).is_some();
        let (path, bytes) =
            if path == "-" { files::read_standard_input()? } else { (path, files::read(path)?) };
        if is_module_file(&bytes) || path.extension().is_some_and(|extension| extension == "dgm") {
            return Ok(Self::Compiled { modules: module_file::decode(&bytes, path)?, path: path.into() });
        }
        let mut unit = Unit::of_file(path, &bytes, options)?;
        unit.sources.is_homeless = is_piped;
        Ok(sources(unit))
    }

    /// Like `load`, for one program. A project starts at the one of this name, or else at its entry, or else at the
    /// only one that it has.
    pub fn load_program(path: Option<&Path>, name: Option<&str>, options: &Options) -> Result<Self> {
        if name.is_none() && !path.is_none_or(names_project) {
            return Self::load(path, options);
        }
        let project = Project::find(path)?;
        let entry = match (name, project.entry()?) {
            (Some(_), _) => Some(project.chosen_programs(name)?.remove(0).entry),
            (None, None) if !project.manifest.programs.is_empty() => Some(project.only_program()?.entry),
            (None, usual) => usual,
        };
        Unit::started_at(&project, entry.as_deref(), options).map(|it| Self::Sources(Box::new(it)))
    }

    /// Like `load_program`, but with no name a project gives all its programs.
    pub fn load_programs(path: Option<&Path>, name: Option<&str>, options: &Options) -> Result<Vec<Self>> {
        let is_whole = name.is_none() && path.is_none_or(names_project);
        let programs = if is_whole { Project::find(path)?.programs()? } else { Vec::new() };
        match &programs[..] {
            [] => Ok(vec![Self::load_program(path, name, options)?]),
            all => all.iter().map(|it| Self::load_program(path, Some(&it.name), options)).collect(),
        }
    }

    /// Verifies and links a module file. A library's dependencies are looked for as a user of it would.
    pub fn verify(path: &Path, mut modules: Vec<Module>, options: &Options) -> Result<()> {
        if matches!(&modules[..], [own] if !own.has_entry() && !own.package.dependencies.is_empty()) {
            modules = Needs::of_module(path).resolve(folder_of(path), options)?.compile(options)?;
        }
        Build { modules, warnings: Vec::new() }.link().map(drop)
    }

    pub fn project_folder(&self) -> Option<&Path> {
        Some(&self.all_sources().next()?.project.as_ref()?.folder)
    }

    /// That of the command, if it starts at one of a project's programs.
    pub fn program_name(&self) -> Option<String> {
        self.all_sources().next()?.program_name()
    }

    /// A file that a running program names, as messages show it.
    pub fn shown_path(&self, package: &str, path: &str) -> String {
        match self.all_sources().find(|sources| sources.name() == package) {
            Some(sources) => sources.shown_path(path),
            None if package.is_empty() || package == dargon_std::PACKAGE => path.into(),
            None => format!("<{package}>/{path}"),
        }
    }

    /// Every file whose text is at hand, the dependencies' too, under the path that messages show.
    pub fn shown_sources(&self) -> Vec<Source> {
        self.all_sources().flat_map(Sources::shown).collect()
    }

    /// The input's own first, and then those of the dependencies that are not compiled.
    pub fn all_sources(&self) -> impl Iterator<Item = &Sources> {
        let unit = match self {
            Self::Sources(unit) => Some(unit),
            Self::Compiled { .. } => None,
        };
        unit.into_iter().flat_map(|unit| {
            let libraries = unit.graph.libraries.iter().filter_map(|library| match &library.form {
                Form::Sources(sources) => Some(&**sources),
                Form::Compiled(_) => None,
            });
            std::iter::once(&unit.sources).chain(libraries)
        })
    }
}

/// Whether a command takes it for a project, and not for a file.
pub fn names_project(path: &Path) -> bool {
    path != "-" && (path.is_dir() || is_project_file(path))
}

impl Unit {
    pub fn of_project(project: &Project, options: &Options) -> Result<Self> {
        Ok(Self { sources: Sources::of_project(project)?, graph: Graph::of(project, options)? })
    }

    /// Adds the files in the project's `tests/`, and the dependencies that only those have.
    pub fn add_tests(&mut self) -> Result<()> {
        self.sources.add_tests()?;
        self.graph.serve(&self.sources);
        Ok(())
    }

    pub(crate) fn started_at(project: &Project, entry: Option<&Path>, options: &Options) -> Result<Self> {
        let (sources, mut graph) = (Sources::started_at(project, entry)?, Graph::of(project, options)?);
        graph.serve(&sources);
        Ok(Self { sources, graph })
    }

    /// Text that lies in no file, and has the current folder's files for its neighbours.
    pub fn of_text(name: &str, text: &str, options: &Options) -> Result<Self> {
        let mut unit = loose::load(Path::new(""), name, text.as_bytes(), options)?;
        unit.sources.is_homeless = true;
        Ok(unit)
    }

    fn of_file(path: &Path, bytes: &[u8], options: &Options) -> Result<Self> {
        // A pipe lies nowhere, and so has the current folder's files for its neighbours.
        if !path.is_file() {
            return loose::load(Path::new(""), &path.to_string_lossy(), bytes, options);
        }
        let name = |path: &Path| path.file_name().unwrap_or_default().to_owned();
        if !loose::has_header(bytes)
            && let Some(project) = Project::around(folder_of(path))?
        {
            let entry = canonical(folder_of(path))?.join(name(path));
            return Self::started_at(&project, Some(&entry), options);
        }
        // A script that is reached through a link finds its neighbours where it really is.
        match canonical(path) {
            Ok(target) if path.is_symlink() => Self::of_file(&target, bytes, options),
            _ => loose::load(path.parent().unwrap_or(path), &name(path).to_string_lossy(), bytes, options),
        }
    }
}
