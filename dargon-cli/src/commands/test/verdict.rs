//! How a test has ended, and the words for that.

use std::time::Duration;

use dargon_compiler::render::render_fault;
use dargon_compiler::source::Span;
use dargon_project::Input;
use dargon_vm::Failure;

use super::plan::Case;
use crate::{execute, report};

pub enum Verdict<Why> {
    Passed,
    /// With the reason.
    Skipped(String),
    Failed(Why),
}

/// Why a test has failed. It is put into words later, as paths are shown from another folder than tests run in.
pub enum Problem {
    Stopped(Box<Failure>),
    /// It has failed, but not in the way that it was to, which the text describes.
    Unexpected(String, Box<Failure>),
    /// What an example says at this place is not so.
    Claim(String, Span),
    Worded(Wording),
}

pub struct Wording {
    /// One line.
    pub headline: String,
    pub text: String,
}

/// What a runner gives for a case.
pub struct Ran {
    pub verdict: Verdict<Problem>,
    pub output: Option<String>,
    pub time: Duration,
}

/// What the reports need of a case.
pub struct Record<'p> {
    pub case: &'p Case,
    pub verdict: Verdict<Wording>,
    pub output: Option<String>,
    pub time: Duration,
}

impl<'p> Record<'p> {
    pub fn of(case: &'p Case, Ran { verdict, output, time }: Ran, input: &Input) -> Self {
        let verdict = match verdict {
            Verdict::Passed => Verdict::Passed,
            Verdict::Skipped(reason) => Verdict::Skipped(reason),
            Verdict::Failed(problem) => Verdict::Failed(problem.word(input)),
        };
        Self { case, verdict, output, time }
    }

    /// `None` unless it has failed.
    pub fn explanation(&self) -> Option<String> {
        let Verdict::Failed(wording) = &self.verdict else { return None };
        let mut text =
            format!("---- {} ({}:{})\n{}", self.case.title(), self.case.path, self.case.line, wording.text);
        if let Some(output) = &self.output {
            text += &format!("\n\nIt printed:\n{}", output.trim_end_matches('\n'));
        }
        Some(text)
    }
}

impl Problem {
    pub fn plain(message: String) -> Self {
        Self::Worded(Wording { headline: headline(&message), text: format!("error: {message}") })
    }

    fn word(self, input: &Input) -> Wording {
        match self {
            Self::Stopped(mut failure) => {
                execute::show_paths(&mut failure, input);
                let text = report::failure_text(&failure, &input.shown_sources());
                Wording { headline: headline(&failure.message), text }
            }
            Self::Unexpected(expected, failure) => {
                let Wording { headline, text } = Self::Stopped(failure).word(input);
                Wording { headline, text: format!("{text}\n\nIt was to end with {expected}.") }
            }
            Self::Claim(message, at) => {
                // The unit's own files come first, in the order of their ids.
                let source = &input.shown_sources()[at.file.0 as usize];
                let (place, text) = (source.location(at.start), Some(source.text()));
                let text = render_fault(&message, source.path(), place, text, report::style());
                Wording { headline: headline(&message), text }
            }
            Self::Worded(wording) => wording,
        }
    }
}

fn headline(message: &str) -> String {
    message.chars().take_while(|&it| it != '\n').take(1000).collect()
}
