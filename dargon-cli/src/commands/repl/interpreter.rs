//! A session's compiler and its VM, kept in step.

use std::collections::HashMap;
use std::path::Path;

use dargon_compiler::session::{Outcome, PROMPT_PATH, Piece, Session};
use dargon_compiler::source::{FileId, Source};
use dargon_project::{Error, Options};
use dargon_std::Loader;
use dargon_vm::{Cause, Grants, LibraryFolders, Stop, Vm};
use dgm_format::{FunctionId, GlobalId, Linked, Module, Symbol};

use super::console::Console;
use super::files::Files;
use super::{Next, end_if_signalled, meta, refuse};
use crate::commands::print;
use crate::stopping::Watch;
use crate::{c_access, execute, report};

pub struct Interpreter {
    pub session: Session,
    pub vm: Vm,
    pub options: Options,
    pub files: Files,
    /// Starts the variables of the project's entry file, once some code needs them.
    pub project_start: Option<FunctionId>,
    allows_c: bool,
    console: Console,
    standard: Loader,
    globals: HashMap<Symbol, GlobalId>,
    /// All lines so far, and how many they are.
    transcript: (String, u32),
}

impl Interpreter {
    pub fn new(options: &Options, console: &Console) -> Self {
        let mut interpreter = Self {
            session: Session::new(dargon_std::library(), "", options.allow_vm),
            vm: console.new_vm(),
            options: *options,
            files: Files::default(),
            project_start: None,
            allows_c: false,
            console: console.clone(),
            standard: Loader::default(),
            globals: HashMap::new(),
            transcript: (String::new(), 0),
        };
        if options.allow_c {
            interpreter.allow_c(c_access::in_folder(c_access::absolute(Path::new(""))));
        }
        interpreter
    }

    pub fn allow_c(&mut self, folders: LibraryFolders) {
        self.allows_c = true;
        self.vm.set_grants(Grants::system().with_c(folders));
    }

    pub fn reset(&mut self) -> Next {
        let transcript = std::mem::take(&mut self.transcript);
        *self = Self { transcript, ..Self::new(&self.options, &self.console) };
        self.open_project()
    }

    /// Keeps an entry for showing faults in it, and gives the number of its first line.
    pub fn transcribe(&mut self, entry: &str) -> u32 {
        let (text, lines) = &mut self.transcript;
        let first = *lines + 1;
        text.push_str(entry);
        *lines += entry.lines().count() as u32;
        first
    }

    pub fn enter(&mut self, text: &str, line: u32) -> Next {
        if self.load_neighbours(text)? {
            let mut compiled =
                self.session.compile_entry(text, line, Some(&mut self.files.entry_evaluator()));
            if let (Err(errors), Some(help)) = (&mut compiled, meta::meant_by(text)) {
                errors
                    .iter_mut()
                    .for_each(|error| (error.help, error.suggestion) = (Some(help.into()), None));
            }
            self.run(compiled)?;
        }
        Next::Continue(())
    }

    /// Reports what the compiler has said, and runs what it has made. Tells whether the names were taken up.
    pub fn run(&mut self, compiled: Outcome<Piece>) -> Next<bool> {
        let Some((piece, linked)) = self.load_piece(compiled) else { return Next::Continue(false) };
        let outcome = self.wake_project(&piece).and_then(|()| self.watched(|vm| vm.run(&linked)));
        self.keep(piece);
        if self.settle(outcome)? {
            linked.starts.tests.iter().try_for_each(|&test| self.run_test(test))?;
        }
        Next::Continue(true)
    }

    pub fn load_piece(&mut self, compiled: Outcome<Piece>) -> Option<(Piece, Linked)> {
        let piece =
            compiled.inspect_err(|errors| report::diagnostics(errors, self.session.sources())).ok()?;
        report::diagnostics(&piece.warnings, self.session.sources());
        let linked = self.load(&piece.module).inspect_err(|error| _ = refuse(error)).ok()?;
        let catalog = self.vm.catalog();
        self.globals.extend(
            linked.declared.globals.iter().map(|&id| (catalog.globals[id].header.symbol.clone(), id)),
        );
        Some((piece, linked))
    }

    /// Starts the standard modules that it needs, but not the module itself.
    pub fn load(&mut self, module: &Module) -> Result<Linked, Error> {
        c_access::require(std::slice::from_ref(module), self.allows_c)?;
        let needs = self.standard.load_needs(module, &mut |piece| self.vm.load(piece));
        for linked in needs.map_err(execute::refused)? {
            self.watched(|vm| vm.run(&linked))
                .map_err(|_| Error::new("a standard module was stopped while it started"))?;
        }
        self.vm.load(module).map_err(execute::refused)
    }

    /// Runs code so that a signal stops it in an orderly way.
    pub fn watched(&mut self, run: impl FnOnce(&mut Vm) -> Result<(), Stop>) -> Result<(), Stop> {
        let _watch = Watch::over(&self.vm, None);
        let _terminal = dargon_system::terminal::attach();
        match run(&mut self.vm) {
            // Tasks go on from entry to entry, until Ctrl-C or an exit.
            Err(stop) if stop.is_final() => self.vm.end_tasks(Err(stop)),
            outcome => outcome,
        }
    }

    pub fn wake_project(&mut self, piece: &Piece) -> Result<(), Stop> {
        self.project_start
            .take_if(|_| piece.wakes_project)
            .map_or(Ok(()), |start| self.watched(|vm| vm.start(start)))
    }

    pub fn keep(&mut self, piece: Piece) {
        // A variable that is replaced may have the last copy of a task, which is then waited for.
        let _watch = Watch::over(&self.vm, None);
        let started = |symbol: &Symbol| self.globals.get(symbol).is_some_and(|&id| self.vm.has_value(id));
        for symbol in self.session.keep(piece, started) {
            self.globals.remove(&symbol).inspect(|&id| self.vm.release_global(id));
        }
    }

    fn run_test(&mut self, test: FunctionId) -> Next {
        let outcome = self.watched(|vm| vm.start(test));
        let verdict = if self.settle(outcome)? { "passed" } else { "failed" };
        let name = self.vm.catalog().functions[test].header.symbol.name.clone();
        _ = print(&[format!("test \"{name}\" {verdict}")]);
        Next::Continue(())
    }

    /// Reports how some code has ended, and tells whether it reached its end.
    pub fn settle(&mut self, outcome: Result<(), Stop>) -> Next<bool> {
        if matches!(&outcome, Err(Stop::Failed(failure)) if failure.cause == Cause::Interrupted) {
            self.console.note_interrupt();
        }
        self.console.end_line();
        match outcome {
            Ok(()) => end_if_signalled().map_continue(|()| true),
            Err(Stop::Failed(mut failure)) => {
                self.session.note_failure();
                self.files.show_paths(&mut failure);
                report::say(&report::failure_text(&failure, &self.shown_sources()));
                end_if_signalled().map_continue(|()| false)
            }
            stop => Next::Break(report::outcome(stop, &[])),
        }
    }

    /// The newest text of each file, and of the prompt.
    pub fn shown_sources(&self) -> Vec<Source> {
        let transcript = Source::new(FileId::default(), PROMPT_PATH, self.transcript.0.as_str());
        std::iter::once(transcript).chain(self.files.shown_sources()).collect()
    }
}
