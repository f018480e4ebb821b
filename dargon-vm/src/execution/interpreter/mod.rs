//! The interpreter: it encodes lowered code as handlers with operands, and runs them.

pub mod cpu;
#[forbid(unsafe_code)]
mod encode;
mod encoded;
mod handlers;
#[forbid(unsafe_code)]
mod select;

use self::cpu::{Cpu, Instr, InstrPtr};
pub use self::encode::{encode, encode_alone};
pub use self::encoded::Encoded;
#[cfg(feature = "jit")]
pub use self::handlers::Number;
pub use self::handlers::{run_alone, write_link};
use crate::base::raw::{Addr, Ptr};
use crate::base::stop::Trap;
use crate::code::instance::Instance;

/// Why the handlers have returned to the dispatch loop. There is none if the run's function has ended, or deferred
/// code that the unwinder started.
pub enum Pause {
    Trap(Trap, InstrPtr, Addr),
    /// The callee must be lowered, or its frame needs room. Then the call is made again.
    Call {
        at: Cpu,
        callee: Ptr<Instance>,
        frame: Addr,
    },
}

/// Stands for a call whose result goes to the start of the stack, and what follows that call.
static OUTERMOST: [Instr; 2] = [Instr { handler: handlers::halt, words: [0; 6] }; 2];

pub fn outermost() -> InstrPtr {
    InstrPtr::start_of(&OUTERMOST)
}
