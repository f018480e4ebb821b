//! Random nests of loops over arrays must do in machine code what they do in the plain interpreter:
//! the same output, the same fault, and the same writes before it, which deferred code shows.
#![cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]

mod generate;

use std::sync::Mutex;

use dargon_tests::{Ending, MODES, Outcome, first_difference, for_each_seed, run_in};

/// Of all programs together. Without it, a generator whose loops the optimiser left alone would pass.
#[derive(Debug, Default)]
struct Reach {
    programs: u64,
    versioned_loops: u64,
    vectorised_loops: u64,
    faults: u64,
    lines: usize,
}

#[test]
fn random_loops_agree_with_the_plain_interpreter() {
    let reach = Mutex::new(Reach::default());
    // Cranelift is slow unless it is optimised.
    for_each_seed(if cfg!(debug_assertions) { 0..24 } else { 0..600 }, |seed| {
        let source = generate::program(seed);
        let modes = &MODES[1..if seed.is_multiple_of(8) { 4 } else { 3 }];
        let outcomes = run_in(modes, "loops.dg", &source, &[], "");
        reach.lock().expect("nothing panics with it").add(&outcomes[1]);
        for outcome in &outcomes {
            if let Some(problem) = disagreement(&outcomes[0], outcome) {
                let path = format!("{}/loops-{seed}.dg", env!("CARGO_TARGET_TMPDIR"));
                std::fs::write(&path, &source).expect("the folder for temporary files can be written");
                return Err(format!("in the {} mode, {problem}\nThe program is in {path}", outcome.mode));
            }
        }
        Ok(())
    });
    let reach = reach.into_inner().expect("nothing panics with it");
    println!("{reach:?}");
    assert!(reach.programs < 20 || reach.is_wide(), "the programs are too tame: {reach:?}");
}

impl Reach {
    fn add(&mut self, native: &Outcome) {
        self.programs += 1;
        self.versioned_loops += native.statistics.versioned_loops;
        self.vectorised_loops += native.statistics.vectorised_loops;
        self.faults += u64::from(matches!(native.ending, Ending::Fault(_)));
        self.lines += native.stdout.lines().count();
    }

    /// Three loops of each program only fill its arrays, and one that faults at once prints four lines.
    fn is_wide(&self) -> bool {
        self.versioned_loops > 6 * self.programs
            && self.vectorised_loops > self.programs
            && self.faults > self.programs / 3
            && self.lines as u64 > 15 * self.programs
    }
}

fn disagreement(plain: &Outcome, outcome: &Outcome) -> Option<String> {
    if let Some(error) = outcome.errors.first() {
        return Some(format!("line {error}"));
    }
    first_difference(&plain.stdout, &outcome.stdout).or_else(|| match outcome.ending {
        // Also if Cranelift has refused a region.
        Ending::Broken(ref problem) => Some(problem.clone()),
        _ if outcome.stop != plain.stop => Some(format!("{:?} is not {:?}", outcome.stop, plain.stop)),
        _ if outcome.heap.leaked_bytes > 0 => {
            Some(format!("{} bytes were never freed", outcome.heap.leaked_bytes))
        }
        _ => None,
    })
}
