//! Between an address and the record `url.Url`.

use dargon_vm::{Trap, Type, Value, ValueRef};
use percent_encoding::{AsciiSet, CONTROLS};
use url::Url;

use super::{escape, parse};
use crate::natives::{Failure, excerpt, field_type, misdeclared};

// What would end each part, or be dropped from it. The parser escapes the rest.
const FRAGMENT: &AsciiSet = &CONTROLS.add(b' ');
const QUERY: &AsciiSet = &FRAGMENT.add(b'#');
const PATH: &AsciiSet = &QUERY.add(b'?').add(b'\\');
const USER: &AsciiSet = &PATH.add(b'/').add(b':').add(b'@');

pub fn record<'vm>(ty: Type<'vm>, url: &Url) -> Result<Value<'vm>, Trap> {
    let field = |index| field_type(ty, index);
    ty.record([
        field(0)?.make(url.scheme())?,
        field(1)?.make(url.username())?,
        field(2)?.make(url.password())?,
        field(3)?.make(url.host_str().unwrap_or_default())?,
        field(4)?.make(url.port())?,
        field(5)?.make(url.path())?,
        field(6)?.make(url.query())?,
        field(7)?.make(url.fragment())?,
    ])
}

pub fn assemble(record: ValueRef) -> Result<Url, Failure> {
    let field = |index| record.fields().nth(index).map(|(_, value)| value).ok_or_else(misdeclared);
    let (scheme, user, password): (&str, &str, Option<&str>) =
        (field(0)?.get()?, field(1)?.get()?, field(2)?.get()?);
    let (host, port, path): (&str, Option<i32>, &str) =
        (field(3)?.get()?, field(4)?.get()?, field(5)?.get()?);
    let refuse = |cause: String| Err(Failure::new("url.invalid", cause));
    if !is_scheme(scheme) {
        return refuse(format!("{} is not a scheme", excerpt(scheme)));
    }
    if !is_one_host(host) {
        return refuse(format!("{} is not a host", excerpt(host)));
    }
    if host.is_empty() && (!user.is_empty() || password.is_some() || port.is_some()) {
        return refuse("a user, a password or a port needs a host".into());
    }

    let mut text = format!("{scheme}:");
    let mut add = |mark: &str, part: &str, set| {
        text += mark;
        escape(record.ty().budget(), &mut text, part, set)
    };
    if !host.is_empty() {
        add("//", user, USER)?;
        password.map(|password| add(":", password, USER)).transpose()?;
        let at = if user.is_empty() && password.is_none() { "" } else { "@" };
        add(at, host, CONTROLS)?;
        port.map(|port| add(":", &port.to_string(), CONTROLS)).transpose()?;
    }
    let before_path = match host {
        "" if path.starts_with("//") => "/.",
        "" => "",
        _ if path.is_empty() || path.starts_with('/') => "",
        _ => "/",
    };
    add(before_path, path, PATH)?;
    field(6)?.get::<Option<&str>>()?.map(|query| add("?", query, QUERY)).transpose()?;
    field(7)?.get::<Option<&str>>()?.map(|fragment| add("#", fragment, FRAGMENT)).transpose()?;

    let url = parse(&text, None)?;
    // In `https:/docs`, the path would be taken for the host.
    if host.is_empty() && url.has_host() { refuse(format!("`{scheme}` needs a host")) } else { Ok(url) }
}

fn is_scheme(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_alphabetic())
        && text.chars().all(|character| character.is_ascii_alphanumeric() || "+-.".contains(character))
}

/// Whether it has no other part of an address in it.
fn is_one_host(text: &str) -> bool {
    let is_ipv6 = text.starts_with('[') && text.ends_with(']');
    !text.contains(['/', '\\', '?', '#', '@', ' ']) && (is_ipv6 || !text.contains(':'))
}
