//! The `dargon` command.

mod execute;
mod report;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{Parser, Subcommand};
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package};

#[derive(Parser)]
#[command(name = "dargon", version, about = "The Dargon programming language")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Runs a program
    Run {
        file: PathBuf,
        /// Passed on to the program
        #[arg(trailing_var_arg = true, allow_hyphen_values = true)]
        arguments: Vec<String>,
    },
}

fn main() -> ExitCode {
    let Command::Run { file, arguments } = Arguments::parse().command;
    run(&file, arguments)
}

fn run(file: &Path, arguments: Vec<String>) -> ExitCode {
    let bytes = match std::fs::read(file) {
        Ok(bytes) => bytes,
        Err(error) => return report::refuse(format!("cannot read {}: {error}", file.display())),
    };
    let (source, undecodable) = Source::decode(FileId(0), file.to_string_lossy(), &bytes);
    let package =
        Package { name: "main".into(), sources: vec![source], entry: Some(FileId(0)), ..Package::default() };
    if let Some(error) = undecodable {
        report::diagnostics(&[error], &package.sources);
        return report::REFUSED.into();
    }
    let compiled = Compiler::new(dargon_std::library()).compile(&package);
    report::diagnostics(&compiled.diagnostics, &package.sources);
    match compiled.module {
        Some(module) => execute::program(&[module], arguments, &package.sources),
        None => report::REFUSED.into(),
    }
}
