//! A program together with what its comments expect of it.

use std::sync::LazyLock;

use regex::Regex;

use crate::mode::Mode;
use crate::outcome::{Ending, Outcome, Remark, run_in};

static MARKER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?:^|\s)# (out|stderr|args|stdin|error|warning|fault|uncaught|exit):(?: (.*))?$")
        .expect("the pattern is valid")
});

pub struct Case {
    pub name: String,
    pub path: String,
    /// Padded with empty lines, so that its lines have the numbers that they have in the file.
    pub source: String,
    /// Expected after what the `out` comments expect.
    pub further_output: String,
}

impl Case {
    pub fn check(&self) -> Result<(), String> {
        let arguments = self.expected("args");
        let arguments: Vec<&str> = arguments.iter().flat_map(|line| line.text.split_whitespace()).collect();
        let input: String = self.expected("stdin").iter().map(|line| format!("{}\n", line.text)).collect();
        run_in(&Mode::chosen(), &self.path, &self.source, &arguments, &input).iter().try_for_each(|outcome| {
            self.compare(outcome).map_err(|problems| format!("in the {} mode: {problems}", outcome.mode))
        })
    }

    fn compare(&self, outcome: &Outcome) -> Result<(), String> {
        let mut problems = self.compare_remarks(outcome);
        if outcome.ending != Ending::Refused {
            problems.extend(self.compare_output(outcome));
        }
        if outcome.heap.leaked_bytes > 0 {
            problems.push(format!("{} bytes were never freed", outcome.heap.leaked_bytes));
        }
        if problems.is_empty() { Ok(()) } else { Err(problems.join("\n")) }
    }

    fn compare_remarks(&self, outcome: &Outcome) -> Vec<String> {
        let (mut faults, mut uncaught, mut exits) = (Vec::new(), Vec::new(), Vec::new());
        match &outcome.ending {
            Ending::Finished | Ending::Refused => {}
            Ending::Exited(status) => exits.push(status.to_string()),
            Ending::Fault(fault) => faults.push(fault.clone()),
            Ending::Uncaught(error) => uncaught.push(error.clone()),
            Ending::Broken(cause) => return vec![cause.clone()],
        }
        let mut kinds = vec![("error", &outcome.errors), ("fault", &faults), ("uncaught", &uncaught)];
        // What a program with errors is warned of is of no consequence.
        if outcome.errors.is_empty() {
            kinds.push(("warning", &outcome.warnings));
        }

        let mut problems = Vec::new();
        if !self.expected("exit").iter().map(|status| &status.text).eq(&exits) {
            problems.push(format!("unexpected ending: {:?}", outcome.ending));
        }
        for (kind, actual) in kinds {
            let expected = self.expected(kind);
            let missing = expected.iter().filter(|wanted| !actual.iter().any(|remark| meets(remark, wanted)));
            problems.extend(missing.map(|wanted| format!("missing {kind} at {}:{wanted}", self.path)));
            let unexpected =
                actual.iter().filter(|remark| !expected.iter().any(|wanted| meets(remark, wanted)));
            problems.extend(unexpected.map(|remark| format!("unexpected {kind} at {}:{remark}", self.path)));
        }
        problems
    }

    fn compare_output(&self, outcome: &Outcome) -> Vec<String> {
        let lines: String = self.expected("out").iter().map(|line| format!("{}\n", line.text)).collect();
        let mut problems = Vec::from_iter(first_difference(&(lines + &self.further_output), &outcome.stdout));
        let expected = self.expected("stderr");
        let as_expected = expected.iter().all(|wanted| outcome.stderr.contains(&wanted.text));
        if !as_expected || expected.is_empty() != outcome.stderr.is_empty() {
            problems.push(format!("standard error is not as expected: {:?}", outcome.stderr));
        }
        problems
    }

    fn expected(&self, kind: &str) -> Vec<Remark> {
        let markers = (1..).zip(self.source.lines()).filter_map(|(line, text)| {
            let marker = MARKER.captures(text).filter(|marker| &marker[1] == kind)?;
            Some(Remark { line, text: marker.get(2).map_or("", |text| text.as_str()).to_string() })
        });
        markers.collect()
    }
}

fn meets(actual: &Remark, expected: &Remark) -> bool {
    actual.line == expected.line && actual.text.contains(&expected.text)
}

/// Describes the first line at which two outputs differ.
pub fn first_difference(expected: &str, actual: &str) -> Option<String> {
    let (mut expected, mut actual) = (expected.split_inclusive('\n'), actual.split_inclusive('\n'));
    let pairs = (1..).map(|line| (line, expected.next().unwrap_or(""), actual.next().unwrap_or("")));
    let (line, expected, actual) =
        pairs.take_while(|(_, a, b)| !(a.is_empty() && b.is_empty())).find(|(_, a, b)| a != b)?;
    Some(format!("line {line} of the output differs\n  expected {expected:?}\n    actual {actual:?}"))
}
