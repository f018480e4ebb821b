//! Paths that a C library opens by name, beyond the reach of cap-std.
//!
//! Such a path is checked once. So that it goes on meaning the same, no sandboxed program in this process can move
//! a part of it, or put a link in a part's place, while it is pinned.

use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use dargon_system::place::Place;
use dargon_vm::Call;

use super::{Need, is_confined, place};
use crate::natives::Failure;
use crate::natives::io::Attempt;

static PINNED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn pinned() -> MutexGuard<'static, Vec<PathBuf>> {
    PINNED.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Pinned(Place);

pub fn pin(call: &Call, path: &str, need: Need) -> Result<Pinned, Failure> {
    let mut pinned = pinned();
    let place = place(call, Attempt("open", path), path, need)?;
    pinned.extend(place.is_confined().then(|| place.path().into()));
    Ok(Pinned(place))
}

impl Pinned {
    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        let mut pinned = pinned();
        if let Some(index) = pinned.iter().position(|path| self.0.is_confined() && path == self.path()) {
            pinned.swap_remove(index);
        }
    }
}

/// Held from finding the places for a rename or a link until that is done. Only those can change where a path leads.
pub struct Rearranging(Option<MutexGuard<'static, Vec<PathBuf>>>);

impl Rearranging {
    pub fn begin(call: &Call) -> Self {
        Self(is_confined(call).then(pinned))
    }

    pub fn check(&self, place: &Place) -> io::Result<()> {
        match self.0.as_ref().is_some_and(|pinned| pinned.iter().any(|path| path.starts_with(place.path()))) {
            true => Err(io::Error::new(ErrorKind::ResourceBusy, "a database is open there")),
            false => Ok(()),
        }
    }
}
