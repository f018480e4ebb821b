//! No module file, however it was made, does worse than be refused or fault.

use std::ops::{Range, RangeInclusive};
use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use dargon_compiler::source::{FileId, Source};
use dargon_tests::hostile::{Mutant, check_module_input, check_modules, module_input, mutate_module_input};
use dargon_tests::{compile, discover, for_each_seed, modes_for};
use dgm_format::{Module, decode_file, encode_file};
use fastrand::Rng;

/// The tests of the language itself, which are small and use all of it.
static SOURCES: LazyLock<Vec<Source>> = LazyLock::new(|| {
    let cases = discover(repository());
    let chosen =
        cases.into_iter().filter(|case| case.path.starts_with("tests") && !case.path.contains("/std/"));
    chosen.map(|case| Source::new(FileId(0), case.path, case.source.trim_start())).collect()
});

fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("it is in the repository")
}

fn some_module(rng: &mut Rng) -> Module {
    std::iter::repeat_with(|| compile(&SOURCES[rng.usize(..SOURCES.len())]).module).flatten().next().unwrap()
}

#[test]
fn modules_come_back_from_a_file_and_from_a_catalog_as_they_were() {
    for_each_seed(0..100, |seed| {
        let modules = [some_module(&mut Rng::with_seed(seed))];
        assert_eq!(decode_file(&encode_file(&modules)).as_deref(), Ok(&modules[..]));
        assert_eq!(encode_file(&[Mutant::of(&modules).unwrap().module()]), encode_file(&modules));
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

/// Counts the tries that went one way, so that a test fails if its mutations stop having an effect.
#[derive(Default)]
struct Tally {
    hits: AtomicUsize,
    tries: AtomicUsize,
}

impl Tally {
    fn count(&self, is_hit: bool) -> bool {
        self.tries.fetch_add(1, Ordering::Relaxed);
        self.hits.fetch_add(is_hit.into(), Ordering::Relaxed);
        is_hit
    }

    #[track_caller]
    fn assert_percent(self, allowed: RangeInclusive<usize>, what: &str) {
        let (hits, tries) = (self.hits.into_inner(), self.tries.into_inner());
        assert!(allowed.contains(&(100 * hits / tries)), "{hits} of {tries} {what}");
    }
}

/// As the fuzzer does, with a simple stand-in for its changes to bytes.
fn mutate_and_run(seeds: Range<u64>, first_file: impl Fn(&mut Rng) -> Vec<u8> + Sync + RefUnwindSafe) {
    let accepted = Tally::default();
    for_each_seed(seeds, |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut input = module_input(&first_file(&mut rng));
        assert!(check_module_input(&input));
        // A change that is accepted stays, so that the next ones build on it.
        for _ in 0..25 {
            let changed = mutate_module_input(&input, rng.u64(..), |bytes| {
                let at = rng.usize(..bytes.len());
                bytes[at] = match rng.usize(..4) {
                    0 => rng.u8(..),
                    1 => rng.u8(..24),
                    _ => bytes[at].wrapping_add_signed(rng.i8(-2..=2)),
                };
            });
            if accepted.count(changed != input && check_module_input(&changed)) {
                input = changed;
            }
        }
        Ok(())
    });
    accepted.assert_percent(10..=90, "changes were new and accepted");
}

#[test]
fn changed_files_with_a_mended_checksum_are_refused_or_run_safely() {
    mutate_and_run(0..25, |rng| encode_file(&[some_module(rng)]));
}

#[test]
fn changed_files_of_format_1_are_refused_or_run_safely() {
    let sample = std::fs::read(repository().join("dargon-cli/tests/format-1/books.dgm")).unwrap();
    mutate_and_run(0..12, |_| sample.clone());
}

/// Lowering may rely on the verifier, but on none of the compiler's habits.
#[test]
fn strange_code_that_verifies_runs_safely() {
    let ran = Tally::default();
    for_each_seed(0..50, |seed| {
        let mut rng = Rng::with_seed(seed);
        let mut modules = [some_module(&mut rng)];
        let mut mutant = Mutant::of(&modules).unwrap();
        for round in 0..6 {
            (0..40).filter(|_| mutant.try_to_mutate(&mut rng)).take(3).count();
            let before = std::mem::replace(&mut modules, [mutant.module()]);
            let outcome =
                std::panic::catch_unwind(|| check_modules(&modules, modes_for(seed + round)).is_ok());
            let was_accepted = outcome.map_err(|_| format!("it panicked on\n{}", mutant.listing()))?;
            ran.count(was_accepted && modules != before);
        }
        Ok(())
    });
    ran.assert_percent(80..=100, "rounds changed the code and ran it");
}

#[test]
fn a_loop_of_long_native_calls_is_cut_short_and_leaves_nothing_behind() {
    let text = "include json; include text; loop { print(json.parse(text.repeat(`[1],`, 50_000)) exists); print(len(text.upper(text.repeat(`é`, 100_000)))); }";
    let module = compile(&Source::new(FileId(0), "a.dg", text)).module.expect("it compiles");
    check_modules(&[module], modes_for(0)).expect("it verifies");
}
