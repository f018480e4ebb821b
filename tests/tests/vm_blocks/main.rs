//! Random `vm` blocks, well typed but unlike anything that the compiler emits, against a model.

mod generator;
mod model;
mod ops;

use dargon_tests::{Ending, MODES, Outcome, first_difference, for_each_seed, run_in};

#[test]
fn random_blocks_agree_with_the_model() {
    for_each_seed(0..200, |seed| {
        let code = generator::generate(seed);
        let (text, (expected, faults)) = (ops::program(&code), model::run(&code));
        run_in(MODES, "main.dg", &text, &[], "").iter().try_for_each(|outcome| {
            problem(outcome, &expected, faults)
                .map_or(Ok(()), |it| Err(format!("{}: {it}\n{text}", outcome.mode)))
        })
    });
}

fn problem(outcome: &Outcome, expected: &str, faults: bool) -> Option<String> {
    match &outcome.ending {
        _ if outcome.heap.leaked_bytes > 0 => Some("memory was lost".into()),
        // The model knows nothing of pins, so it goes on where they stop the program.
        Ending::Fault(fault) if fault.text.contains("refer") => {
            let printed = outcome.stdout.trim_end_matches(ops::CLEANUP_OUTPUT);
            (!expected.starts_with(printed)).then(|| "the output before the fault differs".into())
        }
        Ending::Fault(_) if faults => first_difference(expected, &outcome.stdout),
        Ending::Finished if !faults => first_difference(expected, &outcome.stdout),
        other => Some(format!("it ended with {other:?} {:?}", outcome.errors)),
    }
}
