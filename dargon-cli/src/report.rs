//! Telling the user what went wrong, on standard error.

use std::io::{IsTerminal, Write as _};
use std::process::ExitCode;

use dargon_compiler::diagnostic::{Diagnostic, Kind, Severity};
use dargon_compiler::render::{Style, render};
use dargon_compiler::source::{Source, Span};
use dargon_project::{Error, Event, hide_credentials, journal};
use dargon_vm::{Cause, Failure, Stop};

use crate::commands::printable;
use crate::difference::{self, Comparison};
use crate::streams;

/// A program has failed.
pub const FAILED: u8 = 1;
/// The command line is wrong.
pub const MISUSED: u8 = 2;
/// The input was refused before anything ran.
pub const REFUSED: u8 = 3;
/// What a shell shows for a process that has died of a closed pipe.
pub const OUTPUT_CLOSED: u8 = 141;

/// More than these would scroll the first ones, which matter most, out of sight.
const MAX_SHOWN: usize = 100;
/// A line that wraps could not be redrawn.
const PROGRESS_WIDTH: usize = 79;

pub fn style() -> Style {
    style_for(&std::io::stderr())
}

pub fn style_for(stream: &impl IsTerminal) -> Style {
    let is_plain = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    if is_plain || !stream.is_terminal() { Style::Plain } else { Style::Colored }
}

/// Unlike `eprintln!`, it does not panic when standard error is gone.
pub fn say(text: &str) {
    let _ = streams::errors().write_all(format!("{text}\n").as_bytes());
}

pub fn refusal(error: &Error) -> ExitCode {
    diagnostics(&error.diagnostics, &error.sources);
    REFUSED.into()
}

/// A mistake in the command line. It quotes what was typed, which may be an address with a password.
pub fn misuse(mistake: &clap::Error) -> ExitCode {
    let text = mistake.render().to_string();
    match hide_credentials(&text) {
        hidden if hidden != text => say(hidden.trim_end()),
        _ => _ = mistake.print(),
    }
    MISUSED.into()
}

pub fn event(event: Event) {
    match event {
        Event::Warning(text) => diagnostics(&[Diagnostic::new(Kind::Dependency, Span::default(), text)], &[]),
        // It is redrawn only when git has news, and so never over a prompt for a password.
        Event::Progress(state) if std::io::stderr().is_terminal() => {
            let line: Vec<_> = state.chars().filter(|it| !it.is_control()).collect();
            let end = String::from_iter(&line[line.len().saturating_sub(PROGRESS_WIDTH)..]);
            let _ = streams::errors().write_all(format!("\r\x1B[K{end}").as_bytes());
        }
        Event::Progress(_) => {}
    }
}

pub fn diagnostics(diagnostics: &[Diagnostic], sources: &[Source]) {
    for (severity, noun) in [(Severity::Warning, "warning"), (Severity::Error, "error")] {
        let mut all = diagnostics.iter().filter(|diagnostic| diagnostic.severity == severity);
        for diagnostic in all.by_ref().take(MAX_SHOWN) {
            say(&(render(diagnostic, |id| sources.iter().find(|source| source.id() == id), style()) + "\n"));
        }
        if let more @ 1.. = all.count() {
            say(&format!("{noun}: {more} more like these are not shown\n"));
        }
    }
}

/// Reports how a run has ended, and gives the process's exit status.
pub fn outcome(outcome: Result<(), Stop>, sources: &[Source]) -> ExitCode {
    match outcome {
        // Under `--watch` that is how a program usually ends.
        Err(Stop::Failed(it))
            if it.cause == Cause::Interrupted && it.later.is_empty() && journal::is_kept() =>
        {
            FAILED.into()
        }
        Err(Stop::Failed(failure)) => {
            say(&failure_text(&failure, sources));
            FAILED.into()
        }
        Err(Stop::Exit(status)) => u8::try_from(status).unwrap_or(FAILED).into(),
        Err(Stop::OutputClosed) => OUTPUT_CLOSED.into(),
        Err(_) => FAILED.into(),
        Ok(()) => ExitCode::SUCCESS,
    }
}

pub fn failure_text(failure: &Failure, sources: &[Source]) -> String {
    let Some(Comparison { message, differences }) = difference::of_assertion(&failure.message) else {
        return dargon_std::failure_text(failure, sources, style());
    };
    let mut shortened = failure.clone();
    shortened.message = message;
    dargon_std::failure_text(&shortened, sources, style()) + &printable(&differences)
}
