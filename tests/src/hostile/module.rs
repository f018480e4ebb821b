//! Any bytes as a module file, and any module as a program.

use std::io;

use dargon_vm::{Cause, Limit, Limits, LoadError, Stop, Streams, Vm};
use dgm_format::{Body, Linked, Module};

use crate::mode::Mode;
use crate::outcome::Capture;
use crate::seeds::modes_for;

const LIMITS: Limits =
    Limits { steps: Some(3000), memory: Some(1 << 20), depth: Some(100), time: None, grace: None };
/// The magic number and the version; then come the length and the checksum.
const FIXED_BYTES: usize = 8;
const HEADER_BYTES: usize = FIXED_BYTES + 12;

pub fn module_body(module: Module) -> Vec<u8> {
    dgm_format::encode_file(&[module]).split_off(HEADER_BYTES)
}

/// Gives the body a header that suits it. True if it could then be run.
pub fn check_module_body(body: &[u8]) -> bool {
    let start = &dgm_format::encode_file(&[])[..FIXED_BYTES];
    let (length, checksum) = ((body.len() as u64).to_le_bytes(), crc32fast::hash(body).to_le_bytes());
    let Ok(modules) = dgm_format::decode_file(&[start, &length, &checksum, body].concat()) else {
        return false;
    };
    if let Some(Ok(api)) = modules.last().map(dargon_project::Api::of) {
        api.exports().into_values().for_each(|export| drop(api.text(export)));
    }
    check_modules(&modules, modes_for(crc32fast::hash(body).into()))
        .inspect_err(|refusal| drop(refusal.to_string()))
        .is_ok()
}

/// They are refused; or they run within limits, do the same in every mode, and leave nothing behind.
pub fn check_modules(modules: &[Module], modes: &[Mode]) -> Result<(), LoadError> {
    let mut transcripts = Vec::new();
    for mode in modes {
        let output = Capture::default();
        // With nothing granted, not even the clock, a program does the same each time.
        let natives = dargon_std::natives_reading(Vec::new(), io::empty());
        let mut vm = Vm::new(natives, Streams::new(output.clone(), output.clone()));
        vm.set_limits(LIMITS);
        (mode.configure)(&mut vm);

        let linked = load(&mut vm, modules)?;
        if transcripts.is_empty() {
            disassemble(&vm, &linked[linked.len() - 1]);
        }
        let mut stops = Vec::from_iter(linked.iter().try_for_each(|module| vm.run(module)).err());
        let tests = linked.iter().flat_map(|module| &module.starts.tests);
        stops.extend(tests.filter_map(|&test| vm.start(test).err()));
        let left = vm.finish();
        assert_eq!((left.live_bytes, left.refused_regions), (0, 0), "in the {} mode", mode.name);
        transcripts.push((mode.name, output.text(), stops));
    }
    // How much memory a program needs depends on how well it is optimised.
    transcripts.retain(|(_, _, stops)| !stops.iter().any(ran_out_of_memory));
    for pair in transcripts.windows(2) {
        assert!((&pair[0].1, &pair[0].2) == (&pair[1].1, &pair[1].2), "the modes differ: {pair:#?}");
    }
    Ok(())
}

fn load(vm: &mut Vm, modules: &[Module]) -> Result<Vec<Linked>, LoadError> {
    let (mut supplier, mut linked) = (dargon_std::Supplier::default(), Vec::new());
    for module in modules {
        for module in supplier.needed_by(module).iter().chain([module]) {
            linked.push(vm.load(module)?);
        }
    }
    Ok(linked)
}

fn disassemble(vm: &Vm, module: &Linked) {
    let catalog = vm.catalog();
    for &function in &module.declared.functions {
        if matches!(catalog.functions[function].body, Body::Code(_)) {
            assert!(!catalog.disassemble(function).to_string().is_empty());
        }
    }
}

fn ran_out_of_memory(stop: &Stop) -> bool {
    let Stop::Failed(failure) = stop else { return false };
    failure.later.iter().chain([&**failure]).any(|failure| failure.cause == Cause::Limit(Limit::Memory))
}
