//! Raw memory: addresses, pointers and the allocator.
//!
//! Making an [`Addr`] is harmless, and everything that goes through one is an `unsafe fn`. A [`Ptr`] is
//! the other way round: making one is `unsafe`, and following it is safe.
#![allow(unsafe_code)]

mod addr;
mod allocator;
mod large;
mod page;
mod pool;
mod ptr;
mod reservation;
mod share;
mod system;

pub use addr::{Addr, Plain};
pub use allocator::Allocator;
pub use ptr::{Arena, Ptr, address_of};
pub use reservation::Reservation;
pub use share::Share;
pub use system::{Region, address_space_left};

#[cfg(not(all(target_endian = "little", any(target_pointer_width = "64", target_family = "wasm"))))]
compile_error!("Dargon needs a 64-bit little-endian processor, or WebAssembly");

/// A size or a position as a `usize`. Where that has 32 bits, a larger one stays too large rather than wrap round.
#[inline(always)]
pub fn saturated(number: u64) -> usize {
    usize::try_from(number).unwrap_or(isize::MIN.unsigned_abs())
}
