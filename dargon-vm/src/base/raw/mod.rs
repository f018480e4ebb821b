//! Raw memory: addresses, pointers and the allocator.
//!
//! Making an [`Addr`] is harmless, and everything that goes through one is an `unsafe fn`. A [`Ptr`] is
//! the other way round: making one is `unsafe`, and following it is safe.
#![allow(unsafe_code)]

mod addr;
mod allocator;
mod ptr;

pub use addr::{Addr, Plain};
pub use allocator::{Allocator, Region};
pub use ptr::{Arena, Ptr, address_of};

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!("slots hold addresses and little-endian numbers in 64 bits");
