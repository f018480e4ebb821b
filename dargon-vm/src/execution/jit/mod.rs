//! The JIT compiler: hot functions and loops, compiled to machine code by Cranelift.
//!
//! Machine code has the interpreter's frames, but keeps their slots in registers. Whatever it will
//! not do itself, it *leaves* to the interpreter by a side exit: it writes back the slots that are still live,
//! names the instruction to go on at, and returns a status that makes each compiled caller do the same.
//!
//! ```text
//!                   gate ──────────────▶ native ─call─▶ native ─call─▶ native
//! interpreter                              │ write back   │ write back   │ write back
//!                   goes on at ip ◀────────┴──────────────┴──────────────┘ leave(ip)
//! ```
//!
//! That one way out serves for a fault (the interpreter runs the failing op again, and words the
//! message), an interrupt, the end of a compiled loop, a callee that is not compiled yet, and a
//! native stack that has used up its allowance. Slow paths that do go on, such as copying a shared
//! array, *replay* their one op in the interpreter. So no rule is written twice.

#[cfg(feature = "jit")]
mod backend;

#[cfg(feature = "jit")]
mod isolate;
#[cfg(feature = "jit")]
mod memory;

#[cfg(feature = "jit")]
mod order;
#[cfg(feature = "jit")]
mod runtime;
#[cfg(feature = "jit")]
mod spots;
#[cfg(feature = "jit")]
mod stubs;
#[cfg(feature = "jit")]
#[forbid(unsafe_code)]
mod translate;
#[cfg(feature = "jit")]
mod worker;

use std::cell::Cell;

use crate::base::raw::Addr;
use crate::base::stop::Trap;
use crate::code::op::BlockId;
use crate::execution::interpreter::cpu::InstrPtr;

/// A wider result is left at the start of the callee's frame.
const RESULT_REGISTERS: u32 = 4;

/// Calls or passes before a compilation, which is long enough for short scripts to start none.
const HOT: u32 = 10_000;

/// When code is compiled. A program behaves the same with each.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Jit {
    Off,
    /// On another thread, while the interpreter goes on.
    #[default]
    WhenHot,
    /// Each function at its first call.
    Always,
    /// For tests: on the second pass, so that programs change tier as they run.
    Early,
}

#[derive(Default)]
pub struct Tier {
    pub mode: Cell<Jit>,
    pub compiled: Cell<u64>,
    pub refused: Cell<u64>,
    pub versioned_loops: Cell<u64>,
    pub vectorised_loops: Cell<u64>,
    results: Cell<[u64; RESULT_REGISTERS as usize]>,
    #[cfg(feature = "jit")]
    backend: backend::Backend,
    #[cfg(feature = "jit")]
    leaving: runtime::Leaving,
}

/// How a visit to machine code has ended.
pub enum Ending {
    /// Nothing has run.
    Declined,
    Returned,
    /// The interpreter is to go on here, perhaps several calls deeper.
    Left(InstrPtr, Addr),
    Trapped(Trap, InstrPtr, Addr),
}

/// Where the interpreter can go into machine code: a function's entry, or a loop's head.
pub struct Gate {
    block: BlockId,
    /// How many more times it is simply passed.
    countdown: Cell<u32>,
    state: Cell<GateState>,
}

#[derive(Clone, Copy)]
enum GateState {
    Cold,
    Compiling,
    Open(u64),
    Closed,
}

impl Gate {
    pub fn new(block: BlockId, countdown: u32) -> Self {
        Self { block, countdown: Cell::new(countdown), state: Cell::new(GateState::Cold) }
    }

    /// False if it is time for `Tier::enter`.
    #[inline(always)]
    pub fn pass(&self) -> bool {
        self.countdown.get().checked_sub(1).map(|rest| self.countdown.set(rest)).is_some()
    }
}

impl Tier {
    /// What a new gate starts with; `None` if there are to be no gates.
    pub fn threshold(&self) -> Option<u32> {
        let is_supported = cfg!(all(feature = "jit", any(target_arch = "x86_64", target_arch = "aarch64")));
        match self.mode.get() {
            _ if !is_supported => None,
            Jit::Off => None,
            Jit::WhenHot => Some(HOT),
            Jit::Always => Some(0),
            Jit::Early => Some(1),
        }
    }

    /// Where the result is after `Ending::Returned`.
    pub fn result(&self, slots: u32, frame: Addr) -> Addr {
        if slots > RESULT_REGISTERS { frame } else { Addr::of_cell(&self.results) }
    }
}
