//! From `host:port` to the addresses that it stands for.

use std::io::ErrorKind;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};

use dargon_vm::Call;

use super::{Deadline, failed, in_background};
use crate::natives::io::Attempt;
use crate::natives::{Failure, access};

/// The attempt's subject is the address. It is checked against the grants before any name is looked up.
pub fn resolve(call: &Call, attempt: Attempt, deadline: Deadline) -> Result<Vec<SocketAddr>, Failure> {
    let Some((host, port)) = split(attempt.1) else {
        let advice = "write a host and a port, as in `example.com:80`, `127.0.0.1:0` or `[::1]:8080`";
        return Err(Failure::new("net.invalid", format!("cannot {} {:?}: {advice}", attempt.0, attempt.1)));
    };
    access::hosts(call).check(host, port)?;
    if let Ok(ip) = host.parse::<IpAddr>() {
        return Ok(vec![SocketAddr::new(ip, port)]);
    }
    let name = (host.to_owned(), port);
    match in_background(call, deadline, move || name.to_socket_addrs())? {
        Ok(addresses) => Ok(addresses.collect()),
        Err(error) if error.kind() == ErrorKind::TimedOut => Err(failed(attempt, &error).into()),
        Err(error) => Err(Failure::new("net.unknownHost", attempt.failed(&error).message())),
    }
}

/// The host is without its brackets.
pub fn split(address: &str) -> Option<(&str, u16)> {
    let (host, port) = address.rsplit_once(':')?;
    let is_name = |host: &&str| {
        !host.is_empty()
            && host.chars().all(|character| character.is_ascii_alphanumeric() || "-._".contains(character))
    };
    let in_brackets = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
    let host = in_brackets.filter(|host| host.contains(':')).or(Some(host).filter(is_name))?;
    Some((host, port.parse().ok()?))
}
