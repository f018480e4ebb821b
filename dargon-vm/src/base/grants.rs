//! The sandbox: what natives reach outside the VM, and what a host lets them reach.
//!
//! A native cannot be added without a list of the capabilities that it needs, and a VM grants none
//! until its host says so. A call that needs one which is not granted is a fault.

use std::ffi::OsString;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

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
    /// Files that are only read, through the [`FileView`] if there is one. `Files` includes it.
    Reading,
    /// The program's arguments and its standard input.
    Invocation,
    /// What kind of system this is, and its time zones.
    Locality,
}

use Capability::*;

impl Capability {
    const ALL: [Self; 11] = [
        Files,
        Processes,
        Environment,
        Network,
        Threads,
        C,
        Clock,
        Randomness,
        Reading,
        Invocation,
        Locality,
    ];

    fn noun(self) -> &'static str {
        match self {
            Files | Reading => "files",
            Processes => "processes",
            Environment => "environment",
            Network => "network",
            Threads => "threads",
            C => "C libraries",
            Clock => "clock",
            Randomness => "random numbers",
            Invocation => "arguments or standard input",
            Locality => "platform or time zones",
        }
    }
}

/// Some of the system's files, to be read. It decides what a path means.
pub trait FileView: Send + Sync {
    fn open(&self, path: &Path) -> Viewed<Box<dyn Read>>;
    /// It follows links.
    fn inspect(&self, path: &Path) -> Viewed<FileKind>;
    /// Each name in a folder, and whether it is that of a link.
    fn list(&self, path: &Path) -> Viewed<Vec<(OsString, bool)>>;
}

/// A path that leads out of the view is a fault, which tells nothing of what is there and which no program can take
/// for a missing file.
pub type Viewed<T> = Result<io::Result<T>, Trap>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    File { size: u64 },
    Folder,
    Other,
}

/// The capabilities that a VM's natives may use. The default is none.
#[derive(Clone, Default)]
pub struct Grants {
    granted: [bool; Capability::ALL.len()],
    view: Option<Arc<dyn FileView>>,
}

impl Grants {
    /// What `--sandbox` and an embedded script get.
    pub fn sandbox() -> Self {
        Self::default().with(Clock).with(Randomness).with(Invocation).with(Locality)
    }

    /// What an ordinary program gets. C can corrupt the VM itself, so it is only ever granted by name.
    pub fn system() -> Self {
        Capability::ALL.into_iter().filter(|&capability| capability != C).fold(Self::default(), Self::with)
    }

    #[must_use]
    pub fn with(mut self, capability: Capability) -> Self {
        self.granted[capability as usize] = true;
        self.granted[Reading as usize] |= capability == Files;
        self
    }

    /// Grants the reading of just these files.
    #[must_use]
    pub fn reading(self, view: Arc<dyn FileView>) -> Self {
        Self { view: Some(view), ..self.with(Reading) }
    }

    pub(crate) fn view(&self) -> Option<Arc<dyn FileView>> {
        self.view.clone().filter(|_| !self.granted[Files as usize])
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
