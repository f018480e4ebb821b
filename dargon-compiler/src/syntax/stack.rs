//! Room for recursion over a syntax tree.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use corosensei::stack::DefaultStack;

/// Enough for the deepest tree in an unoptimised build. Only what is used is ever backed by memory.
const STACK_BYTES: usize = 256 << 20;

thread_local! {
    static HAS_DEEP_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a stack that is deep enough to recurse over any syntax tree.
///
/// That maps a new stack, unless the caller is inside such a call already: wrap a whole compilation
/// in one.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    // Without the room for one, ordinary programs still fit on the caller's stack.
    let Some(Ok(stack)) = (!HAS_DEEP_STACK.get()).then(|| DefaultStack::new(STACK_BYTES)) else {
        return work();
    };
    HAS_DEEP_STACK.set(true);
    let outcome = corosensei::on_stack(stack, || catch_unwind(AssertUnwindSafe(work)));
    HAS_DEEP_STACK.set(false);
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

/// Drops something on a thread that nobody waits for. It may hold syntax trees.
pub(crate) fn drop_aside(garbage: impl Send + 'static) {
    // If there is no thread to be had, the closure is dropped here, and the garbage with it.
    drop(thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(garbage)));
}
