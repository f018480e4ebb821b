//! Dargon's standard library: its modules, compiled when this crate is built, and their natives.
#![doc(hidden)]

mod natives;

use std::io::Read;

use dargon_compiler::StandardLibrary;
use dargon_vm::Natives;
use dgm_format::{Module, Name};

pub const PACKAGE: &str = "std";

/// Each module's name, file and source.
static MODULES: &[(&str, &[u8], &str)] = include!(concat!(env!("OUT_DIR"), "/table.rs"));

/// For the compiler.
pub fn library() -> StandardLibrary {
    StandardLibrary { modules: MODULES.iter().map(|&(name, ..)| name.into()).collect(), load: module }
}

pub fn module(name: &str) -> Option<Module> {
    let (_, file, _) = MODULES.iter().find(|module| module.0 == name)?;
    dgm_format::decode_file(file).ok()?.pop()
}

/// For an editor to show.
pub fn source(name: &str) -> Option<&'static str> {
    MODULES.iter().find(|module| module.0 == name).map(|module| module.2)
}

/// Each comes after those that it needs.
pub fn all_modules() -> Vec<Module> {
    let mut supplier = Supplier::default();
    MODULES.iter().flat_map(|&(name, ..)| supplier.supply(name)).collect()
}

/// Keeps track of the standard modules that one VM has been given.
#[derive(Default)]
pub struct Supplier {
    given: Vec<Name>,
}

impl Supplier {
    /// Those that must still be loaded and run before `user`, in order.
    pub fn needed_by(&mut self, user: &Module) -> Vec<Module> {
        let imports = user.imports().filter(|symbol| symbol.package == PACKAGE);
        imports.flat_map(|symbol| self.supply(&symbol.module)).collect()
    }

    pub fn given(&self) -> &[Name] {
        &self.given
    }

    /// Like `needed_by`, for one module and what it needs.
    pub fn supply(&mut self, name: &str) -> Vec<Module> {
        if self.given.iter().any(|given| given == name) {
            return Vec::new();
        }
        self.given.push(name.into());
        let Some(module) = module(name) else { return Vec::new() };
        let mut needed = self.needed_by(&module);
        needed.push(module);
        needed
    }
}

/// For all the modules. `arguments` are the program's, without its name.
pub fn natives(arguments: Vec<String>) -> Natives {
    natives_reading(arguments, std::io::stdin())
}

/// Like [`natives`], with something else as the program's standard input.
pub fn natives_reading(arguments: Vec<String>, input: impl Read + 'static) -> Natives {
    let mut natives = pure_natives();
    natives::register_system(&mut natives, arguments, Box::new(input));
    natives
}

/// Takes away all that reaches files, processes or the environment. What is left of `io` and `os` is
/// listed, so that a new function is shut out until it has been considered.
pub fn sandbox(natives: &mut Natives) {
    const HARMLESS: [&str; 9] = [
        "io.readLine",
        "io.readAll",
        "io.readAllBytes",
        "io.setInputEncoding",
        "io.printBytes",
        "io.flushOutput",
        "os.args",
        "os.exit",
        "os.platform",
    ];
    let is_allowed =
        |name: &str| HARMLESS.contains(&name) || !(name.starts_with("io.") || name.starts_with("os."));
    natives
        .restrict(is_allowed, "is not allowed in the sandbox, which has no files, processes or environment");
}

/// The modules that reach outside the VM: to files, processes, the environment or the clock.
pub const SYSTEM_MODULES: [&str; 3] = ["io", "os", "time"];

/// For all but the [`SYSTEM_MODULES`], which then cannot be loaded.
pub fn pure_natives() -> Natives {
    let mut natives = Natives::default();
    natives::register_pure(&mut natives);
    natives
}
