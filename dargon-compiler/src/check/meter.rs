//! Measures how deep the checker is, and how much it has done.

use std::cell::Cell;

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::Span;

/// Ample for the nesting that the parser allows.
const MAX_DEPTH: usize = 12_000;

/// One level takes far less stack than the first of these. The second is what is added where that is not left.
const STACK_RESERVE: usize = 1 << 20;
const STACK_SEGMENT: usize = 32 << 20;

/// Shared by the package and every body, since checking one body can lead to checking another.
#[derive(Default)]
pub(super) struct Meter {
    /// Bounds both the checker's recursion and the depth of the tree that it makes.
    depth: Cell<usize>,
    work: Cell<u64>,
}

impl Meter {
    /// Does work that goes `levels` deeper, unless that would be too deep.
    pub fn deeper<T>(
        &self,
        levels: usize,
        span: Span,
        work: impl FnOnce() -> T,
    ) -> Result<T, Box<Diagnostic>> {
        let depth = self.depth.get();
        if depth + levels > MAX_DEPTH {
            let error = Diagnostic::new(Kind::Limit, span, "this is too deeply nested for the compiler")
                .note("a chain of calls counts, and so does a chain of declarations that need later ones")
                .help("give parts of it names, and declare them before they are used");
            return Err(error.into());
        }
        self.count(1);
        self.depth.set(depth + levels);
        let result = stacker::maybe_grow(STACK_RESERVE, STACK_SEGMENT, work);
        self.depth.set(depth);
        Ok(result)
    }

    pub fn count(&self, steps: usize) {
        self.work.set(self.work.get() + steps as u64);
    }

    pub fn work(&self) -> u64 {
        self.work.get()
    }
}
