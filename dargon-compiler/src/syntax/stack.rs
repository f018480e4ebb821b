//! Room for recursion over a syntax tree.

use std::hint::black_box;
use std::thread;

/// Enough for the deepest tree in an unoptimised build. Only what is used is ever backed by memory.
const STACK_BYTES: usize = 256 << 20;

/// Runs `work` on a stack that is deep enough to recurse over any syntax tree.
///
/// That maps a new stack, unless the caller is inside such a call already: wrap a whole compilation
/// in one.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    let is_deep = stacker::remaining_stack().is_some_and(|bytes| bytes > STACK_BYTES / 2);
    // Without the room for one, where `grow` would panic, ordinary programs still fit on the caller's stack.
    if is_deep || !has_room_for(2) {
        return work();
    }
    stacker::grow(STACK_BYTES, work)
}

/// Drops something on a thread that nobody waits for. It may hold syntax trees.
pub(crate) fn drop_aside(garbage: impl Send + 'static) {
    // The thread's stack stays mapped, so where addresses are scarce the program that runs next would miss it.
    if has_room_for(32) {
        // If there is no thread to be had, the closure is dropped here, and the garbage with it.
        drop(thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(garbage)));
    }
}

fn has_room_for(stacks: usize) -> bool {
    // WebAssembly has one stack for calls, which nothing can replace. Windows would commit each trial in full.
    if !cfg!(unix) {
        return cfg!(windows) && stacks <= 2;
    }
    // One at a time, as a system may refuse any single block that is larger than its memory.
    let mut trials = vec![Vec::<u8>::new(); stacks];
    trials.iter_mut().all(|trial| black_box(trial).try_reserve_exact(STACK_BYTES).is_ok())
}
