//! The functions of `io` that take a path.

mod copying;
mod folders;
mod glob;
mod listing;
mod moving;
mod opening;
mod removal;
mod whole;

use dargon_vm::Capability;

use super::{Attempt, Reader, Stream};
use crate::natives::{Module, access};

const READING: &[Capability] = &[Capability::Reading];

pub fn register(io: &mut Module) {
    folders::register(io);
    glob::register(io);
    opening::register(io);
    io.needing(READING).add_fallible("readFile", |call, ty| {
        Ok(ty.make(access::read_encoded(call, call.arg(0)?, call.arg(1)?)?.borrow_mut().rest(call)?)?)
    });
    io.needing(READING).add_fallible("readBytes", |call, ty| {
        Ok(ty.bytes(&access::read(call, call.arg(0)?)?.borrow_mut().all_bytes(call)?)?)
    });
    io.add_fallible("writeFile", |call, ty| {
        Ok(ty.make(whole::write(call, call.arg(0)?, call.arg::<&str>(1)?.as_bytes())?)?)
    });
    io.add_fallible("writeBytes", |call, ty| Ok(ty.make(whole::write(call, call.arg(0)?, call.arg(1)?)?)?));
}
