#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    dargon_tests::hostile::check_module_body(bytes);
});
