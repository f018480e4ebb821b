//! The escaping of cookies and redirects.

use std::borrow::Cow;
use std::collections::HashSet;

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::natives::{Module, append};

/// Browsers would take a backslash for a slash, and `/\host` for another site.
const NEVER_IN_URLS: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'\\').add(b'`');

pub fn register(http: &mut Module) {
    http.add("decodeCookies", |call| {
        let (mut map, mut seen) = (call.result_type().map()?, HashSet::new());
        let cookies = call.arg::<&str>(0)?.split(';').filter_map(|cookie| cookie.split_once('='));
        // Of two with one name, a browser sends the more particular first.
        for (name, value) in cookies.filter(|(name, _)| seen.insert(name.trim())) {
            map.insert(&*unescape(name.trim()), &*unescape(value.trim()))?;
        }
        Ok(map)
    });
    http.add("escapeLocation", |call| {
        let mut location = String::new();
        for piece in utf8_percent_encode(call.arg(0)?, NEVER_IN_URLS) {
            append(call.budget(), &mut location, piece)?;
        }
        call.give(location)
    });
}

/// Another program's cookie may use `%` for itself.
fn unescape(text: &str) -> Cow<'_, str> {
    percent_decode_str(text).decode_utf8().unwrap_or(text.into())
}
