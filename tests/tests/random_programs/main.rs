//! Random well-typed programs must do in every mode what a plain tree-walking evaluator says: the
//! same output, the same fault with the same trace, and nothing left on the heap.

mod evaluate;
mod generate;
mod program;
mod render;
mod types;
mod value;

use dargon_tests::{Ending, Outcome, first_difference, for_each_seed, modes_for, run_in};
use dargon_vm::{Stop, TraceLine};

use crate::evaluate::{Fault, Prediction};

#[test]
fn random_programs_agree_with_the_evaluator() {
    for_each_seed(0..150, |seed| {
        let (source, prediction) = generate::suitable_program(seed);
        let outcomes = run_in(modes_for(seed), "random.dg", &source, &[], "");
        for outcome in &outcomes {
            if let Some(problem) = disagreement(&prediction, outcome, &outcomes[0]) {
                let path = format!("{}/random-{seed}.dg", env!("CARGO_TARGET_TMPDIR"));
                std::fs::write(&path, &source).expect("the folder for temporary files can be written");
                return Err(format!("in the {} mode, {problem}\nThe program is in {path}", outcome.mode));
            }
        }
        Ok(())
    });
}

/// Without this, a generator that made only trivial programs would pass.
#[test]
fn the_programs_print_much_and_meet_every_kind_of_fault() {
    let predictions: Vec<Prediction> = (0..400).map(|seed| generate::suitable_program(seed).1).collect();
    let lines: usize = predictions.iter().map(|prediction| prediction.output.lines().count()).sum();
    assert!(lines > 400 * 30, "only {lines} lines are printed");
    let faults: Vec<&Fault> = predictions.iter().flat_map(|prediction| &prediction.fault).collect();
    assert!(faults.iter().any(|fault| fault.lines.len() > 2));
    let kinds = ["overflow", "by zero", "shift", "convert", "index", "the part", "no key", "found none"];
    for kind in kinds {
        assert!(faults.iter().any(|fault| fault.message.contains(kind)), "no fault says {kind:?}");
    }
}

fn disagreement(prediction: &Prediction, outcome: &Outcome, first: &Outcome) -> Option<String> {
    if let Some(error) = outcome.errors.first() {
        return Some(format!("line {error}"));
    }
    let ends_alike = match (&prediction.fault, &outcome.stop) {
        (Some(fault), Some(Stop::Failed(failure))) => {
            fault.message == failure.message && has_lines(&failure.trace, &fault.lines)
        }
        (None, _) => outcome.ending == Ending::Finished,
        _ => false,
    };
    first_difference(&prediction.output, &outcome.stdout).or_else(|| match () {
        _ if !ends_alike => {
            Some(format!("expected {:?}, but got {:?}\n{:?}", prediction.fault, outcome.ending, outcome.stop))
        }
        _ if outcome.stop != first.stop => Some(format!("{:?} is not {:?}", outcome.stop, first.stop)),
        _ if outcome.heap.leaked_bytes > 0 => {
            Some(format!("{} bytes were never freed", outcome.heap.leaked_bytes))
        }
        _ => None,
    })
}

fn has_lines(trace: &[TraceLine], lines: &[u32]) -> bool {
    let mut lines = lines.iter();
    let matches = |call: &TraceLine| match call {
        TraceLine::Call { at, .. } => lines.next() == Some(&at.position.line),
        TraceLine::Omitted(count) => lines.nth(count - 1).is_some(),
    };
    trace.iter().all(matches) && lines.next().is_none()
}
