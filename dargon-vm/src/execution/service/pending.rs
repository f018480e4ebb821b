//! How a function that machine code can call reports a failure: it puts it aside, and gives `FAILED`.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use crate::base::stop::Trap;

/// No result has these bits.
pub const FAILED: u64 = u64::MAX;

/// Holds a trap, or a panic from a host's function, which cannot unwind through machine code.
#[derive(Default)]
pub struct PendingFailure(Cell<Option<Result<Trap, Box<dyn Any + Send>>>>);

impl PendingFailure {
    #[inline(always)]
    pub fn attempt(&self, run: impl FnOnce() -> Result<u64, Trap>) -> u64 {
        match catch_unwind(AssertUnwindSafe(run)) {
            Ok(Ok(bits)) => bits,
            Ok(Err(trap)) => self.keep(Ok(trap)),
            Err(panic) => self.keep(Err(panic)),
        }
    }

    #[cold]
    #[inline(never)]
    fn keep(&self, failure: Result<Trap, Box<dyn Any + Send>>) -> u64 {
        self.0.set(Some(failure));
        FAILED
    }

    /// A panic goes on from here.
    pub fn take(&self) -> Option<Trap> {
        self.0.take().map(|failure| failure.unwrap_or_else(|panic| resume_unwind(panic)))
    }
}
