//! All that can go wrong, as one type.

use std::fmt;

use dargon_vm::{Cause, Limit, Stop, TraceLine};
use serde::{Serialize, Serializer};

use crate::convert::Passenger;
use crate::version::Context;

/// Why a script could not be made, or did not reach its end. It displays with its trace.
///
/// A host function can return the error of a callback as its own `Err`. The script then fails as if it had made that
/// call itself.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    thrown_kind: Option<String>,
    trace: Vec<Location>,
    /// How a script has stopped, and the address of that script's context.
    origin: Option<(Stop, usize)>,
}

/// What sort of [`Error`] it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The source has errors, which the message shows as the `dargon` command would.
    Compile,
    /// The module file is damaged or invalid, or needs something that it may not have.
    Load,
    /// The host asked for a function, a module or a grant that does not exist, or a value does not convert.
    Mismatch,
    /// The script threw an error.
    Thrown,
    /// The script has a bug, such as an index out of range, or a host function failed.
    Fault,
    /// The script called `os.exit` with this status.
    Exit(i32),
    /// An [`Interrupter`](crate::Interrupter) stopped it.
    Interrupted,
    /// It reached [`Limits::steps`](crate::Limits::steps).
    StepLimit,
    /// It reached [`Limits::memory`](crate::Limits::memory).
    MemoryLimit,
    /// It reached [`Limits::depth`](crate::Limits::depth).
    DepthLimit,
    /// It reached [`Limits::time`](crate::Limits::time).
    TimeLimit,
    /// The function or the suspended call belongs to a script that has been dropped or reloaded.
    Stale,
}

/// A place in a script's source.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The name that the source was compiled under.
    pub path: String,
    /// Counted from 1.
    pub line: u32,
    /// Counted from 1, in characters.
    pub column: u32,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl ToString) -> Self {
        let message = message.to_string();
        Self(Box::new(Details { kind, message, thrown_kind: None, trace: Vec::new(), origin: None }))
    }

    pub(crate) fn stopped(stop: Stop, context: &Context) -> Self {
        let mut error = Self::explaining(stop.clone(), context);
        error.0.origin = Some((stop, std::ptr::from_ref(context).addr()));
        error
    }

    /// How a script has stopped, if it was this one.
    pub(crate) fn into_stop(self, context: &Context) -> Result<Stop, Self> {
        match self.0.origin {
            Some((stop, address)) if address == std::ptr::from_ref(context).addr() => Ok(stop),
            _ => Err(self),
        }
    }

    fn explaining(stop: Stop, context: &Context) -> Self {
        let failure = match stop {
            Stop::Failed(failure) => failure,
            Stop::Exit(status) => return Self::new(ErrorKind::Exit(status), format!("exit status {status}")),
            _ => return Self::new(ErrorKind::Fault, "the output has been closed"),
        };
        let calls = failure.trace.iter().filter_map(|line| match line {
            TraceLine::Call { function: Some(name), .. }
                if context.host_functions.iter().any(|it| **it == **name) =>
            {
                None
            }
            TraceLine::Call { at, .. } => Some(at),
            TraceLine::Omitted(_) => None,
        });
        let thrown_at =
            if let Cause::Error { thrown_at, .. } = &failure.cause { thrown_at.as_ref() } else { None };
        let thrown_at = thrown_at.filter(|&at| calls.clone().next() != Some(at));
        let trace = thrown_at.into_iter().chain(calls).map(Location::from_vm).collect();
        let (kind, thrown_kind) = match failure.cause {
            Cause::Error { kind, .. } => (ErrorKind::Thrown, Some(kind)),
            Cause::Interrupted => (ErrorKind::Interrupted, None),
            Cause::Limit(Limit::Steps) => (ErrorKind::StepLimit, None),
            Cause::Limit(Limit::Memory) => (ErrorKind::MemoryLimit, None),
            Cause::Limit(Limit::Depth) => (ErrorKind::DepthLimit, None),
            Cause::Limit(Limit::Time) => (ErrorKind::TimeLimit, None),
            _ => (ErrorKind::Fault, None),
        };
        Self(Box::new(Details { kind, message: failure.message, thrown_kind, trace, origin: None }))
    }

    /// What sort of error it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What went wrong, without the trace.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The `kind` field of an error that the script threw.
    pub fn thrown_kind(&self) -> Option<&str> {
        self.0.thrown_kind.as_deref()
    }

    /// Where it happened, and then the calls that led there. A long trace lacks its middle.
    pub fn trace(&self) -> &[Location] {
        &self.0.trace
    }
}

impl Location {
    fn from_vm(at: &dargon_vm::Location) -> Self {
        Self { path: at.path.to_string(), line: at.position.line, column: at.position.column }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.message)?;
        self.0.trace.iter().try_for_each(|at| write!(out, "\n  at {at}"))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { kind, message, thrown_kind, trace, .. } = &*self.0;
        let mut fields = out.debug_struct("Error");
        fields.field("kind", kind).field("message", message).field("thrown_kind", thrown_kind);
        fields.field("trace", trace).finish()
    }
}

/// As its message, for any serializer but a script's.
impl Serialize for Error {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Passenger::Error(self.clone()).serialize(serializer)
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}:{}:{}", self.path, self.line, self.column)
    }
}

impl std::error::Error for Error {}
