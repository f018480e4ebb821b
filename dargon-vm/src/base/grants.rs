//! The sandbox: what natives reach outside the VM, and what a host lets them reach.
//!
//! A native cannot be added without a list of the capabilities that it needs, and a VM grants none
//! until its host says so. A call that needs one which is not granted is a fault.

use std::any::Any;
use std::ffi::OsString;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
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

/// Which part of a capability is granted, such as some folders of all the files. Only the natives can tell what
/// their arguments reach, so they must ask it; see [`Call::scope`](crate::Call::scope).
pub trait Scope: Any + Send + Sync {
    /// What a refusal names as the way to grant this.
    fn option(&self, capability: Capability) -> Option<&'static str>;
}

/// Given a package's name, it tells where the relative paths of its C libraries start, if anywhere.
pub type LibraryFolders = Arc<dyn Fn(&str) -> Option<PathBuf> + Send + Sync>;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Extent {
    #[default]
    Nothing,
    Part,
    All,
}

/// The capabilities that a VM's natives may use. The default is none.
#[derive(Clone, Default)]
pub struct Grants {
    granted: [Extent; Capability::ALL.len()],
    view: Option<Arc<dyn FileView>>,
    scope: Option<Arc<dyn Scope>>,
    library_folders: Option<LibraryFolders>,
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
    pub fn with(self, capability: Capability) -> Self {
        self.widened(capability, Extent::All)
    }

    /// Grants as much of each of these as the scope says.
    #[must_use]
    pub fn within(self, scope: Arc<dyn Scope>, capabilities: impl IntoIterator<Item = Capability>) -> Self {
        let scoped = Self { scope: Some(scope), ..self };
        capabilities.into_iter().fold(scoped, |grants, capability| grants.widened(capability, Extent::Part))
    }

    /// Grants the reading of just these files.
    #[must_use]
    pub fn reading(self, view: Arc<dyn FileView>) -> Self {
        Self { view: Some(view), ..self.widened(Reading, Extent::Part) }
    }

    /// Grants C, which can do anything that this process can, and corrupt its memory.
    #[must_use]
    pub fn with_c(self, folders: LibraryFolders) -> Self {
        Self { library_folders: Some(folders), ..self.with(C) }
    }

    #[cfg_attr(not(feature = "extern-c"), expect(dead_code))]
    pub(crate) fn library_folder(&self, package: &str) -> Option<PathBuf> {
        self.library_folders.as_ref()?(package)
    }

    fn widened(mut self, capability: Capability, extent: Extent) -> Self {
        let granted = &mut self.granted[capability as usize];
        *granted = extent.max(*granted);
        if capability == Files { self.widened(Reading, extent) } else { self }
    }

    pub(crate) fn has_all(&self, capability: Capability) -> bool {
        self.granted[capability as usize] == Extent::All
    }

    pub(crate) fn view(&self) -> Option<Arc<dyn FileView>> {
        self.view.clone().filter(|_| !self.has_all(Reading))
    }

    pub(crate) fn scope<T: Scope>(&self) -> Option<Arc<T>> {
        (self.scope.clone()? as Arc<dyn Any + Send + Sync>).downcast().ok()
    }

    /// Whether the native of this name may be called.
    #[inline]
    pub(crate) fn check(&self, native: &str, needs: &[Capability]) -> Result<(), Trap> {
        match needs.iter().find(|&&capability| self.granted[capability as usize] == Extent::Nothing) {
            Some(&missing) => Err(self.refusal(native, missing)),
            None => Ok(()),
        }
    }

    #[cold]
    fn refusal(&self, native: &str, missing: Capability) -> Trap {
        if missing == C {
            return Trap::fault(format!("`{native}` is not allowed here, where no C libraries are granted"));
        }
        let may_read =
            missing == Files && self.scope.is_some() && self.granted[Reading as usize] != Extent::Nothing;
        let noun = if may_read { "files to write" } else { missing.noun() };
        let option = self.scope.as_ref().and_then(|scope| scope.option(missing));
        let remedy = option.map_or_else(String::new, |option| format!("; `{option}` would grant it"));
        Trap::fault(format!("`{native}` is not allowed in the sandbox, which has no {noun}{remedy}"))
    }
}
