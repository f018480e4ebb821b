//! Dargon's projects, dependencies and versioned modules: all that lies between a path on the
//! command line and the compiler, which does no I/O.
//!
//! ```text
//! path ─Input::load─▶ Unit { Sources, Graph } ─compile─▶ Build { modules, warnings }
//! ```
//!
//! It prints nothing, and runs no Dargon code but that of `$`. Its Rust items serve Dargon's own crates.
#![doc(hidden)]

mod advice;
mod api;
mod build;
mod build_cache;
mod cache;
mod credentials;
mod debugging;
mod decode;
mod dependencies;
mod draft;
mod error;
mod executable;
mod export;
mod files;
mod git;
mod host;
mod input;
mod install;
pub mod journal;
mod lock;
mod loose;
mod manifest;
mod members;
mod module_file;
mod package_files;
mod programs;
mod project;
mod resolve;
mod scaffold;
mod sources;
mod suite;
mod upkeep;
mod vendor;
mod words;

pub use api::{Api, Export};
pub use build::Build;
pub use cache::{Pruned, home, prune};
pub use credentials::hide_credentials;
pub use debugging::DebugPackage;
pub use decode::decode_source;
pub use dependencies::{Addition, Editor, name_at};
pub use draft::{Draft, Open, Root, settled};
pub use error::{Error, Result};
pub use executable::{carried_program, write_executable};
pub use export::{Baseline, Exporter};
pub use files::{check_report_path, read, read_standard_input, shown, write};
pub use input::{Input, Unit, names_project};
pub use install::{Commands, Installable, Receipt, Request};
pub use loose::update_script;
pub use manifest::edit::{with_dependency, without_dependency};
pub use manifest::{Manifest, Origin, Pin, Section, Wanted};
pub use members::Members;
pub use module_file::{output_file, read_modules, write_modules};
pub use package_files::PackageFiles;
pub use programs::Program;
pub use project::{Project, dargon_files_below};
pub use resolve::{Graph, Library, Need, Outline};
pub use scaffold::{Template, create_project};
pub use sources::Sources;
pub use suite::Suite;
pub use upkeep::{Outdated, Upkeep, not_a_dependency};
pub use words::{GitName, GitUrl, ProjectName, Requirement};

/// What the command line says about loading and compiling.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub allow_vm: bool,
    /// Whether the program that is run may call C.
    pub allow_c: bool,
    /// Refuse to change `dargon.lock`.
    pub locked: bool,
    /// Never start git: make do with the cache and `vendor/`.
    pub offline: bool,
    /// Whether git may ask the user for a password.
    pub may_prompt: bool,
    /// In the sandbox, the real paths of the folders that may be read.
    pub readable: Option<&'static [std::path::PathBuf]>,
    pub notify: fn(Event),
    pub evaluation: Evaluation,
}

/// How the code of `$` is run.
#[derive(Clone, Copy, Debug)]
pub struct Evaluation {
    /// An editor leaves it out. The modules then serve only to check other code against.
    pub is_on: bool,
    pub may_read: bool,
    pub restraints: dargon_std::Restraints,
}

impl Default for Evaluation {
    fn default() -> Self {
        Self { is_on: true, may_read: true, restraints: Default::default() }
    }
}

/// Something to tell the user while the work goes on.
#[derive(Clone, Copy, Debug)]
pub enum Event<'a> {
    /// The state of a fetch, which replaces the last. It is empty when the fetch has ended.
    Progress(&'a str),
    Warning(&'a str),
}
