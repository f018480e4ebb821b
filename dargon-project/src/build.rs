//! Compiles a unit: the dependencies that are not compiled yet, and then its own sources.

use std::collections::BTreeSet;
use std::slice;
use std::sync::Arc;

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::examples::Example;
use dargon_compiler::source::FileId;
use dargon_compiler::{Compilation, Compiler, Package, Purpose};
use dargon_std::Sandbox;
use dgm_format::{Catalog, GitPin, LinkError, LinkProblem, Module, encode_file};

use crate::advice::with_advice;
use crate::build_cache::{Compiled, Slot};
use crate::manifest::Dependency;
use crate::resolve::Form;
use crate::{
    Error, Evaluation, Graph, Options, Origin, PackageFiles, Pin, Requirement, Result, Sources, Unit, Wanted,
    files,
};

pub struct Build {
    /// Dependencies come before what needs them, so the last is the unit's own.
    pub modules: Vec<Module>,
    /// About the unit's own sources.
    pub warnings: Vec<Diagnostic>,
}

impl Unit {
    pub fn compile(&self, purpose: Purpose, options: &Options) -> Result<Build> {
        self.build(purpose, false, Vec::new(), options)
    }

    /// For a run and nothing else. What the program cannot reach is checked, but need not be loaded.
    pub fn compile_to_run(&self, options: &Options) -> Result<Build> {
        self.build(Purpose::Run, true, Vec::new(), options)
    }

    /// With these examples from the doc comments among the tests.
    pub fn compile_tests(&self, examples: &[Example], options: &Options) -> Result<Build> {
        self.build(Purpose::Test, false, examples.to_vec(), options)
    }

    /// All of the unit's own code but that of its tests, which is what they can cover.
    pub fn compile_without_tests(&self, options: &Options) -> Result<Build> {
        let mut all = self.graph.libraries(options)?;
        all.push(self.compile_program(&all, options)?);
        Ok(Build { modules: modules(all), warnings: Vec::new() })
    }

    fn build(
        &self,
        purpose: Purpose,
        prune: bool,
        examples: Vec<Example>,
        options: &Options,
    ) -> Result<Build> {
        let mut all = self.graph.libraries(options)?;
        let package = Package { prune, examples, ..self.package(purpose, options)? };
        let mut own = self.compile_own(&package, &all, options)?;
        if purpose == Purpose::Test {
            self.compile_program(&all, options)?;
            for &entry in &self.sources.other_entries {
                self.check_other_program(entry, &all, options)?;
            }
        }
        let warnings = std::mem::take(&mut own.warnings);
        all.push(own);
        let mut modules = modules(all);
        if purpose == Purpose::Test {
            crate::host::stand_in(&mut modules)?;
        }
        Ok(Build { modules, warnings })
    }

    /// Takes every step of `dargon run` but the last, and gives the warnings, those of untidy code too.
    pub fn check(&self, options: &Options) -> Result<Vec<Diagnostic>> {
        let mut all = self.graph.libraries(options)?;
        let package = Package { lints: true, ..self.package(Purpose::Run, options)? };
        let mut own = self.compile_own(&package, &all, options)?;
        let mut warnings = std::mem::take(&mut own.warnings);
        for &entry in &self.sources.other_entries {
            warnings.extend(self.check_other_program(entry, &all, options)?);
        }
        all.push(if self.sources.test_files == 0 { own } else { self.compile_program(&all, options)? });
        link(&modules(all))?;
        Ok(warnings)
    }

    /// Gives the warnings about its entry. Those about the files that it shares have been given.
    fn check_other_program(
        &self,
        entry: FileId,
        dependencies: &[Compiled],
        options: &Options,
    ) -> Result<Vec<Diagnostic>> {
        let (mut package, dependencies) = self.without_tests(dependencies, options)?;
        package.sources.retain(|source| Some(source.id()) != self.sources.entry);
        package.sources.push(self.sources.files[entry.0 as usize].clone());
        let package = Package { entry: Some(entry), lints: true, ..package };
        let mut warnings = self.compile_own(&package, dependencies, options)?.warnings;
        warnings.retain(|warning| warning.span().file == entry);
        Ok(warnings)
    }

