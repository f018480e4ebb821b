//! The handlers. Each is written once, generic over its operands' types and kinds; `select` picks
//! the copy that an instruction needs.
//!
//! The comment above each lists its operand words. A handler's fast path makes no call, so that it
//! needs no native frame: what is slow is left to a second handler, which it jumps to.
//!
//! # Safety
//!
//! A handler, and each `unsafe fn` that it calls here, is called with `ip` at an instruction that `encode`
//! has made for it, and with the frame and the registers that lowering expects there. Then each operand
//! is in range and has the type that the handler takes it for. A handler leaves the same true of the
//! instruction at which it goes on. Its whole body rests on that, so it has no `unsafe` blocks inside.
#![allow(unsafe_code, unsafe_op_in_unsafe_fn)]

/// Defines a function of type `Handler`, whose body sees its arguments as one `Cpu`.
macro_rules! handler {
    (extern $convention:literal $(#[$meta:meta])* $vis:vis fn $name:ident $([$($generics:tt)*])? ($cpu:ident) $body:block) => {
        $(#[$meta])*
        #[inline(never)]
        $vis unsafe extern $convention fn $name $(<$($generics)*>)? (
            ip: $crate::execution::interpreter::cpu::InstrPtr,
            frame: $crate::base::raw::Addr,
            machine: $crate::base::raw::Ptr<$crate::execution::machine::Machine>,
            int: u64,
            real64: f64,
            real32: f32,
        ) {
            let $cpu = $crate::execution::interpreter::cpu::Cpu { ip, frame, machine, int, real64, real32 };
            $body
        }
    };
    ($($definition:tt)*) => {
        #[cfg(not(all(windows, target_arch = "x86_64")))]
        handler! { extern "Rust" $($definition)* }
        #[cfg(all(windows, target_arch = "x86_64"))]
        handler! { extern "sysv64-unwind" $($definition)* }
    };
}

mod arithmetic;
mod control;
mod elements;
mod gates;
mod memory;
#[forbid(unsafe_code)]
mod numbers;
mod objects;
mod operands;

pub use arithmetic::*;
pub use control::*;
pub use elements::*;
pub use gates::*;
pub use memory::*;
pub use numbers::{Integer, Number};
pub use objects::*;
pub use operands::*;
