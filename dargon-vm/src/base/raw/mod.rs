//! All of the VM's `unsafe` code.
//!
//! These types have safe methods, but they are private to the crate because they trust it: an
//! address must come from lowered code or from an object that is alive. That holds because
//!
//! - the verifier has proved every operand's type, and that locals are set before they are read;
//! - lowering gives each value the slots that its layout asks for, and balances every count;
//! - the host API checks layouts as it runs, and never hands out an address.
//!
//! Debug builds poison freed memory and check each object that they touch.
#![allow(unsafe_code)]

mod addr;
mod allocator;
mod ptr;

pub use addr::{Addr, Plain};
pub use allocator::{Allocator, Region};
pub use ptr::{Arena, Ptr};

#[cfg(not(all(target_endian = "little", target_pointer_width = "64")))]
compile_error!("slots hold addresses and little-endian numbers in 64 bits");
