//! The functions that native code calls.

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Ending;
use crate::heap::Object;
use crate::interpreter;
use crate::machine::Machine;
use crate::raw::{Addr, InstrPtr, Ptr};
use crate::service::Service;
use crate::stop::Trap;

/// What a function here gives if it has trapped. No service's result has these bits.
pub const FAILED: u64 = u64::MAX;

/// Why native code is on its way back to the interpreter.
#[derive(Default)]
pub struct Leaving {
    /// Where the innermost function has stopped.
    at: Cell<Option<(InstrPtr, Addr)>>,
    failure: Cell<Option<Failure>>,
    /// The status of a call that cannot return one, since it keeps every register.
    pub status: Cell<u64>,
}

enum Failure {
    Trap(Trap),
    /// From a host's function. It cannot unwind through native code, so it is carried past.
    Panic(Box<dyn Any + Send>),
}

impl Leaving {
    pub fn finish(&self) -> Ending {
        match (self.at.take(), self.failure.take()) {
            (_, Some(Failure::Panic(payload))) => resume_unwind(payload),
            (Some((ip, frame)), Some(Failure::Trap(trap))) => Ending::Trapped(trap, ip, frame),
            (Some((ip, frame)), None) => Ending::Left(ip, frame),
            (None, _) => Ending::Declined,
        }
    }

    #[inline(always)]
    fn attempt(&self, run: impl FnOnce() -> Result<u64, Trap>) -> u64 {
        match catch_unwind(AssertUnwindSafe(run)) {
            Ok(Ok(bits)) => bits,
            Ok(Err(trap)) => self.fail(Failure::Trap(trap)),
            Err(payload) => self.fail(Failure::Panic(payload)),
        }
    }

    #[cold]
    fn fail(&self, failure: Failure) -> u64 {
        self.failure.set(Some(failure));
        FAILED
    }
}

/// Each function calls this on its way out. For all but the innermost, `ip` is a call, whose callee
/// will now return in the interpreter. A callee that declined has not called it, so its call is made again.
pub extern "C" fn leave(machine: Ptr<Machine>, ip: InstrPtr, frame: Addr) -> u64 {
    let at = &machine.native.leaving.at;
    match at.get() {
        None => at.set(Some((ip, frame))),
        Some(_) => interpreter::write_link(ip, frame),
    }
    FAILED
}

pub extern "C" fn replay(machine: Ptr<Machine>, code: InstrPtr, frame: Addr) -> u64 {
    machine.native.leaving.attempt(|| interpreter::run_alone(machine, code, frame).map(|()| 0))
}

pub extern "C" fn serve(machine: Ptr<Machine>, service: Ptr<Service>, frame: Addr) -> u64 {
    machine.native.leaving.attempt(|| service.run(&machine, frame))
}

pub extern "C" fn free(machine: Ptr<Machine>, object: Addr) -> u64 {
    machine.heap.free(Object(object));
    0
}
