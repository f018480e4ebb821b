//! The files that join a session: its project's, those named to `:load`, and those that an entry includes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use dargon_compiler::session::{PROMPT_PATH, Session};
use dargon_compiler::source::Source;
use dargon_compiler::{Package, Purpose};
use dargon_project::{Error, Input, PackageFiles, Project, Unit};
use dargon_std::{Restraints, Sandbox};
use dargon_vm::Failure;
use dgm_format::{Module, Name};

use super::interpreter::Interpreter;
use super::{Next, refuse};
use crate::{c_access, execute, report};

#[derive(Default)]
pub struct Files {
    /// That of the project around the current folder; empty without one.
    project: Name,
    project_folder: Option<PathBuf>,
    /// Under the paths that messages show.
    compiled: BTreeMap<String, Source>,
    /// The other packages, each after those that it needs.
    packages: Vec<Module>,
    /// Those that have brought packages, whose files they know.
    inputs: Vec<Input>,
}

/// Source files, and the folder in which their `$`s can read.
struct Loaded {
    package: Package,
    folder: Option<PathBuf>,
}

impl Files {
    /// What is typed belongs to the project, if there is one.
    pub fn entry_evaluator(&self) -> Sandbox<'_> {
        self.evaluator(self.project_folder.as_deref())
    }

    fn evaluator(&self, folder: Option<&Path>) -> Sandbox<'_> {
        let files = folder.map(|folder| Arc::new(PackageFiles::new(folder)) as _);
        Sandbox::new(&self.packages, files, Restraints::default())
    }

    pub fn shown_sources(&self) -> impl Iterator<Item = Source> {
        self.compiled.values().cloned().chain(self.inputs.iter().flat_map(Input::shown_sources))
    }

    /// The session's own files are compiled under the paths that messages show, but a package's are not.
    pub fn shown_path(&self, package: &str, path: &str) -> String {
        let brings =
            |input: &&Input| matches!(input, Input::Sources(unit) if unit.graph.get(package).is_some());
        self.inputs.iter().find(brings).map_or(path.into(), |input| input.shown_path(package, path))
    }

    pub fn show_paths(&self, failure: &mut Failure) {
        execute::change_paths(failure, &|package, path| self.shown_path(package, path));
    }

    /// Leaves out the files beside the entry that the session has, unless one of them has changed.
    fn drop_known(&self, package: &mut Package) {
        let known =
            |source: &Source| self.compiled.get(source.path()).filter(|_| Some(source.id()) != package.entry);
        if package.sources.iter().all(|source| known(source).is_none_or(|old| old.text() == source.text())) {
            package.sources.retain(|source| known(source).is_none());
        }
    }

    fn note_compiled(&mut self, package: Package) {
        self.compiled.extend(package.sources.into_iter().map(|source| (source.path().into(), source)));
    }
}

impl Interpreter {
    /// Takes up the definitions of the project around the current folder, if there is one.
    pub fn open_project(&mut self) -> Next {
        let is_open = match Project::around(Path::new(".")) {
            Ok(None) => true,
            Ok(Some(project)) => self.open(&project)?,
            Err(error) => refuse(&error).map_continue(|()| false)?,
        };
        if !is_open {
            report::say("The session goes on without the project's definitions; `:reset` tries again.");
        }
        Next::Continue(())
    }

    fn open(&mut self, project: &Project) -> Next<bool> {
        let name = &*project.manifest.name;
        (self.files.project, self.files.project_folder) = (name.into(), Some(project.folder.clone()));
        self.session =
            Session::new(dargon_std::library(), name, self.options.allow_vm || project.manifest.allow_vm);
        let input = Unit::of_project(project, &self.options).map(|unit| Input::Sources(unit.into()));
        if let Some(input) = input.as_ref().ok().filter(|input| c_access::is_allowed(input, &self.options)) {
            self.allow_c(c_access::folders(input));
        }
        let Some(Loaded { package, .. }) = self.prepare(input, Purpose::Library)? else {
            return Next::Continue(false);
        };
        if package.sources.is_empty() {
            return Next::Continue(true);
        }
        let mut compiled = self.session.compile_files(&package, &mut self.files.entry_evaluator());
        // They are for whoever builds the project.
        compiled.iter_mut().for_each(|piece| piece.warnings.clear());
        let Some((piece, mut linked)) = self.load_piece(compiled) else { return Next::Continue(false) };
        self.project_start = linked.starts.entry.take();
        let outcome = self.watched(|vm| vm.run(&linked)).and_then(|()| self.wake_project(&piece));
        self.keep(piece);
        self.files.note_compiled(package);
        self.settle(outcome).map_continue(|_| true)
    }

