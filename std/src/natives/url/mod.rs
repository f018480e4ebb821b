mod parts;
pub mod query;

use std::borrow::Cow;

use dargon_vm::{Budget, Natives, Thrown, Trap};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use url::Url;

use super::{Failure, Module, append, excerpt};

/// All but what RFC 3986 calls unreserved.
pub const COMPONENT: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');

pub fn register(natives: &mut Natives) {
    let mut url = Module(natives, "url", &[]);
    url.add_fallible("parse", |call, ty| Ok(parts::record(ty, &parse(call.arg(0)?, None)?)?));
    url.add_fallible("format", |call, ty| Ok(ty.text(parts::assemble(call.arg(0)?)?.as_str())?));
    url.add_fallible("join", |call, ty| {
        Ok(ty.text(parse(call.arg(1)?, Some(&parse(call.arg(0)?, None)?))?.as_str())?)
    });
    url.add("escape", |call| {
        let mut escaped = String::new();
        escape(call.budget(), &mut escaped, call.arg(0)?, COMPONENT)?;
        call.give(escaped)
    });
    url.add_fallible("unescape", |call, ty| Ok(ty.text(&unescape(call.arg(0)?)?)?));
    url.add_fallible("path", |call, ty| Ok(ty.make(path(call.budget(), &call.arg::<Vec<&str>>(0)?)?)?));
    url.add_fallible("segments", |call, ty| {
        let mut segments = ty.array(0)?;
        for segment in call.arg::<&str>(0)?.split('/').filter(|segment| !segment.is_empty()) {
            segments.push(&*unescape(segment)?)?;
        }
        Ok(segments)
    });
    url.add("encodeQuery", |call| call.give(query::encode(call.arg(0)?)?));
    url.add_fallible("decodeQuery", |call, ty| {
        let mut pairs = ty.array(0)?;
        for pair in query::pairs(call.arg(0)?) {
            pairs.push(pair?)?;
        }
        Ok(pairs)
    });
    url.add("withQuery", |call| call.give(query::add(call.arg(0)?, &query::encode(call.arg(1)?)?)));
}

fn parse(address: &str, base: Option<&Url>) -> Result<Url, Thrown> {
    Url::options().base_url(base).parse(address).map_err(|error| {
        let cause = match error {
            url::ParseError::RelativeUrlWithoutBase => "it has no scheme, such as `https://`".into(),
            other => other.to_string(),
        };
        Thrown::new("url.syntax", format!("{} is not an address: {cause}", excerpt(address)))
    })
}

/// Adds the text to `out`, with escapes for what is in the set or beyond ASCII.
fn escape(budget: Budget, out: &mut String, text: &str, set: &'static AsciiSet) -> Result<(), Trap> {
    utf8_percent_encode(text, set).try_for_each(|piece| append(budget, out, piece))
}

fn unescape(text: &str) -> Result<Cow<'_, str>, Thrown> {
    let refusal = |_| Thrown::new("url.encoding", format!("the escapes in {} are not UTF-8", excerpt(text)));
    percent_decode_str(text).decode_utf8().map_err(refusal)
}

fn path(budget: Budget, segments: &[&str]) -> Result<String, Failure> {
    let mut path = String::new();
    for &segment in segments {
        // `%2E%2E` means `..` too.
        if matches!(segment, "" | "." | "..") {
            return Err(Failure::new("url.invalid", format!("{segment:?} cannot be a segment of a path")));
        }
        append(budget, &mut path, "/")?;
        escape(budget, &mut path, segment, COMPONENT)?;
    }
    Ok(if path.is_empty() { "/".into() } else { path })
}
