//! HTTP: a client on ureq, a server on hyper, and what their messages share.

mod client;
mod escapes;
mod message;
mod server;

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use dargon_vm::{Call, Natives, Trap};

use super::Module;
use super::io::cause_of;

pub fn register(natives: &mut Natives) {
    let mut http = Module(natives, "http", &[]);
    client::register(&mut http);
    escapes::register(&mut http);
    message::register(&mut http);
    server::register(&mut http);
}

/// The argument that is a time-out, in seconds.
fn timeout_arg(call: &Call, index: usize) -> Result<Duration, Trap> {
    // As good as no limit, and it can still be added to the time now.
    const LONGEST: f64 = 365.0 * 24.0 * 3600.0;
    match call.arg::<f64>(index)? {
        seconds if seconds > 0.0 => Ok(Duration::from_secs_f64(seconds.min(LONGEST))),
        seconds => Err(Trap::fault(format!("`timeout` must be above 0, and is {seconds}"))),
    }
}

/// The argument that is a limit.
fn limit_arg(call: &Call, index: usize, name: &str, least: u64) -> Result<u64, Trap> {
    let given = call.arg::<i64>(index)?;
    let limit = u64::try_from(given).ok().filter(|&limit| limit >= least);
    limit.ok_or_else(|| Trap::fault(format!("`{name}` must be at least {least}, and is {given}")))
}

/// No lock here guards a half-made change.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
