//! Counting the calls that are under way.

use super::Service;

pub fn enter_call() -> Service {
    Service::doing(|machine, _| {
        machine.heap.meter.enter_call();
        Ok(())
    })
}

pub fn check_depth() -> Service {
    Service::doing(|machine, _| machine.heap.meter.check_depth())
}

pub fn leave_call() -> Service {
    Service::doing(|machine, _| {
        machine.heap.meter.leave_calls(1);
        Ok(())
    })
}
