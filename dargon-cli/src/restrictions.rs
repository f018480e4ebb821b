//! The options that bound what a program may take and reach.

use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use dargon_project::{Error, Evaluation, Input, Options};
use dargon_std::Restraints;
use dargon_vm::{Jit, LibraryFolders, Limits, Vm};
use dgm_format::Module;

use crate::c_access;
use crate::sandbox::Sandbox;

/// How long deferred code may run once the time is up.
pub const GRACE: Duration = Duration::from_secs(1);

#[derive(clap::Args, Default)]
#[command(next_help_heading = "Limits")]
pub struct Restrictions {
    /// Fault rather than take more memory than this, such as 512M or 2G
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<usize>,
    /// Fault rather than run longer than this, such as 30, 1.5s, 200ms, 5m or 1h
    #[arg(long, value_name = "TIME", value_parser = duration)]
    pub timeout: Option<Duration>,
    /// Keep to the interpreter: make no native code
    #[arg(long)]
    no_jit: bool,
    #[command(flatten)]
    sandbox: Sandbox,
    /// It is there once the program has been allowed to call C.
    #[arg(skip)]
    c_libraries: Mutex<Option<LibraryFolders>>,
}

impl Restrictions {
    /// Has the code of `$` keep to them too.
    pub fn added_to(&self, options: &Options) -> Options {
        let limits = Limits { memory: self.max_memory, time: self.timeout, ..Limits::default() };
        let restraints = Restraints { limits, jit: if self.no_jit { Jit::Off } else { Jit::WhenHot } };
        Options {
            evaluation: Evaluation { is_on: true, may_read: !self.sandbox.is_on(), restraints },
            readable: self.sandbox.is_on().then(|| &*self.sandbox.readable().leak()),
            ..*options
        }
    }

    /// Refuses a program that uses C and may not, and otherwise has `impose` grant it what it may.
    pub fn admit_c(&self, modules: &[Module], input: &Input, options: &Options) -> Result<(), Error> {
        if self.sandbox.is_on() {
            return c_access::refuse_in_sandbox(modules);
        }
        let is_allowed = c_access::is_allowed(input, options);
        self.set_c_libraries(is_allowed.then(|| c_access::folders(input)));
        c_access::require(modules, is_allowed)
    }

    pub fn set_c_libraries(&self, folders: Option<LibraryFolders>) {
        *self.c_libraries.lock().unwrap_or_else(PoisonError::into_inner) = folders;
    }

    pub fn impose(&self, vm: &mut Vm) {
        let c_libraries = self.c_libraries.lock().unwrap_or_else(PoisonError::into_inner).clone();
        vm.set_grants(c_libraries.into_iter().fold(self.sandbox.grants(), dargon_vm::Grants::with_c));
        if self.no_jit {
            vm.set_jit(Jit::Off);
        }
        // A program is several runs, one for each initialiser, and a signal may fall between two.
        vm.keep_interrupts();
        dargon_std::limit_sqlite_memory(self.max_memory.unwrap_or(0));
        let grace = self.timeout.and(Some(GRACE));
        vm.set_limits(Limits { memory: self.max_memory, time: self.timeout, grace, ..Limits::default() });
    }
}

fn size(text: &str) -> Result<usize, &'static str> {
    let bytes = amount(text, |unit| {
        let prefixes = ["", "k", "m", "g", "t"];
        let prefix =
            unit.strip_suffix("ib").filter(|it| !it.is_empty()).or(unit.strip_suffix('b')).unwrap_or(unit);
        Some(1024f64.powi(prefixes.iter().position(|&known| known == prefix)? as i32))
    });
    bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as usize).ok_or("write a size such as 512M or 2G")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    let seconds = amount(text, |unit| match unit {
        "ms" => Some(0.001),
        "" | "s" => Some(1.0),
        "m" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    });
    let time = seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or("write a time such as 30, 1.5s, 200ms, 5m or 1h")
}

/// A number times what its unit, in lower case, is worth.
fn amount(text: &str, worth: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    Some(number.trim_end().parse::<f64>().ok()? * worth(&unit.to_lowercase())?)
}
