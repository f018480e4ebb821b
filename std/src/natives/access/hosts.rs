//! The one check of a host and a port.

use std::net::{IpAddr, Ipv6Addr};
use std::sync::Arc;

use dargon_vm::{Call, Capability, Trap};

use super::Reach;

/// A name grants that name, and an address that address. Neither stands for the other.
#[derive(Clone, Debug, PartialEq)]
pub struct GrantedHost {
    name: String,
    /// `None` for all.
    port: Option<u16>,
}

impl GrantedHost {
    /// `HOST` or `HOST:PORT`.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        const ADVICE: &str = "write one host, such as example.com, 127.0.0.1:8080 or [::1]:443";
        let (name, port) = match text.rsplit_once(':') {
            Some((name, port)) if !text.ends_with(']') && text.parse::<Ipv6Addr>().is_err() => {
                (name, Some(port.parse().or(Err(ADVICE))?))
            }
            _ => (text, None),
        };
        let name = canonical(name);
        let is_plain = |it: char| it.is_ascii_alphanumeric() || "-_.".contains(it);
        let is_name = !name.is_empty() && name.chars().all(is_plain);
        (is_name || name.parse::<IpAddr>().is_ok()).then_some(Self { name, port }).ok_or(ADVICE)
    }
}

/// One spelling for each host.
fn canonical(host: &str) -> String {
    let bare = host.strip_prefix('[').and_then(|it| it.strip_suffix(']')).unwrap_or(host);
    bare.parse::<IpAddr>().map_or_else(|_| host.to_ascii_lowercase(), |it| it.to_canonical().to_string())
}

/// Those that a program may connect to or listen on.
#[derive(Clone)]
pub struct Hosts {
    is_confined: bool,
    allowed: Option<Arc<Reach>>,
}

pub fn hosts(call: &Call) -> Hosts {
    Hosts { is_confined: !call.has_all(Capability::Network), allowed: call.scope() }
}

impl Hosts {
    /// Ask before looking a name up, which already tells it to others.
    pub fn allows(&self, host: &str, port: u16) -> bool {
        let name = canonical(host);
        let grants = |it: &GrantedHost| it.name == name && it.port.is_none_or(|granted| granted == port);
        !self.is_confined || self.allowed.as_ref().is_some_and(|allowed| allowed.hosts.iter().any(grants))
    }

    pub fn check(&self, host: &str, port: u16) -> Result<(), Trap> {
        if self.allows(host, port) {
            return Ok(());
        }
        let name = canonical(host).escape_debug().to_string();
        let address = if name.contains(':') { format!("[{name}]:{port}") } else { format!("{name}:{port}") };
        let remedy = super::remedy(self.allowed.as_ref().map(|allowed| allowed.options.net));
        Err(Trap::fault(format!("the sandbox may not reach {address}{remedy}")))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_host_has_one_spelling() {
        for (text, name, port) in [
            ("Example.COM", "example.com", None),
            ("localhost:80", "localhost", Some(80)),
            ("::1", "::1", None),
            ("[0:0::1]", "::1", None),
            ("[::1]:443", "::1", Some(443)),
            ("[::ffff:127.0.0.1]:1", "127.0.0.1", Some(1)),
        ] {
            assert_eq!(GrantedHost::parse(text), Ok(GrantedHost { name: name.into(), port }), "{text}");
        }
    }

    #[test]
    fn what_is_no_host_is_refused() {
        for text in ["", ":80", "a:", "a:65536", "http://a", "a/b", "*", "a,b", "a:1:2", "[a]"] {
            assert_eq!(GrantedHost::parse(text).ok(), None, "{text}");
        }
    }
}
