//! How handlers reach their operands and hand on their results.

use std::sync::atomic::Ordering;

use crate::base::raw::{Addr, Plain, Ptr};
use crate::base::stop::Trap;
use crate::code::site::FaultDetail;
use crate::execution::interpreter::Pause;
use crate::execution::interpreter::cpu::{Cpu, Handler, InstrPtr, native_stack_pointer};
use crate::execution::machine::Machine;

/// A value that fits in a slot and in one of the cached registers.
pub trait Scalar: Plain + PartialOrd {
    fn from_bits(bits: u64) -> Self;
    fn bits(self) -> u64;

    #[inline(always)]
    fn cached(cpu: &Cpu) -> Self {
        Self::from_bits(cpu.int)
    }

    #[inline(always)]
    fn cache(self, cpu: &mut Cpu) {
        cpu.int = self.bits();
    }
}

macro_rules! scalars {
    ($($ty:ty as $unsigned:ty),*; $($real:ty as $bits:ty => $register:ident),*) => {
        $(impl Scalar for $ty {
            #[inline(always)]
            fn from_bits(bits: u64) -> Self {
                bits as Self
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                self as $unsigned as u64
            }
        })*
        $(impl Scalar for $real {
            #[inline(always)]
            fn from_bits(bits: u64) -> Self {
                <$real>::from_bits(bits as $bits)
            }

            #[inline(always)]
            fn bits(self) -> u64 {
                self.to_bits() as u64
            }

            #[inline(always)]
            fn cached(cpu: &Cpu) -> Self {
                cpu.$register
            }

            #[inline(always)]
            fn cache(self, cpu: &mut Cpu) {
                cpu.$register = self;
            }
        })*
    };
}

scalars! {
    i8 as u8, i16 as u16, i32 as u32, i64 as u64, u8 as u8, u16 as u16, u32 as u32, u64 as u64;
    f32 as u32 => real32, f64 as u64 => real64
}

/// A kind of operand that takes one word.
pub trait Source {
    unsafe fn get<T: Scalar>(cpu: &Cpu, word: usize) -> T;

    /// Like `get`, where a constant always fits in its word.
    #[inline(always)]
    unsafe fn position(cpu: &Cpu, word: usize) -> u64 {
        Self::get(cpu, word)
    }
}

pub struct InSlot;
pub struct Immediate;
/// The result of the instruction before, which is still in a register.
pub struct Top;

impl Source for InSlot {
    #[inline(always)]
    unsafe fn get<T: Scalar>(cpu: &Cpu, word: usize) -> T {
        cpu.slot(word).read()
    }
}

impl Source for Immediate {
    #[inline(always)]
    unsafe fn get<T: Scalar>(cpu: &Cpu, word: usize) -> T {
        T::from_bits(if size_of::<T>() == 8 { cpu.ip.wide() } else { cpu.ip.word(word).into() })
    }

    #[inline(always)]
    unsafe fn position(cpu: &Cpu, word: usize) -> u64 {
        cpu.ip.word(word).into()
    }
}

impl Source for Top {
    #[inline(always)]
    unsafe fn get<T: Scalar>(cpu: &Cpu, _: usize) -> T {
        T::cached(cpu)
    }
}

/// At an offset from the address in a slot. For words 1 and 2, whose offsets share word 3.
pub struct Field;

impl Source for Field {
    #[inline(always)]
    unsafe fn get<T: Scalar>(cpu: &Cpu, word: usize) -> T {
        cpu.slot(word).read::<Addr>().add(usize::from((cpu.ip.word(3) >> (16 * (word - 1))) as u16)).read()
    }
}

/// A kind of place in memory, which takes two words: a pointer and an offset.
pub trait Base {
    unsafe fn start(cpu: &Cpu, word: usize) -> Addr;

    #[inline(always)]
    unsafe fn addr(cpu: &Cpu, word: usize) -> Addr {
        Self::start(cpu, word).add(cpu.ip.word(word + 1) as usize)
    }
}

pub struct InFrame;
pub struct InGlobals;
pub struct Via<S>(S);

impl Base for InFrame {
    #[inline(always)]
    unsafe fn start(cpu: &Cpu, _: usize) -> Addr {
        cpu.frame
    }
}

impl Base for InGlobals {
    #[inline(always)]
    unsafe fn start(cpu: &Cpu, _: usize) -> Addr {
        cpu.machine.globals.get()
    }
}

impl<S: Source> Base for Via<S> {
    #[inline(always)]
    unsafe fn start(cpu: &Cpu, word: usize) -> Addr {
        Addr::from_bits(S::get(cpu, word))
    }
}

/// Those that take `self` must be the last thing that a handler does.
impl Cpu {
    #[inline(always)]
    pub(super) unsafe fn slot(&self, word: usize) -> Addr {
        self.frame.add(self.ip.word(word) as usize)
    }

    #[inline(always)]
    pub(super) unsafe fn next(self) {
        self.go(self.ip.next());
    }

    /// Goes on after a call to a function, which has spoilt the cached registers.
    #[inline(always)]
    pub(super) unsafe fn next_afresh(self) {
        Self::new(self.ip, self.frame, self.machine).next();
    }

    /// Writes the result to the slot in word 0, and goes on.
    #[inline(always)]
    pub(super) unsafe fn finish<T: Scalar>(mut self, result: T) {
        self.slot(0).write(result.bits());
        result.cache(&mut self);
        self.next();
    }

    #[inline(always)]
    pub(super) fn must_pause(&self) -> bool {
        native_stack_pointer() < self.machine.floor.0.load(Ordering::Relaxed)
    }

    /// Jumps by the distance in word 0.
    #[inline(always)]
    pub(super) unsafe fn jump(self) {
        if self.must_pause() {
            return self.divert(super::pause_jump);
        }
        self.go(self.ip.offset_bytes(self.ip.word(0) as i32));
    }

    /// Lets another handler deal with this instruction.
    #[inline(always)]
    pub(super) unsafe fn divert(self, handler: Handler) {
        handler(self.ip, self.frame, self.machine, self.int, self.real64, self.real32);
    }

    /// Ends a slow path, after which the instruction's fast path will do.
    #[inline(always)]
    pub(super) unsafe fn retry<T>(self, prepared: Result<T, Trap>) {
        match prepared {
            Ok(_) => self.machine.resume_at.set(Some(self)),
            Err(trap) => self.trap(trap),
        }
    }

    #[inline(always)]
    pub(super) unsafe fn trap(self, trap: Trap) {
        raise(self.ip, self.frame, self.machine, trap);
    }
}

#[cold]
#[inline(never)]
pub(super) unsafe fn raise(ip: InstrPtr, frame: Addr, machine: Ptr<Machine>, trap: Trap) {
    machine.pause.set(Some(Pause::Trap(trap, ip, frame)));
}

pub(super) fn fault_detail(machine: &Machine, ip: InstrPtr) -> Option<FaultDetail> {
    machine.code_at(ip)?.site(ip)?.detail.clone()
}

/// The value of an index or a shift's count, whose type only its site knows.
pub(super) fn operand_value(machine: &Machine, ip: InstrPtr, bits: u64) -> i128 {
    match fault_detail(machine, ip) {
        Some(FaultDetail::Integer(int)) => crate::values::int_from_bits(bits, int),
        _ => bits.into(),
    }
}
