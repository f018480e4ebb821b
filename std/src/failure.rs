//! A run's failure, as text for its user.

use std::fmt::Write;

use dargon_compiler::render::{Style, render_fault};
use dargon_compiler::source::{self, Source};
use dargon_vm::{Cause, Failure, Location, TraceLine};

pub fn failure_headline(failure: &Failure) -> String {
    match &failure.cause {
        Cause::Error { kind, .. } if kind.is_empty() => format!("uncaught error: {}", failure.message),
        Cause::Error { kind, .. } => format!("uncaught error ({kind}): {}", failure.message),
        _ => failure.message.clone(),
    }
}

/// The message, the source line if it is among `sources`, and the trace.
pub fn failure_text(failure: &Failure, sources: &[Source], style: Style) -> String {
    let message = failure_headline(failure);
    let shown = culprit(failure);
    let mut text = match shown {
        Some(at) => {
            let source = sources.iter().find(|source| source.path() == at.path).map(Source::text);
            let location = source::Location { line: at.position.line, column: at.position.column };
            render_fault(&message, &at.path, location, source, style)
        }
        None => format!("error: {message}"),
    };
    if !matches!(&failure.trace[..], [TraceLine::Call { at, function: None }] if Some(at) == shown) {
        text += &trace_text(&failure.trace);
    }
    for later in &failure.later {
        let _ = write!(text, "\n\nthen, in deferred code:\n{}", failure_text(later, sources, style));
    }
    text
}

/// The standard library fails because of how it was called, so the caller's line says more.
fn culprit(failure: &Failure) -> Option<&Location> {
    let calls = failure.trace.iter().filter_map(|line| match line {
        TraceLine::Call { at, .. } => Some(at),
        TraceLine::Omitted(_) => None,
    });
    failure.location().into_iter().chain(calls).find(|at| at.package != crate::PACKAGE).or(failure.location())
}

fn trace_text(trace: &[TraceLine]) -> String {
    trace.iter().flat_map(|line| ["\n  ".into(), line.to_string()]).collect()
}
