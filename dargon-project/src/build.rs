//! Compiles a workspace: the dependencies that are not compiled yet, and then its own sources.

use std::collections::BTreeSet;
use std::slice;

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::{Compiler, Package, Purpose};
use dgm_format::{Catalog, GitPin, LinkError, LinkProblem, Module, encode_file};

use crate::cache::Cache;
use crate::resolve::Form;
use crate::{Error, Graph, Options, Origin, Pin, Requirement, Result, Sources, Wanted, Workspace, files};

pub struct Build {
    /// Dependencies come before what needs them, so the last is the workspace's own.
    pub modules: Vec<Module>,
    /// About the workspace's own sources.
    pub warnings: Vec<Diagnostic>,
}

impl Workspace {
    pub fn compile(&self, purpose: Purpose, options: &Options) -> Result<Build> {
        let mut modules = self.graph.compile(options)?;
        let (own, warnings) = compile(&self.sources, &self.package(purpose, options)?, &modules)?;
        if purpose == Purpose::Test {
            self.compile_program(&modules, options)?;
        }
        modules.push(own);
        Ok(Build { modules, warnings })
    }

    /// Takes every step of `dargon run` but the last, and gives the warnings, those of untidy code too.
    pub fn check(&self, options: &Options) -> Result<Vec<Diagnostic>> {
        let mut modules = self.graph.compile(options)?;
        let package = Package { lints: true, ..self.package(Purpose::Run, options)? };
        let (own, warnings) = compile(&self.sources, &package, &modules)?;
        modules.push(if self.sources.test_files == 0 {
            own
        } else {
            self.compile_program(&modules, options)?
        });
        Build { modules, warnings: Vec::new() }.link()?;
        Ok(warnings)
    }

    /// As `dargon run` compiles it, for sources that have compiled together with their tests.
    fn compile_program(&self, dependencies: &[Module], options: &Options) -> Result<Module> {
        let mut package = self.package(Purpose::Run, options)?;
        package.sources.truncate(package.sources.len() - self.sources.test_files);
        let (module, _) = compile(&self.sources, &package, dependencies).map_err(|mut error| {
            error.diagnostics.retain(Diagnostic::is_error);
            if self.sources.test_files == 0 { error } else { error.note(Sources::WITHOUT_TESTS) }
        })?;
        Ok(module)
    }

    /// A compiler that knows the dependencies, and the package to give it, for an editor's questions.
    pub fn for_checking(&self, options: &Options) -> Result<(Compiler, Package)> {
        let mut compiler = Compiler::new(dargon_std::library());
        self.graph.compile(options)?.iter().try_for_each(|module| compiler.link(module))?;
        Ok((compiler, Package { lints: true, ..self.package(Purpose::Run, options)? }))
    }

    /// The sources as the compiler takes them. It needs the modules of `Graph::compile` too.
    pub fn package(&self, purpose: Purpose, options: &Options) -> Result<Package> {
        package(&self.sources, &self.graph, purpose, options)
    }
}

impl Graph {
    /// One module for each library. Sources are compiled only if they, or what they need, have changed.
    pub fn compile(&self, options: &Options) -> Result<Vec<Module>> {
        let (mut modules, mut closures) = (Vec::<Module>::new(), Vec::<BTreeSet<usize>>::new());
        for library in &self.libraries {
            let closure: BTreeSet<_> =
                library.needs.iter().flat_map(|need| closures[*need].iter().chain([need])).copied().collect();
            let needed: Vec<_> = closure.iter().map(|&position| &modules[position]).collect();
            let module = match &library.form {
                Form::Compiled(module) => Module::clone(module),
                Form::Sources(sources) => {
                    self.compile_library(sources, &needed, options).map_err(|error| {
                        error.note(format!("this is in the dependency {} {}", library.name, library.version))
                    })?
                }
            };
            modules.push(module);
            closures.push(closure);
        }
        Ok(modules)
    }

    fn compile_library(&self, sources: &Sources, needed: &[&Module], options: &Options) -> Result<Module> {
        let own = format!("{} {} {}", compiler_identity(), options.allow_vm, sources.hash()).into_bytes();
        let needed_bytes = needed.iter().map(|&module| encode_file(slice::from_ref(module)));
        let (cache, inputs) = (Cache::open().ok(), files::hash_parts(needed_bytes.chain([own])));
        if let Some(module) = cache.as_ref().and_then(|cache| cache.compiled(&sources.folder, &inputs)) {
            return Ok(module);
        }
        let (module, _) =
            compile(sources, &package(sources, self, Purpose::Library, options)?, needed.iter().copied())?;
        cache.inspect(|cache| cache.keep_compiled(&sources.folder, &inputs, &module));
        Ok(module)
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

fn compile<'m>(
    sources: &Sources,
    package: &Package,
    needed: impl IntoIterator<Item = &'m Module>,
) -> Result<(Module, Vec<Diagnostic>)> {
    let mut compiler = Compiler::new(dargon_std::undocumented_library());
    needed.into_iter().try_for_each(|module| compiler.link(module))?;
    let compiled = compiler.compile(package);
    match compiled.module {
        Some(module) => Ok((module, compiled.diagnostics)),
        None => Err(sources.explain(compiled.diagnostics)),
    }
}

fn package(sources: &Sources, graph: &Graph, purpose: Purpose, options: &Options) -> Result<Package> {
    sources.check_encoding()?;
    let manifest = sources.project.as_ref().map(|project| &project.manifest);
    let beside = |&position: &usize| {
        let wanted = Wanted { origin: Origin::Folders, range: None };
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
        sources: sources.files.clone(),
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

/// Changes with every build of `dargon`, released or not.
fn compiler_identity() -> String {
    let binary = std::env::current_exe().and_then(std::fs::metadata).ok();
    format!("{} {:?}", env!("CARGO_PKG_VERSION"), binary.map(|file| (file.len(), file.modified().ok())))
}
