//! From a host's wishes and a source or a module file to a script.

mod grants;
mod host;
mod recipe;
mod resolver;

use std::fmt;
use std::io::{self, Read, Write};

use dargon_compiler::{Compiler, Package, Purpose};
use dargon_std::Allowed;
use dargon_vm::{Grants, Jit};
use dgm_format::{Module, Name};

use self::host::Host;
pub(crate) use self::recipe::Recipe;
pub use self::resolver::Found;
use self::resolver::Resolver;
use crate::output::{Capture, Guarded, Output};
use crate::{Error, ErrorKind, Limits, Script};

/// The package and the module of what the host declares.
pub(crate) const HOST: &str = "host";

/// Says what a script may use, and then makes it.
#[must_use]
pub struct Builder {
    host: Host,
    resolver: Resolver,
    modules: Vec<Name>,
    /// `None` allows the whole system.
    allowed: Option<Allowed>,
    /// The first grant that could not be made.
    bad_grant: Option<Error>,
    /// `None` refuses C.
    c_libraries: Option<dargon_vm::LibraryFolders>,
    jit: Jit,
    limits: Limits,
    input: Box<dyn Read>,
    output: Output,
}

impl Builder {
    /// A script gets every standard module that is built, but no files, network, processes or environment. Its input is
    /// empty, and it writes to the process's own output.
    pub fn new() -> Self {
        Self {
            host: Host::default(),
            resolver: Box::new(|_| Ok(None)),
            modules: dargon_std::library().modules,
            allowed: Some(Allowed::default()),
            bad_grant: None,
            c_libraries: None,
            jit: Jit::WhenHot,
            limits: Limits::new(),
            input: Box::new(io::empty()),
            output: Output::Standard,
        }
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

    /// For tests: makes machine code of each function at its first call.
    #[doc(hidden)]
    pub fn with_eager_jit(mut self) -> Self {
        self.jit = Jit::Always;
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
        self.output = Output::own(output, error);
        self
    }

    /// Keeps what the script writes to either stream for [`Script::take_output`].
    pub fn capture_output(mut self) -> Self {
        self.output = Output::Captured;
        self
    }

    /// Compiles a source file, and those that the [resolver](Self::resolver) finds for it. Messages call it `path`.
    /// Nothing runs yet but the code of `$`, which keeps to the limits too.
    pub fn compile(self, path: &str, source: &str) -> Result<Script, Error> {
        let mut recipe = self.into_recipe()?;
        Ok(Script::new(recipe.compile(path, source)?, recipe))
    }

    /// Verifies and loads the bytes of a `.dgm` file, which need not be trusted. Nothing runs yet.
    pub fn load(self, file: &[u8]) -> Result<Script, Error> {
        let mut recipe = self.into_recipe()?;
        Ok(Script::new(recipe.load(file)?, recipe))
    }

    fn host_module(&self) -> Result<Module, Error> {
        let package = Package {
            name: HOST.into(),
            sources: vec![resolver::source(0, "host.dg", &self.host.source())?],
            purpose: Purpose::Library,
            allow_natives: true,
            ..Package::default()
        };
        let evaluator = recipe::evaluator(None, self.limits, self.jit);
        recipe::compile(Compiler::new(dargon_std::library()), &package, evaluator)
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

    fn into_recipe(mut self) -> Result<Recipe, Error> {
        self.bad_grant.take().map_or(Ok(()), Err)?;
        let host = self.host_module()?;
        let grants =
            self.allowed.take().map_or_else(Grants::system, |allowed| allowed.grants(grants::OPTIONS));
        Ok(Recipe {
            available: self.available_modules(&host)?,
            functions: self.host.bind(&host)?,
            host,
            objects: self.host.objects,
            natives: dargon_std::natives_reading(Vec::new(), self.input),
            resolver: self.resolver,
            grants: self.c_libraries.into_iter().fold(grants, Grants::with_c),
            jit: self.jit,
            output: self.output,
            limits: self.limits,
            capture: Capture::up_to(self.limits.0.memory),
            current: Default::default(),
        })
    }
}

/// The end of a message about a missing module.
fn feature_for(module: &str) -> String {
    match dargon_std::library().left_out.contains(&module) {
        true => format!("; turn on the cargo feature `{module}` of `dargon-embed`"),
        false => String::new(),
    }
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
