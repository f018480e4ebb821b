//! Running compiled modules in a VM that has the standard library and the process's streams.

use std::process::ExitCode;

use dargon_compiler::source::Source;
use dargon_std::Supplier;
use dargon_vm::{LoadError, Streams, Vm};
use dgm_format::{Linked, Module};

use crate::report;

/// Each of `modules` comes after those that it depends on. `sources` are for showing a fault's line.
pub fn program(modules: &[Module], arguments: Vec<String>, sources: &[Source]) -> ExitCode {
    let mut vm = new_vm(arguments);
    match load(&mut vm, &mut Supplier::default(), modules) {
        Ok(linked) => report::outcome(linked.iter().try_for_each(|module| vm.run(module)), sources),
        Err(error) => report::refuse(error),
    }
}

pub fn new_vm(arguments: Vec<String>) -> Vm {
    let mut vm = Vm::new(dargon_std::natives(arguments), Streams::standard());
    vm.set_optimising(std::env::var_os("DARGON_OPTIMISE").is_none_or(|value| value != "off"));
    vm
}

/// Gives what is to be run, in order: the standard modules that are needed come among `modules`.
pub fn load(vm: &mut Vm, supplier: &mut Supplier, modules: &[Module]) -> Result<Vec<Linked>, LoadError> {
    let mut linked = Vec::new();
    for module in modules {
        for module in supplier.needed_by(module).iter().chain([module]) {
            linked.push(vm.load(module)?);
        }
    }
    Ok(linked)
}
