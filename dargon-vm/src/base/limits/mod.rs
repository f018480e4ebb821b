//! What a host lets a program use, and the count of what it has used.
//!
//! Lowering emits the ops that count steps and calls only if those are limited. Memory is counted
//! where the allocator takes up a page or a large block, and time by a thread that interrupts the VM.

mod alarm;
mod interrupter;
mod meter;

use std::time::Duration;

pub use alarm::Alarm;
pub use interrupter::Interrupter;
pub use meter::Meter;

/// `None` is no limit.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Limits {
    /// A step is a call, a pass of a loop, or a stretch of a long built-in operation.
    pub steps: Option<u64>,
    /// In bytes, for the heap and for frames.
    pub memory: Option<usize>,
    /// How many calls may be under way, the outermost included.
    pub depth: Option<u64>,
    pub time: Option<Duration>,
    /// How long deferred code may run after an interrupt. Without it, a second interrupt ends that.
    pub grace: Option<Duration>,
}

/// What is left of the steps and the time, which a suspended call takes with it.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    steps: u64,
    time: Option<Duration>,
}

impl Allowance {
    pub const UNLIMITED: Self = Self { steps: u64::MAX, time: None };
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Limit {
    Steps,
    Memory,
    Depth,
    Time,
}

/// In the largest unit that it is a multiple of.
fn size_text(bytes: usize) -> String {
    let units = [(1 << 30, "GiB"), (1 << 20, "MiB"), (1 << 10, "KiB")];
    let unit = units.into_iter().find(|&(unit, _)| bytes >= unit && bytes.is_multiple_of(unit));
    let (unit, name) = unit.unwrap_or((1, "bytes"));
    format!("{} {name}", bytes / unit)
}
