//! The ways in which a VM can run a program. None may change anything but its speed.

use dargon_vm::{Limits, Vm};

#[derive(Clone, Copy)]
pub struct Mode {
    pub name: &'static str,
    pub configure: fn(&mut Vm),
    pub limits: Limits,
}

/// The first is what users get.
pub const MODES: &[Mode] = &[
    Mode::new("default", |_| {}),
    Mode::new("unoptimised", |vm| vm.set_optimising(false)),
    Mode { limits: AMPLE, ..Mode::new("metered", |_| {}) },
];

const UNLIMITED: Limits = Limits { steps: None, memory: None, depth: None, time: None, grace: None };
/// Everything is counted, and nothing runs out.
const AMPLE: Limits =
    Limits { steps: Some(1 << 60), memory: Some(1 << 60), depth: Some(1 << 60), ..UNLIMITED };

impl Mode {
    const fn new(name: &'static str, configure: fn(&mut Vm)) -> Mode {
        Mode { name, configure, limits: UNLIMITED }
    }

    /// Every mode, with these limits in place of its own.
    pub fn all_with(limits: Limits) -> Vec<Mode> {
        MODES.iter().filter(|mode| mode.limits == UNLIMITED).map(|&mode| Mode { limits, ..mode }).collect()
    }
}
