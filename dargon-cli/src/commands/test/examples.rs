//! The examples in doc comments, as tests.

use dargon_compiler::diagnostic::Diagnostic;
use dargon_compiler::examples::{Claim, Example};
use dargon_compiler::render::render;
use dargon_project::{Build, Error, Options, Unit};

use super::verdict::Problem;
use crate::report;

/// An example that does not compile.
pub struct Broken {
    /// The first error's.
    pub message: String,
    /// All the errors, with their lines.
    pub errors: String,
    pub may_be_fragment: bool,
}

/// Takes the broken ones out of `examples`, so that they keep no other test from running.
pub fn compile(
    unit: &Unit,
    examples: &mut Vec<Example>,
    options: &Options,
) -> Result<(Build, Vec<(Example, Broken)>), Error> {
    let mut broken = Vec::new();
    let lies_in = |example: &Example, found: &Diagnostic| example.code.covers(found.span().before());
    // An example often declares more than it uses.
    let is_of_interest =
        |found: &Diagnostic, examples: &[Example]| !examples.iter().any(|it| lies_in(it, found));
    loop {
        let mut error = match unit.compile_tests(examples, options) {
            Ok(mut build) => {
                build.warnings.retain(|found| is_of_interest(found, examples));
                return Ok((build, broken));
            }
            Err(error) => error,
        };
        let known = broken.len();
        examples.retain(|example| {
            let own =
                Vec::from_iter(error.diagnostics.iter().filter(|it| it.is_error() && lies_in(example, it)));
            let Some(first) = own.first() else { return true };
            let source_of = |id| error.sources.iter().find(|source| source.id() == id);
            let errors =
                Vec::from_iter(own.iter().map(|it| render(it, source_of, report::style()))).join("\n\n");
            let (message, may_be_fragment) = (first.message.clone(), example.may_be_fragment);
            broken.push((example.clone(), Broken { message, errors, may_be_fragment }));
            false
        });
        if broken.len() == known {
            error.diagnostics.retain(|found| is_of_interest(found, examples));
            return Err(error);
        }
    }
}

/// The first line that an example has printed otherwise than it says. One that says nothing may print anything.
pub fn wrong_output(example: &Example, printed: &str) -> Option<Problem> {
    let (last, mut lines) = (example.output.last()?, printed.split_terminator('\n'));
    let problem = |claim: &Claim, message| Some(Problem::Claim(message, claim.at));
    for claim in &example.output {
        let expected = format!("expected: {:?}", claim.text);
        match lines.next() {
            // Editors add and remove spaces at the end of a comment, where nobody sees them.
            Some(line) if line.trim_end() == claim.text.trim_end() => {}
            Some(line) => {
                return problem(
                    claim,
                    format!("the example prints something else\n{expected}\n printed: {line:?}"),
                );
            }
            None => return problem(claim, format!("the example does not print this line\n{expected}")),
        }
    }
    problem(last, format!("the example prints more after this line\nprinted: {:?}", lines.next()?))
}
