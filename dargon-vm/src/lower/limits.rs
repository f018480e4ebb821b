//! The ops that count steps and calls. There are none for what is not limited. A function that is
//! inlined brings its own, so the counts are the same however it runs.

use super::Lowering;
use crate::op::Op;
use crate::service::{self, Service};
use crate::site::NO_SITE;

impl Lowering<'_> {
    /// Comes before anything that can trap, as the unwinder counts every function that it leaves.
    pub(super) fn count_entry(&mut self) {
        self.count_depth(service::enter_call());
    }

    pub(super) fn count_return(&mut self) {
        self.count_depth(service::leave_call());
    }

    fn count_depth(&mut self, service: Service) {
        if self.machine.heap.meter.limits().depth.is_some() {
            self.out.blocks[self.current].ops.push((Op::Service { to: None, frame: 0, service }, NO_SITE));
        }
    }

    /// Comes once the frame holds its parameters.
    pub(super) fn check_entry(&mut self) {
        if self.machine.heap.meter.limits().depth.is_some() {
            self.serve(service::check_depth());
        }
        self.take_step();
    }

    pub(super) fn take_step(&mut self) {
        if self.machine.heap.meter.limits().steps.is_some() {
            self.emit(Op::Step);
        }
    }
}
