use dargon_vm::{Natives, Text, Trap, Value};

use super::Module;

/// Those by which a link runs no code in the page.
const SAFE_SCHEMES: [&str; 4] = ["http", "https", "mailto", "tel"];

pub fn register(natives: &mut Natives) {
    let mut html = Module(natives, "html", &[]);
    html.add("escape", |call| escape(call.arg(0)?));
    html.add("href", |call| match is_safe_link(call.arg(0)?) {
        true => escape(call.arg(0)?),
        false => call.give("about:invalid"),
    });
}

fn reference(byte: u8) -> Option<&'static str> {
    match byte {
        b'&' => Some("&amp;"),
        b'<' => Some("&lt;"),
        b'>' => Some("&gt;"),
        b'"' => Some("&quot;"),
        b'\'' => Some("&#39;"),
        _ => None,
    }
}

fn escape(text: Text) -> Result<Value, Trap> {
    let (plain, value) = (text.as_str(), text.to_value()?);
    let growth: usize = plain.bytes().filter_map(reference).map(|reference| reference.len() - 1).sum();
    if growth == 0 {
        return Ok(value);
    }
    let (mut escaped, mut done) = (value.ty().text_builder(plain.len() + growth)?, 0);
    for (at, reference) in plain.bytes().enumerate().filter_map(|(at, byte)| Some((at, reference(byte)?))) {
        escaped.push(&plain[done..at])?;
        escaped.push(reference)?;
        done = at + 1;
    }
    escaped.push(&plain[done..])?;
    Ok(escaped.finish())
}

/// Browsers pass over blanks around and within a scheme, so all that comes before a first colon is taken for one.
fn is_safe_link(address: &str) -> bool {
    match address.find([':', '/', '?', '#']).filter(|&at| address[at..].starts_with(':')) {
        Some(colon) => {
            SAFE_SCHEMES.iter().any(|it| it.eq_ignore_ascii_case(address[..colon].trim_ascii_start()))
        }
        None => true,
    }
}
