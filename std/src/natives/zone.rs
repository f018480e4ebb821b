//! Finding a time zone. One that cannot be found is never taken for UTC.

use std::io::ErrorKind;

use dargon_vm::{Capability, Trap, Type};
use jiff::tz::TimeZone;

use super::{Failure, excerpt};

pub fn error(message: String) -> Failure {
    Failure::new("time.zone", message)
}

/// As a program names it.
pub fn find(name: &str, ty: Type) -> Result<TimeZone, Failure> {
    check_grant(name, ty)?;
    let found = if name == "local" { local() } else { named(name) };
    found.map_err(error)
}

/// The rules of any zone but UTC come from the system. `ty` is any type of the VM's.
pub fn check_grant(name: &str, ty: Type) -> Result<(), Trap> {
    if name == "UTC" { Ok(()) } else { ty.require(Capability::Locality, name) }
}

pub fn named(name: &str) -> Result<TimeZone, String> {
    if name == "UTC" {
        return Ok(TimeZone::UTC);
    }
    let known = TimeZone::get(name).ok().filter(|zone| !zone.is_unknown());
    known.ok_or_else(|| format!("this system knows no time zone called {}", excerpt(name)))
}

pub fn local() -> Result<TimeZone, String> {
    if let Some(name) = dargon_system::clock::zone_name() {
        return named(name);
    }
    if let Some(zone) = TimeZone::try_system().ok().filter(|zone| !zone.is_unknown()) {
        return Ok(zone);
    }
    if let Some(name) = std::env::var_os("TZ") {
        return Err(format!(
            "this system knows no time zone called {}, which `TZ` names",
            excerpt(&name.to_string_lossy())
        ));
    }
    // A Unix system that sets no zone at all, as many containers do, is in UTC by definition.
    match std::fs::symlink_metadata("/etc/localtime") {
        Err(error) if cfg!(unix) && error.kind() == ErrorKind::NotFound => Ok(TimeZone::UTC),
        _ => Err("the system's time zone cannot be read; name one in the variable `TZ`".into()),
    }
}
