#![no_main]

use dargon_tests::hostile::{check_module_input, mutate_module_input};
use libfuzzer_sys::{fuzz_mutator, fuzz_target, fuzzer_mutate};

/// How much one change may add to the bytes that it is given.
const ROOM: usize = 32;

fuzz_target!(|input: &[u8]| {
    check_module_input(input);
});

fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    let changed = mutate_module_input(&data[..size], seed.into(), |bytes| {
        let length = bytes.len();
        bytes.resize(length + ROOM, 0);
        let length = fuzzer_mutate(bytes, length, length + ROOM);
        bytes.truncate(length);
    });
    let length = changed.len().min(max_size);
    data[..length].copy_from_slice(&changed[..length]);
    length
});
