//! The VM as Rust code sees it: natives and their grants, callbacks, and values that are kept.

mod callbacks;
mod grants;
mod kept;
mod line_counts;
mod tuples;

use std::cell::RefCell;
use std::io;
use std::rc::Rc;

use dargon_compiler::source::{FileId, Source};
use dargon_compiler::{Compiler, Package};
use dargon_tests::{MODES, Mode};
use dargon_vm::{Failure, Natives, Stop, Streams, Vm};
use dgm_format::{FunctionId, Linked, Module};

const PACKAGE: &str = "main";

/// A program that may declare native functions, loaded into a VM.
struct Host {
    vm: Vm,
    module: Linked,
    output: Output,
}

#[derive(Clone, Default)]
struct Output(Rc<RefCell<Vec<u8>>>);

impl io::Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn compile(text: &str) -> Module {
    let package = Package {
        name: PACKAGE.into(),
        version: "0.0.0".into(),
        entry: Some(FileId(0)),
        sources: vec![Source::new(FileId(0), "main.dg", text)],
        allow_natives: true,
        ..Package::default()
    };
    let compilation = Compiler::new(dargon_std::library()).compile(&package);
    compilation.module.unwrap_or_else(|| panic!("{:#?}", compilation.diagnostics))
}

impl Host {
    fn new(module: &Module, natives: Natives, mode: &Mode) -> Self {
        let output = Output::default();
        let mut vm = Vm::new(natives, Streams::new(output.clone(), output.clone()));
        vm.set_limits(mode.limits);
        (mode.configure)(&mut vm);
        Self { module: vm.load(module).unwrap(), vm, output }
    }

    fn run(&mut self) -> Result<(), Stop> {
        self.vm.run(&self.module)
    }

    fn function(&self, name: &str) -> FunctionId {
        let mut functions = self.module.declared.functions.iter().copied();
        functions.find(|&id| self.vm.catalog().functions[id].header.symbol.name == name).unwrap()
    }

    fn start(&mut self, name: &str) -> Result<(), Stop> {
        self.vm.start(self.function(name))
    }

    fn take_output(&self) -> String {
        String::from_utf8(self.output.0.take()).unwrap()
    }
}

/// Gives `check` a new VM in each mode, and expects an empty heap after it.
fn in_every_mode(text: &str, natives: impl Fn() -> Natives, check: impl Fn(&mut Host)) {
    let module = compile(text);
    for mode in MODES {
        println!("in the mode {:?}", mode.name);
        let mut host = Host::new(&module, natives(), mode);
        check(&mut host);
        let statistics = host.vm.finish();
        assert_eq!((statistics.live_bytes, statistics.refused_regions), (0, 0));
    }
}

#[track_caller]
fn failure<T: std::fmt::Debug>(outcome: Result<T, Stop>) -> Failure {
    match outcome {
        Err(Stop::Failed(failure)) => *failure,
        other => panic!("expected a failure, found {other:?}"),
    }
}
