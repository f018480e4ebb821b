//! Renaming, moving and linking.

use std::io::{self, ErrorKind};
use std::path::Path;

use dargon_system::paths::folder_of;
use dargon_system::temporary::{Temporary, make_unique};
use dargon_vm::Call;

use super::{Attempt, copying, removal, whole};
use crate::natives::access::{self, Last, Need, Rearranging};
use crate::natives::{Failure, Module};

pub fn register(io: &mut Module) {
    type Act = fn(&Call, Attempt, &Path, &Path) -> Result<(), Failure>;
    let mut add = |name, verb, act: Act| {
        io.add_fallible(name, move |call, ty| {
            let (path, target) = (call.arg::<&str>(0)?, call.arg::<&str>(1)?);
            Ok(ty.make(act(
                call,
                Attempt(verb, &format!("{path} to {target}")),
                path.as_ref(),
                target.as_ref(),
            )?)?)
        });
    };
    add("rename", "rename", |call, attempt, path, target| Ok(attempt.check(rename(call, path, target)?)?));
    add("move", "move", move_anywhere);
    add("copyDir", "copy", copying::folder);
    io.add_fallible("copyFile", |call, ty| Ok(ty.make(whole::copy(call, call.arg(0)?, call.arg(1)?)?)?));
    io.add_fallible("makeLink", |call, ty| {
        let (target, link) = (call.arg::<&str>(0)?, call.arg::<&str>(1)?);
        Ok(ty.make(make_link(call, target.as_ref(), link.as_ref(), call.arg(2)?)?)?)
    });
    io.add_fallible("makeHardLink", |call, ty| {
        Ok(ty.make(make_hard_link(call, call.arg(0)?, call.arg(1)?)?)?)
    });
}

fn rename(call: &Call, path: &Path, target: &Path) -> Result<io::Result<()>, Failure> {
    let (rearranging, shown) = (Rearranging::begin(call), path.to_string_lossy());
    let target = access::name(call, Attempt("move", &shown), target, Need::Write)?;
    let source = access::name(call, Attempt("move", &shown), path, access::need_to_move(call, &target))?;
    Ok(rearranging.check(&source).and(rearranging.check(&target)).and_then(|()| source.rename(&target)))
}

/// A link is followed only as far as the grants reach, so none widens them. But other programs follow it too.
pub fn make_link(call: &Call, target: &Path, link: &Path, replaces: bool) -> Result<(), Failure> {
    let (rearranging, shown) = (Rearranging::begin(call), link.to_string_lossy());
    let attempt = Attempt("make the link", &shown);
    let place = access::name(call, attempt, link, Need::Write)?;
    attempt.check(rearranging.check(&place))?;
    // It need not lead to anything yet.
    let _ = access::locate(call, &folder_of(link).join(target), Need::Inspect, Last::Followed)?;
    if !replaces {
        return Ok(attempt.check(place.make_link(target))?);
    }
    let (_, made) = attempt.check(make_unique(&place.parent(), ".dargon-", |it| it.make_link(target)))?;
    Ok(attempt.check(made.rename(&place).inspect_err(|_| drop(made.remove())))?)
}

/// The new name would lend its own grants to the file, which so must have them all.
fn make_hard_link(call: &Call, path: &str, link: &str) -> Result<(), Failure> {
    let (rearranging, attempt) = (Rearranging::begin(call), Attempt("make the link", link));
    let link = access::name(call, attempt, link, Need::Write)?;
    let file = access::name(call, attempt, path, access::need_to_move(call, &link))?;
    Attempt("link to", path).check(file.entry())?;
    Ok(attempt.check(rearranging.check(&link).and_then(|()| file.hard_link(&link)))?)
}

/// Between file systems, a copy is made beside the target and renamed, and only then is the original removed.
fn move_anywhere(call: &Call, attempt: Attempt, path: &Path, target: &Path) -> Result<(), Failure> {
    match rename(call, path, target)? {
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {}
        renamed => return Ok(attempt.check(renamed)?),
    }
    let source = removal::whole(call, attempt, &path.to_string_lossy(), Need::ReadWrite)?;
    let beside = access::name(call, attempt, target, Need::Write)?.parent();
    let staging = attempt.check(Temporary::private_folder(&beside))?;
    let staged = staging.path().join("moved");
    copying::tree(call, path, attempt.check(source.entry())?, &staged, copying::Original::Goes)?;
    attempt.check(rename(call, &staged, target)?)?;
    Ok(attempt.check(source.remove_all())?)
}
