//! The one way in which a native reaches a path or a host, under the grants.
//!
//! Each function here checks the grants itself, whatever its caller has declared. A refusal is a fault, which no
//! program can take for a missing file.
// Some of it serves only the modules that are cargo features.
#![cfg_attr(not(feature = "all-modules"), allow(dead_code, unused_imports))]

mod allowed;
mod folders;
mod hosts;
mod looking;
mod opening;
mod pins;

use std::path::Path;
use std::sync::OnceLock;

use allowed::Reach;
pub use allowed::{Allowed, GrantOptions};
use dargon_system::place::Place;
use dargon_vm::{Call, Capability, Trap, Viewed};
use folders::Refusal;
pub use folders::{GrantedFolder, Last};
pub use hosts::{GrantedHost, hosts};
pub use looking::{entries, kind, kind_behind};
pub use opening::*;
pub use pins::{Pinned, Rearranging, pin};

use super::Failure;
use super::io::Attempt;

#[derive(Clone, Copy, PartialEq)]
pub enum Need {
    /// To learn what is at a path. Either grant allows it, since an attempt to write would tell as much.
    Inspect,
    Read,
    Write,
    ReadWrite,
}

static WRITE_OBSERVER: OnceLock<fn(&Path)> = OnceLock::new();

/// From now on, `observer` is shown each path that a program of this process is about to write.
pub fn observe_writes(observer: fn(&Path)) {
    _ = WRITE_OBSERVER.set(observer);
}

/// Whether any file is out of the program's reach.
pub fn is_confined(call: &Call) -> bool {
    !call.has_all(Capability::Files)
}

/// Where a path leads.
pub fn place(call: &Call, attempt: Attempt, path: impl AsRef<Path>, need: Need) -> Result<Place, Failure> {
    Ok(attempt.check(locate(call, path.as_ref(), need, Last::Followed)?)?)
}

/// Like `place`, but a link at the end of the path is not followed.
pub fn name(call: &Call, attempt: Attempt, path: impl AsRef<Path>, need: Need) -> Result<Place, Failure> {
    Ok(attempt.check(locate(call, path.as_ref(), need, Last::Itself)?)?)
}

pub fn locate(call: &Call, path: &Path, need: Need, last: Last) -> Viewed<Place> {
    let only_reads = matches!(need, Need::Inspect | Need::Read);
    if let Some(observer) = WRITE_OBSERVER.get().filter(|_| !only_reads) {
        observer(path);
    }
    if call.has_all(if only_reads { Capability::Reading } else { Capability::Files }) {
        return Ok(Ok(Place::anywhere(path)));
    }
    if call.file_view().is_some() {
        return Err(Trap::fault(format!(
            "this use of {} is not allowed to `$`, which sees only names and contents",
            path.display()
        )));
    }
    let Some(allowed) = call.scope::<Reach>() else {
        return Err(refuse(None, path, if only_reads { Refusal::Reading } else { Refusal::Writing }));
    };
    allowed.folders.locate(path, need, last).map_err(|refusal| refuse(Some(allowed.options), path, refusal))
}

/// What is needed of a file or a folder to move it here, which must not make it readable.
pub fn need_to_move(call: &Call, target: &Place) -> Need {
    let is_exposed = call.scope::<Reach>().is_some_and(|it| it.folders.may_expose(target.path()));
    if is_exposed { Need::ReadWrite } else { Need::Write }
}

pub fn refuse_writing(call: &Call, what: &str) -> Trap {
    refuse(call.scope::<Reach>().map(|allowed| allowed.options), what.as_ref(), Refusal::Writing)
}

/// It names the path as the program did, and not where that leads.
#[cold]
fn refuse(options: Option<GrantOptions>, path: &Path, refusal: Refusal) -> Trap {
    let (verb, remedy) = match refusal {
        Refusal::Reading => ("read", remedy(options.map(|it| it.read))),
        Refusal::Writing => ("write", remedy(options.map(|it| it.write))),
        Refusal::FolderItself => {
            let grant = options.map_or("a grant".into(), |it| format!("`{}`", it.write));
            ("write", format!("; to change that folder itself takes {grant} for the folder around it"))
        }
        Refusal::Process => ("open", ": no grant covers the memory and the descriptors of processes".into()),
    };
    Trap::fault(format!("the sandbox may not {verb} {}{remedy}", path.display()))
}

fn remedy(option: Option<&str>) -> String {
    option.map_or_else(String::new, |option| format!("; `{option}` would grant it"))
}
