//! Room for recursion over a syntax tree.

use std::cell::Cell;
use std::thread;

/// Enough for the deepest tree in an unoptimised build. Only what is used is ever backed by memory.
const STACK_BYTES: usize = 256 << 20;

thread_local! {
    static HAS_DEEP_STACK: Cell<bool> = const { Cell::new(false) };
}

/// Runs `work` on a stack that is deep enough to recurse over any syntax tree.
///
/// That takes a thread, unless the caller is inside such a call already: wrap a whole compilation
/// in one.
pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut work = Some(work);
    let mut run = || work.take().expect("the work is run once")();
    if HAS_DEEP_STACK.get() {
        return run();
    }
    let outcome = thread::scope(|scope| {
        let spawned = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            HAS_DEEP_STACK.set(true);
            run()
        });
        spawned.map(|thread| thread.join())
    });
    match outcome {
        Ok(Ok(result)) => result,
        Ok(Err(panic)) => std::panic::resume_unwind(panic),
        // Without a thread to be had, ordinary programs still fit on the caller's stack.
        Err(_) => run(),
    }
}
