//! Runs each test in a VM of its own.

use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::time::Instant;

use dargon_compiler::examples::Example;
use dargon_std::TestNotes;
use dargon_vm::{Cause, LineCounts, LoadError, Natives, Stop, Streams, Vm};
use dgm_format::{Linked, Module};

use super::examples::{self, Broken};
use super::plan::{Body, Case};
use super::transcript::{Tee, Transcript};
use super::verdict::{Problem, Ran, Verdict, Wording};
use crate::execute;
use crate::restrictions::Restrictions;
use crate::stopping::Watch;

/// Each thread has one.
pub struct Runner<'a> {
    modules: &'a [Module],
    restrictions: &'a Restrictions,
    counts: Option<&'a Arc<LineCounts>>,
    /// It is restarted for each test, so the modules are verified only once.
    loaded: Option<(Vm, Vec<Linked>)>,
}

impl<'a> Runner<'a> {
    pub fn new(
        modules: &'a [Module],
        restrictions: &'a Restrictions,
        counts: Option<&'a Arc<LineCounts>>,
    ) -> Self {
        Self { modules, restrictions, counts, loaded: None }
    }

    pub fn run(&mut self, case: &Case) -> Ran {
        let (position, example) = match &case.body {
            Body::Test(position) => (*position, None),
            Body::Example(position, example) => (*position, Some(example)),
            Body::Broken(broken) => {
                return Ran { verdict: refuse(broken), output: None, time: Default::default() };
            }
        };
        self.try_to_run(position, example).unwrap_or_else(|error| {
            self.loaded = None;
            Ran {
                verdict: Verdict::Failed(Problem::plain(error.to_string())),
                output: None,
                time: Default::default(),
            }
        })
    }

    fn try_to_run(&mut self, position: usize, example: Option<&Example>) -> Result<Ran, LoadError> {
        let (vm, linked) = match &mut self.loaded {
            Some(loaded) => loaded,
            empty => empty.insert(load(self.modules)?),
        };
        let (transcript, printed, notes) =
            (Transcript::default(), Transcript::default(), Rc::<TestNotes>::default());
        let mut sharing = natives();
        sharing.share(notes.clone());
        let output = Tee(transcript.clone(), example.map(|_| printed.clone()));
        vm.restart(sharing, Streams::new(output, transcript.clone()))?;
        execute::tune(vm);
        if let Some(counts) = self.counts {
            vm.count_lines(counts.clone());
        }
        vm.seal();
        let (watch, start) = (Watch::over(vm, self.restrictions.timeout), Instant::now());
        self.restrictions.impose(vm);

        let initialisers = linked.iter().flat_map(|module| &module.starts.initialisers);
        let test = linked.last().map(|own| &own.starts.tests[position]);
        let outcome = initialisers.chain(test).try_for_each(|&function| vm.start(function));
        let (outcome, time) = (vm.end_tasks(outcome), start.elapsed());
        drop(watch);
        // Its variables may still hold a port or a lock, which the next test may want on another thread.
        vm.restart(natives(), silence())?;

        let mut verdict = judge(outcome, &notes, example);
        if let (Verdict::Passed, Some(example)) = (&verdict, example) {
            let problem = examples::wrong_output(example, &printed.text().unwrap_or_default());
            verdict = problem.map_or(Verdict::Passed, Verdict::Failed);
        }
        Ok(Ran { verdict, output: transcript.text(), time })
    }
}

pub fn load(modules: &[Module]) -> Result<(Vm, Vec<Linked>), LoadError> {
    let mut vm = Vm::new(natives(), silence());
    let linked = dargon_std::load(modules, |module| vm.load(module))?;
    Ok((vm, linked))
}

pub fn natives() -> Natives {
    dargon_std::natives_reading(Vec::new(), io::empty())
}

fn silence() -> Streams {
    Streams::new(io::sink(), io::sink())
}

fn refuse(Broken { message, errors, may_be_fragment }: &Broken) -> Verdict<Problem> {
    if *may_be_fragment {
        return Verdict::Skipped(format!("it is taken for a fragment, as it does not compile: {message}"));
    }
    let text = format!("{errors}\n\nIf this example is not meant to run, start it with ```dargon fragment");
    Verdict::Failed(Problem::Worded(Wording { headline: message.clone(), text }))
}

/// A failure that a test has said it will end with.
struct Expected {
    is_fault: bool,
    message: String,
}

fn judge(outcome: Result<(), Stop>, notes: &TestNotes, example: Option<&Example>) -> Verdict<Problem> {
    let claim = example.and_then(|it| it.fault.as_ref().or(it.uncaught.as_ref()));
    let is_fault = example.is_some_and(|it| it.fault.is_some());
    let expected = (notes.expected_fault.take().map(|message| Expected { is_fault: true, message }))
        .or(claim.map(|claim| Expected { is_fault, message: claim.text.trim_end().into() }));
    Verdict::Failed(match (outcome, expected) {
        (Ok(()), None) => return Verdict::Passed,
        (Ok(()), Some(expected)) => {
            let message = format!("it was to end with {expected}, but ran to its end");
            claim.map_or(Problem::plain(message.clone()), |claim| Problem::Claim(message, claim.at))
        }
        (Err(Stop::Failed(failure)), None) => Problem::Stopped(failure),
        (Err(Stop::Failed(failure)), Some(expected)) => {
            let is_of_its_kind = match failure.cause {
                Cause::Fault => expected.is_fault,
                Cause::Error { .. } => !expected.is_fault,
                _ => false,
            };
            if is_of_its_kind && failure.message.contains(&expected.message) && failure.later.is_empty() {
                return Verdict::Passed;
            }
            Problem::Unexpected(expected.to_string(), failure)
        }
        (Err(Stop::Exit(status)), _) => match notes.skipped_because.take() {
            Some(reason) => return Verdict::Skipped(reason),
            None => Problem::plain(format!("it called `os.exit({status})` before its end")),
        },
        (Err(_), _) => Problem::plain("it stopped before its end".into()),
    })
}

impl std::fmt::Display for Expected {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let noun = if self.is_fault { "a fault" } else { "an uncaught error" };
        write!(out, "{noun} that says {:?}", self.message)
    }
}