    fn without_tests<'c>(
        &self,
        mut dependencies: &'c [Compiled],
        options: &Options,
    ) -> Result<(Package, &'c [Compiled])> {
        let mut package = self.package(Purpose::Run, options)?;
        if !self.sources.starts_in_tests() {
            package.dependencies.truncate(package.dependencies.len() - self.dev_dependencies().len());
            dependencies = &dependencies[..dependencies.len() - self.graph.test_libraries()];
        }
        package.sources.truncate(package.sources.len() - self.sources.test_files);
        Ok((package, dependencies))
    }

    /// As `dargon run` compiles it, for sources that have compiled together with their tests.
    fn compile_program(&self, dependencies: &[Compiled], options: &Options) -> Result<Compiled> {
        let (package, dependencies) = self.without_tests(dependencies, options)?;
        self.compile_own(&package, dependencies, options).map_err(|mut error| {
            error.diagnostics.retain(Diagnostic::is_error);
            if self.sources.test_files == 0 { error } else { error.note(Sources::WITHOUT_TESTS) }
        })
    }

    fn compile_own(
        &self,
        package: &Package,
        dependencies: &[Compiled],
        options: &Options,
    ) -> Result<Compiled> {
        compile(&self.sources, package, &Vec::from_iter(dependencies), options)
            .map_err(|error| with_advice(error, &self.sources, package))
    }

    /// Those that its sources may include. They are the last of its package's dependencies.
    pub fn dev_dependencies(&self) -> &[Dependency] {
        let project = self.sources.project.as_ref().filter(|_| self.graph.has_tests());
        project.map_or(&[], |project| &project.manifest.dev_dependencies)
    }

    /// A compiler that knows the dependencies, and the package to give it, for an editor's questions.
    pub fn for_checking(&self, options: &Options) -> Result<(Compiler, Package)> {
        let mut compiler = Compiler::new(dargon_std::library());
        self.graph.compile(options)?.iter().try_for_each(|module| compiler.link(module))?;
        Ok((compiler, Package { lints: true, ..self.package(Purpose::Run, options)? }))
    }

    /// The sources as the compiler takes them. It needs the modules of `Graph::compile` too.
    pub fn package(&self, purpose: Purpose, options: &Options) -> Result<Package> {
        let mut package = package(&self.sources, &self.graph, purpose, options)?;
        package
            .dependencies
            .extend(self.dev_dependencies().iter().map(|it| stored(&it.name, &it.wanted, &self.graph)));
        Ok(package)
    }
}

impl Graph {
    /// One module for each library. Sources are compiled only if they, or what they need, have changed.
    pub fn compile(&self, options: &Options) -> Result<Vec<Module>> {
        self.libraries(options).map(modules)
    }

    fn libraries(&self, options: &Options) -> Result<Vec<Compiled>> {
        let (mut done, mut closures) = (Vec::<Compiled>::new(), Vec::<BTreeSet<usize>>::new());
        for library in &self.libraries {
            let closure: BTreeSet<_> =
                library.needs.iter().flat_map(|need| closures[*need].iter().chain([need])).copied().collect();
            let needed: Vec<_> = closure.iter().map(|&position| &done[position]).collect();
            done.push(match &library.form {
                Form::Compiled(module) => {
                    let seal = Some(files::hash(&encode_file(slice::from_ref(module))));
                    Compiled { module: Module::clone(module), warnings: Vec::new(), seal }
                }
                Form::Sources(sources) => package(sources, self, Purpose::Library, options)
                    .and_then(|package| compile(sources, &package, &needed, options))
                    .map_err(|error| {
                        error.note(format!("this is in the dependency {} {}", library.name, library.version))
                    })?,
            });
            closures.push(closure);
        }
        Ok(done)
    }
}

impl Build {
    /// Verifies the modules and links them as a run would, behind the standard modules that they need.
    pub fn link(&self) -> Result<Catalog> {
        link(&self.modules)
    }

    /// Like `link`, without the last module, for when that has just been compiled against the others.
    pub fn link_dependencies(&self) -> Result<Catalog> {
        link(self.modules.split_last().map_or(&[], |(_, dependencies)| dependencies))
    }
}

fn link(modules: &[Module]) -> Result<Catalog> {
    let mut catalog = Catalog::default();
    dargon_std::load(modules, |module| catalog.link(module))?;
    Ok(catalog)
}

impl From<LinkError> for Error {
    fn from(error: LinkError) -> Self {
        let help = match &*error.problem {
            LinkProblem::Missing { symbol, .. } | LinkProblem::Mismatch { symbol, .. } => {
                match &*symbol.package {
                    dargon_std::PACKAGE => "it was built with a newer Dargon".into(),
                    other => format!(
                        "it was built with another version of `{other}`: use that, or export it again"
                    ),
                }
            }
            _ => "build it anew from its sources".to_owned(),
        };
        Self::new(error.to_string()).help(help)
    }
}

