//! The ways in which a VM can run a program. None may change anything but its speed.

use dargon_vm::{Jit, Limits, Vm};

#[derive(Clone, Copy)]
pub struct Mode {
    pub name: &'static str,
    pub configure: fn(&mut Vm),
    pub limits: Limits,
}

/// The first is what users get, and those from the third on compile every program to machine code.
pub const MODES: &[Mode] = &[
    Mode::new("default", |_| {}),
    Mode::new("unoptimised", |vm| {
        vm.set_optimising(false);
        vm.set_jit(Jit::Off);
    }),
    Mode::new("native", |vm| vm.set_jit(Jit::Always)),
    Mode { limits: AMPLE, ..Mode::new("metered, changing tier", |vm| vm.set_jit(Jit::Early)) },
];

/// It runs only if it is asked for, as it compiles each program again.
pub const DEBUGGED: Mode = Mode::new("debugged", |_| {});

const UNLIMITED: Limits = Limits { steps: None, memory: None, depth: None, time: None, grace: None };
/// Everything is counted, and nothing runs out.
const AMPLE: Limits =
    Limits { steps: Some(1 << 60), memory: Some(1 << 60), depth: Some(1 << 60), ..UNLIMITED };

impl Mode {
    const fn new(name: &'static str, configure: fn(&mut Vm)) -> Mode {
        Mode { name, configure, limits: UNLIMITED }
    }

    /// All of them, unless `DARGON_MODE` gives the start of one's name.
    pub fn chosen() -> Vec<Mode> {
        let start = std::env::var("DARGON_MODE").unwrap_or_default();
        if start == DEBUGGED.name {
            return vec![DEBUGGED];
        }
        let modes: Vec<Mode> = MODES.iter().filter(|mode| mode.name.starts_with(&start)).copied().collect();
        assert!(!modes.is_empty(), "no mode's name starts with {start:?}");
        modes
    }

    /// Every mode, with these limits in place of its own.
    pub fn all_with(limits: Limits) -> Vec<Mode> {
        MODES.iter().map(|&mode| Mode { limits, ..mode }).collect()
    }
}
