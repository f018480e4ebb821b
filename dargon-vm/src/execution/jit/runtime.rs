//! The way into machine code, and the functions that it calls besides services.
#![allow(unsafe_code)]

use std::cell::Cell;

use dgm_format::Operator;

use super::{Ending, Gate, GateState, Tier};
use crate::base::raw::{Addr, Ptr};
use crate::execution::interpreter::cpu::{InstrPtr, native_stack_pointer};
use crate::execution::interpreter::{self, Number};
use crate::execution::machine::Machine;
use crate::execution::profile::Mark;
use crate::execution::service::FAILED;
use crate::values::heap::{Object, Str};

impl Tier {
    /// Runs a gate's machine code, if it is ready.
    ///
    /// # Safety
    /// The interpreter is at `ip`, which is the gate's instruction, with this frame.
    #[inline]
    pub unsafe fn enter(&self, machine: Ptr<Machine>, gate: Ptr<Gate>, ip: InstrPtr, frame: Addr) -> Ending {
        type Trampoline = unsafe extern "C" fn(u64, Addr) -> u64;
        let (sampler, native_stack) = (machine.profiling.sampler(), native_stack_pointer());
        // SAFETY: the interpreter stays at the gate until this returns, and the code is called from here.
        let _profiled = sampler.map(|it| unsafe { it.enter_gate(Mark { ip, frame }, native_stack) });
        if !matches!(gate.state.get(), GateState::Open(_)) {
            self.backend.advance_gate(&machine, gate, ip);
        }
        let GateState::Open(code) = gate.state.get() else { return Ending::Declined };
        let start = std::ptr::with_exposed_provenance::<u8>(self.backend.trampoline.get() as usize);
        // SAFETY: no gate opens before the trampoline is installed, and `stubs` gives it this signature. The
        // code does what the ops that it was translated from do, and nothing that it calls unwinds.
        match unsafe { std::mem::transmute::<*const u8, Trampoline>(start)(code, frame) } {
            0 => Ending::Returned,
            _ => self.leaving.finish(&machine),
        }
    }
}

/// The state of machine code that is on its way back to the interpreter.
#[derive(Default)]
pub struct Leaving {
    /// Where the innermost function has stopped.
    at: Cell<Option<(InstrPtr, Addr)>>,
    /// The status of a call that cannot return one, since it keeps every register.
    pub status: Cell<u64>,
}

impl Leaving {
    pub fn finish(&self, machine: &Machine) -> Ending {
        match (self.at.take(), machine.pending_failure.take()) {
            (Some((ip, frame)), Some(trap)) => Ending::Trapped(trap, ip, frame),
            (Some((ip, frame)), None) => Ending::Left(ip, frame),
            (None, _) => Ending::Declined,
        }
    }
}

/// Each function calls this on its way out. For all but the innermost, `ip` is a call, whose callee
/// will now return in the interpreter. A callee that declined has not called it, so its call is made again.
///
/// # Safety
/// `frame` belongs to the function that `ip` is in, and holds all that is needed there.
pub unsafe extern "C" fn leave(machine: Ptr<Machine>, ip: InstrPtr, frame: Addr) -> u64 {
    let at = &machine.jit.leaving.at;
    match at.get() {
        None => at.set(Some((ip, frame))),
        // SAFETY: a function that is not the innermost is at a call, whose callee has a frame.
        Some(_) => unsafe { interpreter::write_link(ip, frame) },
    }
    FAILED
}

/// # Safety
/// `code` comes from `encode_alone`, and its operands are in the frame.
pub unsafe extern "C" fn replay(machine: Ptr<Machine>, code: InstrPtr, frame: Addr) -> u64 {
    // SAFETY: that is what the one handler needs.
    machine.pending_failure.attempt(|| unsafe { interpreter::run_alone(machine, code, frame) }.map(|()| 0))
}

/// # Safety
/// The caller is the last owner of the object.
pub unsafe extern "C" fn free(machine: Ptr<Machine>, object: Addr) -> u64 {
    // SAFETY: nothing else owns it.
    unsafe { machine.heap.free(Object(object)) };
    0
}

/// Gives the object, or a copy that has taken its place.
///
/// # Safety
/// `owner` is the address of a slot that owns an object.
pub unsafe extern "C" fn unique(machine: Ptr<Machine>, owner: Addr, _: u64) -> u64 {
    // SAFETY: that is what the heap needs.
    machine.pending_failure.attempt(|| unsafe { machine.heap.unique(owner) }.map(|object| object.0.bits()))
}

/// # Safety
/// The string is alive, and has a character at this index.
pub unsafe extern "C" fn character(machine: Ptr<Machine>, string: Addr, index: u64) -> u64 {
    // SAFETY: that is what the string needs.
    unsafe { Str(Object(string)).char_at(&machine.heap, index as usize - 1) }.into()
}

#[cfg(feature = "extern-c")]
pub extern "C" fn check_c_return(machine: Ptr<Machine>, _: u64, _: u64) -> u64 {
    machine.pending_failure.attempt(|| crate::execution::c::check_return(&machine).map(|()| 0))
}

pub extern "C" fn modulo(left: f64, right: f64) -> f64 {
    left.apply(Operator::Mod, right).unwrap_or(f64::NAN)
}

pub extern "C" fn power(left: f64, right: f64) -> f64 {
    left.apply(Operator::Pow, right).unwrap_or(f64::NAN)
}
