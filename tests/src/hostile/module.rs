//! Any bytes as a module file, and any module as a program.

use std::io;
use std::time::Duration;

use dargon_vm::{Cause, Limit, Limits, LoadError, Stop, Streams, Vm};
use dgm_format::format2::{Section, join_sections, split_sections};
use dgm_format::{Body, Catalog, Linked, Module};
use fastrand::Rng;

use super::Mutant;
use crate::mode::Mode;
use crate::outcome::Capture;
use crate::seeds::modes_for;

/// Steps count calls, so only the time bounds a loop of native calls that each work through much memory.
const LIMITS: Limits = Limits {
    steps: Some(3000),
    memory: Some(1 << 20),
    depth: Some(100),
    time: Some(Duration::from_secs(2)),
    grace: None,
};

/// What the `module` target takes in place of a file: a byte for the format's version, and then the body.
/// A fuzzer would never find the right checksum for a header.
pub fn module_input(file: &[u8]) -> Vec<u8> {
    let (version, body) = dgm_format::split_header(file).expect("the file is whole");
    [&[version as u8], body].concat()
}

fn decode_input(input: &[u8]) -> Option<Vec<Module>> {
    let (&version, body) = input.split_first()?;
    let file = dgm_format::with_header(version.into(), body);
    dgm_format::decode_file(&file).inspect_err(|refusal| drop(refusal.to_string())).ok()
}

/// True if it could be run.
pub fn check_module_input(input: &[u8]) -> bool {
    let Some(modules) = decode_input(input) else { return false };
    let rewritten =
        dgm_format::decode_file(&dgm_format::encode_file(&modules)).expect("a new file can be read");
    if let Some(Ok(api)) = modules.last().map(dargon_project::Api::of) {
        api.exports().into_values().for_each(|export| drop(api.text(export)));
    }
    // Most inputs end here, before the cost of making a VM.
    let mut catalog = Catalog::default();
    if let Err(refusal) = dargon_std::load(&modules, |module| catalog.link(module)) {
        drop(refusal.to_string());
        return false;
    }
    assert!(rewritten == modules, "writing and reading changes the modules");
    check_modules(&modules, modes_for(crc32fast::hash(input).into()))
        .inspect_err(|refusal| drop(refusal.to_string()))
        .is_ok()
}

/// Changes an input at one of three depths, as changes to its bytes alone would seldom get past the decoder:
/// its code, in a way that still verifies; one of its sections; or any of its bytes.
pub fn mutate_module_input(input: &[u8], seed: u64, mutate_bytes: impl FnOnce(&mut Vec<u8>)) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let depth = rng.usize(..8);
    if depth < 2
        && let Some(mut modules) = decode_input(input)
        && let Ok(mut mutant) = Mutant::of(&modules)
        && (0..20).any(|_| mutant.try_to_mutate(&mut rng))
    {
        *modules.last_mut().expect("a file has a module") = mutant.module();
        return module_input(&dgm_format::encode_file(&modules));
    }
    if depth < 7
        && let [2, body @ ..] = input
        && let Ok(mut modules) = split_sections(body)
        && let Some(section) = some_section(&mut modules, &mut rng)
    {
        mutate_bytes(section.content.to_mut());
        return [&[2], &join_sections(&modules)[..]].concat();
    }
    let mut changed = input.to_vec();
    mutate_bytes(&mut changed);
    changed
}

/// Prefers long sections that decide what runs.
fn some_section<'m, 'a>(modules: &'m mut [Vec<Section<'a>>], rng: &mut Rng) -> Option<&'m mut Section<'a>> {
    let weight = |section: &Section| if section.required { section.content.len() } else { 0 };
    modules.iter_mut().flatten().max_by_key(|section| rng.usize(..weight(section).isqrt() + 4))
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

        let linked = dargon_std::load(modules, |module| vm.load(module))?;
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
    // How much memory and time a program needs depends on how well it is optimised.
    transcripts.retain(|(_, _, stops)| !ran_out(stops, Limit::Memory) && !ran_out(stops, Limit::Time));
    // So do the fractions of steps that comparing and printing take. Users always get the optimiser.
    transcripts.retain(|(mode, _, stops)| *mode != "unoptimised" || !ran_out(stops, Limit::Steps));
    for pair in transcripts.windows(2) {
        assert!((&pair[0].1, &pair[0].2) == (&pair[1].1, &pair[1].2), "the modes differ: {pair:#?}");
    }
    Ok(())
}

fn disassemble(vm: &Vm, module: &Linked) {
    let catalog = vm.catalog();
    for &function in &module.declared.functions {
        if matches!(catalog.functions[function].body, Body::Code(_)) {
            assert!(!catalog.disassemble(function).to_string().is_empty());
        }
    }
}

fn ran_out(stops: &[Stop], limit: Limit) -> bool {
    stops.iter().any(|stop| {
        let Stop::Failed(failure) = stop else { return false };
        failure.later.iter().chain([&**failure]).any(|failure| failure.cause == Cause::Limit(limit))
    })
}
