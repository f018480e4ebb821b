//! Compiles and runs one program, and records all that can be seen of it.

use std::cell::RefCell;
use std::rc::Rc;
use std::{fmt, io};

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compilation, Compiler, Package};
use dargon_vm::{Capability, Cause, Grants, Statistics, Stop, Streams, TraceLine, Vm};
use dgm_format::Module;

use crate::debugged::Debugged;
use crate::mode::{DEBUGGED, MODES, Mode};

pub fn run(path: &str, text: &str, arguments: &[&str]) -> Outcome {
    run_in(&MODES[..1], path, text, arguments, "").remove(0)
}

/// Compiles once, and gives an outcome for each mode.
pub fn run_in(modes: &[Mode], path: &str, text: &str, arguments: &[&str], input: &str) -> Vec<Outcome> {
    let source = Source::new(FileId(0), path, text);
    let compilation = compile(&source);
    let (errors, warnings): (Vec<_>, Vec<_>) =
        compilation.diagnostics.iter().partition(|found| found.is_error());
    let remarks = |found: &[&Diagnostic]| found.iter().map(|one| remark(one, &source)).collect();

    let run_once = |mode: &Mode| {
        let (stdout, stderr) = (Capture::default(), Capture::default());
        let natives = dargon_std::natives_reading(
            arguments.iter().map(ToString::to_string).collect(),
            io::Cursor::new(input.to_string()),
        );
        let mut vm = Vm::new(natives, Streams::new(stdout.clone(), stderr.clone()));
        vm.set_grants(Grants::system().with(Capability::C));
        vm.set_limits(mode.limits);
        (mode.configure)(&mut vm);
        let (ending, stop) = match &compilation.module {
            Some(_) if mode.name == DEBUGGED.name => match Debugged::compile(&package(&source)) {
                Some(debugged) => execute(&mut vm, &debugged.module, |vm| debugged.attach(vm)),
                None => (Ending::Broken("it does not compile for the debugger".into()), None),
            },
            Some(module) => execute(&mut vm, module, |_| {}),
            None => (Ending::Refused, None),
        };
        let (statistics, heap) = (vm.statistics(), heap_use(vm));
        let (errors, warnings) = (remarks(&errors), remarks(&warnings));
        let (stdout, stderr) = (stdout.text(), stderr.text());
        Outcome { mode: mode.name, errors, warnings, stdout, stderr, ending, stop, heap, statistics }
    };
    modes.iter().map(run_once).collect()
}

fn package(source: &Source) -> Package {
    Package {
        name: "main".into(),
        version: "0.0.0".into(),
        entry: Some(source.id()),
        sources: vec![source.clone()],
        allow_vm: true,
        ..Package::default()
    }
}

pub fn compile(source: &Source) -> Compilation {
    let mut evaluator = dargon_std::Sandbox::new([], None, Default::default());
    Compiler::new(dargon_std::undocumented_library()).compile_with(&package(source), &mut evaluator)
}

pub struct Outcome {
    pub mode: &'static str,
    pub errors: Vec<Remark>,
    pub warnings: Vec<Remark>,
    pub stdout: String,
    pub stderr: String,
    pub ending: Ending,
    /// The ending in full, if it came early.
    pub stop: Option<Stop>,
    pub heap: HeapUse,
    pub statistics: Statistics,
}

/// Something said about a line of the program.
#[derive(Clone, Debug, PartialEq)]
pub struct Remark {
    pub line: u32,
    pub text: String,
}

#[derive(Debug, PartialEq)]
pub enum Ending {
    Finished,
    Exited(i32),
    /// It did not compile.
    Refused,
    Fault(Remark),
    Uncaught(Remark),
    /// What no program should come to, such as bytecode that the verifier rejects.
    Broken(String),
}

#[derive(Debug, Default)]
pub struct HeapUse {
    pub allocated_bytes: u64,
    pub peak_bytes: u64,
    pub leaked_bytes: u64,
}

/// Leaves out the source excerpt, in which an expectation would find itself.
fn remark(diagnostic: &Diagnostic, source: &Source) -> Remark {
    let Diagnostic { message, primary, secondary, notes, help, suggestion, .. } = diagnostic;
    let labels = std::iter::once(primary).chain(secondary).map(|label| &label.message);
    let mend = help.iter().chain(suggestion.iter().map(|suggestion| &suggestion.replacement));
    let parts = std::iter::once(message).chain(labels).chain(notes).chain(mend);
    let text = parts.filter(|part| !part.is_empty()).map(String::as_str).collect::<Vec<_>>().join("; ");
    Remark { line: source.line_of(primary.span.start), text }
}

fn execute(vm: &mut Vm, module: &Module, prepare: impl FnOnce(&mut Vm)) -> (Ending, Option<Stop>) {
    match dargon_std::load([module], |module| vm.load(module)) {
        Ok(linked) => {
            vm.seal();
            prepare(vm);
            let outcome = linked.iter().try_for_each(|module| vm.run(module));
            let stop = vm.end_tasks(outcome).err();
            (lost_speed(vm).unwrap_or_else(|| stop.clone().map_or(Ending::Finished, ending_of)), stop)
        }
        Err(error) => (Ending::Broken(format!("the VM refused the module: {error}")), None),
    }
}

/// A program cannot see these, as the VM falls back on a slower way.
fn lost_speed(vm: &Vm) -> Option<Ending> {
    let statistics = vm.statistics();
    let problem = match () {
        _ if statistics.refused_regions > 0 => "Cranelift refused some code",
        _ if statistics.native_stack_resets > 0 => "a handler called the next instead of jumping to it",
        _ => return None,
    };
    Some(Ending::Broken(problem.into()))
}

fn heap_use(vm: Vm) -> HeapUse {
    let heap = vm.finish();
    HeapUse {
        allocated_bytes: heap.allocated_bytes,
        peak_bytes: heap.peak_bytes,
        leaked_bytes: heap.live_bytes,
    }
}

fn ending_of(stop: Stop) -> Ending {
    match stop {
        Stop::Exit(status) => Ending::Exited(status),
        Stop::Failed(failure) => {
            let calls = failure.trace.iter().filter_map(|line| match line {
                TraceLine::Call { at, .. } => Some(at),
                TraceLine::Omitted(_) => None,
            });
            let own =
                failure.location().into_iter().chain(calls).find(|at| at.package != dargon_std::PACKAGE);
            let line = own.map_or(0, |at| at.position.line);
            let remark = Remark { line, text: failure.message };
            if matches!(failure.cause, Cause::Error { .. }) {
                Ending::Uncaught(remark)
            } else {
                Ending::Fault(remark)
            }
        }
        other => Ending::Broken(format!("{other:?}")),
    }
}

impl fmt::Display for Remark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.line, self.text)
    }
}

#[derive(Clone, Default)]
pub(crate) struct Capture(Rc<RefCell<Vec<u8>>>);

impl Capture {
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.0.borrow()).into_owned()
    }
}

impl io::Write for Capture {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
