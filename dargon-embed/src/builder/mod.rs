//! From a host's wishes and a source or a module file to a script.

mod grants;

use std::fmt;
use std::io::{self, Read, Write};

use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package, Purpose};
use dargon_std::{Allowed, Restraints, Sandbox};
use dargon_system::streams::Writer;
use dargon_vm::{Grants, Jit, Natives, Streams, Vm};
use dgm_format::{Body, Catalog, Dependency, Module, Name};

use crate::function::Unnamed;
use crate::output::{Capture, Guarded};
use crate::{Error, ErrorKind, HostFunction, Limits, Script};

/// The package and the module of what the host declares.
pub(crate) const HOST: &str = "host";
/// More than these would bury the first.
const MAX_SHOWN_ERRORS: usize = 20;

/// Says what a script may use, and then makes it.
#[must_use]
pub struct Builder {
    declarations: String,
    functions: Vec<Unnamed>,
    modules: Vec<Name>,
    /// `None` allows the whole system.
    allowed: Option<Allowed>,
    /// The first grant that could not be made.
    bad_grant: Option<Error>,
    jit: Jit,
    limits: Limits,
    input: Box<dyn Read>,
    /// `None` captures the output.
    streams: Option<Streams>,
}

impl Builder {
    /// A script gets every standard module that is built, but no files, network, processes or environment. Its input is
    /// empty, and it writes to the process's own output.
    pub fn new() -> Self {
        Self {
            declarations: format!("module {HOST};\n"),
            functions: Vec::new(),
            modules: dargon_std::library().modules,
            allowed: Some(Allowed::default()),
            bad_grant: None,
            jit: Jit::WhenHot,
            limits: Limits::new(),
            input: Box::new(io::empty()),
            streams: Some(standard_streams()),
        }
    }

    /// Adds a function to the module `host`. `signature` is its Dargon declaration, without a body.
    ///
    /// If `body` returns `Err(message)`, that is thrown where the result is a `T!`, and is otherwise a
    /// fault. So is a panic.
    pub fn function<Arguments>(mut self, signature: &str, body: impl HostFunction<Arguments>) -> Self {
        self.declarations += &format!("export {signature};\n");
        self.functions.push(Unnamed::new(body));
        self
    }

    /// Adds Dargon source to the module `host`, such as the records that its functions take. Scripts
    /// see what it marks `export`.
    pub fn declare(mut self, source: &str) -> Self {
        self.declarations += &format!("{source}\n");
        self
    }

    /// Leaves a script only these of the standard modules, and those that they need themselves.
    pub fn standard_modules(mut self, names: &[&str]) -> Self {
        self.modules = names.iter().map(|&name| name.into()).collect();
        self
    }

    /// Makes no machine code, as is the case anyway without the cargo feature `jit`.
    pub fn without_jit(mut self) -> Self {
        self.jit = Jit::Off;
        self
    }

    /// Bounds what the script takes when it runs.
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Gives the script a standard input.
    pub fn input(mut self, input: impl Read + 'static) -> Self {
        self.input = Box::new(Guarded(input));
        self
    }

    /// Gives the script a standard output and a standard error.
    pub fn output(mut self, output: impl Write + 'static, error: impl Write + 'static) -> Self {
        self.streams = Some(Streams::new(Guarded(output), Guarded(error)));
        self
    }

    /// Keeps what the script writes to either stream for [`Script::take_output`].
    pub fn capture_output(mut self) -> Self {
        self.streams = None;
        self
    }

    /// Compiles one source file. Messages call it `path`; no file is read. Nothing runs yet but the code of
    /// `$`, which keeps to the limits too.
    pub fn compile(self, path: &str, source: &str) -> Result<Script, Error> {
        let host = self.host_module()?;
        let mut library = dargon_std::library();
        library.modules = self.available_modules(&host)?;
        let mut compiler = Compiler::new(library);
        compiler.link(&host).map_err(|error| Error::new(ErrorKind::Load, error))?;
        let package = Package {
            name: "main".into(),
            dependencies: vec![Dependency { name: HOST.into(), requirement: "*".into(), git: None }],
            entry: Some(FileId(0)),
            ..Package::default()
        };
        let module = compile(compiler, package, path, source, self.evaluator(Some(&host)))?;
        self.link(host, &[module])
    }

    /// Verifies and loads the bytes of a `.dgm` file, which need not be trusted. Nothing runs yet.
    pub fn load(self, file: &[u8]) -> Result<Script, Error> {
        let modules = dgm_format::decode_file(file).map_err(|error| Error::new(ErrorKind::Load, error))?;
        let host = self.host_module()?;
        self.link(host, &modules)
    }

    fn host_module(&self) -> Result<Module, Error> {
        let package = Package {
            name: HOST.into(),
            purpose: Purpose::Library,
            allow_natives: true,
            ..Package::default()
        };
        compile(
            Compiler::new(dargon_std::library()),
            package,
            "host.dg",
            &self.declarations,
            self.evaluator(None),
        )
    }

