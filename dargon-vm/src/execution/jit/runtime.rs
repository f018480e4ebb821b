//! The functions that native code calls, besides services.

use std::cell::Cell;

use super::Ending;
use crate::base::raw::{Addr, Ptr};
use crate::execution::interpreter;
use crate::execution::interpreter::cpu::InstrPtr;
use crate::execution::machine::Machine;
use crate::execution::service::FAILED;
use crate::values::heap::Object;

/// The state of native code that is on its way back to the interpreter.
#[derive(Default)]
pub struct Leaving {
    /// Where the innermost function has stopped.
    at: Cell<Option<(InstrPtr, Addr)>>,
    /// The status of a call that cannot return one, since it keeps every register.
    pub status: Cell<u64>,
}

impl Leaving {
    pub fn finish(&self, machine: &Machine) -> Ending {
        match (self.at.take(), machine.mishap.take()) {
            (Some((ip, frame)), Some(trap)) => Ending::Trapped(trap, ip, frame),
            (Some((ip, frame)), None) => Ending::Left(ip, frame),
            (None, _) => Ending::Declined,
        }
    }
}

/// Each function calls this on its way out. For all but the innermost, `ip` is a call, whose callee
/// will now return in the interpreter. A callee that declined has not called it, so its call is made again.
pub extern "C" fn leave(machine: Ptr<Machine>, ip: InstrPtr, frame: Addr) -> u64 {
    let at = &machine.jit.leaving.at;
    match at.get() {
        None => at.set(Some((ip, frame))),
        Some(_) => interpreter::write_link(ip, frame),
    }
    FAILED
}

pub extern "C" fn replay(machine: Ptr<Machine>, code: InstrPtr, frame: Addr) -> u64 {
    machine.mishap.attempt(|| interpreter::run_alone(machine, code, frame).map(|()| 0))
}

pub extern "C" fn free(machine: Ptr<Machine>, object: Addr) -> u64 {
    machine.heap.free(Object(object));
    0
}