    pub fn load_file(&mut self, path: &Path) -> Next {
        let input = Input::load(Some(path), &self.options);
        self.prepare(input, Purpose::Run)?
            .map_or(Next::Continue(true), |loaded| self.run_files(loaded))
            .map_continue(drop)
    }

    /// Outside a project, `include` finds files in the current folder. Tells whether all is well with them.
    pub fn load_neighbours(&mut self, entry: &str) -> Next<bool> {
        if !self.files.project.is_empty() || !(entry.contains("include") || entry.contains("import")) {
            return Next::Continue(true);
        }
        let unit = Unit::of_text(PROMPT_PATH, entry, &self.options);
        let input = unit.map(|unit| Input::Sources(unit.into()));
        let Some(Loaded { mut package, .. }) = self.prepare(input, Purpose::Library)? else {
            return Next::Continue(false);
        };
        let entry = package.entry.take();
        package.sources.retain(|source| Some(source.id()) != entry);
        self.run_files(Loaded { package, folder: Some(".".into()) })
    }

    fn run_files(&mut self, Loaded { mut package, folder }: Loaded) -> Next<bool> {
        self.files.drop_known(&mut package);
        if package.sources.is_empty() {
            return Next::Continue(true);
        }
        // A fault while they run is shown in their new text.
        let before = self.files.compiled.clone();
        let compiled = self.session.compile_files(&package, &mut self.files.evaluator(folder.as_deref()));
        self.files.note_compiled(package);
        let is_kept = self.run(compiled)?;
        if !is_kept {
            self.files.compiled = before;
        }
        Next::Continue(is_kept)
    }

    /// Starts the packages that an input needs or is, and gives its sources. `None` follows an error.
    fn prepare(&mut self, input: Result<Input, Error>, purpose: Purpose) -> Next<Option<Loaded>> {
        let parts = input.and_then(|input| Ok((self.parts_of(&input, purpose)?, input)));
        let ((modules, package), input) = match parts {
            Ok(parts) => parts,
            Err(error) => return refuse(&error).map_continue(|()| None),
        };
        let folder = match &input {
            Input::Sources(unit) if !unit.sources.is_homeless => Some(unit.sources.folder.clone()),
            _ => None,
        };
        let is_new =
            |module: &Module| self.files.packages.iter().all(|it| it.package.name != module.package.name);
        let new: Vec<_> = modules.into_iter().filter(is_new).collect();
        self.files.inputs.extend((!new.is_empty()).then_some(input));
        for module in new {
            let linked =
                self.load(&module).and_then(|linked| Ok(self.session.link(&module).map(|()| linked)?));
            let mut linked = match linked {
                Ok(linked) => linked,
                Err(error) => return refuse(&error).map_continue(|()| None),
            };
            self.files.packages.push(module);
            linked.starts.entry = None;
            let outcome = self.watched(|vm| vm.run(&linked));
            self.settle(outcome)?;
        }
        package.dependencies.iter().for_each(|dependency| self.session.depend_on(&dependency.name));
        Next::Continue(Some(Loaded { package, folder }))
    }

    fn parts_of(&self, input: &Input, purpose: Purpose) -> Result<(Vec<Module>, Package), Error> {
        match input {
            Input::Sources(unit) => {
                let package = unit.package(purpose, &self.options)?;
                let sources = unit.sources.shown().collect();
                Ok((unit.graph.compile(&self.options)?, Package { sources, ..package }))
            }
            Input::Compiled { modules, .. } if modules.iter().any(Module::has_entry) => {
                Err(Error::new("this is a compiled program, which has nothing to include")
                    .help("run it with `dargon run`"))
            }
            Input::Compiled { modules, .. } => {
                let on = |module: &Module| dgm_format::Dependency {
                    name: module.package.name.clone(),
                    requirement: module.package.version.clone(),
                    git: None,
                };
                Ok((
                    modules.clone(),
                    Package { dependencies: modules.iter().map(on).collect(), ..Package::default() },
                ))
            }
        }
    }
}
