//! Copies values between Rust and Dargon, with serde on the Rust side and the Dargon type as the guide.

mod arguments;
mod compound;
mod passenger;
mod read;
mod write;

use std::fmt::{self, Display};

use dargon_vm::Trap;

pub use self::arguments::{Arguments, Variadic};
pub use self::passenger::Passenger;
pub use self::read::from_dargon;
pub use self::write::to_dargon;
use crate::Error;

/// Serde recurses on the native stack.
const MAX_DEPTH: usize = 128;

#[derive(Debug)]
pub enum Problem {
    /// A limit was reached.
    Trap(Trap),
    Mismatch(String),
    /// The value is an error of this crate.
    Passed(Error),
}

impl Problem {
    #[cold]
    pub fn in_host_function(self, name: &str) -> Trap {
        match self {
            Self::Trap(trap) => trap,
            cause => Trap::fault(format!("`{name}` failed: {cause}")),
        }
    }

    fn too_deep() -> Self {
        Self::Mismatch(format!("a value is nested more than {MAX_DEPTH} deep"))
    }
}

impl From<Trap> for Problem {
    fn from(trap: Trap) -> Self {
        Self::Trap(trap)
    }
}

impl Display for Problem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Trap(_) => out.write_str("the script was stopped"),
            Self::Mismatch(cause) => out.write_str(cause),
            Self::Passed(error) => out.write_str(error.message()),
        }
    }
}

impl std::error::Error for Problem {}

impl serde::ser::Error for Problem {
    fn custom<T: Display>(cause: T) -> Self {
        Self::Mismatch(cause.to_string())
    }
}

impl serde::de::Error for Problem {
    fn custom<T: Display>(cause: T) -> Self {
        Self::Mismatch(cause.to_string())
    }
}
