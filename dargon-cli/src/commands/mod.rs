//! The commands, one to a file, and what they share.

mod add;
mod cache;
mod check;
mod compile;
mod completions;
mod debug;
mod disasm;
mod doc;
mod export;
mod fix;
mod fmt;
mod init;
mod inspect;
mod install;
mod lsp;
mod outdated;
mod remove;
pub mod repl;
mod run;
mod selection;
mod test;
mod tree;
mod uninstall;
mod update;
mod vendor;

use std::io::{ErrorKind, Write};
use std::process::ExitCode;

use dargon_compiler::Purpose;
use dargon_project::{Build, Error, Input, Options, Unit, shown};

use crate::{report, streams};

pub use compile::run_carried;

/// An error refuses the input, with exit status 3.
pub type Outcome = Result<ExitCode, Error>;

#[derive(clap::Subcommand)]
pub enum Command {
    Init(init::Init),
    Run(run::Run),
    Check(check::Check),
    Test(test::Test),
    Debug(debug::Debug),
    Fmt(fmt::Fmt),
    Doc(doc::Doc),
    Export(export::Export),
    Compile(compile::Compile),
    Install(install::Install),
    Uninstall(uninstall::Uninstall),
    Inspect(inspect::Inspect),
    Disasm(disasm::Disasm),
    Add(add::Add),
    Remove(remove::Remove),
    Update(update::Update),
    Outdated(outdated::Outdated),
    Tree(tree::Tree),
    Vendor(vendor::Vendor),
    Cache(cache::Cache),
    Lsp(lsp::Lsp),
    Dap(debug::Dap),
    Completions(completions::Completions),
}

impl Command {
    pub fn is_watched(&self) -> bool {
        match self {
            Self::Run(command) => command.watch,
            Self::Check(command) => command.watch,
            Self::Test(command) => command.watch,
            _ => false,
        }
    }

    pub fn execute(self, options: &Options) -> Outcome {
        match self {
            Self::Init(command) => command.execute(),
            Self::Run(command) => command.execute(options),
            Self::Check(command) => command.execute(options),
            Self::Test(command) => command.execute(options),
            Self::Debug(command) => command.execute(options),
            Self::Fmt(command) => command.execute(),
            Self::Doc(command) => command.execute(options),
            Self::Export(command) => command.execute(options),
            Self::Compile(command) => command.execute(options),
            Self::Install(command) => command.execute(options),
            Self::Uninstall(command) => command.execute(),
            Self::Inspect(command) => command.execute(),
            Self::Disasm(command) => command.execute(options),
            Self::Add(command) => command.execute(options),
            Self::Remove(command) => command.execute(options),
            Self::Update(command) => command.execute(options),
            Self::Outdated(command) => command.execute(options),
            Self::Tree(command) => command.execute(options),
            Self::Vendor(command) => command.execute(options),
            Self::Cache(command) => command.execute(),
            Self::Lsp(command) => command.execute(options),
            Self::Dap(command) => command.execute(options),
            Self::Completions(command) => command.execute(),
        }
    }
}

/// Compiles, and shows the warnings.
fn build(unit: &Unit, purpose: Purpose, options: &Options) -> Result<Build, Error> {
    unit.compile(purpose, options).inspect(|build| warn(build, unit))
}

fn warn(build: &Build, unit: &Unit) {
    if !build.warnings.is_empty() {
        report::diagnostics(&build.warnings, &Vec::from_iter(unit.sources.shown()));
    }
}

/// The modules of an input that can be run.
fn program(input: &Input, compile: impl FnOnce(&Unit) -> Result<Build, Error>) -> Result<Build, Error> {
    match input {
        Input::Sources(unit) if unit.sources.entry.is_some() => {
            compile(unit).inspect(|build| warn(build, unit))
        }
        Input::Sources(unit) => {
            Err(Error::new(format!("`{}` is a library: it has no entry file to run", unit.sources.name()))
                .help(
                    "write `src/main.dg`, name another `entry` in the project file, or use `dargon export`",
                ))
        }
        Input::Compiled { modules, .. } if modules.last().is_some_and(|own| own.has_entry()) => {
            Ok(Build { modules: modules.clone(), warnings: Vec::new() })
        }
        Input::Compiled { path, .. } => {
            Err(Error::new(format!("`{}` is a library: it has nothing to run", shown(path)))
                .help("`dargon compile` writes a module file that runs"))
        }
    }
}

fn print(lines: &[String]) -> Outcome {
    output(&printable(&(lines.join("\n") + "\n")))
}

/// The text may come from someone else's file, so a terminal gets none of its control characters.
pub fn printable(text: &str) -> String {
    text.replace(|it: char| it.is_control() && !matches!(it, '\n' | '\t'), "\u{FFFD}")
}

/// Writes what was asked for to standard output.
pub fn output(text: &str) -> Outcome {
    written(write_output(text))
}

/// A closed pipe is passed over here: the process dies of it when the command has ended.
pub fn written(outcome: std::io::Result<()>) -> Outcome {
    match outcome {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            report::say(&format!("error: cannot write the output: {error}"));
            Ok(report::FAILED.into())
        }
        _ => Ok(ExitCode::SUCCESS),
    }
}

fn write_output(text: &str) -> std::io::Result<()> {
    streams::output().write_all(text.as_bytes())
}

fn done(what: &str) -> Outcome {
    report::say(what);
    Ok(ExitCode::SUCCESS)
}

fn tell_changes(changes: &[String]) -> Outcome {
    done(&if changes.is_empty() { "The locked versions are unchanged.".into() } else { changes.join("\n") })
}
