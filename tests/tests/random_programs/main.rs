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

use crate::evaluate::{Fault, IN_LIBRARY, Prediction};

#[test]
fn random_programs_agree_with_the_evaluator() {
    for_each_seed(0..120, |seed| {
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
fn the_programs_are_varied() {
    let (sources, predictions): (Vec<_>, Vec<_>) = (0..250).map(generate::suitable_program).unzip();
    assert_each_form_is_written(&sources);
    assert_much_happens(&predictions);
}

fn assert_much_happens(predictions: &[Prediction]) {
    let lines: usize = predictions.iter().map(|prediction| prediction.output.lines().count()).sum();
    assert!(lines > predictions.len() * 30, "only {lines} lines are printed");
    let faults: Vec<&Fault> = predictions.iter().flat_map(|prediction| &prediction.fault).collect();
    assert!(faults.iter().any(|fault| fault.lines.len() > 2));
    let kinds = ["overflow", "by zero", "shift", "convert", "index", "the part", "no key", "found none"];
    for kind in kinds {
        assert!(faults.iter().any(|fault| fault.message.contains(kind)), "no fault says {kind:?}");
    }
    let count = predictions.iter().filter(|prediction| prediction.calls_ended_by_callbacks > 0).count();
    assert!(count >= 10, "only {count} programs throw from a callback");
}

fn assert_each_form_is_written(sources: &[String]) {
    let forms = [
        r"var \(.*\) = ",
        r"\n\t*\(v.*\) = ",
        r"v\d+\.\d\b",
        r"\bis \(.*_",
        r"fun\(\(",
        r"[ (]\.m\d",
        r"R\d \{v\d+[,}]",
        r"\)\)\.v9",
        r"loop\(.*\)\n",
        r"(stop|skip) l\d",
        r":\*.\{",
        r"try loop",
        r"\$",
        r"arrays\.map",
        r"\tv\d+ = \(try f[01]\(v",
        r"v\d+\.v?\d+ = .*f[01]\(v\d+\.",
        r"\] = .*f[01]\(v\d+\[",
    ];
    for form in forms {
        let pattern = regex::Regex::new(form).expect("it is a pattern");
        let count = sources.iter().filter(|source| pattern.is_match(source)).count();
        assert!(count >= 5, "only {count} programs have {form}");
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
        TraceLine::Call { at, .. } if at.package == dargon_std::PACKAGE => lines.next() == Some(&IN_LIBRARY),
        TraceLine::Call { at, .. } => lines.next() == Some(&at.position.line),
        TraceLine::Omitted(count) => lines.nth(count - 1).is_some(),
    };
    trace.iter().all(matches) && lines.next().is_none()
}
