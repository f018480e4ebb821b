//! What is left of a builder, from which each version of its script is made.

use std::rc::Rc;

use dargon_compiler::render::{Style, render};
use dargon_compiler::source::FileId;
use dargon_compiler::{Compiler, Package};
use dargon_std::{Restraints, Sandbox};
use dargon_vm::{Grants, Jit, Natives, Vm};
use dgm_format::{Body, Dependency, Module, Name};

use super::host::Bound;
use super::resolver::{Gathering, Resolver};
use super::{HOST, feature_for};
use crate::object::ObjectTypes;
use crate::output::{Capture, Output};
use crate::version::{Context, Current, Version};
use crate::{Error, ErrorKind, Limits};

/// More than these would bury the first.
const MAX_SHOWN_ERRORS: usize = 20;

pub(crate) struct Recipe {
    pub(super) host: Module,
    pub(super) functions: Vec<Bound>,
    pub(super) objects: ObjectTypes,
    /// The standard modules that a script may use.
    pub(super) available: Vec<Name>,
    /// The standard library's. All versions share their state, so a file can stay open through a reload.
    pub(super) natives: Natives,
    pub(super) resolver: Resolver,
    pub(super) grants: Grants,
    pub(super) jit: Jit,
    pub(super) output: Output,
    pub limits: Limits,
    pub capture: Capture,
    pub current: Rc<Current>,
}

impl Recipe {
    pub fn compile(&mut self, path: &str, text: &str) -> Result<Rc<Version>, Error> {
        let mut gathering = Gathering::new(&mut self.resolver);
        gathering.add_entry(path, text)?;
        let Gathering { sources, mut modules, .. } = gathering;
        self.check_needs(&modules)?;

        let mut library = dargon_std::library();
        library.modules.clone_from(&self.available);
        let (mut compiler, needed) = (Compiler::new(library), || [&self.host].into_iter().chain(&modules));
        needed().try_for_each(|module| compiler.link(module)).map_err(refused)?;
        // For the tools, `host.dg` is one of the project's own files.
        compiler.make_ambient(HOST);
        let any_version = |module: &Module| Dependency {
            name: module.package.name.clone(),
            requirement: "*".into(),
            git: None,
        };
        let package = Package {
            name: "main".into(),
            dependencies: needed().map(any_version).collect(),
            sources,
            entry: Some(FileId(0)),
            ..Package::default()
        };
        modules.push(compile(compiler, &package, evaluator(needed(), self.limits, self.jit))?);
        self.link(&modules)
    }

    pub fn load(&mut self, file: &[u8]) -> Result<Rc<Version>, Error> {
        let mut gathering = Gathering::new(&mut self.resolver);
        gathering.add_compiled(file)?;
        let modules = gathering.modules;
        self.link(&modules)
    }

    fn link(&self, modules: &[Module]) -> Result<Rc<Version>, Error> {
        self.check_needs(modules)?;
        let context = Rc::new(Context {
            version: Default::default(),
            current: self.current.clone(),
            objects: self.objects.clone(),
            host_functions: self.functions.iter().map(|function| function.name.clone()).collect(),
            request: Default::default(),
        });
        let mut natives = self.natives.clone();
        natives.share(context.clone());
        self.functions
            .iter()
            .for_each(|function| (function.register)(&mut natives, HOST, function.name.clone()));
        // A module that was compiled beside a `host.dg` declares the host's functions as its own.
        for symbol in modules.iter().flat_map(Module::natives) {
            if let Some(function) = self.function(&symbol.to_string()).filter(|function| function.is_exported)
            {
                (function.register)(&mut natives, &symbol.package, function.name.clone());
            }
        }

        let mut vm = Vm::new(natives, self.output.streams(&self.capture));
        vm.set_grants(self.grants.clone());
        vm.set_jit(self.jit);
        let linked = dargon_std::load([&self.host].into_iter().chain(modules), |module| vm.load(module))
            .map_err(refused)?;
        self.check_declarations(&vm)?;
        vm.set_limits(self.limits.0);
        Ok(Version::new(vm, linked, context))
    }

    fn function(&self, name: &str) -> Option<&Bound> {
        self.functions.iter().find(|function| *function.name == *name)
    }

    /// The types are checked at each call, as values are converted.
    fn check_declarations(&self, vm: &Vm) -> Result<(), Error> {
        let catalog = vm.catalog();
        let natives = catalog.functions.iter().filter(|(_, it)| it.body == Body::Native);
        for (_, declared) in natives.filter(|(_, it)| it.header.symbol.module == HOST) {
            let name = declared.header.symbol.to_string();
            if self.function(&name).is_some_and(|function| function.arity != declared.params.len()) {
                return Err(refused(format!(
                    "`{name}` has other parameters than the module was compiled for"
                )));
            }
        }
        Ok(())
    }

    fn check_needs(&self, modules: &[Module]) -> Result<(), Error> {
        for module in modules {
            let package = &module.package.name;
            // It could use what these keep private, and declare their natives.
            if package == HOST || package == dargon_std::PACKAGE {
                return Err(refused(format!("a module may not belong to the package `{package}`")));
            }
            let mut standard = module.imports().filter(|symbol| symbol.package == dargon_std::PACKAGE);
            if let Some(symbol) = standard.find(|symbol| !self.available.contains(&symbol.module)) {
                return Err(refused(format!(
                    "`{package}` needs the standard module `{}`, which is not available{}",
                    symbol.module,
                    feature_for(&symbol.module)
                )));
            }
        }
        Ok(())
    }
}

fn refused(cause: impl ToString) -> Error {
    Error::new(ErrorKind::Load, cause)
}

/// The code of `$` reads no file and calls no function of the host, whatever the script may do.
pub(super) fn evaluator<'m>(
    needed: impl IntoIterator<Item = &'m Module>,
    limits: Limits,
    jit: Jit,
) -> Sandbox<'m> {
    Sandbox::new(needed, None, Restraints { limits: limits.0, jit })
}

pub(super) fn compile(
    compiler: Compiler,
    package: &Package,
    mut evaluator: Sandbox,
) -> Result<Module, Error> {
    let compilation = compiler.compile_with(package, &mut evaluator);
    compilation.module.ok_or_else(|| {
        let errors = compilation.diagnostics.iter().filter(|found| found.is_error());
        let texts =
            errors.map(|error| render(error, |file| package.sources.get(file.0 as usize), Style::Plain));
        Error::new(ErrorKind::Compile, Vec::from_iter(texts.take(MAX_SHOWN_ERRORS)).join("\n\n"))
    })
}