/// From the cache, unless something that went into it has changed.
fn compile(
    sources: &Sources,
    package: &Package,
    needed: &[&Compiled],
    options: &Options,
) -> Result<Compiled> {
    let seals: Option<Vec<_>> = needed.iter().map(|library| library.seal.as_deref()).collect();
    let seals = seals.filter(|_| !sources.is_homeless && is_worth_caching(package));
    let slot = seals.and_then(|seals| Slot::of(&sources.folder, package, &seals, &options.evaluation));
    if let Some(compiled) = slot.as_ref().and_then(|slot| slot.find(&sources.folder)) {
        return Ok(compiled);
    }

    let (modules, Evaluation { is_on, may_read, restraints }) =
        (needed.iter().map(|it| &it.module), options.evaluation);
    let mut compiler = Compiler::new(dargon_std::undocumented_library());
    modules.clone().try_for_each(|module| compiler.link(module))?;
    let files = Arc::new(PackageFiles::new(&sources.folder));
    let readable = (may_read && !sources.is_homeless).then(|| files.clone() as _);
    let Compilation { module, diagnostics } = match is_on {
        true => compiler.compile_with(package, &mut Sandbox::new(modules, readable, restraints)),
        false => compiler.compile(package),
    };
    let Some(module) = module else { return Err(sources.explain(diagnostics)) };
    let compiled = Compiled { module, warnings: diagnostics, seal: None };
    Ok(Compiled { seal: slot.and_then(|slot| slot.keep(&compiled, files.observations())), ..compiled })
}

/// A short script is compiled about as soon as it is found. A library needs its seal for those that use it.
fn is_worth_caching(package: &Package) -> bool {
    const SHORT: usize = 4 << 10;
    let mut texts = package.sources.iter().map(|source| source.text());
    package.purpose == Purpose::Library
        || texts.clone().map(str::len).sum::<usize>() > SHORT
        || texts.any(|text| text.contains('$'))
}

fn modules(compiled: Vec<Compiled>) -> Vec<Module> {
    compiled.into_iter().map(|it| it.module).collect()
}

pub(crate) fn package(
    sources: &Sources,
    graph: &Graph,
    purpose: Purpose,
    options: &Options,
) -> Result<Package> {
    sources.check_encoding()?;
    let manifest = sources.project.as_ref().map(|project| &project.manifest);
    let beside = |&position: &usize| {
        let wanted = Wanted::at(Origin::Folders);
        stored(&graph.libraries[position].name, &wanted, graph)
    };
    let dependencies = match manifest {
        Some(manifest) => {
            manifest.dependencies.iter().map(|it| stored(&it.name, &it.wanted, graph)).collect()
        }
        None => graph.direct.iter().map(beside).collect(),
    };
    Ok(Package {
        name: sources.name().into(),
        version: manifest.map(|manifest| manifest.version.to_string()).unwrap_or_default(),
        dependencies,
        sources: sources
            .files
            .iter()
            .filter(|it| !sources.other_entries.contains(&it.id()))
            .cloned()
            .collect(),
        has_other_programs: manifest.is_some_and(|manifest| !manifest.programs.is_empty()),
        entry: sources.entry,
        purpose,
        allow_vm: options.allow_vm || manifest.is_some_and(|manifest| manifest.allow_vm),
        ..Package::default()
    })
}

/// A path means nothing where the module goes, so there it stands for versions like the one at hand.
fn stored(name: &str, wanted: &Wanted, graph: &Graph) -> dgm_format::Dependency {
    let at_hand = || graph.get(name).map(|library| Requirement::compatible_with(&library.version));
    let requirement = wanted.range.clone().or_else(at_hand).map_or("*".into(), |range| range.to_string());
    let git = match &wanted.origin {
        Origin::Git(url, pin) if !url.is_relative() => {
            let pin = match pin {
                None => GitPin::Versions,
                Some(Pin::Tag(name)) => GitPin::Tag(name.to_string()),
                Some(Pin::Rev(name)) => GitPin::Rev(name.to_string()),
            };
            Some((url.public().to_string(), pin))
        }
        _ => None,
    };
    dgm_format::Dependency { name: name.into(), requirement, git }
}
