//! Compiling a unit for a debugger, with every dependency that has sources. Nothing is cached.

use std::sync::Arc;

use dargon_compiler::debug::{Debuggable, FunctionMap, Watch};
use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::source::Span;
use dargon_compiler::{Compiler, Purpose};
use dargon_std::Sandbox;
use dgm_format::Module;

use crate::build::package;
use crate::resolve::Form;
use crate::{Build, Evaluation, Options, PackageFiles, Result, Sources, Unit};

/// The unit's own sources, or a dependency's.
pub struct DebugPackage {
    pub sources: Sources,
    compiled: Debuggable,
    /// The modules that come before its own.
    needs: Vec<Arc<Module>>,
    evaluation: Evaluation,
}

impl Unit {
    /// The last package is the unit's own.
    pub fn compile_to_debug(&self, options: &Options) -> Result<(Build, Vec<DebugPackage>)> {
        let (mut modules, mut packages, mut warnings) = (Vec::<Arc<Module>>::new(), Vec::new(), Vec::new());
        let own = Form::Sources(self.sources.clone().into());
        let libraries = self.graph.libraries.iter().map(|library| (&library.form, Purpose::Library));
        for (form, purpose) in libraries.chain([(&own, Purpose::Run)]) {
            let sources = match form {
                Form::Sources(sources) => Sources::clone(sources),
                Form::Compiled(module) => {
                    modules.push(Arc::new(Module::clone(module)));
                    continue;
                }
            };
            let mut compiler = Compiler::new(dargon_std::undocumented_library());
            modules.iter().try_for_each(|module| compiler.link(module))?;
            let package = match purpose {
                Purpose::Library => package(&sources, &self.graph, purpose, options)?,
                _ => self.package(purpose, options)?,
            };
            let compiled =
                compiler.compile_to_debug(&package, &mut sandbox(&sources, &modules, options.evaluation));
            let (module, compiled, its_warnings) = compiled.map_err(|errors| sources.explain(errors))?;
            packages.push(DebugPackage {
                sources,
                compiled,
                needs: modules.clone(),
                evaluation: options.evaluation,
            });
            modules.push(Arc::new(module));
            warnings = its_warnings;
        }
        Ok((
            Build { modules: modules.iter().map(|module| Module::clone(module)).collect(), warnings },
            packages,
        ))
    }
}

impl DebugPackage {
    pub fn functions(&self) -> &[FunctionMap] {
        &self.compiled.functions
    }

    /// See [`Debuggable::watch`].
    pub fn watch(&self, point: Span, text: &str, is_condition: bool) -> Result<Watch, Vec<Diagnostic>> {
        self.compiled
            .watch(point, text, is_condition, || sandbox(&self.sources, &self.needs, self.evaluation))
    }
}

fn sandbox<'a>(sources: &Sources, modules: &'a [Arc<Module>], evaluation: Evaluation) -> Sandbox<'a> {
    let may_read = evaluation.may_read && !sources.is_homeless;
    let readable = may_read.then(|| Arc::new(PackageFiles::new(&sources.folder)) as _);
    Sandbox::new(modules.iter().map(|module| &**module), readable, evaluation.restraints)
}
