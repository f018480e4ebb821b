//! `dargon debug` and `dargon dap`

use std::io::{BufRead, IsTerminal, stdin, stdout};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use dargon_debug::console::Console;
use dargon_debug::dap::{Adapter, Launch};
use dargon_debug::{Debugger, Program};
use dargon_project::{Error, Input, Options, shown};
use dargon_system::signals::Signal;
use dargon_vm::Vm;
use dgm_format::Module;
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;

use super::Outcome;
use super::selection::Member;
use crate::restrictions::Restrictions;
use crate::{execute, report, stopping, streams};

/// Run a file or a project under the debugger, which starts paused
#[derive(clap::Args)]
#[command(override_usage = "dargon debug [OPTIONS] [INPUT] [ARGS]...")]
#[command(
    after_help = "Enter `help` at its prompt for the commands.\n\nExample:\n  dargon debug report.dg sales.csv"
)]
pub struct Debug {
    /// A .dg file or a project [default: the project around the current folder]
    input: Option<PathBuf>,
    /// For the program: all that follows INPUT or --
    #[arg(last = true)]
    args: Vec<String>,
    #[command(flatten)]
    member: Member,
    #[command(flatten)]
    restrictions: Restrictions,
}

/// Serve an editor's debugger over standard input and output, by the Debug Adapter Protocol
#[derive(clap::Args)]
#[command(after_help = "Example:\n  dargon dap")]
pub struct Dap {
    #[command(flatten)]
    restrictions: Restrictions,
}

impl Debug {
    pub fn execute(self, options: &Options) -> Outcome {
        let (program, launched) =
            load(self.member.program(self.input)?.as_deref(), options, &self.restrictions)?;
        let console = Console::new(program, streams::output());
        let debugger = console.debugger();
        launched.run(
            &debugger,
            self.args,
            |vm| debugger.attach(vm),
            move || match is_interactive().then(DefaultEditor::new) {
                Some(Ok(mut editor)) => console.serve(|| typed_command(&mut editor)),
                _ => console.serve(piped_command),
            },
        )
    }
}

impl Dap {
    pub fn execute(self, options: &Options) -> Outcome {
        let options = &Options { may_prompt: false, ..*options };
        let mut adapter =
            Adapter::open().map_err(|error| Error::new(format!("cannot serve the editor: {error}")))?;
        let load = |launch: &Launch| {
            load(launch.program.as_deref(), options, &self.restrictions).map_err(|error| {
                report::refusal(&error);
                error.to_string().trim_end().to_owned()
            })
        };
        let Some((debugger, launch, launched)) = adapter.await_launch(load) else {
            return Ok(ExitCode::SUCCESS);
        };
        let attach = |vm: &mut Vm| if launch.no_debug { debugger.oversee(vm) } else { debugger.attach(vm) };
        // The program's own status has gone to the editor.
        launched.run(&debugger, launch.args, attach, move || adapter.serve()).map(|_| ExitCode::SUCCESS)
    }
}

/// A program that is ready to run.
struct Launched<'r> {
    input: Input,
    modules: Vec<Module>,
    restrictions: &'r Restrictions,
}

fn load<'r>(
    path: Option<&Path>,
    options: &Options,
    restrictions: &'r Restrictions,
) -> Result<(Program, Launched<'r>), Error> {
    let options = &restrictions.added_to(options);
    if path.is_some_and(|path| path == "-") {
        return Err(
            Error::new("the debugger cannot take its program from standard input").help("save it in a file")
        );
    }
    let (input, mut packages) = (Input::load(path, options)?, Vec::new());
    if let Input::Compiled { path, .. } = &input {
        return Err(Error::new(format!("`{}` is compiled, and has no sources to debug", shown(path)))
            .help("name the file or the project that it was made from"));
    }
    let build = super::program(&input, |unit| {
        let build;
        (build, packages) = unit.compile_to_debug(options)?;
        Ok(build)
    })?;
    restrictions.admit_c(&build.modules, &input, options)?;
    super::run::name_program(path, &input);
    Ok((Program::new(packages), Launched { input, modules: build.modules, restrictions }))
}

impl Launched<'_> {
    /// The program runs on this thread, and `front_end` on another.
    fn run(
        self,
        debugger: &Debugger,
        arguments: Vec<String>,
        attach: impl FnOnce(&mut Vm),
        front_end: impl FnOnce() + Send + 'static,
    ) -> Outcome {
        let signalled = debugger.clone();
        stopping::divert(
            move |signal| if signal == Signal::Interrupt { signalled.pause() } else { signalled.release() },
        );
        streams::go_line_by_line();
        let front_end = std::thread::Builder::new().spawn(front_end);
        let front_end =
            front_end.map_err(|error| Error::new(format!("cannot start the debugger: {error}")))?;
        let outcome =
            execute::prepared_program(&self.modules, arguments, &self.input, self.restrictions, attach);
        let status = outcome.unwrap_or_else(|error| report::refusal(&error));
        debugger.report_exit((0..=u8::MAX).find(|&code| status == code.into()).unwrap_or(report::FAILED));
        // After a signal it may be waiting for input that will not come.
        if stopping::cause().is_none() {
            let _ = front_end.join();
        }
        Ok(status)
    }
}

fn is_interactive() -> bool {
    stdin().is_terminal() && stdout().is_terminal()
}

/// An empty line repeats the last command.
fn typed_command(editor: &mut DefaultEditor) -> Option<String> {
    match editor.readline("(debug) ") {
        Ok(line) if line.trim().is_empty() => Some(editor.history().iter().last().cloned().unwrap_or(line)),
        Ok(line) => editor.add_history_entry(&line).ok().map(|_| line),
        Err(ReadlineError::Interrupted) => Some(String::new()),
        Err(_) => None,
    }
}

fn piped_command() -> Option<String> {
    let mut line = Vec::new();
    streams::input().read_until(b'\n', &mut line).ok().filter(|&count| count > 0)?;
    Some(String::from_utf8_lossy(&line).trim_start_matches('\u{FEFF}').into())
}
