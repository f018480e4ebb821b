mod any;
mod encode;
mod explain;
pub mod raw;
mod read;
mod source;

use dargon_vm::{Natives, Trap, Type, Value, ValueRef, View};
use serde::de::IgnoredAny;

pub use self::encode::{Style, encode};
use self::explain::not_json;
pub use self::raw::is_raw;
#[cfg(any(feature = "toml", feature = "yaml"))]
pub use self::read::read_key;
use self::source::{Span, without_half_pairs};
use super::decode::{Decoder, Piece, Problem, USE_RAW, place};
use super::io::Stream;
use super::keys::KeyStyle;
use super::{Failure, Module, inner};

pub fn register(natives: &mut Natives) {
    let mut json = Module(natives, "json", &[]);
    json.add_fallible("decode", |call, ty| decode(ty, call.arg(0)?, Origin::Text, call.arg(1)?));
    json.add_fallible("convert", |call, ty| {
        let value = call.arg(0)?;
        let text =
            encode(value, Style::Compact, KeyStyle::AsDeclared).map_err(|trap| explain_trap(value, trap))?;
        decode(ty, &text, Origin::Value, call.arg(1)?)
    });
    json.add_fallible("nextValue", |call, ty| {
        let stream = Stream::of(call.arg(0)?);
        let mut reader = stream.reader(call)?;
        loop {
            let origin = Origin::Line(reader.lines_read() + 1);
            match reader.line(call)? {
                None => return Ok(ty.none()?),
                Some(line) if line.trim_matches(is_blank).is_empty() => {}
                Some(line) => return Ok(ty.wrap(decode(inner(ty), line, origin, call.arg(1)?)?)?),
            }
        }
    });
    for (name, style) in [("encode", Style::Compact), ("pretty", Style::Indented)] {
        json.add(name, move |call| call.give(encode(call.arg(0)?, style, KeyStyle::of_argument(call, 1)?)?));
    }
}

/// A `json.Value` from TOML or YAML may hold an infinity or NaN, which is no bug of the program.
fn explain_trap(value: ValueRef, trap: Trap) -> Failure {
    let mut pending = vec![value];
    while let Some(value) = pending.pop() {
        if let Err(trap) = value.ty().budget().work(1) {
            return trap.into();
        }
        match value.view() {
            View::Real64(real) if !real.is_finite() => {
                return Failure::new("json.mismatch", format!("JSON has no number {real}"));
            }
            View::Array(array) => pending.extend(array.elements()),
            View::Map(map) => pending.extend(map.entries().map(|(_, value)| value)),
            _ => {}
        }
    }
    trap.into()
}

/// DOS ends a file with Ctrl-Z.
fn is_blank(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{FEFF}' | '\u{1A}')
}

/// Where the text is from.
#[derive(Clone, Copy, PartialEq)]
enum Origin {
    Text,
    /// The line of a file that has this number.
    Line(u64),
    /// A `json.Value`.
    Value,
}

fn decode<'vm>(ty: Type<'vm>, written: &str, origin: Origin, is_strict: bool) -> Result<Value<'vm>, Failure> {
    let written = written.strip_prefix('\u{FEFF}').unwrap_or(written);
    let text = &*without_half_pairs(written);
    let decoder = Decoder::new(text, is_strict);
    let error = match (Span { text, written, is_rounded: origin == Origin::Value }).read(decoder.want(ty)) {
        Ok(value) => return Ok(value),
        Err(error) => error,
    };
    let (path, cause) = match decoder.take_problem() {
        Problem { trap: Some(trap), .. } => return Err(trap.into()),
        Problem { path, cause, .. } => (path, cause),
    };
    let line = if let Origin::Line(number) = origin { Some(number) } else { None };
    // What is not JSON at all is reported as that, whatever else is wrong with it.
    if let Err(first) = serde_json::from_str::<IgnoredAny>(text) {
        return Err(not_json(text, line, if cause.is_some() { &first } else { &error }));
    }
    // This is the only JSON that serde_json itself refuses.
    let cause = cause.unwrap_or_else(|| format!("this number is too large for any real; {USE_RAW}"));
    let line = line.map(|number| format!("line {number}: ")).unwrap_or_default();
    Err(Failure::new("json.mismatch", format!("{line}{}{cause}", place(&path))))
}
