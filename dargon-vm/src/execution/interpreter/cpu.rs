//! Executable instructions, and how one hands over to the next.
//!
//! An instruction is the address of its handler and six words of operands. A handler's arguments
//! are the interpreter's whole state, so that it stays in machine registers. In an optimised build a
//! handler ends by calling the next one, which compiles to a jump. Rust does not promise that, so
//! jumps and calls compare the native stack pointer with a floor, and return to the dispatch loop
//! if it has sunk below. Other builds return to that loop after every instruction.
#![allow(unsafe_code)]

use crate::base::raw::{Addr, Ptr};
use crate::code::instance::Instance;
use crate::execution::machine::Machine;
use crate::execution::profile::Mark;
use crate::values::heap::Object;

/// See `handlers` for what a call needs.
#[cfg(not(all(windows, target_arch = "x86_64")))]
pub type Handler = unsafe fn(InstrPtr, Addr, Ptr<Machine>, u64, f64, f32);
/// The convention of Windows has registers for four arguments, and a call with more does not become a jump.
#[cfg(all(windows, target_arch = "x86_64"))]
pub type Handler = unsafe extern "sysv64-unwind" fn(InstrPtr, Addr, Ptr<Machine>, u64, f64, f32);

#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Instr {
    pub handler: Handler,
    /// The last two may hold one 64-bit operand instead.
    pub words: [u32; 6],
}

/// Like a raw pointer, it promises nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(transparent)]
pub struct InstrPtr(*const Instr);

impl InstrPtr {
    pub const NULL: Self = Self(std::ptr::null());

    pub fn start_of(code: &[Instr]) -> Self {
        Self(code.as_ptr())
    }

    #[inline(always)]
    pub fn bits(self) -> u64 {
        self.0.expose_provenance() as u64
    }

    #[inline(always)]
    pub fn from_bits(bits: u64) -> Self {
        Self(std::ptr::with_exposed_provenance(bits as usize))
    }

    #[inline(always)]
    pub fn offset_bytes(self, bytes: i32) -> Self {
        Self(self.0.wrapping_byte_offset(bytes as isize))
    }

    #[inline(always)]
    pub fn next(self) -> Self {
        Self(self.0.wrapping_add(1))
    }

    pub fn index_from(self, start: Self) -> usize {
        (self.0.addr() - start.0.addr()) / size_of::<Instr>()
    }

    /// # Safety
    /// It points to an instruction.
    #[inline(always)]
    pub unsafe fn word(self, index: usize) -> u32 {
        // SAFETY: the caller vouches for the pointer, and instructions never change.
        unsafe { (*self.0).words[index] }
    }

    /// # Safety
    /// It points to an instruction.
    #[inline(always)]
    pub unsafe fn wide(self) -> u64 {
        // SAFETY: that is what `word` needs.
        unsafe { u64::from(self.word(4)) | u64::from(self.word(5)) << 32 }
    }
}

impl Instance {
    /// Null until the first call.
    #[inline(always)]
    pub(in crate::execution) fn first_instruction(&self) -> InstrPtr {
        InstrPtr::from_bits(self.entry.interpreted.get())
    }

    /// # Safety
    /// The object is a closure, and is alive.
    #[inline(always)]
    pub(in crate::execution) unsafe fn of_closure(closure: Object) -> Ptr<Self> {
        // SAFETY: a closure's first slot is the address of an instance in the arena.
        unsafe { Ptr::from_bits(closure.body().read()) }
    }
}

/// The interpreter's state between two instructions.
#[derive(Clone, Copy)]
pub struct Cpu {
    pub ip: InstrPtr,
    pub frame: Addr,
    pub machine: Ptr<Machine>,
    /// The cached top of the stack, by its kind. A result is written to its slot as well.
    pub int: u64,
    pub real64: f64,
    pub real32: f32,
}

impl Cpu {
    pub fn new(ip: InstrPtr, frame: Addr, machine: Ptr<Machine>) -> Self {
        Self { ip, frame, machine, int: 0, real64: 0.0, real32: 0.0 }
    }

    /// Runs the handler at `ip`, and with it perhaps many more.
    ///
    /// # Safety
    /// `ip` is an instruction, and the frame and the registers hold what lowering expects there.
    #[inline(always)]
    pub unsafe fn run(self) {
        // SAFETY: that is what a handler needs.
        unsafe {
            #[cfg(not(tail_calls))]
            self.marked(|| ());
            ((*self.ip.0).handler)(self.ip, self.frame, self.machine, self.int, self.real64, self.real32)
        }
    }

    /// Lets the profiler know that `work`, which takes the registers for itself, is this instruction's.
    ///
    /// # Safety
    /// This is where the interpreter is.
    #[inline(always)]
    pub unsafe fn marked<T>(&self, work: impl FnOnce() -> T) -> T {
        // SAFETY: that is what a mark needs.
        unsafe { self.machine.profiling.at(Mark { ip: self.ip, frame: self.frame }, work) }
    }

    /// Must be the last thing that a handler does.
    ///
    /// # Safety
    /// As for `run`, at the new `ip`.
    #[inline(always)]
    pub unsafe fn go(mut self, ip: InstrPtr) {
        self.ip = ip;
        // SAFETY: the caller vouches for the state.
        if cfg!(tail_calls) { unsafe { self.run() } } else { self.machine.resume_at.set(Some(self)) }
    }
}

/// The stack grows down. Where there are neither tail calls nor machine code it never grows, and any
/// large number will do.
#[inline(always)]
pub fn native_stack_pointer() -> usize {
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let pointer = usize::MAX / 2;
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    let pointer;
    // SAFETY: it only copies a register.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::asm!("mov {}, rsp", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    // SAFETY: it only copies a register.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("mov {}, sp", out(reg) pointer, options(nomem, nostack, preserves_flags));
    }
    pointer
}
