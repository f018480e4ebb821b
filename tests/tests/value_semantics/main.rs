//! Random programs of copies, nested writes, references, closures and calls must print what a model
//! prints that copies everything deeply and has no counts or pins.
//!
//! `DARGON_SEEDS=1000..5000` tries other seeds than the usual ones.

mod expressions;
mod generator;
mod model;
mod program;
mod render;
mod revisions;
mod types;
mod value;

use dargon_tests::{Ending, for_each_seed, modes_for, run_in};

use crate::model::{Interruption, Model};

#[test]
fn random_programs_agree_with_the_model() {
    for_each_seed(0..200, try_seed);
}

fn try_seed(seed: u64) -> Result<(), String> {
    let program = generator::generate(seed);
    let source = render::render(&program);
    let (expected_output, expected_ending) = Model::run_program(&program);
    for outcome in run_in(modes_for(seed), "random.dg", &source, &[], "") {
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
            continue;
        };
        return Err(format!("in the {} mode, {problem}\n{source}", outcome.mode));
    }
    Ok(())
}
