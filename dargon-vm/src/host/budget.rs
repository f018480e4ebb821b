//! How a native function keeps within the VM's limits.
//!
//! One that takes time and memory in proportion to its arguments' own bytes needs none of this. But a
//! value may hold the same large part many times over, at no cost.

use super::Type;
use crate::base::stop::Trap;
use crate::values::heap::Heap;

#[derive(Clone, Copy)]
pub struct Budget<'vm>(&'vm Heap);

impl<'vm> Type<'vm> {
    #[inline]
    pub fn budget(self) -> Budget<'vm> {
        Budget(&self.machine.heap)
    }
}

impl Budget<'_> {
    /// Counts work on this many values towards the limit on steps, and notices an interrupt.
    #[inline]
    pub fn work(self, values: usize) -> Result<(), Trap> {
        self.0.meter.work(values)
    }

    /// Like `work`, for a piece of text.
    #[inline]
    pub fn work_on_text(self, bytes: usize) -> Result<(), Trap> {
        self.0.meter.work_on_text(bytes)
    }

    /// For code that counts its own steps, where it cannot call `work`.
    #[inline]
    pub fn steps_left(self) -> u64 {
        self.0.meter.steps_within_reach()
    }

    /// Counts such steps afterwards.
    pub fn take_steps(self, steps: u64) -> Result<(), Trap> {
        self.0.meter.pause_work(steps as usize)
    }

    /// For memory outside the heap that is needed until the function returns.
    #[inline]
    pub fn check_room(self, bytes: usize) -> Result<(), Trap> {
        if self.0.allocator.admits(bytes) { Ok(()) } else { Err(Trap::out_of_memory()) }
    }

    /// What all the program's values together may take, if that is limited.
    pub fn memory_limit(self) -> Option<usize> {
        self.0.meter.limits().memory
    }
}
