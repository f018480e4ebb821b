//! The ways in which a VM can run a program. None may change anything but its speed.

use dargon_vm::Vm;

#[derive(Clone, Copy)]
pub struct Mode {
    pub name: &'static str,
    pub configure: fn(&mut Vm),
}

/// The first is what users get.
pub const MODES: &[Mode] = &[
    Mode { name: "default", configure: |_| {} },
    Mode { name: "unoptimised", configure: |vm| vm.set_optimising(false) },
];
