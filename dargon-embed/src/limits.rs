//! Bounding what a script takes.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use dargon_vm::Vm;

/// How long deferred code may run after an interrupt, or once the time is up.
const GRACE: Duration = Duration::from_secs(1);

/// What a script may use. Each [`run`](crate::Script::run) and [`call`](crate::Script::call) gets the
/// steps and the time anew. A callback shares those of the call around it, and a suspended call keeps what it has left.
#[derive(Clone, Copy, Debug)]
pub struct Limits(pub(crate) dargon_vm::Limits);

impl Limits {
    /// No limits.
    pub fn new() -> Self {
        Self(dargon_vm::Limits { grace: Some(GRACE), ..Default::default() })
    }

    /// A step is a call, a pass of a loop, or a stretch of a long built-in operation.
    #[must_use]
    pub fn steps(self, steps: u64) -> Self {
        Self(dargon_vm::Limits { steps: Some(steps), ..self.0 })
    }

    /// For the script's values and frames together. Captured output may take as much again.
    #[must_use]
    pub fn memory(self, bytes: usize) -> Self {
        Self(dargon_vm::Limits { memory: Some(bytes), ..self.0 })
    }

    /// How many calls may be under way, the one from the host included.
    #[must_use]
    pub fn depth(self, calls: u64) -> Self {
        Self(dargon_vm::Limits { depth: Some(calls), ..self.0 })
    }

    /// By the clock on the wall, which stops while a call is suspended. It takes a thread for as long as the script runs.
    #[must_use]
    pub fn time(self, time: Duration) -> Self {
        Self(dargon_vm::Limits { time: Some(time), ..self.0 })
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self::new()
    }
}

/// Stops a script from any thread.
#[derive(Clone)]
pub struct Interrupter(Arc<Mutex<Vec<dargon_vm::Interrupter>>>);

impl Interrupter {
    pub(crate) fn idle() -> Self {
        Self(Arc::default())
    }

    /// During a reload, a script has two VMs.
    pub(crate) fn aim_at(&self, vms: &[&Vm]) {
        *self.targets() = vms.iter().map(|vm| vm.interrupter()).collect();
    }

    fn targets(&self) -> MutexGuard<'_, Vec<dargon_vm::Interrupter>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the run or call that is under way, after at most a second of deferred code. Between
    /// calls it does nothing.
    pub fn interrupt(&self) {
        self.targets().iter().for_each(dargon_vm::Interrupter::interrupt);
    }
}

impl std::fmt::Debug for Interrupter {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_struct("Interrupter").finish_non_exhaustive()
    }
}
