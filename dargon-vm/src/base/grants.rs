//! The sandbox: what natives reach outside the VM, and what a host lets them reach.
//!
//! A native cannot be added without a list of the capabilities that it needs, and a VM grants none
//! until its host says so. A call that needs one which is not granted is a fault.

use super::stop::Trap;

/// Something outside the VM. The standard streams are not among these, as the host supplies them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capability {
    Files,
    Processes,
    /// Environment variables, and the current and home folders.
    Environment,
    Network,
    Threads,
    /// Functions of C libraries.
    C,
    /// The time now, and waiting.
    Clock,
    Randomness,
}

use Capability::*;

impl Capability {
    const ALL: [Self; 8] = [Files, Processes, Environment, Network, Threads, C, Clock, Randomness];

    fn noun(self) -> &'static str {
        match self {
            Files => "files",
            Processes => "processes",
            Environment => "environment",
            Network => "network",
            Threads => "threads",
            C => "C libraries",
            Clock => "clock",
            Randomness => "random numbers",
        }
    }
}

/// The capabilities that a VM's natives may use. The default is none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grants {
    granted: [bool; Capability::ALL.len()],
}

impl Grants {
    /// What `--sandbox` and an embedded script get.
    pub fn sandbox() -> Self {
        Self::default().with(Clock).with(Randomness)
    }

    /// What an ordinary program gets. C can corrupt the VM itself, so it is only ever granted by name.
    pub fn system() -> Self {
        Capability::ALL.into_iter().filter(|&capability| capability != C).fold(Self::default(), Self::with)
    }

    #[must_use]
    pub fn with(mut self, capability: Capability) -> Self {
        self.granted[capability as usize] = true;
        self
    }

    /// Whether the native of this name may be called.
    #[inline]
    pub(crate) fn check(&self, native: &str, needs: &[Capability]) -> Result<(), Trap> {
        match needs.iter().find(|&&capability| !self.granted[capability as usize]) {
            Some(&missing) => Err(refusal(native, missing)),
            None => Ok(()),
        }
    }
}

#[cold]
fn refusal(native: &str, missing: Capability) -> Trap {
    Trap::fault(format!("`{native}` is not allowed in the sandbox, which has no {}", missing.noun()))
}
