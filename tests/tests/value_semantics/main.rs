//! Random programs of copies, nested writes, references, closures and calls must print what a model
//! prints that copies everything deeply and has no counts or pins.
//!
//! `DARGON_SEEDS=1000..5000` tries other seeds than the usual ones.

mod expressions;
mod generator;
mod model;
mod program;
mod render;
mod types;
mod value;

use std::ops::Range;

use dargon_tests::Ending;

use crate::model::{Interruption, Model};

const USUAL_SEEDS: Range<u64> = 0..300;

#[test]
fn random_programs_agree_with_the_model() {
    let failures: Vec<(u64, String)> =
        seeds().filter_map(|seed| try_seed(seed).err().map(|report| (seed, report))).collect();
    if let Some((seed, report)) = failures.iter().min_by_key(|(_, report)| report.len()) {
        let seeds: Vec<u64> = failures.iter().map(|(seed, _)| *seed).collect();
        panic!("seeds {seeds:?} failed; the shortest is {seed}:\n{report}");
    }
}

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("DARGON_SEEDS") else { return USUAL_SEEDS };
    let bounds = range.split_once("..").and_then(|(from, to)| Some(from.parse().ok()?..to.parse().ok()?));
    bounds.expect("DARGON_SEEDS is written FROM..TO")
}

fn try_seed(seed: u64) -> Result<(), String> {
    let program = generator::generate(seed);
    let source = render::render(&program);
    let (expected_output, expected_ending) = Model::run_program(&program);
    let outcome = std::panic::catch_unwind(|| dargon_tests::run("random.dg", &source, &[]))
        .map_err(|_| format!("{source}\npanicked"))?;

    let ends_alike = matches!(
        (&expected_ending, &outcome.ending),
        (Ok(()), Ending::Finished) | (Err(Interruption::Fault), Ending::Fault(_))
    );
    let problem = if !ends_alike {
        let errors: Vec<_> = outcome.errors.iter().map(ToString::to_string).collect();
        format!("expected {expected_ending:?}, but got {:?}\n{}", outcome.ending, errors.join("\n"))
    } else if let Some(difference) = dargon_tests::first_difference(&expected_output, &outcome.stdout) {
        difference
    } else if outcome.heap.leaked_bytes > 0 {
        format!("{} bytes were never freed", outcome.heap.leaked_bytes)
    } else {
        return Ok(());
    };
    Err(format!("{source}\n{problem}"))
}
