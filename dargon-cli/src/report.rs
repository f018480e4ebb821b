//! Telling the user what went wrong, on standard error.

use std::fmt::Write as _;
use std::io::{IsTerminal, Write as _};
use std::process::ExitCode;

use dargon_compiler::diagnostic::{Diagnostic, Kind, Severity};
use dargon_compiler::render::{Style, render, render_fault};
use dargon_compiler::source::{self, Source, Span};
use dargon_project::{Error, Event, hide_credentials};
use dargon_vm::{Cause, Failure, Location, Stop, TraceLine};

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

/// The message, the source line if it is among `sources`, and the trace.
pub fn failure_text(failure: &Failure, sources: &[Source]) -> String {
    let message = match &failure.cause {
        Cause::Error { kind, .. } if kind.is_empty() => format!("uncaught error: {}", failure.message),
        Cause::Error { kind, .. } => format!("uncaught error ({kind}): {}", failure.message),
        _ => failure.message.clone(),
    };
    let shown = culprit(failure);
    let mut text = match shown {
        Some(at) => {
            let source = sources.iter().find(|source| source.path() == at.path).map(Source::text);
            let location = source::Location { line: at.position.line, column: at.position.column };
            render_fault(&message, &at.path, location, source, style())
        }
        None => format!("error: {message}"),
    };
    if !matches!(&failure.trace[..], [TraceLine::Call { at, function: None }] if Some(at) == shown) {
        text += &trace_text(&failure.trace);
    }
    for later in &failure.later {
        let _ = write!(text, "\n\nthen, in deferred code:\n{}", failure_text(later, sources));
    }
    text
}

/// The standard library fails because of how it was called, so the caller's line says more.
fn culprit(failure: &Failure) -> Option<&Location> {
    let calls = failure.trace.iter().filter_map(|line| match line {
        TraceLine::Call { at, .. } => Some(at),
        TraceLine::Omitted(_) => None,
    });
    failure
        .location()
        .into_iter()
        .chain(calls)
        .find(|at| at.package != dargon_std::PACKAGE)
        .or(failure.location())
}

fn trace_text(trace: &[TraceLine]) -> String {
    trace.iter().flat_map(|line| ["\n  ".into(), line.to_string()]).collect()
}
