//! Failures as C sees them.

use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use dargon_embed::ErrorKind;

use crate::pointer;

/// Why a function has failed.
#[repr(C)]
pub struct DargonError {
    pub kind: DargonErrorKind,
    /// What the script gave to `os.exit`, or else 0.
    pub exit_status: i32,
    pub message: *const c_char,
    /// The `kind` field of an error that the script threw, or else empty.
    pub thrown_kind: *const c_char,
    /// A line of `PATH:LINE:COLUMN` for where it happened, and one for each call that led there.
    pub trace: *const c_char,
}

#[repr(C)]
#[derive(Clone, Copy)]
pub enum DargonErrorKind {
    /// A pointer is NULL, a text is not UTF-8, or a value is malformed.
    DargonErrorMisuse = 1,
    /// The source has errors.
    DargonErrorCompile,
    /// The module file is refused.
    DargonErrorLoad,
    /// There is no such function, or a value does not fit its type.
    DargonErrorMismatch,
    /// The script threw an error.
    DargonErrorThrown,
    /// The script has a bug, or a host function failed.
    DargonErrorFault,
    /// The script called `os.exit`.
    DargonErrorExit,
    DargonErrorStepLimit,
    DargonErrorMemoryLimit,
    DargonErrorDepthLimit,
    DargonErrorTimeLimit,
    /// The library has a bug.
    DargonErrorInternal,
}

/// Frees an error and its texts.
///
/// # Safety
/// It is NULL, or came from this library and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dargon_error_free(error: *mut DargonError) {
    // SAFETY: `attempt` has boxed the error, and has made each of its texts from a `CString`.
    unsafe {
        if let Some(error) = pointer::owned(error) {
            for text in [error.message, error.thrown_kind, error.trace] {
                drop(CString::from_raw(text.cast_mut()));
            }
        }
    }
}

pub(crate) enum Failure {
    Misuse(String),
    Script(dargon_embed::Error),
}

impl From<dargon_embed::Error> for Failure {
    fn from(error: dargon_embed::Error) -> Self {
        Self::Script(error)
    }
}

impl Failure {
    pub fn message(&self) -> &str {
        match self {
            Self::Misuse(message) => message,
            Self::Script(error) => error.message(),
        }
    }
}

/// The body of a function that C calls.
pub(crate) fn attempt(body: impl FnOnce() -> Result<(), Failure>) -> *mut DargonError {
    use DargonErrorKind::*;
    let error = match catch_unwind(AssertUnwindSafe(body)) {
        Ok(Ok(())) => return std::ptr::null_mut(),
        Ok(Err(Failure::Script(error))) => error,
        Ok(Err(Failure::Misuse(message))) => return new(DargonErrorMisuse, 0, [&message, "", ""]),
        Err(_) => return new(DargonErrorInternal, 0, ["the library has panicked", "", ""]),
    };
    let (kind, status) = match error.kind() {
        ErrorKind::Compile => (DargonErrorCompile, 0),
        ErrorKind::Load => (DargonErrorLoad, 0),
        ErrorKind::Mismatch => (DargonErrorMismatch, 0),
        ErrorKind::Thrown => (DargonErrorThrown, 0),
        ErrorKind::Exit(status) => (DargonErrorExit, status),
        ErrorKind::StepLimit => (DargonErrorStepLimit, 0),
        ErrorKind::MemoryLimit => (DargonErrorMemoryLimit, 0),
        ErrorKind::DepthLimit => (DargonErrorDepthLimit, 0),
        ErrorKind::TimeLimit => (DargonErrorTimeLimit, 0),
        _ => (DargonErrorFault, 0),
    };
    let trace = String::from_iter(error.trace().iter().map(|at| format!("{at}\n")));
    new(kind, status, [error.message(), error.thrown_kind().unwrap_or_default(), &trace])
}

/// Drops something for a function that has no way to fail.
pub(crate) fn discard<T>(value: T) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(value)));
}

fn new(kind: DargonErrorKind, exit_status: i32, texts: [&str; 3]) -> *mut DargonError {
    let [message, thrown_kind, trace] =
        texts.map(|text| CString::new(text.replace('\0', "\\0")).unwrap_or_default().into_raw().cast_const());
    Box::into_raw(Box::new(DargonError { kind, exit_status, message, thrown_kind, trace }))
}
