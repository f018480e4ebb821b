//! One test for each Dargon program and each example of the manual.

use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

fn main() -> ExitCode {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("the crate is in the repository");
    std::env::set_current_dir(repository).expect("the repository exists");
    let cases = dargon_tests::discover(repository);
    assert!(!cases.is_empty(), "no programs were found under {}", repository.display());
    let trials = cases.into_iter().map(|case| {
        let is_ignored = !case.suits_this_system();
        Trial::test(case.name.clone(), move || Ok(case.check()?)).with_ignored_flag(is_ignored)
    });
    libtest_mimic::run(&Arguments::from_args(), trials.collect()).exit_code()
}
