//! No module file, however it was made, does worse than be refused or fault.

mod mutation;

use std::path::Path;
use std::sync::LazyLock;

use dargon_compiler::source::{FileId, Source};
use dargon_tests::hostile::{check_module_body, check_modules, module_body};
use dargon_tests::{compile, discover, for_each_seed, modes_for};
use dgm_format::{Module, decode_file, encode_file};
use fastrand::Rng;

/// The tests of the language itself, which are small and use all of it.
static SOURCES: LazyLock<Vec<Source>> = LazyLock::new(|| {
    let cases = discover(Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("it is in the repository"));
    let chosen =
        cases.into_iter().filter(|case| case.path.starts_with("tests") && !case.path.contains("/std/"));
    chosen.map(|case| Source::new(FileId(0), case.path, case.source.trim_start())).collect()
});

fn some_module(rng: &mut Rng) -> Module {
    std::iter::repeat_with(|| compile(&SOURCES[rng.usize(..SOURCES.len())]).module).flatten().next().unwrap()
}

#[test]
fn modules_come_back_from_a_file_and_from_a_catalog_as_they_were() {
    for_each_seed(0..100, |seed| {
        let modules = [some_module(&mut Rng::with_seed(seed))];
        assert_eq!(decode_file(&encode_file(&modules)).as_deref(), Ok(&modules[..]));
        assert_eq!(encode_file(&[mutation::Mutant::of(&modules[0]).module()]), encode_file(&modules));
        Ok(())
    });
}

#[test]
fn every_truncation_and_every_change_of_one_byte_is_refused() {
    let source = Source::new(FileId(0), "small.dg", "fun twice(int n : int) = n * 2;\nprintln(twice(21));");
    let file = encode_file(&[compile(&source).module.unwrap()]);
    for at in 0..file.len() {
        assert!(decode_file(&file[..at]).is_err(), "the first {at} bytes were accepted");
        let mut changed = file.clone();
        for byte in (0..=u8::MAX).filter(|&byte| byte != file[at]) {
            changed[at] = byte;
            assert!(decode_file(&changed).is_err(), "byte {at} was accepted as {byte}");
        }
    }
}

#[test]
fn changed_bytes_with_a_mended_checksum_are_refused_or_run_safely() {
    for_each_seed(0..25, |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut body = module_body(some_module(&mut rng));
        assert!(check_module_body(&body));
        // A change that is accepted stays, so that the next ones build on it.
        for _ in 0..25 {
            let (mut changed, at) = (body.clone(), rng.usize(..body.len()));
            changed[at] = match rng.usize(..4) {
                0 => rng.u8(..),
                1 => rng.u8(..24),
                _ => changed[at].wrapping_add_signed(rng.i8(-2..=2)),
            };
            if check_module_body(&changed) {
                body = changed;
            }
        }
        Ok(())
    });
}

/// Lowering may rely on the verifier, but on none of the compiler's habits.
#[test]
fn strange_code_that_verifies_runs_safely() {
    for_each_seed(0..50, |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut mutant = mutation::Mutant::of(&some_module(&mut rng));
        for round in 0..6 {
            (0..40).filter(|_| mutant.try_to_mutate(&mut rng)).take(3).count();
            let module = mutant.module();
            let outcome =
                std::panic::catch_unwind(|| check_modules(&[module], modes_for(seed + round)).is_ok());
            outcome.map_err(|_| format!("it panicked on\n{}", mutant.listing()))?;
        }
        Ok(())
    });
}
