//! The bounds on lowering itself, and the ops that count steps and calls. There are none for what is
//! not limited. A function that is inlined brings its own, so the counts are the same however it runs.

use super::{Lowered, Lowering};
use crate::base::raw::Allocator;
use crate::base::stop::Trap;
use crate::code::op::{Op, Service};
use crate::code::site::NO_SITE;

const MAX_FRAME_SLOTS: u32 = 1 << 24;
/// About what is kept for a function, and for each op, with its site.
const BYTES_PER_FUNCTION: usize = 1024;
const BYTES_PER_OP: usize = 128;
const HOLDINGS_PER_OP: usize = 4;
const MAX_OPS: usize = 1 << 22;

impl Lowered {
    /// Code counts as memory for as long as the VM lives.
    pub(super) fn claim_memory(&self, allocator: &Allocator) -> Result<(), Trap> {
        let ops: usize = self.blocks.iter().map(|block| block.ops.len() + 1).sum();
        let ops = ops + self.sites.holding_count() / HOLDINGS_PER_OP;
        allocator.claim(BYTES_PER_FUNCTION + ops * BYTES_PER_OP).then_some(()).ok_or_else(Trap::out_of_memory)
    }
}

impl Lowering<'_> {
    /// Comes after each instruction. Every way out of a function lets go of all that it holds, and
    /// every site lists that, so both can grow with the square of its length.
    pub(super) fn check_size(&mut self) -> Result<(), Trap> {
        if self.heap.meter.interrupter.is_pending() {
            return Err(Trap::interrupted());
        }
        let ops = self.op_count + self.out.blocks.len() + self.out.sites.holding_count() / HOLDINGS_PER_OP;
        if ops > MAX_OPS || self.out.frame_slots > MAX_FRAME_SLOTS {
            return Err(Trap::fault("the function is too large: split it into smaller ones"));
        }
        let is_admitted = self.heap.allocator.admits(ops * BYTES_PER_OP);
        if is_admitted { Ok(()) } else { Err(Trap::out_of_memory()) }
    }

    /// Comes before anything that can trap, as the unwinder counts every function that it leaves.
    pub(super) fn count_entry(&mut self) {
        self.count_depth(Service::EnterCall);
    }

    pub(super) fn count_return(&mut self) {
        self.count_depth(Service::LeaveCall);
    }

    fn count_depth(&mut self, service: Service) {
        if self.heap.meter.limits().depth.is_some() {
            self.out.blocks[self.current].ops.push((Op::service(None, service), NO_SITE));
        }
    }

    /// Comes once the frame holds its parameters. A native function is free, even behind a forwarder.
    pub(super) fn check_entry(&mut self) {
        if self.is_forwarder() {
            return;
        }
        if self.heap.meter.limits().depth.is_some() {
            self.serve(Service::CheckDepth);
        }
        self.take_step();
    }

    pub(super) fn take_step(&mut self) {
        if self.heap.meter.limits().steps.is_some() {
            self.emit(Op::Step);
        }
    }
}
