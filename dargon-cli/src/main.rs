//! The `dargon` command.

mod arguments;
mod c_access;
mod commands;
mod difference;
mod execute;
mod profile;
mod report;
mod restrictions;
mod sandbox;
mod stopping;
mod streams;
mod watch;

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use dargon_project::{Error, Options, journal};

/// The Dargon programming language
#[derive(Parser)]
#[command(name = "dargon", bin_name = "dargon", version)]
#[command(
    after_help = "With no command, it starts the interactive interpreter.\n\nExamples:\n  dargon hello.dg\n  dargon init planner\n  dargon run planner"
)]
struct CommandLine {
    #[command(subcommand)]
    command: Option<commands::Command>,
    /// Allow `vm` blocks; also written -allow-vm
    #[arg(long, global = true, overrides_with = "allow_vm", display_order = 100)]
    allow_vm: bool,
    /// Allow the program to call C, which can do anything
    #[arg(long, global = true, overrides_with = "allow_c", display_order = 100)]
    allow_c: bool,
    /// Fail rather than change dargon.lock
    #[arg(long, global = true, display_order = 100)]
    locked: bool,
    /// Fetch nothing: use only the cache and vendor/
    #[arg(long, global = true, display_order = 100)]
    offline: bool,
    /// Where the child of `--watch` tells what it reads
    #[arg(long, global = true, hide = true)]
    journal: Option<PathBuf>,
}

fn main() -> ExitCode {
    dargon_system::spare_addresses();
    stopping::around(|| {
        let outcome = dargon_project::carried_program().and_then(|carried| match carried {
            Some(modules) => commands::run_carried(modules),
            None => obey_command_line(),
        });
        outcome.unwrap_or_else(|error| report::refusal(&error))
    })
}

fn obey_command_line() -> commands::Outcome {
    let is_command = |word: &_| word == "help" || CommandLine::command().find_subcommand(word).is_some();
    let line = match CommandLine::try_parse_from(arguments::normalise(std::env::args_os(), is_command)) {
        Ok(line) => line,
        Err(mistake) if mistake.use_stderr() => return Ok(report::misuse(&mistake)),
        // Only a terminal gets clap's colours.
        Err(answer) if std::io::stdout().is_terminal() => return commands::written(answer.print()),
        Err(answer) => return commands::output(&answer.to_string()),
    };
    match &line.journal {
        Some(path) => journal::begin(path).map_err(|why| Error::cannot("write", path, why))?,
        None if line.command.as_ref().is_some_and(commands::Command::is_watched) => {
            return watch::supervise();
        }
        None => {}
    }
    let CommandLine { allow_vm, allow_c, locked, offline, .. } = line;
    let evaluation = Default::default();
    let options = Options {
        allow_vm,
        allow_c,
        locked,
        offline,
        may_prompt: true,
        readable: None,
        notify: report::event,
        evaluation,
    };
    line.command.map_or_else(|| commands::repl::execute(&options), |command| command.execute(&options))
}
