//! SQLite's errors as Dargon's.

use dargon_vm::{Budget, Thrown, Trap};
use rusqlite::{Error, ErrorCode};

use crate::natives::{Failure, excerpt};

pub fn mismatch(message: impl Into<String>) -> Failure {
    Failure::new("sqlite.mismatch", message)
}

pub fn invalid(message: impl Into<String>) -> Failure {
    Failure::new("sqlite.invalid", message)
}

pub fn closed() -> Thrown {
    Thrown::new("sqlite.closed", "the database is not open")
}

pub fn rolled_back() -> Thrown {
    Thrown::new(
        "sqlite.rolledBack",
        "an earlier error has undone the whole transaction, so nothing more runs in it",
    )
}

/// It names the limit on memory, if there is one.
pub fn out_of_memory(budget: Budget) -> Trap {
    let refusal = budget.memory_limit().and_then(|limit| budget.check_room(limit.saturating_add(1)).err());
    refusal.unwrap_or_else(Trap::out_of_memory)
}

/// For a statement that could not be compiled.
pub fn of_compiling(budget: Budget, error: &Error, sql: &str) -> Failure {
    let (message, place) = match error {
        Error::SqlInputError { error, msg, offset, .. } if error.code == ErrorCode::Unknown => {
            (msg.clone(), sql.get(*offset as usize..).unwrap_or(sql))
        }
        _ if code(error).is_none_or(|code| code == ErrorCode::Unknown) => (error.to_string(), sql),
        _ => return of_running(budget, error),
    };
    let relation = if place.len() < sql.len() { "at" } else { "in" };
    Failure::new("sqlite.syntax", format!("{message}, {relation} {}", excerpt(place)))
}

pub fn of_running(budget: Budget, error: &Error) -> Failure {
    let kind = match code(error) {
        Some(ErrorCode::OutOfMemory) => return out_of_memory(budget).into(),
        Some(ErrorCode::AuthorizationForStatementDenied) => {
            let refused = "`attach`, `vacuum into` and pragmas that reach beyond the database";
            return Trap::fault(format!("{refused} are not allowed in the sandbox")).into();
        }
        Some(ErrorCode::ConstraintViolation) => "sqlite.constraint",
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => "sqlite.busy",
        Some(ErrorCode::TypeMismatch) => "sqlite.mismatch",
        Some(ErrorCode::ReadOnly) => "sqlite.readOnly",
        Some(ErrorCode::CannotOpen | ErrorCode::PermissionDenied) => "sqlite.cannotOpen",
        Some(ErrorCode::DatabaseCorrupt | ErrorCode::NotADatabase) => "sqlite.corrupt",
        Some(ErrorCode::DiskFull) => "sqlite.full",
        Some(ErrorCode::TooBig) => "sqlite.tooLarge",
        _ => "sqlite.other",
    };
    Failure::new(kind, error.to_string())
}

pub fn code(error: &Error) -> Option<ErrorCode> {
    match error {
        Error::SqliteFailure(error, _) | Error::SqlInputError { error, .. } => Some(error.code),
        _ => None,
    }
}

pub fn cursor_rolled_back() -> Thrown {
    Thrown::new("sqlite.rolledBack", "the transaction in which these rows were asked for has been undone")
}
