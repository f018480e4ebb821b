//! Dargon's standard library: its modules, compiled when this crate is built, and their natives.
#![doc(hidden)]

mod evaluator;
mod failure;
mod loader;
mod natives;

use std::io::Read;

use dargon_compiler::StandardLibrary;
use dargon_system::clock::Instant;
use dargon_vm::Natives;
use dgm_format::{Module, Name};

pub use evaluator::{Restraints, Sandbox};
pub use failure::{failure_headline, failure_text};
pub use loader::{Loader, load};
pub use natives::TestNotes;
#[cfg(feature = "sqlite")]
pub use natives::limit_sqlite_memory;
#[cfg(any(unix, windows))]
pub use natives::{Allowed, GrantOptions, GrantedFolder, GrantedHost, observe_writes};

pub const PACKAGE: &str = "std";

/// Each is built in three forms, so that a program decodes little more than it uses; see `build/`.
struct Built {
    name: &'static str,
    source: &'static str,
    whole: &'static [u8],
    /// Its declarations alone, without their docs.
    interface: &'static [u8],
    /// Small modules that together have all its code, each with the names that it declares, between spaces.
    pieces: &'static [(&'static str, &'static [u8])],
    /// The names that it exports, between spaces.
    exports: &'static str,
}

static MODULES: &[Built] = include!(concat!(env!("OUT_DIR"), "/table.rs"));

fn built(name: &str) -> Option<&'static Built> {
    MODULES.iter().find(|module| module.name == name)
}

fn decode(file: &[u8]) -> Option<Module> {
    dgm_format::decode_file(file).ok()?.pop()
}

/// For the compiler.
pub fn library() -> StandardLibrary {
    StandardLibrary {
        modules: MODULES.iter().map(|module| module.name.into()).collect(),
        left_out: include!(concat!(env!("OUT_DIR"), "/left-out.rs")),
        load: module,
        may_export: |module, name| built(module).is_some_and(|it| it.exports.split(' ').any(|it| it == name)),
    }
}

/// Like `library`, and quicker to load, where nobody will read its docs.
pub fn undocumented_library() -> StandardLibrary {
    StandardLibrary { load: |name| decode(built(name)?.interface), ..library() }
}

pub fn module(name: &str) -> Option<Module> {
    decode(built(name)?.whole)
}

/// For an editor to show.
pub fn source(name: &str) -> Option<&'static str> {
    Some(built(name)?.source)
}

/// Each comes after those that it needs.
pub fn all_modules() -> Vec<Module> {
    with_their_needs(&library().modules).iter().filter_map(|name| module(name)).collect()
}

/// These modules and those that they use, each after those that it needs.
pub fn with_their_needs<'a>(names: impl IntoIterator<Item = &'a Name>) -> Vec<Name> {
    fn add(name: &Name, order: &mut Vec<Name>) {
        if let Some(module) = (!order.contains(name)).then(|| module(name)).flatten() {
            module.imports().for_each(|symbol| add(&symbol.module, order));
            order.push(name.clone());
        }
    }
    let mut order = Vec::new();
    names.into_iter().for_each(|name| add(name, &mut order));
    order
}

/// For all the modules. `arguments` are the program's, without its name.
pub fn natives(arguments: Vec<String>) -> Natives {
    natives_reading(arguments, std::io::stdin())
}

/// Like [`natives`], with something else as the program's standard input. Its tasks cannot read that.
pub fn natives_reading(arguments: Vec<String>, input: impl Read + 'static) -> Natives {
    natives_with_input_for_tasks(arguments, input, || Box::new(NoInput))
}

/// Like [`natives_reading`], where `for_task` gives each thread that runs tasks its way to the same input.
pub fn natives_with_input_for_tasks(
    arguments: Vec<String>,
    input: impl Read + 'static,
    for_task: fn() -> Box<dyn Read>,
) -> Natives {
    let start = Instant::now();
    let registered = move |input| {
        let mut natives = Natives::default();
        natives::register(&mut natives, arguments.clone(), input, start);
        natives
    };
    let mut natives = registered(Box::new(input));
    natives.supply_tasks(move || registered(for_task()));
    natives
}

struct NoInput;

impl Read for NoInput {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        Err(std::io::Error::other("only the main program can read it here"))
    }
}
