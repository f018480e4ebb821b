//! The ways in which a program stops early.

use dgm_format::{Name, Position};

use crate::base::limits::Limit;

pub const OUT_OF_MEMORY: &str = "out of memory";

/// Why a program did not reach its end. Its deferred code has run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Stop {
    Failed(Box<Failure>),
    /// It called `os.exit`.
    Exit(i32),
    /// Whatever read its output has gone away.
    OutputClosed,
}

impl Stop {
    /// Whether it is an order to end the whole program, which no native function may overrule.
    pub fn is_final(&self) -> bool {
        match self {
            Self::Failed(failure) => {
                matches!(failure.cause, Cause::Interrupted | Cause::Limit(Limit::Steps | Limit::Time))
            }
            Self::Exit(_) | Self::OutputClosed => true,
        }
    }

    pub fn is_interrupt(&self) -> bool {
        matches!(self, Self::Failed(failure) if failure.cause == Cause::Interrupted)
    }
}

/// A fault, or an error that nothing handled.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Failure {
    pub cause: Cause,
    pub message: String,
    /// The calls that were under way, innermost first.
    pub trace: Vec<TraceLine>,
    /// The first few failures of the deferred code that ran afterwards.
    pub later: Vec<Failure>,
    /// For an error from a callback, the ticket of the call that it is to end.
    pub(crate) ticket: Option<u64>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cause {
    Fault,
    Interrupted,
    Limit(Limit),
    Error { kind: String, thrown_at: Option<Location> },
}

#[derive(Clone, Debug, PartialEq)]
pub enum TraceLine {
    Call {
        /// `None` for code at top level.
        function: Option<String>,
        at: Location,
    },
    /// Stands for this many calls in the middle of a long trace.
    Omitted(usize),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Location {
    pub package: Name,
    pub path: Name,
    pub position: Position,
}

impl std::fmt::Display for Location {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}:{}:{}", self.path, self.position.line, self.position.column)
    }
}

impl Failure {
    /// Where the error was thrown, or else where the program was.
    pub fn location(&self) -> Option<&Location> {
        match (&self.cause, self.trace.first()) {
            (Cause::Error { thrown_at: Some(at), .. }, _) | (_, Some(TraceLine::Call { at, .. })) => Some(at),
            _ => None,
        }
    }
}

/// The message, and a line for each call.
impl std::fmt::Display for Failure {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.message)?;
        self.trace.iter().try_for_each(|line| write!(out, "\n  {line}"))
    }
}

impl std::fmt::Display for TraceLine {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Call { function: Some(name), at } => write!(out, "in {name} at {at}"),
            Self::Call { function: None, at } => write!(out, "at {at}"),
            Self::Omitted(count) => write!(out, "… {count} more calls …"),
        }
    }
}

/// A request to stop the program, from an instruction or a native function.
#[derive(Debug)]
pub struct Trap(pub(crate) Box<Stop>);

impl Trap {
    #[cold]
    pub fn fault(message: impl Into<String>) -> Self {
        Self::failure(Cause::Fault, message.into())
    }

    pub fn exit(status: i32) -> Self {
        Self(Box::new(Stop::Exit(status)))
    }

    #[cold]
    pub fn out_of_memory() -> Self {
        Self::fault(OUT_OF_MEMORY)
    }

    /// For Rust code that takes a value for another type than it has.
    #[cold]
    pub(crate) fn mismatch() -> Self {
        Self::fault("a native function does not match its declaration")
    }

    /// For an error that nothing has handled.
    pub(crate) fn uncaught(kind: &str, message: &str, thrown_at: Option<&Location>) -> Self {
        Self::failure(Cause::Error { kind: kind.into(), thrown_at: thrown_at.cloned() }, message.into())
    }

    /// Makes an uncaught error end only the call that has this ticket, if that is under way.
    pub(crate) fn escaping_to(mut self, ticket: u64) -> Self {
        if let Stop::Failed(failure) = &mut *self.0 {
            failure.ticket = Some(ticket);
        }
        self
    }

    pub(crate) fn interrupted() -> Self {
        Self::failure(Cause::Interrupted, "interrupted".into())
    }

    pub(crate) fn failure(cause: Cause, message: String) -> Self {
        let failure = Failure { cause, message, trace: Vec::new(), later: Vec::new(), ticket: None };
        Self(Box::new(Stop::Failed(Box::new(failure))))
    }
}

/// Passes on the way in which a callback has ended.
impl From<Stop> for Trap {
    fn from(stop: Stop) -> Self {
        Self(Box::new(stop))
    }
}

impl From<Trap> for Stop {
    fn from(trap: Trap) -> Self {
        *trap.0
    }
}

impl From<std::collections::TryReserveError> for Trap {
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::out_of_memory()
    }
}

impl From<smallvec::CollectionAllocErr> for Trap {
    fn from(_: smallvec::CollectionAllocErr) -> Self {
        Self::out_of_memory()
    }
}