    /// The code of `$` reads no file and calls no function of the host, whatever the script may do.
    fn evaluator<'m>(&self, host: Option<&'m Module>) -> Sandbox<'m> {
        Sandbox::new(host, None, Restraints { limits: self.limits.0, jit: self.jit })
    }

    /// Those that were chosen, and all that they and the host's declarations need.
    fn available_modules(&self, host: &Module) -> Result<Vec<Name>, Error> {
        let all = dargon_std::library().modules;
        if let Some(unknown) = self.modules.iter().find(|name| !all.contains(name)) {
            let message = format!("there is no standard module `{unknown}`{}", feature_for(unknown));
            return Err(Error::new(ErrorKind::Mismatch, message));
        }
        if all.iter().all(|name| self.modules.contains(name)) {
            return Ok(all);
        }
        let of_host = host.imports().filter(|symbol| symbol.package == dargon_std::PACKAGE);
        Ok(dargon_std::with_their_needs(of_host.map(|symbol| &symbol.module).chain(&self.modules)))
    }

    fn link(self, host: Module, modules: &[Module]) -> Result<Script, Error> {
        self.bad_grant.clone().map_or(Ok(()), Err)?;
        let available = self.available_modules(&host)?;
        modules.iter().try_for_each(|module| check_needs(module, &available))?;

        let mut natives = dargon_std::natives_reading(Vec::new(), self.input);
        name_functions(&host, self.functions, &mut natives)?;
        let mut capture = Capture::default();
        capture.limit = self.limits.0.memory;
        let streams = self.streams.unwrap_or_else(|| Streams::new(capture.clone(), capture.clone()));

        let mut vm = Vm::new(natives, streams);
        vm.set_grants(self.allowed.map_or_else(Grants::system, |allowed| allowed.grants(grants::OPTIONS)));
        vm.set_jit(self.jit);
        let linked = dargon_std::load([&host].into_iter().chain(modules), |module| vm.load(module))
            .map_err(|error| Error::new(ErrorKind::Load, error))?;
        Ok(Script::new(vm, linked, self.limits, capture))
    }
}

/// The process's own. On a terminal, each line is written at once.
fn standard_streams() -> Streams {
    Streams::new(Writer::new(io::stdout()), Writer::new(io::stderr()))
        .flushing_each_line(io::IsTerminal::is_terminal(&io::stdout()))
}

fn compile(
    compiler: Compiler,
    mut package: Package,
    path: &str,
    text: &str,
    mut evaluator: Sandbox,
) -> Result<Module, Error> {
    if text.len() > Source::MAX_BYTES {
        return Err(Error::new(
            ErrorKind::Compile,
            format!("`{path}` is larger than the 1 GiB that a source may be"),
        ));
    }
    package.sources.push(Source::new(FileId(0), path, text));
    let compilation = compiler.compile_with(&package, &mut evaluator);
    compilation.module.ok_or_else(|| {
        let errors = compilation.diagnostics.iter().filter(|found| found.is_error());
        let texts = errors.map(|error| render(error, |_| package.sources.first(), Style::Plain));
        Error::new(ErrorKind::Compile, Vec::from_iter(texts.take(MAX_SHOWN_ERRORS)).join("\n\n"))
    })
}

/// A module that claimed one of these packages could use what they keep private, and declare their natives.
fn check_needs(module: &Module, available: &[Name]) -> Result<(), Error> {
    let package = &module.package.name;
    if package == HOST || package == dargon_std::PACKAGE {
        return Err(Error::new(
            ErrorKind::Load,
            format!("a module may not belong to the package `{package}`"),
        ));
    }
    let mut standard = module.imports().filter(|symbol| symbol.package == dargon_std::PACKAGE);
    match standard.find(|symbol| !available.contains(&symbol.module)) {
        Some(symbol) => Err(Error::new(
            ErrorKind::Load,
            format!(
                "`{package}` needs the standard module `{}`, which is not available{}",
                symbol.module,
                feature_for(&symbol.module)
            ),
        )),
        None => Ok(()),
    }
}

/// The end of a message about a missing module.
fn feature_for(module: &str) -> String {
    match dargon_std::library().left_out.contains(&module) {
        true => format!("; turn on the cargo feature `{module}` of `dargon-embed`"),
        false => String::new(),
    }
}

/// Pairs the closures with the declarations that have no body, in the order in which both were given.
fn name_functions(host: &Module, functions: Vec<Unnamed>, natives: &mut Natives) -> Result<(), Error> {
    let mut catalog = Catalog::default();
    let mut linked = dargon_std::load([host], |module| catalog.link_declarations(module))
        .map_err(|error| Error::new(ErrorKind::Load, error))?;
    let declared =
        linked.pop().into_iter().flat_map(|own| own.declared.functions).map(|id| &catalog.functions[id]);
    let mut declared: Vec<_> = declared.filter(|function| function.body == Body::Native).collect();
    declared.sort_by_key(|function| function.header.position.line);
    if declared.len() != functions.len() {
        let message = "each host function needs one signature with no body, and one closure";
        return Err(Error::new(ErrorKind::Mismatch, message));
    }
    for (declaration, function) in declared.into_iter().zip(functions) {
        let (name, count) = (declaration.header.symbol.to_string(), declaration.params.len());
        if count != function.arity {
            let message = format!("`{name}` has {count} parameters, but its closure has {}", function.arity);
            return Err(Error::new(ErrorKind::Mismatch, message));
        }
        (function.register)(natives, &name);
    }
    Ok(())
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Builder").field("limits", &self.limits).finish_non_exhaustive()
    }
}
